"""Recognising the rim of a part of a 3D boundary as plane curves, which can be cut exactly."""

import numpy as np

from ..mesh.mesh import Mesh
from ..meshing.csg.bodies import Body, Cylinder, Ellipsoid
from ..meshing.csg.expression import Expression
from ..util.arrays import Array

_MOST_PLANES = 12


def _plane(points: Array) -> tuple[Array, Array, float]:
    """A point and the normal of the best plane, and the points' lesser extent within it."""
    _, extents, axes = np.linalg.svd(points - points.mean(0), full_matrices=False)
    return points.mean(0), axes[2], extents[1]


def _cutter(mesh: Mesh, rim: Array, nearby: Array, slack: float) -> Body | None:
    """A shape whose surface crosses the boundary in this plane curve."""
    centre, normal, _ = _plane(rim)
    if np.abs((nearby - centre) @ normal).max() > slack:
        reach = 2 * np.linalg.norm(np.ptp(mesh.points, axis=0))
        return Cylinder("", centre + mesh.origin, centre + mesh.origin + reach * normal, reach)
    # The boundary lies in that plane itself; a circle on it is cut by a ball.
    offsets = rim - centre
    squares = (offsets**2).sum(1)
    shift = np.linalg.lstsq(2 * offsets, squares - squares.mean(), rcond=1e-6)[0]
    radii = np.linalg.norm(offsets - shift, axis=1)
    if np.ptp(radii) >= slack:
        return None
    return Ellipsoid("", centre + shift + mesh.origin, np.full(3, radii.mean()))


def rim_cutters(mesh: Mesh, name: str) -> list[Expression]:
    """Shapes that cut the outer boundary along as much of the rim of `name` as is planar."""
    named = mesh.boundary_facets.get(name, np.zeros(0, dtype=int))
    others = np.setdiff1d(np.flatnonzero(mesh.facet_degree == 1), named)
    left = np.intersect1d(mesh.facets[named], mesh.facets[others])
    slack = 1e-6 * np.ptp(mesh.points, axis=0).max()
    cutters: list[Body | None] = []
    for seed in left[:: max(1, len(left) // 200)]:
        if seed not in left or len(left) < 6 or len(cutters) == _MOST_PLANES:
            continue
        points = mesh.points[left]
        nearest = np.argsort(np.linalg.norm(points - mesh.points[seed], axis=1))[:6]
        centre, normal, width = _plane(points[nearest])
        inside = np.abs((points - centre) @ normal) < 10 * slack
        if width > 1e3 * slack and np.abs((points[nearest] - centre) @ normal).max() < slack:
            touching = mesh.facets[named][np.isin(mesh.facets[named], left[inside]).any(1)]
            cutters.append(_cutter(mesh, points[inside], mesh.points[touching], 10 * slack))
            left = left[~inside]
    return [Expression.of(cutter) for cutter in cutters if cutter]
