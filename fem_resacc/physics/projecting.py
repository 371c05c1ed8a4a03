"""The polynomial that a quadrature rule sees in a function."""

from functools import cache

import numpy as np

from ..mesh import simplex
from ..util.arrays import Array


@cache
def projection(dim: int, degree: int) -> tuple[Array, Array]:
    """Gauss points, and the matrix from values there to their L² projection's at the nodes.

    No point lies on a facet, where a function that jumps would have no one value.
    """
    points, weights = simplex.quadrature(dim, degree + 1)
    values = simplex.basis(degree, points)
    weighted = values.T * weights
    return points, np.linalg.solve(weighted @ values, weighted).T
