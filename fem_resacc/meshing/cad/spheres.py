"""Triangles on a sphere, where the Delaunay triangulation is the convex hull.

Gmsh meshes a sphere in longitude and latitude, slowly and with slivers at the poles.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.spatial import ConvexHull, KDTree, QhullError

from ...util.arrays import Array, find_rows
from ..csg.proximity import spread, within
from ..facets import edge_lengths, unit
from ..triangulation import OPPOSITE, pieces_between

_LEAST_SINE = np.sin(np.radians(20))
"""A triangle with a smaller angle is refined."""
_HEIGHT = 1.6
"""Of a new point over the shortest edge, in units of that edge."""
LONGEST = 1.45
"""Of an edge, in units of the wanted size."""
_LEAST_OPENING = 0.2
"""The share of a corner's sine that must be left when a side is bent onto its curve."""
MOST_ROUNDS = 40


@cache
def even_points(count: int) -> Array:
    """Points spread over the unit sphere: a spiral, relaxed."""
    heights = 1 - (2 * np.arange(count) + 1) / count
    around = np.sqrt(1 - heights**2) * np.exp(1j * np.pi * (1 + np.sqrt(5)) * np.arange(count))
    points = np.column_stack([around.real, around.imag, heights])
    for _ in range(60 if count < 100 else 0):
        offsets = points[:, None] - points
        squares = (offsets**2).sum(2, keepdims=True) + np.eye(count)[..., None]
        points = unit(points + (offsets / squares**2).sum(1) * 12 / count**2)
    return points


def triangulated(
    rim: Array,
    edges: Array,
    base: float,
    size_at: Callable[[Array], Array],
    bulges: Array | None = None,
) -> tuple[Array, Array, Array] | None:
    """Cover the unit sphere with triangles that have these edges between the points `rim`.

    Returns the points, those of `rim` first; the triangles; and for each a number that is the same
    within what the edges enclose. None if the edges pass too close to each other. `bulges` are
    the true middles of the edges, for which the triangles then leave room.
    """
    points = np.vstack([rim, first_points(rim, edges, base)])
    for _ in range(MOST_ROUNDS):
        try:
            triangles = np.sort(ConvexHull(points).simplices, axis=1)
        except QhullError:
            return None
        on_rim = find_rows(triangles[:, OPPOSITE].reshape(-1, 2), edges).reshape(-1, 3)
        faulty = (on_rim >= 0).sum(1) > 1
        if bulges is not None and len(bulges):
            faulty |= pinched(points, triangles, on_rim, bulges).any(1)
        new = new_points(points, triangles, faulty, edges, size_at)
        if not len(new):
            break
        points = np.vstack([points, new])
    if len(new) or len(np.unique(on_rim[on_rim >= 0])) < len(edges):
        return None
    return points, triangles, pieces_between(triangles, edges)


def first_points(rim: Array, edges: Array, base: float) -> Array:
    """Points about `base` apart, without those that would crowd these edges between `rim`."""
    points = even_points(max(12, round(8 * np.pi / np.sqrt(3) / base**2)))
    if not len(rim):
        return points
    middles, lengths = rim[edges].mean(1), edge_lengths(rim, edges)
    free = KDTree(np.vstack([rim, unit(middles)])).query(points)[0] > 0.6 * base
    free[within(middles, 0.7 * lengths, points)[1]] = False
    return points[free]


def pinched(points: Array, triangles: Array, on_rim: Array, bulges: Array) -> Array:
    """Which sides of the triangles bulge so far that a corner beside them all but closes.

    `on_rim` has for each side its number among the `bulges`, or -1.
    """
    rows = np.flatnonzero((on_rim >= 0).any(1))
    corners, is_bent = points[triangles[rows]], on_rim[rows] >= 0
    after, before = [1, 2, 0], [2, 0, 1]
    # With a parabola for a side, this is added to its chord to give the tangent at either end.
    bows = 4 * bulges[on_rim[rows]] - 2 * (corners[:, after] + corners[:, before])
    bows *= is_bent[..., None]
    ahead, back = corners[:, after] - corners, corners[:, before] - corners
    straight = (np.cross(ahead, back) * corners).sum(2)
    bent = (np.cross(ahead + bows[:, before], back + bows[:, after]) * corners).sum(2)
    closed = (bent - _LEAST_OPENING * straight) * straight < 0
    result = np.zeros(triangles.shape, dtype=bool)
    result[rows] = is_bent & (closed[:, after] | closed[:, before])
    return result


def new_points(
    points: Array, triangles: Array, faulty: Array, edges: Array, size_at: Callable[[Array], Array]
) -> Array:
    """Off-centres of the poor triangles, as far as they crowd neither an edge nor each other."""
    corners = points[triangles]
    sides = np.linalg.norm(corners[:, [1, 2, 0]] - corners[:, [2, 0, 1]], axis=2)
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    sines = np.linalg.norm(normals, axis=1) * sides.min(1) / sides.prod(1)
    outward = np.einsum("ij,ij->i", normals, corners[:, 0] - points.mean(0))
    centres = unit(normals) * np.sign(outward)[:, None]
    large = sides.max(1) > LONGEST * size_at(unit(corners.sum(1) + 1e-9 * centres))
    poor = np.flatnonzero(faulty | large | (sines < _LEAST_SINE))
    poor = poor[np.argsort(sides[poor].min(1), kind="stable")]
    if not len(poor):
        return points[:0]
    ends = corners[poor[:, None], OPPOSITE[sides[poor].argmin(1)]]
    middles = unit(ends.sum(1))
    reach = np.linalg.norm(centres[poor] - middles, axis=1).clip(min=1e-300)
    share = np.minimum(_HEIGHT * sides[poor].min(1) / reach, 1)[:, None]
    new = unit(middles + share * (centres[poor] - middles))
    free = np.ones(len(new), dtype=bool)
    if len(edges):
        free[within(points[edges].mean(1), 0.52 * edge_lengths(points, edges), new)[1]] = False
    room = 0.8 * np.linalg.norm(new - ends[:, 0], axis=1)
    return new[free][spread(new[free], room[free])]
