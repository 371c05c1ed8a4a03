"""The fields of a system: one for each state, and their unknowns."""

from dataclasses import dataclass, replace
from math import comb

import numpy as np
from scipy.sparse import csr_array

from ..mesh import simplex
from ..mesh.splitting import Subdivision
from ..physics.supports import Pieces
from ..util.arrays import Array


def continuous_numbering(ids: list[Array], order: int) -> Array:
    """Number each cell's nodes, given the numbers of its vertices, edges and so on."""
    blocks, size = [], 0
    for d, entities in enumerate(ids):
        each = comb(order - 1, d)
        numbers = size + entities[..., None] * each + np.arange(each)
        blocks.append(numbers.reshape(len(entities), -1))
        size += (int(entities.max()) + 1) * each
    return np.hstack(blocks)


@dataclass(frozen=True, eq=False)
class Block:
    """Lagrange elements on all cells, or on some of their sides."""

    cells: Subdivision
    order: int
    dofs: Array
    """The unknowns at the nodes of each cell, or of each of those sides."""
    rows: Array | None = None
    """On sides: the row of `dofs` for each side of each cell, or -1."""
    size: int = 0
    """The number of unknowns in all blocks together."""

    @property
    def dim(self) -> int:
        """That of the cells."""
        return self.cells.mesh.dim

    def renumbered(self, number: Array) -> "Block":
        return replace(self, dofs=number[self.dofs], size=len(number))

    def nodes_of(self, pieces: Pieces) -> Array:
        """Which columns of `dofs` lie on such pieces."""
        if pieces.side is None:
            return np.arange(self.dofs.shape[1])
        nodes = np.arange(self.dofs.shape[1])
        if self.rows is None:
            nodes = simplex.trace_nodes(self.dim, self.order)[pieces.side]
        if pieces.rim is not None:
            nodes = nodes[simplex.trace_nodes(self.dim - 1, self.order)[pieces.rim]]
        return nodes

    def on(self, pieces: Pieces) -> Array:
        """The unknowns of these pieces, with axes (piece, node)."""
        rows = pieces.cells if self.rows is None else self.rows[pieces.cells, pieces.side]
        return self.dofs[rows] if pieces.side is None else self.dofs[rows][:, self.nodes_of(pieces)]

    def sides_at(self, cells: Array, points: Array) -> Array:
        """For a block on sides, the one that holds each barycentric point of these cells."""
        assert self.rows is not None
        held = self.rows[cells] >= 0
        assert held.any(1).all(), "a point is off the sides"
        return np.where(held, points, np.inf).argmin(1)

    def at(self, cells: Array, points: Array) -> tuple[Array, Array]:
        """At one point in each of these cells: the unknowns, and their functions' values."""
        if self.rows is None:
            return self.dofs[cells], values_at(self.order, points)
        sides = self.sides_at(cells, points)
        own = points[np.arange(self.dim + 1) != sides[:, None]].reshape(len(cells), -1)
        return self.dofs[self.rows[cells, sides]], values_at(
            self.order, own / own.sum(1, keepdims=True)
        )

    def interpolation(self, cells: Array, points: Array) -> csr_array:
        """From all unknowns to its values at one point in each of these cells."""
        dofs, values = self.at(cells, points)
        pointers = np.arange(len(cells) + 1, dtype=np.int32) * dofs.shape[1]
        return csr_array((values.ravel(), dofs.ravel(), pointers), shape=(len(cells), self.size))


def values_at(order: int, points: Array) -> Array:
    """The local functions at barycentric points, with exact zeros on facets."""
    off_side = simplex.lattice(points.shape[-1] - 1, order).T != 0
    return np.where((points == 0) @ off_side, 0.0, simplex.basis(order, points))
