"""Dividing arcs into edges: as few as their turning and their neighbours allow."""

from dataclasses import dataclass

import numpy as np

from ...util.arrays import Array, ranges
from ..csg.proximity import within
from .arrangement import Arcs
from .curves import cross, distance_to_segment, xy

_LENGTH_RATIO = 3.0
"""An edge may be this many times as long as one that it touches, …"""
_GROWTH = 2.0
"""… and longer by this many times their distance."""
_SLACK = 1.3
"""An edge is halved only if it is longer than wanted by this factor."""
_CORNER_RATIO = 5.0
"""An edge may be this many times as long as its distance from a corner."""
_CLEARANCE = 3.0
"""Other edges keep this many sagittas away from a bent one, so that no cell between them folds."""
_SHARP = np.radians(25)
"""Bent arcs that meet at a smaller angle get a single cell in their tip."""
_MOST_EDGES = 400_000
_MOST_HALVINGS = 60


@dataclass(frozen=True)
class Division:
    """Edges, as arcs of their own. The points of the `whole` arcs come first, and keep numbers."""

    whole: Arcs
    edges: Arcs
    arc: Array
    """Which of the whole arcs each edge is part of."""

    @property
    def chords(self) -> Array:
        """From each edge's start to its end."""
        ends = self.edges.points[self.edges.ends]
        return ends[:, 1] - ends[:, 0]

    @property
    def bulges(self) -> Array:
        """The larger angle between each edge and its chord. Edges bulge to the right."""
        edges = self.edges
        tangents = edges.curves.tangent(edges.curve[:, None], edges.parameters)
        angles = abs(np.angle(tangents / self.chords[:, None])).max(1)
        return np.where(edges.curves.bent[edges.curve], angles, 0)

    def split(self, chosen: Array, share: Array | float = 0.5) -> "Division":
        """With a new point at this share of each of the numbered edges."""
        edges = self.edges
        start, end = edges.parameters[chosen].T
        middle, new = start + share * (end - start), len(edges.points) + np.arange(len(chosen))
        parameters = np.vstack([edges.parameters, np.column_stack([middle, end])])
        ends = np.vstack([edges.ends, np.column_stack([new, edges.ends[chosen, 1]])])
        parameters[chosen, 1], ends[chosen, 1] = middle, new
        points = np.concatenate([edges.points, edges.curves.at(edges.curve[chosen], middle)])
        arc = np.concatenate([self.arc, self.arc[chosen]])
        edges = Arcs(edges.curves, points, self.whole.curve[arc], parameters, ends)
        return Division(self.whole, edges, arc)


def evenly(arcs: Arcs, turn: float, size: float) -> Division:
    """Edges that turn by at most `turn` and are no longer than `size`."""
    curves, sweep = arcs.curves, np.ptp(arcs.parameters, axis=1)
    span, bent = curves.span[arcs.curve], curves.bent[arcs.curve]
    length = sweep * np.where(bent, np.maximum(span.real, span.imag), abs(span))
    # Two arcs with the same ends must not become the same edge.
    counts = np.maximum(length / size, np.where(bent, np.maximum(sweep / turn, 2), 1))
    counts = np.ceil(counts * (1 - 1e-9)).astype(int)
    arc, step = ranges(counts)
    shares = np.column_stack([step, step + 1]) / counts[arc, None]
    parameters = arcs.parameters[arc, :1] + shares * sweep[arc, None]
    inner = step > 0
    starts = np.where(inner, len(arcs.points) + np.cumsum(inner) - 1, arcs.ends[arc, 0])
    ends = np.where(step + 1 < counts[arc], np.roll(starts, -1), arcs.ends[arc, 1])
    points = np.r_[arcs.points, curves.at(arcs.curve[arc[inner]], parameters[inner, 0])]
    edges = Arcs(curves, points, arcs.curve[arc], parameters, np.column_stack([starts, ends]))
    division = Division(arcs, edges, arc)
    # An ellipse turns faster near its ends.
    while len(turning := np.flatnonzero(division.bulges > 0.6 * turn)):
        division = division.split(turning)
    return division


def sharp_points(arcs: Arcs) -> Array:
    """Whether a bent arc leaves each point in nearly the direction of another arc."""
    leaving = (arcs.curves.tangent(arcs.curve[:, None], arcs.parameters) * [1, -1]).ravel()
    order = np.lexsort((np.angle(leaving), arcs.ends.ravel()))
    point, leaving, bent = arcs.ends.ravel()[order], leaving[order], arcs.curves.bent[arcs.curve]
    last = np.r_[point[1:] != point[:-1], True]
    following = np.where(last, np.searchsorted(point, point), np.arange(len(point)) + 1)
    narrow = abs(np.angle(leaving[following] / leaving)) < _SHARP
    sharp = np.zeros(len(arcs.points), dtype=bool)
    sharp[point[narrow & (bent[order // 2] | bent[order[following] // 2])]] = True
    return sharp


def with_even_tips(division: Division, sharp: Array) -> Division:
    """With edges of one length at each sharp point."""
    if not sharp.any():
        return division
    wanted = 0.45 * _shortest_at_points(division)
    for end in 0, 1:
        edges = division.edges
        chosen = np.flatnonzero(np.isin(edges.ends[:, end], np.flatnonzero(sharp)))
        tip = edges.ends[chosen, end]
        near, far = edges.parameters[chosen, end], edges.parameters[chosen, 1 - end]
        share = wanted[tip] / abs(division.chords[chosen])
        for _ in range(4):
            point = edges.curves.at(edges.curve[chosen], near + share * (far - near))
            share = share * wanted[tip] / abs(point - edges.points[tip])
        division = division.split(chosen, 1 - share if end else share)
    return division


def _shortest_at_points(division: Division) -> Array:
    shortest = np.full(len(division.edges.points), np.inf)
    np.minimum.at(shortest, division.edges.ends, abs(division.chords)[:, None])
    return shortest


def graded(division: Division, sharp: Array) -> tuple[Division, Array]:
    """Halve edges until none is too long for what lies near it. Also the edges that still are."""
    for _ in range(_MOST_HALVINGS):
        long = np.flatnonzero(_too_long(division, sharp))
        if not len(long) or len(division.arc) > _MOST_EDGES:
            break
        division = division.split(long)
    return division, long


def gradual(division: Division, growth: float) -> Division:
    """With no edge much longer than another of these, plus `growth` times their distance."""
    seeds, sizes = xy(division.edges.middles), abs(division.chords)
    while True:
        middles, lengths = xy(division.edges.middles), abs(division.chords)
        edge, seed = within(middles, lengths / (_SLACK * growth), seeds)
        wanted = sizes[seed] + growth * np.linalg.norm(middles[edge] - seeds[seed], axis=1)
        long = np.unique(edge[lengths[edge] > _SLACK * wanted])
        if not len(long):
            return division
        division = division.split(long)


def _too_long(division: Division, sharp: Array) -> Array:
    edges, lengths = division.edges, abs(division.chords)
    starts, ends = edges.points[edges.ends].T
    middles = xy((starts + ends) / 2)
    large, small = within(middles, 1.5 * lengths, middles)
    keep = (lengths[large] >= lengths[small]) & (large != small)
    large, small = large[keep], small[keep]
    own, other = np.concatenate([large, small]), np.concatenate([small, large])
    # From each end of the other edge to this one; the second half holds the pairs reversed.
    reach = distance_to_segment(edges.points[edges.ends[other]].T, starts[own], ends[own])
    gaps = np.minimum(reach.min(0), np.roll(reach.min(0), len(large)))
    sides = cross((ends - starts)[own], edges.points[edges.ends[other]].T - starts[own])
    straddles = sides[0] * sides[1] < 0
    gaps[straddles & np.roll(straddles, len(large))] = 0
    shared = (edges.ends[other].T[..., None] == edges.ends[own]).any(2)
    sagittas = lengths * np.tan(division.bulges / 2) / 2
    apart = ~shared.any(0) & (edges.curve[own] != edges.curve[other])
    crowded = apart & (gaps < _CLEARANCE * sagittas[own])
    crowded |= lengths[own] > _LENGTH_RATIO * lengths[other] + _GROWTH * gaps
    # A cusp looks the same at every scale, so the arcs that form it must not shorten its tip.
    is_tip = np.zeros(len(edges.points), dtype=bool)
    is_tip[: len(sharp)] = sharp
    tips = np.where(is_tip[edges.ends], edges.ends, -1).max(1)
    crowded &= (division.whole.ends[division.arc[other]] != tips[own, None]).all(1)
    corner = (len(sharp) > edges.ends[other].T) & ~shared
    crowded |= (corner & (lengths[own] > _CORNER_RATIO * reach)).any(0)
    result = (tips >= 0) & (lengths > 1.5 * _shortest_at_points(division)[tips])
    result[own[crowded]] = True
    return result
