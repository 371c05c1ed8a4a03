"""Finding the sets of overlapping balls that act as one body, and meet nothing else."""

from collections import Counter
from collections.abc import Hashable, Iterator, Sequence

import numpy as np

from ...util.arrays import Array, components
from .ball_unions import BallUnion, ball_union
from .blueprint import Blueprint
from .bodies import Convex, Ellipsoid
from .expression import VOID, Expression
from .nesting import Nesting
from .proximity import overlapping


def clusters(
    blueprint: Blueprint,
    bodies: Sequence[Convex],
    nest: Nesting,
    frame: tuple[Array, float],
    margin: float,
) -> Iterator[tuple[list[int], BallUnion]]:
    """The numbers of each one's bodies, and its surface at (x − origin) / scale.

    `bodies` begins with those of the shape. `frame` is the origin and scale, to which `margin`
    refers too.
    """
    shape, (origin, scale) = blueprint.source, frame
    assert isinstance(shape, Expression)
    boxes, uses = np.array([body.box for body in bodies]), Counter(shape.terms)
    is_ball = np.array([isinstance(b, Ellipsoid) and b.is_round and uses[b] == 1 for b in bodies])
    is_ball &= ~_near_patches(blueprint, boxes)
    for members in _groups(nest):
        around = sorted(set(nest.around[members[0]]) - set(members))
        if not is_ball[members].all() or not _are_alike(blueprint, shape, members, around):
            continue
        centres = np.array([_ball(bodies[k]).center for k in members])
        radii = np.array([_ball(bodies[k]).radii[0] for k in members])
        union = ball_union((centres - origin) / scale, radii / scale, margin)
        low, high = boxes[members, 0].min(0), boxes[members, 1].max(0)
        among = ((low < boxes[:, 0]) & (boxes[:, 1] < high)).all(1)
        among[members] = False
        # Which cavity holds another body is left to OpenCASCADE.
        if union and not (among.any() and union.cavity_of.max() >= 0):
            is_ball[members] = False  # They are taken.
            yield members, union


def _ball(body: Convex) -> Ellipsoid:
    assert isinstance(body, Ellipsoid)
    return body


def _near_patches(blueprint: Blueprint, boxes: Array) -> Array:
    """Which boxes overlap that of a body of a patch."""
    cutters = [body.box for patch in blueprint.patches for body in patch.shape.bodies]
    near = np.zeros(len(boxes) + len(cutters), dtype=bool)
    if cutters:
        first, second = overlapping(np.concatenate([boxes, cutters]))
        across = (first < len(boxes)) != (second < len(boxes))
        near[np.minimum(first, second)[across]] = True
    return near[: len(boxes)]


def _groups(nest: Nesting) -> list[list[int]]:
    """The connected sets of bodies whose surfaces meet, each with all that its members hold.

    A set comes before those that it holds, and its first body lies in none of the others.
    """
    pairs = np.array(nest.meeting, dtype=int).reshape(-1, 2)
    group = components(len(nest.around), *pairs.T).tolist()
    groups: dict[int, set[int]] = {group[body]: set() for body in pairs.ravel().tolist()}
    for body, around in enumerate(nest.around):
        for holder in (body, *around):
            groups.get(group[holder], set()).add(body)
    return [
        sorted(held, key=lambda body: (len(nest.around[body]), body))
        for held in sorted(groups.values(), key=len, reverse=True)
    ]


def _are_alike(
    blueprint: Blueprint, shape: Expression, members: list[int], around: list[int]
) -> bool:
    """Whether each member alone turns what surrounds them into the same other thing.

    Each occurs once in the shape, so any several of them then do so too.
    """
    count = len(members) + 1
    held = {body: np.array([place]) for place, body in enumerate(members)}
    held |= dict.fromkeys(around, np.arange(count))
    none = np.zeros(0, dtype=int)
    owners = shape.owners([held.get(body, none) for body in range(len(shape.bodies))], count)
    *inner, outer = (
        None if owner == VOID else blueprint.region_of(shape.bodies[owner]) for owner in owners
    )
    kinds: set[Hashable] = set(inner)
    if blueprint.enclosure and outer is None and kinds.isdisjoint([None, *blueprint.kept]):
        return True  # Open space sees none of their regions.
    return len(kinds) == 1 and outer not in kinds
