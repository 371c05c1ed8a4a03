"""Cutting triangles along the lines where they cross, so that they meet only at edges."""

from dataclasses import replace

import numpy as np

from ...util.arrays import Array, components
from ..cells.joining import representatives
from ..facets import area_vectors, unit
from ..triangulation import SIDES, Tangled, plane_axes, triangulated
from .segments import chains, meeting_points, points_on
from .topology import groups
from .triangles import Triangles


class CutFailed(Exception):
    """Rounding made the cuts disagree near `places`."""

    def __init__(self, places: Array) -> None:
        self.places = places


def cut(surface: Triangles, pairs: Array, reach: float) -> Triangles:
    """`surface` with these pairs of triangles cut by each other. Points within `reach` are one.

    Where triangles overlap in one plane, the parts that they share become the same triangles.
    """
    involved, local = np.unique(pairs, return_inverse=True)
    corners = surface.points[surface.corners[involved]]
    heights = [_heights(corners[i], corners[j], reach) for i, j in (local.T, local.T[::-1])]
    level = ~np.any(heights[0], axis=1) | ~np.any(heights[1], axis=1)
    planes = components(len(involved), *local[level].T)
    ends, met = _common_segments(corners[local], heights, reach, ~level)
    old = len(surface.points)
    points = np.vstack([surface.points, ends.reshape(-1, 3)])
    lines = np.arange(old, len(points)).reshape(-1, 2)
    segments = np.vstack([surface.corners[involved][:, SIDES].reshape(-1, 2), lines.repeat(2, 0)])
    owners = np.r_[planes.repeat(3), planes[local[met]].ravel()]
    points = np.vstack([points, meeting_points(points[segments], owners, reach)])
    active = np.r_[np.unique(surface.corners[involved]), np.arange(old, len(points))]
    number = np.arange(len(points))
    number[active] = active[representatives(points[active], reach)]
    segments, source = _split(points, number[segments], np.unique(number[active]), reach)
    whole = np.flatnonzero(~surface.mask(involved))
    triangles, parents, failed = [number[surface.corners[whole]]], [whole], []
    for members, rows in zip(groups(planes), groups(owners[source], planes.max() + 1)):
        pieces = _pieces(points, number[surface.corners[involved[members]]], segments[rows])
        if pieces is None:
            failed.append(involved[members])
        else:
            triangles.append(pieces[0])
            parents.append(involved[members][pieces[1]])
    if failed:
        raise CutFailed(surface.centres[np.concatenate(failed)])
    _check_closed(points, np.concatenate(triangles))
    straddling = [(above > 0).any(1) & (above < 0).any(1) for above in heights]
    pierced = pairs[straddling[0] & straddling[1]]
    marked = replace(surface, tangled=np.union1d(surface.tangled, _within_one(surface, pierced)))
    return marked.rejoined(points, np.concatenate(triangles), np.concatenate(parents))


def _within_one(surface: Triangles, pairs: Array) -> Array:
    body = np.full(len(surface.corners), -1)
    for number, rows in enumerate(surface.bodies):
        body[rows] = number
    return pairs[body[pairs[:, 0]] == body[pairs[:, 1]]]


def _heights(first: Array, second: Array, reach: float) -> Array:
    """The corners of `first` above the plane of `second`, and 0 within `reach`."""
    heights = ((first - second[:, :1]) * unit(area_vectors(second))[:, None]).sum(-1)
    return np.where(np.abs(heights) < reach, 0, heights)


def _common_segments(
    pairs: Array, heights: list[Array], reach: float, slanted: Array
) -> tuple[Array, Array]:
    """The ends of what two triangles (pair, triangle, corner, axis) share, and whether they do."""
    direction = unit(np.cross(area_vectors(pairs[:, 0]), area_vectors(pairs[:, 1])))
    rows = np.arange(len(pairs))
    starts: list[tuple[Array, Array]] = []
    stops: list[tuple[Array, Array]] = []
    # Each triangle meets the plane of the other in a segment, and both lie on one line.
    for corners, here in zip(pairs.swapaxes(0, 1), heights):
        there = np.roll(here, -1, axis=1)
        crosses = here * there < 0
        share = np.where(crosses, here / np.where(crosses, here - there, 1), 0)
        places = corners + share[..., None] * (np.roll(corners, -1, axis=1) - corners)
        along = ((places - pairs[:, 0, :1]) * direction[:, None]).sum(-1)
        for extremes, sign in (starts, 1), (stops, -1):
            keys = np.where(crosses | (here == 0), sign * along, np.inf)
            extremes.append((keys.min(1), places[rows, keys.argmin(1)]))
    ends = [np.where((a > b)[:, None], x, y) for (a, x), (b, y) in (starts, stops)]
    shortfall = np.maximum(starts[0][0], starts[1][0]) + np.maximum(stops[0][0], stops[1][0])
    met = slanted & (shortfall < reach)
    return np.stack(ends, axis=1)[met], met


def _split(points: Array, segments: Array, stops: Array, reach: float) -> tuple[Array, Array]:
    """The pieces of segments between the `stops` that lie on them, and the segment of each."""
    segments = np.sort(segments, axis=1)
    proper = np.flatnonzero(segments[:, 0] != segments[:, 1])
    which, stop, shares = points_on(
        points[segments[proper]], points[stops], np.full(len(proper), reach)
    )
    return chains(segments, proper[which], stops[stop], shares)


def _pieces(points: Array, members: Array, segments: Array) -> tuple[Array, Array] | None:
    """Triangles in one plane cut along `segments`, and the member that each piece lies in."""
    used, local = np.unique(segments, return_inverse=True)
    if len(members) == 1 and len(used) <= 3:
        return members, np.zeros(1, dtype=int)
    normals = area_vectors(points[members])
    normal = normals[(normals**2).sum(1).argmax()]
    if not normal.any():
        return None
    z = (points[used] - points[used[0]]) @ plane_axes(normal) @ [1, 1j]
    try:
        triangles = triangulated(z, local[local[:, 0] != local[:, 1]])
    except Tangled:
        return None
    centres, pieces, parents = z[triangles].mean(1), [], []
    for member, (outline, sense) in enumerate(
        zip(z[np.searchsorted(used, members)], np.sign(normals @ normal))
    ):
        sides = outline[[1, 2, 0]] - outline
        inside = (sense * (sides.conj() * (centres[:, None] - outline)).imag > 0).all(1)
        pieces.append(used[triangles[inside] if sense > 0 else triangles[inside, ::-1]])
        parents.append(np.full(inside.sum(), member))
    return np.concatenate(pieces), np.concatenate(parents)


def _check_closed(points: Array, triangles: Array) -> None:
    edges = Triangles(points, triangles[(triangles != np.roll(triangles, 1, axis=1)).all(1)]).rim[0]
    if len(edges):
        raise CutFailed(points[edges].mean(1))
