"""Starts as linear functionals: the mean of a field over each."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.sparse import csr_array

from ...mesh import simplex
from ...mesh.locating import descend
from ...util.arrays import Array
from ..element import tabulate
from ..space import Space


class Placed(Protocol):
    def functional(self, space: Space) -> csr_array:
        """One row for each start: applied to a field, it gives the field's mean over the start."""


@dataclass(frozen=True)
class Points:
    """Starts at barycentric points of the mesh's cells."""

    cells: Array
    local: Array
    errors: Array | None = None
    """The relative error that each start's uncertain place may cause."""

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
        # Cross-sections may span more than floats do, so weights are relative to the largest.
        log_weight = mesh.log_weight(cells, table.points)
        weight = np.exp(log_weight - log_weight.max())
        rule = table.weights[:, None] * table.values
        straight = weight @ rule if weight.shape[1] > 1 else weight * rule.sum(0)
        values = straight * simplex.measure(mesh.edges[cells])[:, None]
        bent = np.flatnonzero(mesh.curved_index[cells] >= 0)
        for part, measure in mesh.bent_measures(cells[bent], table.points):
            values[bent[part]] = (measure * weight[bent[part]]) @ rule
        return normalised(space, [(cells, values)])


@dataclass(frozen=True)
class OverSides:
    share: Array

    def functional(self, space: Space) -> csr_array:
        share = space.cells.sides(self.share)
        mesh, parts = space.cells.geometry, []
        points, weights = simplex.quadrature(mesh.dim - 1, space.order + 2)
        for side in range(mesh.dim + 1):
            if len(cells := np.flatnonzero(share[:, side])):
                local = simplex.on_facet(points, side)
                measure = weights * simplex.side_measure(mesh.tangents(cells, local), side)
                # A network's nodes count alike, whatever their cross-sections.
                if mesh.axis is not None:
                    measure *= np.exp(mesh.log_weight(cells, local))
                parts.append((cells, (measure * share[cells, side, None]) @ space.values_at(local)))
        return normalised(space, parts)
