"""Starts as linear functionals: the mean of a field over each."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.sparse import csr_array

from ...mesh import simplex
from ...mesh.locating import descend
from ...util.arrays import Array, batches
from ..element import tabulate
from ..facets import side_rules
from ..space import Space


class Placed(Protocol):
    def functional(self, space: Space) -> csr_array:
        """One row for each start: applied to a field, it gives the field's mean over the start."""


@dataclass(frozen=True)
class Points:
    """Starts at barycentric points of the mesh's cells."""

    cells: Array
    local: Array

    def functional(self, space: Space) -> csr_array:
        cells, local = descend(space.cells, self.cells, self.local)
        return space.functional(np.arange(len(cells)), cells, space.values_at(local), len(cells))


def normalised(space: Space, parts: Sequence[tuple[Array, Array]]) -> csr_array:
    total = np.zeros(space.size)
    for cells, values in parts:
        total += np.bincount(space.dofs[cells].ravel(), values.ravel(), space.size)
    return csr_array(total[None] / total.sum())


@dataclass(frozen=True)
class OverCells:
    chosen: Array

    def functional(self, space: Space) -> csr_array:
        mesh, table = space.cells.geometry, tabulate(space.dim, space.order)
        cells = np.flatnonzero(self.chosen[space.cells.root])
        values = mesh.volumes[cells, None] * (table.weights @ table.values) / table.weights.sum()
        bent = np.flatnonzero(mesh.curved_index[cells] >= 0)
        for part in batches(len(bent), 9 * len(table.weights)):
            volumes = np.abs(simplex.determinant(mesh.tangents(cells[bent[part]], table.points)))
            values[bent[part]] = (volumes * table.weights) @ table.values
        if mesh.log_area is not None:
            values *= np.exp(mesh.log_area[cells, None] - mesh.log_area[cells].max())
        return normalised(space, [(cells, values)])


@dataclass(frozen=True)
class OverSides:
    share: Array

    def functional(self, space: Space) -> csr_array:
        share = space.cells.sides(self.share)
        rules = side_rules(space.cells.geometry, share > 0, space.order + 2)
        return normalised(
            space,
            [
                (cells, (weights * share[cells, side, None]) @ space.values_at(points))
                for side, cells, points, weights in rules
            ],
        )
