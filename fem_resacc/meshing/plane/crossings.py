"""Where curves cross or touch."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...util.arrays import Array
from ..csg.proximity import overlapping
from .curves import Curves, cross, distance_to_segment, shrunk

_TURN = 2 * np.pi


class CommonPoints(NamedTuple):
    first: Array
    second: Array
    point: Array
    depth: Array
    """How far the two curves overlap beside the point; inf if they only touch, or are straight."""


def crossings(curves: Curves, material: Array) -> CommonPoints:
    """The common points of all pairs of curves of which at least one is `material`."""
    first, second = overlapping(curves.boxes)
    keep = material[first] | material[second]
    first, second = first[keep], second[keep]
    swap = curves.bent[first] & ~curves.bent[second]
    first, second = np.where(swap, second, first), np.where(swap, first, second)
    ellipses = curves.bent[first].astype(int) + curves.bent[second]
    batches = [CommonPoints(first[:0], first[:0], np.zeros(0, dtype=complex), np.zeros(0))]
    for count, meet in enumerate([_of_segments, _of_segment_and_ellipse, _of_ellipses]):
        pairs = ellipses == count
        if pairs.any():
            batches.extend(meet(curves, first[pairs], second[pairs]))
    return CommonPoints(*map(np.concatenate, zip(*batches)))


def _chosen(where: Array, first: Array, second: Array, point: Array, depth: Array) -> CommonPoints:
    return CommonPoints(first[where], second[where], point[where], depth[where])


def _of_segments(curves: Curves, first: Array, second: Array) -> Iterator[CommonPoints]:
    slack = np.maximum(curves.slack[first], curves.slack[second])
    deep, straddles = np.full(len(first), np.inf), np.ones(len(first), dtype=bool)
    for own, other in (first, second), (second, first):
        start, span = curves.anchor[other], curves.span[other]
        ends = curves.anchor[own], curves.anchor[own] + curves.span[own]
        for end in ends:
            touches = distance_to_segment(end, start, start + span) <= slack
            yield _chosen(touches, first, second, end, deep)
        before, after = (cross(span, end - start) / abs(span) for end in ends)
        straddles &= (before * after < 0) & (np.minimum(abs(before), abs(after)) > slack)
    # Along the second, which is the shorter and so the more precise.
    along = before / np.where(straddles, before - after, 1)
    yield _chosen(straddles, first, second, curves.at(second, along), deep)


def _of_segment_and_ellipse(curves: Curves, first: Array, second: Array) -> Iterator[CommonPoints]:
    slack = np.maximum(curves.slack[first], curves.slack[second])
    centre, radii, span = curves.anchor[second], curves.span[second], curves.span[first]
    # In coordinates where the ellipse is the unit circle:
    start, step = shrunk(curves.anchor[first] - centre, radii), shrunk(span, radii)
    foot, height = -(start / step).real, abs(cross(step, start)) / abs(step)
    depth = (1 - height) * abs(step) * radii.real * radii.imag / abs(span)
    touches = depth <= slack
    half = np.where(touches, 0, np.sqrt((1 - height**2).clip(min=0)) / abs(step))
    for along in foot - half, foot + half:
        for end in 0, 1:
            on_it = abs(abs(start + end * step) - 1) * np.minimum(radii.real, radii.imag) <= slack
            along = np.where(on_it & ((along - foot) * (end - foot) >= 0), end, along)
        real = (depth >= -slack) & (abs(along - 0.5) <= 0.5 + slack / abs(span))
        point = curves.at(first, along.clip(0, 1))
        yield _chosen(real, first, second, point, np.where(touches, np.inf, depth))


def _of_ellipses(curves: Curves, first: Array, second: Array) -> Iterator[CommonPoints]:
    slack = np.maximum(curves.slack[first], curves.slack[second])
    offset, radii, own = (
        curves.anchor[second] - curves.anchor[first],
        curves.span[first],
        curves.span[second],
    )
    reach = np.maximum(own.real / radii.real, own.imag / radii.imag)
    margin = 2 * slack / np.minimum(radii.real, radii.imag)
    near = abs(abs(shrunk(offset, radii)) - 1) <= reach + margin
    same = (abs(offset) <= slack) & (abs(own - radii) <= slack)
    for pair in np.flatnonzero(near & ~same):
        meetings = _on_ellipse(complex(offset[pair]), complex(own[pair]), radii[pair], slack[pair])
        angles, depths = np.reshape(meetings, (-1, 2)).T
        pairs = np.full(len(angles), pair)
        yield CommonPoints(first[pairs], second[pairs], curves.at(second[pairs], angles), depths)


def _on_ellipse(
    centre: complex, radii: complex, other: complex, slack: float
) -> list[tuple[float, float]]:
    """The angles at which an ellipse meets the one around 0 with radii `other`, and the depths."""
    from scipy.optimize import brentq

    x, y = centre.real / other.real, centre.imag / other.imag
    a, b = radii.real / other.real, radii.imag / other.imag

    def height(angle: float) -> float:
        distance = np.hypot(x + a * np.cos(angle), y + b * np.sin(angle))
        return (distance - 1) * min(other.real, other.imag)

    # The squared distance is a trigonometric polynomial, and monotone between these angles.
    once, twice = a * x - 1j * b * y, (a * a - b * b) / 2
    twice = twice if abs(twice) > 1e-12 * abs(once) else 0.0
    turns = np.sort(np.angle(np.roots([twice, once, 0, -np.conj(once), -twice])))
    heights = [height(angle) for angle in turns]
    meetings = []
    for k, (angle, here) in enumerate(zip(turns, heights)):
        previous, before = turns[k - 1] - (_TURN if k == 0 else 0), heights[k - 1]
        depth = min(abs(here), abs(before))
        if abs(here) <= slack < abs(before):
            meetings.append((angle, np.inf))
        elif here * before < 0 and depth > slack:
            meetings.append((brentq(height, previous, angle, xtol=1e-16, rtol=1e-15), depth))
    return meetings
