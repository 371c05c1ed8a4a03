"""Recognising bodies of revolution, and their profiles in the half-plane (r, z)."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ...mesh.axis import Axis
from ...util.arrays import Array
from .blueprint import Blueprint, Patch
from .bodies import Body, Box, Cylinder, Ellipsoid
from .expression import Expression

_ROUNDING = 4e-15
"""A body counts as on the axis only if it is off by no more, relative to its coordinates."""
_AXIS = ""
"""The name of the half-plane's edge, which no user's body can have."""


def profiles(blueprint: Blueprint, direction: Array | None) -> Iterator[tuple[Axis, Blueprint]]:
    """Axes of revolution, parallel to `direction` if it is given, each with the profile."""
    shape, enclosure = blueprint.source, blueprint.enclosure
    if not isinstance(shape, Expression) or shape.dim != 3:
        return
    cutters = [body for patch in blueprint.patches for body in patch.shape.bodies]
    bodies = [
        *shape.bodies,
        *cutters,
        *blueprint.dividing_bodies,
        *([enclosure] if enclosure else []),
    ]
    for axis in _axes(bodies, direction):
        flatten = partial(_profile, axis=axis)
        flat = shape.mapped(flatten)
        reach = flat.box[1, 0]
        # A box acts as a slab if its sides along the axis lie clear of the solid.
        if any(isinstance(body, Box) and _clearance(body, axis) < reach for body in bodies):
            continue
        outer = _profile(enclosure, axis) if enclosure else None
        assert outer is None or isinstance(outer, Ellipsoid)
        patches = tuple(Patch(name, patch.mapped(flatten)) for name, patch in blueprint.patches)
        profile = replace(blueprint, source=flat, patches=patches, enclosure=outer)
        yield axis, replace(profile, dividers=tuple(d.mapped(flatten) for d in blueprint.dividers))


def right_half(box: Array) -> Box:
    """All with r ≥ 0 of what lies in a box around a profile."""
    margin = np.ptp(box, axis=0).max()
    return Box(_AXIS, np.array([0, box[0, 1] - margin]), box[1] + margin)


def _anchors(bodies: Sequence[Body]) -> Array:
    """Points that the axis must pass; none if no axis will do."""
    points = []
    for body in bodies:
        if isinstance(body, Cylinder):
            points += [body.start, body.end]
        elif isinstance(body, Ellipsoid):
            if len(set(body.radii)) == 3:
                return np.zeros((0, 3))
            along = (body.radii != np.median(body.radii)) * body.radii.max()
            points += [body.center - along, body.center + along]
    return np.array(points)


def _axes(bodies: Sequence[Body], direction: Array | None) -> Iterator[Axis]:
    points = _anchors(bodies)
    if not len(points):
        return
    slack = _ROUNDING * max(abs(body.box).max() for body in bodies if not isinstance(body, Box))
    boxed = any(isinstance(body, Box) for body in bodies)
    for candidate in _directions(points) if direction is None else [direction]:
        if not candidate.any() or (boxed and np.count_nonzero(candidate) > 1):
            continue
        # Starting from the first body keeps its digits.
        axis = Axis(points[0], candidate / np.linalg.norm(candidate))
        centred = axis.unembed(points)[:, 0].max() <= slack
        if centred and all(_is_upright(body, axis, slack) for body in bodies):
            yield axis


def _directions(points: Array) -> list[Array]:
    """Those of the coordinates, and that between two points that lie far apart."""
    start = points[np.linalg.norm(points - points[0], axis=1).argmax()]
    return [*np.eye(3)[::-1], points[np.linalg.norm(points - start, axis=1).argmax()] - start]


def _is_upright(body: Body, axis: Axis, slack: float) -> bool:
    """The ends of a flat cylinder can be on the axis while its rim is far from level."""
    if not isinstance(body, Cylinder):
        return True
    return bool(np.linalg.norm(np.cross(body.direction, axis.direction)) * body.radius <= 4 * slack)


def _clearance(box: Box, axis: Axis) -> float:
    """The distance from the axis to the nearest side along it; negative if the axis is outside."""
    sideways = axis.direction == 0
    return float(np.minimum(axis.origin - box.lower, box.upper - axis.origin)[sideways].min())


def _profile(body: Body, axis: Axis) -> Body:
    """Its section through the axis, on both sides. A box gives that of a cylinder around it."""
    if isinstance(body, Ellipsoid):
        height = (body.center - axis.origin) @ axis.direction
        along = body.radii[abs(axis.direction).argmax()]
        return Ellipsoid(body.name, np.array([0, height]), np.array([np.median(body.radii), along]))
    if isinstance(body, Cylinder):
        ends, radius = np.array([body.start, body.end]), body.radius
    else:
        ends, radius = body.box, 2 * abs(body.box - axis.origin)[:, axis.direction == 0].max()
    low, high = np.sort((ends - axis.origin) @ axis.direction)
    return Box(body.name, np.array([-radius, low]), np.array([radius, high]))
