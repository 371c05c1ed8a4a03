"""Quadrature on the sides of cells."""

from collections.abc import Iterator

import numpy as np

from ..mesh import simplex
from ..mesh.mesh import Mesh
from ..util.arrays import Array


def side_rules(mesh: Mesh, sides: Array, count: int) -> Iterator[tuple[int, Array, Array, Array]]:
    """For each local side: it, the cells where `sides` marks it, points, and weights per cell."""
    points, weights = simplex.quadrature(mesh.dim - 1, count)
    for side in range(mesh.dim + 1):
        if len(cells := np.flatnonzero(sides[:, side])):
            local = simplex.on_facet(points, side)
            measure = simplex.side_measure(mesh.tangents(cells, local), side)
            yield side, cells, local, measure * weights
