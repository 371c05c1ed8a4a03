"""Edges and triangles on the surface of a union of balls.

No vertex lies in a cap that another ball covers. So the cap's plane supports the convex hull of a
sphere's vertices, which therefore has every edge of the arcs, however coarse they are.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from ...util.arrays import Array, find_rows, ranges, row_ids
from ..csg.ball_unions import Arcs, BallUnion, caps
from ..facets import area_vectors, unit
from ..gmsh_session import MeshingFailed
from ..triangulation import OPPOSITE, SIDES, pieces_between
from . import spheres
from .sizing import Sizing

_MOST_HALVINGS = 12
"""Each makes room in a strip four times as narrow, or in a corner twice as sharp."""
_FLAT = 1e-6
"""Points that are so near one plane, relative to their extent, are given a hull by one more."""


class Chords(NamedTuple):
    """The edges along the arcs, in order."""

    arcs: Array
    starts: Array
    """The share of its arc at which each begins."""

    @property
    def is_last(self) -> Array:
        return np.r_[self.starts[1:] == 0, True]

    @property
    def stops(self) -> Array:
        return np.where(self.is_last, 1.0, np.roll(self.starts, -1))

    @property
    def middles(self) -> Array:
        return (self.starts + self.stops) / 2

    def halved(self, chosen: Array) -> "Chords":
        after = np.flatnonzero(chosen) + 1
        return Chords(
            np.insert(self.arcs, after, self.arcs[chosen]),
            np.insert(self.starts, after, self.middles[chosen]),
        )

    def laid(self, arcs: Arcs) -> tuple[Array, Array]:
        """The vertices, and each chord's in the direction of its arc."""
        inner, count = self.starts > 0, arcs.ends.max() + 1
        first = np.where(inner, count + np.cumsum(inner) - 1, arcs.ends[self.arcs, 0])
        second = np.where(self.is_last, arcs.ends[self.arcs, 1], np.roll(first, -1))
        points = np.empty((count + inner.sum(), 3))
        points[second] = arcs.at(self.arcs, self.stops)
        points[first] = arcs.at(self.arcs, self.starts)
        return points, np.column_stack([first, second])


class Cover(NamedTuple):
    """The triangles on one ball. Its vertices are those of its chords, ascending, and then more."""

    more: Array
    triangles: Array
    faces: Array
    pinching: Array
    """Whether each of its chords bulges too far for them."""


def covers(
    union: BallUnion, wanted: Array, sizing: Sizing, known: dict[tuple, Cover]
) -> tuple[Chords, dict[int, tuple[Array, Cover]]]:
    """For the arcs that are `wanted`; and by ball, the numbers of its chords and its cover.

    `known` keeps covers for later calls, whose sizing has more seeds near only some of the balls.
    """
    chords = _first_chords(union.arcs, wanted, sizing)
    seeds = sizing.seeds_near(union.centres, union.radii)
    pinching = np.zeros(len(chords.arcs), dtype=bool)
    for _ in range(_MOST_HALVINGS):
        chords = chords.halved(pinching)
        points, ends = chords.laid(union.arcs)
        middles = union.arcs.at(chords.arcs, chords.middles)
        balls = union.arcs.balls[chords.arcs].ravel()
        order = np.argsort(balls, kind="stable")
        used, firsts = np.unique(balls[order], return_index=True)
        on_balls, pinching = {}, np.zeros(len(ends), dtype=bool)
        for ball, rows in zip(used.tolist(), np.split(order // 2, firsts[1:])):
            key = ball, sizing.per_turn, seeds[ball], chords.starts[rows].tobytes()
            if key not in known:
                rim = points, ends[rows], middles[rows]
                known[key] = _cover(union, ball, chords.arcs[rows], rim, sizing)
            on_balls[ball] = rows, known[key]
            pinching[rows] |= known[key].pinching
        if not pinching.any():
            break
    return chords, on_balls


def _first_chords(arcs: Arcs, wanted: Array, sizing: Sizing) -> Chords:
    counts = np.ceil(arcs.spans / (2 * np.pi) * sizing.per_turn - 1e-9).astype(int).clip(min=1)
    # Two arcs between the same vertices must not be the same edge.
    pairs = row_ids(np.sort(arcs.ends))
    counts = np.maximum(counts, np.where(np.bincount(pairs)[pairs] > 1, 2, 1))
    own, steps = ranges(counts * wanted)
    chords = Chords(own, steps / counts[own])
    while True:
        lengths = (chords.stops - chords.starts) * arcs.lengths[chords.arcs]
        long = lengths > spheres.LONGEST * sizing.at(arcs.at(chords.arcs, chords.middles))
        if not long.any():
            return chords
        chords = chords.halved(long)


def _cover(
    union: BallUnion, ball: int, arcs: Array, rim: tuple[Array, Array, Array], sizing: Sizing
) -> Cover:
    """`rim` has all vertices, and for this ball's chords their ends and true middles."""
    centre, radius = union.centres[ball], union.radii[ball]
    directions, cosines = caps(union.centres, union.radii, ball, union.neighbours[ball])
    used, ends = np.unique(rim[1], return_inverse=True)
    is_first = union.arcs.balls[arcs, 0] == ball
    # Seen from outside, the face then lies on the left of each.
    ends = np.where(is_first[:, None], ends.reshape(-1, 2)[:, ::-1], ends.reshape(-1, 2))
    faces, edges = union.faces[arcs, 1 - is_first], np.sort(ends)
    bulges, base = unit(rim[2] - centre), sizing.on_sphere(radius)

    def uncovered(points: Array) -> Array:
        return points[(points @ directions.T < cosines).all(1)]

    def size_at(points: Array) -> Array:
        return (sizing.at(centre + radius * points) / radius).clip(max=base)

    points = unit(rim[0][used] - centre)
    points = np.vstack([points, uncovered(spheres.first_points(points, edges, base))])
    if np.linalg.matrix_rank(points - points[0], _FLAT * np.ptp(points, axis=0).max()) < 3:
        # They make one ring, beside whose edges no vertex will lie. So a covered point is harmless.
        points = np.vstack([points, directions[cosines.argmin()]])
    for _ in range(spheres.MOST_ROUNDS):
        triangles, labels = _exposed(points, ends, faces, centre)
        on_rim = find_rows(triangles[:, OPPOSITE].reshape(-1, 2), edges).reshape(-1, 3)
        pinched = spheres.pinched(points, triangles, on_rim, bulges)
        faulty = pinched.any(1) | ((on_rim >= 0).sum(1) > 1)
        new = uncovered(spheres.new_points(points, triangles, faulty, edges, size_at))
        if not len(new):
            break
        points = np.vstack([points, new])
    kept, triangles = np.unique(triangles, return_inverse=True)
    more = centre + radius * points[kept[len(used) :]]
    pinching = np.isin(np.arange(len(edges)), on_rim[pinched])
    return Cover(more, triangles.reshape(-1, 3), labels, pinching)


def _exposed(points: Array, ends: Array, faces: Array, centre: Array) -> tuple[Array, Array]:
    """The hull's triangles that lie to the left of these edges, ascending; and their faces."""
    try:
        hull = ConvexHull(points)
    except QhullError:
        raise MeshingFailed(centre) from None
    outward = (area_vectors(points[hull.simplices]) * hull.equations[:, :3]).sum(1) > 0
    triangles = np.where(outward[:, None], hull.simplices, hull.simplices[:, ::-1]).astype(int)
    lining = find_rows(ends, triangles[:, SIDES].reshape(-1, 2))
    pieces = pieces_between(triangles, ends)
    labels = np.full(pieces.max() + 1, -1)
    labels[pieces[lining // 3]] = faces
    if (lining < 0).any() or (labels[pieces[lining // 3]] != faces).any():
        raise MeshingFailed(centre)
    exposed = labels[pieces] >= 0
    return np.sort(triangles[exposed]), labels[pieces[exposed]]
