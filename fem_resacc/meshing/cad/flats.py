"""Triangles on a flat face in space. Gmsh's would be several times as many."""

import numpy as np

from ...util.arrays import Array
from ..plane.curves import xy
from ..plane.refinement import refined
from ..triangulation import Tangled, triangulated
from .sizing import Sizing

_STRAIGHT = 1e-9
"""An edge that bulges by a smaller angle does so by rounding alone."""


def flat_face(
    rim: Array, edges: Array, middles: Array, sizing: Sizing
) -> tuple[Array, Array] | None:
    """The points, those of `rim` first, and the triangles; None if the edges cross.

    `middles` are the points of the true curves over the edges.
    """
    centre = rim.mean(0)
    basis = np.linalg.svd(np.vstack([rim, middles]) - centre, full_matrices=False)[2][:2]
    points, tops = ((places - centre) @ basis.T @ [1, 1j] for places in (rim, middles))
    starts, ends = points[edges].T
    angles = 2 * np.arctan(2 * ((tops - starts) / (ends - starts)).imag)
    angles[abs(angles) <= _STRAIGHT] = 0
    try:
        triangles = triangulated(points, edges, only_inside=True)
    except Tangled:
        return None
    if len(np.unique(triangles)) < len(rim):
        return None

    def size_at(point: complex) -> float:
        return sizing.at_one(centre + point.real * basis[0] + point.imag * basis[1])

    points, triangles = refined(points, triangles, edges, np.outer(angles, [1, -1]), size_at)
    return centre + xy(points) @ basis, triangles
