"""Numbering the unknowns of continuous Lagrange elements."""

from dataclasses import dataclass, field
from functools import cached_property
from math import comb
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from ..mesh import simplex
from ..mesh.mesh import entity_ids
from ..mesh.splitting import Subdivision
from ..physics.problem import Problem
from ..util.arrays import Array


@dataclass(frozen=True, eq=False)
class Topology:
    """The vertices, edges, faces and cells of a subdivision, shared by all orders."""

    cells: Subdivision
    shared: dict[str, Any] = field(default_factory=dict)
    """Work that the solver of one order leaves for the others."""

    @cached_property
    def ids(self) -> list[Array]:
        vertices = self.cells.cells
        used = np.unique(vertices, return_inverse=True)[1].reshape(vertices.shape)
        higher = (entity_ids(vertices, size) for size in range(3, vertices.shape[1] + 1))
        return [used, self.cells.edge_ids, *higher]

    def unknowns(self, order: int) -> int:
        return sum((int(ids.max()) + 1) * comb(order - 1, d) for d, ids in enumerate(self.ids))


class Space:
    """Functions of one order. The free unknowns come first, then those on absorbing facets."""

    def __init__(self, topology: Topology, order: int, absorbing: Array) -> None:
        """`absorbing` marks sides, with axes (cell, opposite vertex)."""
        self.topology, self.cells, self.order = topology, topology.cells, order
        self.dim = self.cells.mesh.dim
        blocks, self.size = [], 0
        for d, ids in enumerate(topology.ids):
            each = comb(order - 1, d)
            blocks.append(
                (self.size + ids[..., None] * each + np.arange(each)).reshape(len(ids), -1)
            )
            self.size += (int(ids.max()) + 1) * each
        dofs = np.hstack(blocks)
        fixed = np.zeros(self.size, dtype=bool)
        fixed[dofs[absorbing @ self.on_side]] = True
        # Numbering cell by cell keeps neighbours close in memory.
        first_use = np.empty(self.size, dtype=np.int64)
        first_use[dofs.ravel()[::-1]] = np.arange(dofs.size)[::-1]
        number = np.empty(self.size, dtype=np.int32)
        number[np.argsort(first_use + fixed * dofs.size)] = np.arange(self.size)
        self.dofs, self.free = number[dofs], self.size - int(fixed.sum())
        self.block_dofs, self.hosts = self.dofs, np.arange(len(dofs))
        """The unknowns of each local matrix, and the cell that it lies in or beside."""

    @property
    def on_side(self) -> Array:
        """Which local functions live on the facet opposite each vertex."""
        return simplex.lattice(self.dim, self.order).T == 0

    def holders(self) -> tuple[Array, Array]:
        """For each unknown, a cell that has it and its local number there."""
        holder = np.empty(self.size, dtype=np.int64)
        holder[self.dofs.ravel()] = np.arange(self.dofs.size)
        return np.divmod(holder, self.dofs.shape[1])

    def values_at(self, points: Array) -> Array:
        """The local functions at barycentric points, with exact zeros on facets."""
        return np.where((points == 0) @ ~self.on_side, 0.0, simplex.basis(self.order, points))

    def functional(self, rows: Array, cells: Array, values: Array, count: int) -> csr_array:
        """The matrix whose row `rows[i]` sums the local `values[i]` of `cells[i]`."""
        indices = np.repeat(rows, values.shape[1]), self.dofs[cells].ravel()
        return csr_array((values.ravel(), indices), shape=(count, self.size))


def make_space(problem: Problem, topology: Topology, order: int) -> Space:
    """The space in which `problem` is solved at this order."""
    return Space(topology, order, topology.cells.sides(problem.absorbing))
