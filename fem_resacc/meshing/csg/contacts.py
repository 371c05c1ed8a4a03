"""Surfaces in space that nearly touch, which OpenCASCADE would make touch without a word."""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from ...util.arrays import Array
from .bodies import Box, Convex, Cylinder, Ellipsoid
from .expression import VOID, Expression
from .refusals import too_small

_PARALLEL = 1e-12
"""The sine of an angle that is zero but for rounding."""


class Contact(NamedTuple):
    """Where two surfaces are parallel, or a corner faces a plane."""

    point: Array
    """Midway between them."""
    normal: Array
    gap: float
    flat: bool
    """Whether both are planes, so that they do not cross nearby."""


def refuse_near_contact(
    shape: Expression, first: Convex, second: Convex, rounding: float, smallest: float
) -> None:
    """Refuse a wall, gap or opening between these bodies that is thinner than `smallest`."""
    for contact in (*_on_planes(first, second), *_on_planes(second, first), *_round(first, second)):
        if rounding < abs(contact.gap) < smallest and _matters(shape, contact, smallest):
            raise too_small(
                f"The gap or overlap between {first.name!r} and {second.name!r}",
                contact.point,
                smallest,
            )


def _matters(shape: Expression, contact: Contact, smallest: float) -> bool:
    """Whether something else lies between the surfaces than on both sides of them."""
    probes = contact.point + 2 * smallest * np.outer([-1, 1, 0], contact.normal)
    held = []
    for body in shape.bodies:
        before, after, between = body.holds(probes)
        # Beside the place where curved surfaces overlap, they come in the other order.
        beside = before ^ after ^ between if before != after and not contact.flat else between
        held.append(np.flatnonzero([before, after, between, beside]))
    before, after, between, beside = shape.owners(held, 4) != VOID
    return bool(before == after and (between != before or beside != before))


def _planes(body: Convex) -> list[tuple[Array, Array]]:
    """A point and the normal of each flat face."""
    if isinstance(body, Cylinder):
        return [(body.start, body.direction), (body.end, body.direction)]
    return list(product(body.box, np.eye(3))) if isinstance(body, Box) else []


def _farthest(body: Convex, direction: Array, near: Array) -> tuple[Array, bool]:
    """Its farthest point that way, close to `near` if there are many; and whether on a plane."""
    if isinstance(body, Ellipsoid):
        stretched = body.radii * direction
        return body.center + body.radii * stretched / np.linalg.norm(stretched), False
    if isinstance(body, Cylinder):
        along = direction @ body.direction
        across = direction - along * body.direction
        share = np.clip((near - body.start) @ body.direction / body.length, 0, 1)
        share = share if abs(along) < _PARALLEL else float(along > 0)
        point = body.start + share * (body.end - body.start)
        sine = np.linalg.norm(across)
        if sine < _PARALLEL:
            return point, True
        return point + body.radius * across / sine, False
    free = abs(direction) < _PARALLEL
    corner = np.where(direction > 0, body.box[1], body.box[0])
    return np.where(free, near.clip(*body.box), corner), free.sum() == 2


def _on_planes(body: Convex, other: Convex) -> Iterator[Contact]:
    common = (np.maximum(body.box[0], other.box[0]) + np.minimum(body.box[1], other.box[1])) / 2
    for (anchor, normal), sign in product(_planes(body), (-1, 1)):
        point, flat = _farthest(other, sign * normal, common)
        gap = float((point - anchor) @ normal)
        yield Contact(point - gap / 2 * normal, normal, gap, flat)


def _core(body: Convex) -> tuple[Array, Array, float] | None:
    """A ball's or cylinder's centre, the direction of its axis or zero, and its radius."""
    if isinstance(body, Cylinder):
        return (body.start + body.end) / 2, body.direction, body.radius
    if isinstance(body, Ellipsoid) and body.is_round:
        return body.center, np.zeros(3), body.radii[0]
    return None


def _round(first: Convex, second: Convex) -> Iterator[Contact]:
    one, other = _core(first), _core(second)
    if one is None or other is None:
        return
    (a, u, radius), (b, v, other_radius) = one, other
    s, t = np.linalg.lstsq(np.column_stack([u, -v]), b - a, rcond=1e-9)[0]
    offset = b + t * v - a - s * u
    distance = float(np.linalg.norm(offset))
    across = np.linalg.svd(np.array([u, v]))[2][2]
    normal = offset / distance if distance > _PARALLEL * radius else across
    for own, others in product((radius, -radius), (other_radius, -other_radius)):
        gap = distance + others - own
        yield Contact(a + s * u + (own + gap / 2) * normal, normal, gap, False)
