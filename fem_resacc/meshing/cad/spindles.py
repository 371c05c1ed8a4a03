"""Triangles on a long ellipsoid, made in a chart that keeps angles.

The chart is w = exp(u + iφ), with φ the angle around the long axis and u Mercator's coordinate
along it. Stretching a sphere's triangles would give needles, between which cells fold.
"""

from collections.abc import Callable

import numpy as np

from ...mesh.curving import Projection, onto_ellipsoid
from ...util.arrays import Array
from ..csg.bodies import Ellipsoid
from ..csg.proximity import within
from ..plane.curves import xy
from ..plane.refinement import refined
from ..triangulation import Tangled, pieces_between, ring, triangulated

_ELONGATIONS = 2.5, 100.0
"""A stretched sphere serves below the first. Above the second the chart overflows."""
_RING_STEP = 1.1
"""From ring to ring, in units of their edges."""
_RIM_BULGE = -0.4
"""Rims are taken to bend away from both sides, so that no triangle has two edges on one."""
_LATITUDES = np.linspace(-10, 10, 2001)
"""Mercator's coordinate on the unit sphere."""


def is_spindle(radii: Array) -> bool:
    return bool(_ELONGATIONS[0] * np.median(radii) < radii.max() < _ELONGATIONS[1] * radii.min())


def onto_body(body: Ellipsoid) -> Projection:
    """Along rays from the centre, but along the normal on a spindle, which rays would graze."""
    radial = onto_ellipsoid(body.center, body.radii)
    if not is_spindle(body.radii):
        return radial

    def project(points: Array) -> Array:
        scaled = (points - body.center) / body.radii
        step = scaled / body.radii**2
        a, b, c = (step**2).sum(1), (step * scaled).sum(1), (scaled**2).sum(1) - 1
        along = -c / (b + np.sqrt((b * b - a * c).clip(min=0)))
        return radial(points + along[:, None] * step * body.radii)

    return project


def on_spindle(
    radii: Array, rim: Array, edges: Array, per_turn: int, size_at: Callable[[Array], float]
) -> tuple[Array, Array, Array] | None:
    """As `spheres.triangulated`, for the ellipsoid's sizes; None if it is no spindle, or fails."""
    axes = np.argsort(radii)
    width = radii[axes[:2]].mean()
    elongation = radii.max() / width
    if not is_spindle(radii):
        return None
    slopes = np.hypot(elongation / np.cosh(_LATITUDES), np.tanh(_LATITUDES))
    heights = np.cumsum(slopes) * (_LATITUDES[1] - _LATITUDES[0])
    heights -= heights.mean()

    def directions(chart: Array) -> Array:
        latitude = np.interp(np.log(abs(chart).clip(min=1e-300)), heights, _LATITUDES)
        around = xy(np.exp(1j * np.angle(chart)) / np.cosh(latitude))
        return np.column_stack([around, np.tanh(latitude)])[:, np.argsort(axes)]

    def chart_size(point: complex) -> float:
        direction = directions(np.array([point]))[0]
        return size_at(direction) * abs(point) / (width * np.hypot(*direction[axes[:2]])) or np.inf

    around = rim[:, axes[:2]] @ [1, 1j]
    if len(rim) and abs(around).min() < 10 / np.cosh(_LATITUDES[0]):
        return None
    rim_heights = np.interp(np.arcsinh(rim[:, axes[2]] / abs(around)), _LATITUDES, heights)
    given = np.exp(rim_heights) * around / abs(around)
    # The last ring lies where the normal has turned by about 45 degrees from the axis.
    last = max([np.interp(np.arcsinh(elongation), _LATITUDES, heights), *(abs(rim_heights) + 1)])
    levels = np.linspace(last, -last, 1 + round(last * per_turn / np.pi / _RING_STEP))
    turns = (np.arange(per_turn) + np.arange(len(levels))[:, None] / 2) / per_turn
    rings = np.exp(levels[:, None] + 2j * np.pi * turns).ravel()
    free = np.ones(len(rings), dtype=bool)
    if len(rim):
        ends = rim[edges] * radii
        reach = 0.8 * np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1)
        free[within(ends.mean(1), reach, directions(rings) * radii)[1]] = False
        free[:per_turn] = True
    points = np.r_[given, rings[free], 0]
    outer = len(rim) + ring(per_turn)
    segments = np.vstack([outer, edges])
    try:
        triangles = triangulated(points, segments)
    except Tangled:
        return None
    bulges = np.vstack([np.zeros(outer.shape), np.full(edges.shape, _RIM_BULGE)])
    chart, triangles = refined(points, triangles, segments, bulges, chart_size)
    # The chart has one pole at its centre, and the other beyond its outer ring.
    pole = np.eye(3)[axes[2]]
    places = np.vstack([directions(chart), pole])
    places[: len(rim)], places[len(points) - 1] = rim, -pole
    cap = np.column_stack([outer, np.full(per_turn, len(chart))])
    triangles = np.sort(np.vstack([triangles, cap]))
    return places, triangles, pieces_between(triangles, edges)
