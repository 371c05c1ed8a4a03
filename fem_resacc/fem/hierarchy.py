"""The coarse space and the flat cells of a discretisation."""

import numpy as np
from scipy.sparse import csr_array

from ..linalg.cell_matrix import CellMatrix
from ..mesh import simplex
from ..mesh.mesh import Mesh
from ..util.arrays import Array
from .space import Space


def flat_cells(mesh: Mesh) -> Array:
    """Whether each cell is much longer than it is high."""
    edges = mesh.corners[:, 1:] - mesh.corners[:, :1]
    largest_face = np.linalg.norm(simplex.cofactors(edges), axis=2).max(1)
    return 8 * np.abs(simplex.determinant(edges)) < largest_face * mesh.diameters


class Hierarchy:
    """The parts of a space that an iterative solver treats exactly."""

    def __init__(self, space: Space) -> None:
        self._space, self._nodes = space, simplex.nodes(space.dim, space.order)
        self.facet_ids = space.topology.ids[-2]
        self._vertices = np.unique(space.dofs[:, : space.dim + 1], return_inverse=True)
        count = int(np.searchsorted(self._vertices[0], space.free))
        cells, local = (each[: space.free] for each in space.holders())
        values, vertices = self._nodes[local], self._vertices[1][cells]
        rows, corner = np.nonzero((values > 0) & (vertices < count))
        indices = rows.astype(np.int32), vertices[rows, corner].astype(np.int32)
        self.linear = csr_array((values[rows, corner], indices), shape=(space.free, count))
        """The piecewise linear functions, as columns."""
        thin = np.unique(space.dofs[flat_cells(space.cells.geometry)])
        self.thin = thin[thin < space.free]
        """The unknowns of flat cells, on which point smoothing fails."""

    def on_linear(self, matrix: CellMatrix) -> CellMatrix:
        local = self._nodes.T @ matrix.local @ self._nodes
        return CellMatrix(self._vertices[1], local, self.linear.shape[1])

    def on_thin(self, matrix: CellMatrix) -> tuple[CellMatrix, Array]:
        """The matrix on the thin unknowns, and the cells that it is made of."""
        number = np.full(self._space.size, len(self.thin), dtype=np.int32)
        number[self.thin] = np.arange(len(self.thin))
        cells = np.flatnonzero((number[matrix.dofs] < len(self.thin)).any(1))
        return CellMatrix(number[matrix.dofs[cells]], matrix.local[cells], len(self.thin)), cells
