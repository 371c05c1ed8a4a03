"""The coarse space and the flat cells of a discretisation, for the solvers."""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from ..linalg.cell_matrix import CellMatrix
from ..linalg.combinations import Combinations
from ..linalg.partition import CellGraph
from ..mesh import simplex
from ..mesh.mesh import Mesh
from ..util.arrays import Array, holders
from .space import Space, Topology

_FLAT = 30
"""The ratio of length to height beyond which point smoothing stalls. At 8, half of the unknowns
under a real surface would be factorised, to save half of the steps."""


def flat_cells(mesh: Mesh) -> Array:
    """Whether each tetrahedron is much longer than it is high."""
    edges = mesh.edges
    largest_face = np.linalg.norm(simplex.cofactors(edges), axis=2).max(1)
    return _FLAT * np.abs(simplex.determinant(edges)) < largest_face * mesh.diameters


def cell_graph(topology: Topology) -> CellGraph:
    return CellGraph(topology.ids[-2], topology.cells.geometry.corners.mean(1))


class Hierarchy:
    """A space's `Structure`. Only iterative solvers ask for more than its graph."""

    def __init__(self, space: Space, graph: CellGraph) -> None:
        self._space, self._dofs, self.graph = space, space.blocks[0].dofs, graph
        stencils = space.stencils
        self.hosts, self.cells, self.inner = stencils.hosts, stencils.cells, stencils.inner
        self.has_coarse_space = len(space.blocks) == 1
        self._nodes = simplex.nodes(space.dim, space.order)

    @cached_property
    def _vertices(self) -> tuple[Array, Array]:
        """The unknowns at vertices, and each cell's positions among them."""
        return np.unique(self._dofs[:, : self._space.dim + 1], return_inverse=True)

    @cached_property
    def linear(self) -> csr_array:
        space = self._space
        count = int(np.searchsorted(self._vertices[0], space.free))
        cells, local = (each[: space.free] for each in holders(self._dofs))
        values, vertices = self._nodes[local], self._vertices[1][cells]
        rows, corner = np.nonzero((values > 0) & (vertices < count))
        indices = rows.astype(np.int32), vertices[rows, corner].astype(np.int32)
        return csr_array((values[rows, corner], indices), shape=(space.free, count))

    @cached_property
    def thin(self) -> Array:
        space = self._space
        # A wall couples its two sides as strongly as a flat cell does.
        walls = space.stencils.dofs[self.cells :]
        thin = np.unique(np.vstack([self._dofs[flat_cells(space.cells.geometry)], walls]))
        return thin[thin < space.free]

    def on_linear(self, matrix: CellMatrix) -> CellMatrix:
        count, size = self.cells, self.linear.shape[1]
        if isinstance(matrix.local, Combinations):
            local = matrix.local.between(self._nodes)[:count]
        else:
            local = self._nodes.T @ matrix.local[:count] @ self._nodes
        vertices = self._vertices[1]
        if count == len(matrix.dofs):
            return CellMatrix(vertices, local, size)
        walls = CellMatrix(matrix.dofs[count:], matrix.local[count:], matrix.free).sparse
        entries = (self.linear.T @ walls @ self.linear).tocoo()
        # Each entry becomes a local matrix of its own, whose other unknowns count as fixed.
        pairs = np.full((entries.nnz, vertices.shape[1]), size)
        pairs[:, :2] = np.column_stack(entries.coords)
        single = np.zeros((entries.nnz, *local.shape[1:]))
        single[:, 0, 1] = entries.data
        return CellMatrix(np.vstack([vertices, pairs]), np.concatenate([local, single]), size)
