"""Mending a traced outline into a simple polygon."""

import numpy as np
from scipy.spatial import KDTree

from ..util.arrays import Array
from ..util.errors import InputError
from .cells.raw import place
from .segments import cross, lies_on, meeting_pairs, nearby_pairs, passes_through, resolution
from .surfaces.repairs import Repair, warn_of_repairs
from .triangulation import ring

# The two sides of a pinch each move by this share of the outline's usual step, at most.
_OPENING = 0.125
# The share of the area that opening all the pinches may add or take.
_AREA_CHANGE = 2e-3
# How often that move is halved in search of room.
_HALVINGS = 14
# Directions closer than this, in radians, are the same.
_ANGLE = 1e-7


def mended_outline(points: Array) -> tuple[Array, tuple[Repair, ...]]:
    """`simple_outline`, with a warning of what it changed."""
    vertices, repairs = simple_outline(points)
    warn_of_repairs(repairs, "outline", area=abs(signed_area(vertices)))
    return vertices, repairs


def simple_outline(points: Array) -> tuple[Array, tuple[Repair, ...]]:
    """The outline without repeated points, spurs and pinches, and the record of the last two."""
    if points.ndim != 2 or points.shape[1] != 2 or len(points) < 3:
        raise InputError("A polygon needs at least 3 distinct points, in an array of shape (n, 2).")
    gap = resolution(points)
    vertices = _distinct(points, gap)
    if len(vertices) < 3:
        raise InputError(f"A polygon needs at least 3 distinct points, not {len(vertices) or 1}.")
    vertices, tips = _without_spurs(vertices, gap)
    if len(vertices) < 3:
        raise InputError("The polygon is empty: its points lie on one line, or retrace a path.")
    repairs = [Repair("spurs cut off", len(tips), tips)] if len(tips) else []
    if len(meeting_pairs(vertices, ring(len(vertices)))):
        vertices, repair = _opened(_with_contacts(vertices, gap), gap)
        repairs.append(repair)
    return vertices, tuple(repairs)


def signed_area(vertices: Array) -> float:
    """Positive if the outline runs anticlockwise."""
    arms = vertices - vertices[0]
    return float(cross(arms, np.roll(arms, -1, axis=0)).sum() / 2)


def _arms(vertices: Array) -> tuple[Array, Array]:
    """From each vertex to the one before it, and to the one after."""
    return np.roll(vertices, 1, axis=0) - vertices, np.roll(vertices, -1, axis=0) - vertices


def _distinct(vertices: Array, gap: float) -> Array:
    return vertices[np.linalg.norm(_arms(vertices)[1], axis=1) > gap]


def _without_spurs(vertices: Array, gap: float) -> tuple[Array, Array]:
    """Take off the vertices at which the path turns straight back; and where it first did."""
    tips = None
    while True:
        back, ahead = _arms(vertices)
        longer = np.maximum(np.linalg.norm(back, axis=1), np.linalg.norm(ahead, axis=1))
        turns = (np.abs(cross(back, ahead)) <= gap * longer) & ((back * ahead).sum(1) > 0)
        tips = vertices[turns] if tips is None else tips
        if not turns.any():
            return vertices, tips
        vertices = _distinct(vertices[~turns], gap)


def _with_contacts(vertices: Array, gap: float) -> Array:
    """The same outline, with a vertex of its own wherever another touches a side."""
    sides = ring(len(vertices))
    pairs = nearby_pairs(vertices, sides, gap)
    crossing = pairs[passes_through(vertices, sides[pairs[:, 0]], sides[pairs[:, 1]])]
    if len(crossing):
        (a, b), (c, d) = vertices[sides[min(np.sort(crossing).tolist())]]
        raise _crossing(a + cross(c - a, d - c) / cross(b - a, d - c) * (b - a))
    vertex, side = np.concatenate([pairs, pairs[:, ::-1]]).T
    touches = lies_on(vertices, vertex, sides[side], gap)
    added, side = vertices[vertex[touches]], side[touches]
    distances = np.r_[np.zeros(len(sides)), np.linalg.norm(added - vertices[side], axis=1)]
    order = np.lexsort([distances, np.r_[sides[:, 0], side]])
    return _distinct(np.concatenate([vertices, added])[order], gap)


def _opened(vertices: Array, gap: float) -> tuple[Array, Repair]:
    """Move apart the passes through one point, as far as the area and the other sides allow."""
    pairs = KDTree(vertices).query_pairs(2 * gap, output_type="ndarray")
    directions = _escapes(vertices, np.concatenate([pairs, pairs[:, ::-1]]))
    area, sides = signed_area(vertices), ring(len(vertices))
    step = _OPENING * np.median(np.linalg.norm(_arms(vertices)[1], axis=1))
    for distance in step / 2 ** np.arange(_HALVINGS):
        moved = vertices + distance * directions
        change = abs(signed_area(moved)) - abs(area)
        small = abs(change) <= _AREA_CHANGE * abs(area)
        if small and not len(meeting_pairs(moved, sides)):
            places = np.unique(vertices[pairs[:, 0]], axis=0)
            what = f"pinches opened to a width of {2 * distance:.2g}"
            return moved, Repair(what, len(places), places, area_change=change)
    tangled = sides[meeting_pairs(moved, sides)].ravel()
    raise _crossing(vertices[np.r_[np.intersect1d(tangled, pairs), tangled, pairs.ravel()][0]])


def _escapes(vertices: Array, pairs: Array) -> Array:
    """For each vertex, the direction away from the other passes through it, or zero."""
    back, ahead = (np.arctan2(arm[:, 1], arm[:, 0]) for arm in _arms(vertices))
    opening = (back - ahead) % (2 * np.pi)
    own, other = pairs.T
    bearings = (np.array([back[other], ahead[other]]) - ahead[own]) % (2 * np.pi)
    on_left = ((bearings > _ANGLE) & (bearings < opening[own] - _ANGLE)).any(0)
    on_right = ((bearings > opening[own] + _ANGLE) & (bearings < 2 * np.pi - _ANGLE)).any(0)
    left, right = (np.bincount(own, side, len(vertices)) > 0 for side in (on_left, on_right))
    signs = right.astype(float) - left
    # Along a stretch that is traced twice, a pass keeps to the side on which it came in.
    doubled = np.isin(np.arange(len(vertices)), own) & ~left & ~right
    decided = np.flatnonzero(~doubled)
    if len(decided):
        signs[doubled] = signs[decided[np.searchsorted(decided, np.flatnonzero(doubled)) - 1]]
    bisectors = ahead + opening / 2
    return signs[:, None] * np.column_stack([np.cos(bisectors), np.sin(bisectors)])


def _crossing(point: Array) -> InputError:
    return InputError(
        f"The polygon crosses itself at {place(point)}. List the points in their order around "
        "the outline, or take out the loop there."
    )
