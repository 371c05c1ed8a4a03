"""Starts as linear functionals: the mean of a field over each."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.sparse import csr_array

from ...mesh import simplex
from ...mesh.locating import descend
from ...physics.coefficients import MeshCoefficient
from ...physics.supports import Pieces
from ...util.arrays import Array
from ...util.errors import InputError
from ..blocks import Block, values_at
from ..element import tabulate
from ..space import Space
from .weights import weighed


class Departures(Protocol):
    def functional(self, space: Space) -> csr_array:
        """One row for each start: applied to a field, it gives the field's mean over the start."""


class Placed(Protocol):
    def functional(self, block: Block) -> csr_array:
        """The same for starts in one state."""


@dataclass(frozen=True)
class InState:
    placed: Placed
    state: int

    def functional(self, space: Space) -> csr_array:
        return self.placed.functional(space.blocks[self.state])


@dataclass(frozen=True)
class Points:
    """Starts at barycentric points of the mesh's cells."""

    cells: Array
    local: Array
    errors: Array | None = None
    """The relative error that each start's uncertain place may cause."""

    def functional(self, block: Block) -> csr_array:
        return block.interpolation(*descend(block.cells, self.cells, self.local))


def normalised(block: Block, parts: Sequence[tuple[Array, Array]]) -> csr_array:
    """From unknowns and their weights."""
    total = np.zeros(block.size)
    for dofs, values in parts:
        total += np.bincount(dofs.ravel(), values.ravel(), block.size)
    if not total.sum() > 0:
        raise InputError(
            "The weight of fr.Uniform is 0 wherever it was sampled. Give a very small spot a "
            "region of its own, with domain.with_region."
        )
    return csr_array(total[None] / total.sum())


@dataclass(frozen=True)
class OverCells:
    chosen: Array
    weight: MeshCoefficient | None = None

    def functional(self, block: Block) -> csr_array:
        mesh, table = block.cells.geometry, tabulate(block.dim, block.order)
        cells = np.flatnonzero(self.chosen[block.cells.root])
        # Cross-sections may span more than floats do, so weights are relative to the largest.
        log_weight = mesh.log_weight(cells, table.points)
        weight = np.exp(log_weight - log_weight.max())
        weight = weight * weighed(self.weight, mesh, cells, table.points)
        rule = table.weights[:, None] * table.values
        straight = weight @ rule if weight.shape[1] > 1 else weight * rule.sum(0)
        values = straight * simplex.measure(mesh.edges[cells])[:, None]
        bent = np.flatnonzero(mesh.curved_index[cells] >= 0)
        for part, measure in mesh.bent_measures(cells[bent], table.points):
            values[bent[part]] = (measure * weight[bent[part]]) @ rule
        return normalised(block, [(block.dofs[cells], values)])


@dataclass(frozen=True)
class OverSides:
    share: Array
    weight: MeshCoefficient | None = None

    def functional(self, block: Block) -> csr_array:
        share = block.cells.sides(self.share)
        mesh, parts = block.cells.geometry, []
        points, weights = simplex.quadrature(mesh.dim - 1, block.order + 2)
        for side in range(mesh.dim + 1):
            if len(cells := np.flatnonzero(share[:, side])):
                local = simplex.on_facet(points, side)
                measure = weights * simplex.side_measure(mesh.tangents(cells, local), side)
                measure = measure * weighed(self.weight, mesh, cells, local)
                # A network's nodes count alike, whatever their cross-sections.
                if mesh.axis is not None:
                    measure *= np.exp(mesh.log_weight(cells, local))
                values = (measure * share[cells, side, None]) @ values_at(block.order, points)
                parts.append((block.on(Pieces(cells, cells, side)), values))
        return normalised(block, parts)
