"""The polynomial that a quadrature rule sees in a function."""

from functools import cache, partial

import numpy as np

from ..mesh import simplex
from ..mesh.mesh import Mesh
from ..util.arrays import Array, batches
from .coefficients import MeshCoefficient


@cache
def projection(dim: int, degree: int) -> tuple[Array, Array]:
    """Gauss points, and the matrix from values there to their L² projection's at the nodes.

    No point lies on a facet, where a function that jumps would have no one value.
    """
    points, weights = simplex.quadrature(dim, degree + 1)
    values = simplex.basis(degree, points)
    weighted = values.T * weights
    return points, np.linalg.solve(weighted @ values, weighted).T


def projected(mesh: Mesh, coefficient: MeshCoefficient, places: Array, degree: int) -> Array:
    """That polynomial of a scalar at the nodes of each cell, which lies in one of its `places`."""
    points, to_nodes = projection(mesh.dim, degree)
    nodal = np.empty((len(places), to_nodes.shape[1]))
    for part in batches(len(places), 8 * len(points)):
        positions = partial(mesh.coordinates, np.arange(part.start, part.stop), points)
        values = coefficient(places[part], positions)[..., 0]
        nodal[part] = values if values.shape[1] == 1 else values @ to_nodes
    return nodal
