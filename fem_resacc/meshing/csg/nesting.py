"""Which bodies in space can be meshed on their own, as their surfaces meet no other."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from ...util.arrays import Array
from .bodies import Body, Convex, Ellipsoid
from .proximity import overlapping

_OCTANTS = np.array(list(product([-0.5, 0.5], repeat=3)))
_MOST_CUBES = 4000
"""If telling two surfaces apart takes more than this, they are taken to meet."""


@dataclass(frozen=True)
class Nesting:
    meeting: list[tuple[int, int]]
    """The pairs of bodies whose surfaces may meet."""
    around: list[list[int]]
    """For each body, those that hold it with room to spare."""
    lone: list[int]
    """The bodies that meet no other, and hold only such bodies."""
    crossing: list[list[int]]
    """For each hole, the bodies whose surfaces pass through it unseen, and do not count."""

    def with_merged(self, groups: Sequence[Sequence[int]]) -> "Nesting":
        """For bodies of which these groups meet nothing else. Their members are not `lone`."""
        merged = {body for group in groups for body in group}
        meeting = [pair for pair in self.meeting if pair[0] not in merged]
        lone = [body for body in _lone(meeting, self.around) if body not in merged]
        return Nesting(meeting, self.around, lone, self.crossing)


def nesting(bodies: Sequence[Convex], margin: float, holes: Collection[Body] = ()) -> Nesting:
    """Surfaces that come within `margin` of each other count as meeting.

    If there are `holes`, the other bodies form one region, within which their surfaces vanish.
    """
    meeting, around = _relations(bodies, margin)
    crossing = _crossing(meeting, around, {k for k, body in enumerate(bodies) if body in holes})
    meeting = [(a, b) for a, b in meeting if not crossing[a] and not crossing[b]]
    return Nesting(meeting, around, _lone(meeting, around), crossing)


def _lone(meeting: list[tuple[int, int]], around: list[list[int]]) -> list[int]:
    joined = {body for pair in meeting for body in pair}
    joined |= {outer for body in joined for outer in around[body]}
    return [body for body in range(len(around)) if body not in joined]


def _relations(
    bodies: Sequence[Convex], margin: float
) -> tuple[list[tuple[int, int]], list[list[int]]]:
    """The pairs whose surfaces may meet, and the bodies around each."""
    boxes = np.array([body.box for body in bodies]) + [[-margin], [margin]]
    meeting = []
    around: list[list[int]] = [[] for _ in bodies]
    for large, small in np.column_stack(overlapping(boxes)).tolist():
        if surfaces_meet(bodies[large], bodies[small], margin):
            meeting.append((large, small))
        elif bodies[large].holds(bodies[small].box.mean(0)[None])[0]:
            around[small].append(large)
    return meeting, around


def _crossing(
    meeting: list[tuple[int, int]], around: list[list[int]], holes: set[int]
) -> list[list[int]]:
    """What each hole meets, if it lies deep in the region and has nothing to do with another."""
    met: list[list[int]] = [[] for _ in around]
    for a, b in meeting:
        met[a].append(b)
        met[b].append(a)
    alone = holes.difference(*around)
    return [
        met[k] if k in alone and around[k] and holes.isdisjoint(met[k] + around[k]) else []
        for k in range(len(around))
    ]


def surfaces_meet(large: Convex, small: Convex, margin: float) -> bool:
    """False only if they surely stay `margin` apart."""
    if all(isinstance(body, Ellipsoid) and body.is_round for body in (large, small)):
        # The other centre's distance from a sphere, less that ball's radius, is the gap.
        first, second = sorted((large, small), key=lambda body: -body.thickness)
        return abs(first.depth(second.box.mean(0)[None])[0]) <= second.thickness / 2 + 2 * margin
    return len(shared_cubes(large, small, margin, _MOST_CUBES)) > 0


def shared_cubes(large: Convex, small: Convex, margin: float, most: int) -> Array:
    """The centres of cubes through which both surfaces may pass, halved until there are `most`."""
    half = (small.box[1] - small.box[0]) / 2
    reach = half.max() if isinstance(small, Ellipsoid) else np.linalg.norm(half)
    if abs(large.depth(small.box.mean(0)[None])[0]) > reach + margin:
        return np.zeros((0, 3))
    low, high = np.maximum(large.box[0], small.box[0]), np.minimum(large.box[1], small.box[1])
    centres, half = ((low + high) / 2)[None], (high - low).max() / 2 + margin
    while 0 < len(centres) <= most and half > margin:
        distance = np.maximum(abs(large.depth(centres)), abs(small.depth(centres)))
        centres = centres[distance <= np.sqrt(3) * half + margin]
        centres, half = (centres[:, None] + half * _OCTANTS).reshape(-1, 3), half / 2
    return centres
