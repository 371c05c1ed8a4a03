"""Triangles on a flat face in space. Gmsh's would be several times as many."""

import numpy as np

from ...util.arrays import Array
from ..plane.curves import xy
from ..plane.delaunay import Tangled, Triangulation
from ..plane.refinement import refine
from .sizing import Sizing


def flat_face(
    rim: Array, edges: Array, middles: Array, sizing: Sizing
) -> tuple[Array, Array] | None:
    """The points, those of `rim` first, and the triangles; None if the edges cross.

    `middles` are the points of the true curves over the edges.
    """
    centre = rim.mean(0)
    basis = np.linalg.svd(np.vstack([rim, middles]) - centre, full_matrices=False)[2][:2]
    points, tops = ((each - centre) @ basis.T @ [1, 1j] for each in (rim, middles))
    starts, ends = points[edges].T
    angles = 2 * np.arctan(2 * ((tops - starts) / (ends - starts)).imag)
    walls = [(a, b) for a, b in edges.tolist()]
    bulges = {}
    for (a, b), angle in zip(walls, angles.tolist()):
        if abs(angle) > 1e-9:
            bulges[a, b], bulges[b, a] = angle, -angle
    try:
        mesh = Triangulation(points)
        mesh.build_walls(walls)
        mesh.keep_enclosed()
    except Tangled:
        return None
    refine(mesh, bulges, lambda z: sizing.at_one(centre + z.real * basis[0] + z.imag * basis[1]))
    # The triangulation's frame comes between the given points and the new ones.
    used, triangles = np.unique(mesh.triangles(), return_inverse=True)
    if len(used) < len(rim) or used[len(rim) - 1] != len(rim) - 1:
        return None
    return centre + xy(np.array(mesh.points)[used]) @ basis, triangles.reshape(-1, 3)
