"""The coarse space and the flat cells of a discretisation."""

import numpy as np
from scipy.sparse import csr_array

from ..arrays import Array
from ..domains import simplex
from ..domains.mesh import Mesh
from .space import Space
from .system import Hierarchy


def flat_cells(mesh: Mesh) -> Array:
    """Whether each cell is much longer than it is high."""
    edges = mesh.corners[:, 1:] - mesh.corners[:, :1]
    largest_face = np.linalg.norm(simplex.cofactors(edges), axis=2).max(1)
    return 8 * np.abs(simplex.determinant(edges)) < largest_face * mesh.diameters


def hierarchy(space: Space) -> Hierarchy:
    width = space.dim + 1
    cells, local = (each[: space.free] for each in space.holders())
    values, vertices = simplex.nodes(space.dim, space.order)[local], space.dofs[cells, :width]
    rows, corner = np.nonzero((values > 0) & (vertices < space.free))
    used, columns = np.unique(vertices[rows, corner], return_inverse=True)
    indices = rows.astype(np.int32), columns.astype(np.int32)
    linear = csr_array((values[rows, corner], indices), shape=(space.free, len(used)))
    thin = np.unique(space.dofs[flat_cells(space.cells.geometry)])
    return Hierarchy(linear, thin[thin < space.free])
