"""Numbering the unknowns of continuous Lagrange elements."""

from dataclasses import dataclass
from functools import cached_property
from math import comb

import numpy as np
from scipy.sparse import csr_array

from ..mesh import simplex
from ..mesh.mesh import entity_ids
from ..mesh.splitting import Subdivision
from ..physics.problem import Problem
from ..physics.walls import Walls
from ..util.arrays import Array
from .doubling import Facing, blocks_covering, parted_ids


@dataclass(frozen=True, eq=False)
class Topology:
    """The vertices, edges, faces and cells of a subdivision, shared by all orders."""

    cells: Subdivision

    @cached_property
    def ids(self) -> list[Array]:
        vertices = self.cells.cells
        used = np.unique(vertices, return_inverse=True)[1].reshape(vertices.shape)
        higher = (entity_ids(vertices, size) for size in range(3, vertices.shape[1] + 1))
        return [used, self.cells.edge_ids, *higher]

    def unknowns(self, order: int) -> int:
        return sum((int(ids.max()) + 1) * comb(order - 1, d) for d, ids in enumerate(self.ids))


def continuous_numbering(ids: list[Array], order: int) -> Array:
    """Number each cell's nodes, given the numbers of its vertices, edges and so on."""
    blocks, size = [], 0
    for d, entities in enumerate(ids):
        each = comb(order - 1, d)
        numbers = size + entities[..., None] * each + np.arange(each)
        blocks.append(numbers.reshape(len(entities), -1))
        size += (int(entities.max()) + 1) * each
    return np.hstack(blocks)


class Space:
    """Functions of one order. The free unknowns come first, then those on absorbing facets."""

    def __init__(
        self, topology: Topology, order: int, absorbing: Array, walls: Walls | None = None
    ) -> None:
        """`absorbing` marks sides, with axes (cell, opposite vertex)."""
        self.topology, self.cells, self.order = topology, topology.cells, order
        self.dim, ids = self.cells.mesh.dim, topology.ids
        if walls:
            ids = parted_ids(ids, self.cells.sides(walls.compartment))
        dofs = continuous_numbering(ids, order)
        self.size, self.width = int(dofs.max()) + 1, dofs.shape[1]
        fixed = np.zeros(self.size, dtype=bool)
        cells, sides = np.nonzero(absorbing)
        fixed[dofs[cells[:, None], simplex.trace_nodes(self.dim, order)[sides]]] = True
        # Numbering cell by cell keeps neighbours close in memory.
        first_use = np.empty(self.size, dtype=np.int64)
        first_use[dofs.ravel()[::-1]] = np.arange(dofs.size)[::-1]
        is_first = np.zeros(dofs.size, dtype=bool)
        is_first[first_use] = True
        met = dofs.ravel()[is_first]
        number = np.empty(self.size, dtype=np.int32)
        number[np.concatenate([met[~fixed[met]], met[fixed[met]]])] = np.arange(self.size)
        self.dofs, self.free = number[dofs], self.size - int(fixed.sum())
        self.facing = Facing.of(walls, self.cells, topology.ids[-2][:, ::-1]) if walls else None
        self.block_dofs, self.hosts = self._blocks()
        """The unknowns of each local matrix, and the cell that it lies in or beside.

        The cells' come first. The rest couple the two sides of walls, and have no nodal structure.
        """

    def _blocks(self) -> tuple[Array, Array]:
        cells = np.arange(len(self.dofs))
        if self.facing is None:
            return self.dofs, cells
        nodes = simplex.trace_nodes(self.dim, self.order)[self.facing.sides]
        both = np.hstack([*self.dofs[self.facing.cells[..., None], nodes]])
        rows = blocks_covering(both.shape[1], self.width)[0]
        dofs = np.vstack([self.dofs, both[:, rows].reshape(-1, self.width)])
        return dofs, np.concatenate([cells, self.facing.cells[0].repeat(len(rows))])

    @property
    def on_side(self) -> Array:
        """Which local functions live on the facet opposite each vertex."""
        return simplex.lattice(self.dim, self.order).T == 0

    def values_at(self, points: Array) -> Array:
        """The local functions at barycentric points, with exact zeros on facets."""
        return np.where((points == 0) @ ~self.on_side, 0.0, simplex.basis(self.order, points))

    def functional(self, rows: Array, cells: Array, values: Array, count: int) -> csr_array:
        """The matrix whose row `rows[i]` sums the local `values[i]` of `cells[i]`."""
        indices = np.repeat(rows, values.shape[1]), self.dofs[cells].ravel()
        return csr_array((values.ravel(), indices), shape=(count, self.size))


def make_space(problem: Problem, topology: Topology, order: int) -> Space:
    """The space in which `problem` is solved at this order."""
    return Space(topology, order, topology.cells.sides(problem.absorbing), problem.walls)
