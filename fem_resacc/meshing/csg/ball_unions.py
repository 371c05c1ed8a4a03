"""The surface of a union of balls: the arcs in which its spheres meet, and the faces between them.

Only neighbours are compared, so the time is linear in the balls. OpenCASCADE would also build every
piece inside the union, of which there are many more.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np

from ...util.arrays import Array, components
from ..facets import unit
from ..triangulation import plane_axes
from .proximity import within

_TURN = 2 * np.pi
_SAMPLES = 100
"""In each ball, and on it, for measures that only choose the size of cells."""
_SHORTEST = 1e-2
"""Of the margin. A shorter arc is taken for a point in which four spheres meet."""


class Arcs(NamedTuple):
    """Each runs anticlockwise about the line from its first ball to its second."""

    balls: Array
    centres: Array
    spokes: Array
    """Axes (arc, 2, 3): from the centre to the arc's start, and to a quarter turn later."""
    spans: Array
    """The angles that they cover."""
    ends: Array
    """The numbers of the vertices at the start and the end. A whole circle has one of its own."""

    def at(self, arcs: Array, shares: Array) -> Array:
        """The points at these shares of the way along."""
        angles = (shares * self.spans[arcs])[:, None]
        first, second = self.spokes[arcs].swapaxes(0, 1)
        return self.centres[arcs] + np.cos(angles) * first + np.sin(angles) * second

    @property
    def lengths(self) -> Array:
        return self.spans * np.linalg.norm(self.spokes[:, 0], axis=1)

    def distances(self, arcs: Array, point: Array) -> Array:
        x, y = np.einsum("asx,ax->sa", self.spokes[arcs], point - self.centres[arcs])
        spans = self.spans[arcs]
        from_middle = (np.arctan2(y, x) - spans / 2 + np.pi) % _TURN - np.pi
        return np.linalg.norm(self.at(arcs, (from_middle / spans + 0.5).clip(0, 1)) - point, axis=1)


class BallUnion(NamedTuple):
    centres: Array
    radii: Array
    neighbours: list[Array]
    """For each ball, those that cut its sphere."""
    arcs: Arcs
    faces: Array
    """For each arc, the face that it bounds on each of its balls."""
    ball_of: Array
    """For each face, the ball on which it lies."""
    cavity_of: Array
    """For each face, the number of the cavity that it bounds; −1 on the outside."""

    def rough_measures(self) -> tuple[float, float]:
        """Its volume and its area, to some percent."""
        random = np.random.default_rng(0)
        directions = unit(random.normal(size=(_SAMPLES, 3)))
        samples = np.stack([directions * random.random((_SAMPLES, 1)) ** (1 / 3), directions])
        volume = area = 0.0
        for centre, radius, near in zip(self.centres, self.radii, self.neighbours):
            offsets = centre + radius * samples[:, :, None] - self.centres[near]
            inner, outer = (np.linalg.norm(offsets, axis=3) < self.radii[near]).sum(2)
            if len(near):
                volume += 4 / 3 * np.pi * radius**3 * np.mean(1 / (1 + inner))
                area += 4 * np.pi * radius**2 * np.mean(outer == 0)
        return volume, area


def ball_union(centres: Array, radii: Array, margin: float) -> BallUnion | None:
    """None unless it is one solid, with no spheres that touch within `margin` on its surface."""
    neighbours = _neighbours(centres, radii, margin)
    arcs = None if neighbours is None else _arcs(centres, radii, neighbours, margin)
    if neighbours is None or arcs is None:
        return None
    # A loop is a closed path of arcs on one sphere. Its members are the arcs' sides, two for each.
    balls = arcs.balls.ravel()
    corners = np.unique(arcs.ends.repeat(2, axis=0) * len(radii) + balls[:, None], False, True)[1]
    corners = corners.reshape(-1, 2)
    loops = components(corners.max() + 1, *corners.T)[corners[:, 0]]
    rightmost = int(np.argmax(centres[:, 0] + radii))
    numbers: dict[tuple[int, ...], int] = {}
    faces = np.empty(len(balls), dtype=int)
    for ball in np.unique(balls).tolist():
        sides = np.flatnonzero(balls == ball)
        sphere = _Sphere.of(centres, radii, ball, neighbours[ball], arcs, sides, loops[sides])
        for loop, first in zip(*np.unique(loops[sides], return_index=True)):
            point = arcs.at(sides[[first]] // 2, np.array([0.5]))[0]
            face = numbers.setdefault(sphere.loops_around(point), len(numbers))
            faces[sides[loops[sides] == loop]] = face
        if ball == rightmost:
            outer = numbers[sphere.loops_around(centres[ball] + [radii[ball], 0, 0])]
    ball_of = np.empty(len(numbers), dtype=int)
    ball_of[faces] = balls
    shells = components(len(numbers), *faces.reshape(-1, 2).T)
    cavity_of = np.where(shells == shells[outer], -1, shells - (shells > shells[outer]))
    return BallUnion(centres, radii, neighbours, arcs, faces.reshape(-1, 2), ball_of, cavity_of)


def _neighbours(centres: Array, radii: Array, margin: float) -> list[Array] | None:
    """A ball that lies inside another has none, and is none."""
    large, small = within(centres, 2 * radii + margin, centres)
    rank = np.argsort(np.argsort(radii))
    large, small = large[rank[large] > rank[small]], small[rank[large] > rank[small]]
    offsets = centres[small] - centres[large]
    distances = np.linalg.norm(offsets, axis=1)
    overlap = radii[large] + radii[small] - distances
    protrusion = distances + radii[small] - radii[large]
    for k in np.flatnonzero(np.minimum(abs(overlap), abs(protrusion)) < margin):
        contact = centres[large[k]] + radii[large[k]] * offsets[k] / max(distances[k], margin)
        depths = radii - np.linalg.norm(centres - contact, axis=1)
        if distances[k] < margin or depths.max() < 2 * margin:
            return None
    hidden = np.isin(np.arange(len(radii)), small[protrusion <= 0])
    cut = (overlap > 0) & ~hidden[large] & ~hidden[small]
    own, other = np.r_[large[cut], small[cut]], np.r_[small[cut], large[cut]]
    if not cut.any() or np.ptp(components(len(radii), own, other)[~hidden]):
        return None
    counts = np.bincount(own, minlength=len(radii))
    return np.split(other[np.argsort(own, kind="stable")], np.cumsum(counts)[:-1])


def _arcs(centres: Array, radii: Array, neighbours: list[Array], margin: float) -> Arcs | None:
    """What the other balls leave of the circles. None if four spheres meet in a point of those."""
    rows: list[tuple] = []
    vertices: dict[tuple, int] = {}
    uses: Counter[int] = Counter()
    for first, near in enumerate(neighbours):
        for second in near[near > first].tolist():
            centre, spokes = _circle(centres[[first, second]], radii[[first, second]])
            others = near[near != second]
            gaps = _uncovered(centre, spokes, centres[others], radii[others], margin)
            if gaps is None:
                return None
            for start, span, cutters in gaps:
                keys = _vertex_keys(first, second, others[cutters].tolist())
                ends = [vertices.setdefault(key, len(vertices)) for key in keys]
                uses.update(ends if len(cutters) else [])
                cosine, sine = np.cos(start), np.sin(start)
                turned = np.array([[cosine, sine], [-sine, cosine]]) @ spokes
                rows.append(((first, second), centre, turned, span, ends))
    arcs = Arcs(*map(np.array, zip(*rows)))
    is_general = set(uses.values()) <= {3} and arcs.lengths.min() > _SHORTEST * margin
    return arcs if is_general else None


def _vertex_keys(first: int, second: int, cutters: list[int]) -> list[tuple]:
    """For an arc's ends: the three balls that meet there, and on which side of their centres."""
    if not cutters:
        return [(first, second)] * 2
    # The side changes from an arc's start to its end, and with each swap of two balls.
    return [
        (*sorted((first, second, third)), (first < third < second) == is_start)
        for third, is_start in zip(cutters, (True, False))
    ]


def _circle(centres: Array, radii: Array) -> tuple[Array, Array]:
    """The centre and two spokes of that in which two spheres meet."""
    distance = np.linalg.norm(centres[1] - centres[0])
    axis = (centres[1] - centres[0]) / distance
    along = (distance**2 + radii[0] ** 2 - radii[1] ** 2) / (2 * distance)
    radius = np.sqrt(max(radii[0] ** 2 - along**2, 0.0))
    return centres[0] + along * axis, radius * plane_axes(axis).T


def _uncovered(
    centre: Array, spokes: Array, centres: Array, radii: Array, margin: float
) -> list[tuple[float, float, Array]] | None:
    """Of a circle: each arc's start and span, and the balls that it leaves and enters.

    None if the circle lies on one of their spheres, and so may belong to three balls.
    """
    offsets = centres - centre
    x, y = spokes @ offsets.T
    # A ball covers the angles a at which x cos a + y sin a exceeds its level.
    levels = ((offsets**2).sum(1) + spokes[0] @ spokes[0] - radii**2) / 2
    swings, slack = np.hypot(x, y), _SHORTEST * margin * radii
    if (levels < -swings - slack).any():
        return []
    if (abs(levels) + swings < 2 * slack).any():
        return None
    cutters = np.flatnonzero(levels < swings)
    if not len(cutters):
        return [(0.0, _TURN, cutters)]
    halves = np.arccos((levels[cutters] / swings[cutters]).clip(min=-1))
    entries = np.arctan2(y, x)[cutters] - halves
    # From where the circle leaves each ball, the angles to where it enters each.
    ahead = (entries - (entries + 2 * halves)[:, None]) % _TURN
    covered = (ahead + 2 * halves > _TURN) & ~np.eye(len(cutters), dtype=bool)
    return [
        (entries[k] + 2 * halves[k], ahead[k].min(), cutters[[k, ahead[k].argmin()]])
        for k in np.flatnonzero(~covered.any(1))
    ]


class _Sphere(NamedTuple):
    """The arcs on one ball, and for each its loop and the connected set of caps that it bounds."""

    arcs: Arcs
    own: Array
    loops: Array
    covers: Array

    @staticmethod
    def of(
        centres: Array, radii: Array, ball: int, near: Array, arcs: Arcs, sides: Array, loops: Array
    ) -> "_Sphere":
        directions, cosines = caps(centres, radii, ball, near)
        angles = np.arccos(cosines)
        apart = np.arccos((directions @ directions.T).clip(-1, 1))
        covers = components(len(near), *np.nonzero(apart < angles + angles[:, None]))
        across = arcs.balls.ravel()[sides ^ 1]
        return _Sphere(arcs, sides // 2, loops, covers[(across[:, None] == near).argmax(1)])

    def loops_around(self, point: Array) -> tuple[int, ...]:
        """The nearest to a point of each set of caps. They tell which face has the point."""
        order = np.lexsort((self.arcs.distances(self.own, point), self.covers))
        return tuple(self.loops[order[np.unique(self.covers[order], return_index=True)[1]]])


def caps(centres: Array, radii: Array, ball: int, near: Array) -> tuple[Array, Array]:
    """What its neighbours cover of a sphere: the directions, and the cosines of the angles."""
    offsets = centres[near] - centres[ball]
    distances = np.linalg.norm(offsets, axis=1)
    cosines = (distances**2 + radii[ball] ** 2 - radii[near] ** 2) / (2 * distances * radii[ball])
    return unit(offsets), cosines.clip(-1, 1)
