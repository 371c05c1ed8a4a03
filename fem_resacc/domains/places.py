"""Places on a network's edges: finding the nearest, and making nodes of them."""

from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..util.arrays import Array, batches
from ..util.errors import InputError

_ON_EDGE, _AT_NODE = 1e-9, 1e-12
"""Within these shares of its length, a point is on an edge or at its end, but for rounding."""


class CutEdges(NamedTuple):
    """Edges after a cut. Each edge's first piece keeps its number, and new nodes come last."""

    ends: Array
    edge: Array
    """The edge that each piece is part of."""
    start: Array
    share: Array
    """Where it begins and how long it is, as fractions of that edge."""
    nodes: Array
    """The node at each cut."""


class Places(NamedTuple):
    """Pairs of a point and a segment, with the fraction along it that is nearest, and how near."""

    point: Array
    segment: Array
    fraction: Array
    gap: Array

    def at(self, rows: Array) -> "Places":
        return Places(*(each[rows] for each in self))


def cut_edges(ends: Array, node_count: int, edges: Array, fractions: Array) -> CutEdges:
    """Cut these edges at these fractions. Cuts may coincide, or lie at an edge's end."""
    nodes = ends[edges, (fractions >= 1).astype(int)]
    inside = (fractions > 0) & (fractions < 1)
    cuts, number = np.unique(edges[inside] + 1j * fractions[inside], return_inverse=True)
    nodes[inside] = node_count + number
    edge, start, new = cuts.real.astype(np.int64), cuts.imag, node_count + np.arange(len(cuts))
    first, last = np.diff(edge, prepend=-1) > 0, np.diff(edge, append=len(ends)) > 0
    later = np.column_stack([new, np.where(last, ends[edge, 1], new + 1)])
    pieces = CutEdges(
        np.concatenate([ends, later]),
        np.r_[np.arange(len(ends)), edge],
        np.r_[np.zeros(len(ends)), start],
        np.r_[np.ones(len(ends)), np.where(last, 1, np.roll(start, -1)) - start],
        nodes,
    )
    pieces.ends[edge[first], 1], pieces.share[edge[first]] = new[first], start[first]
    return pieces


def nearest_places(first: Array, second: Array, points: Array) -> Places:
    """For each point, the nearest place on the segments from `first` to `second`."""
    return _nearest(_places_within(first, second, points, None))


def touching_places(
    first: Array, second: Array, points: Array, reach: float, pieces: tuple[Array, Array]
) -> Places:
    """The same for the points within `reach` of another piece. `pieces` labels segments, points."""
    found = _places_within(first, second, points, reach)
    foreign = pieces[0][found.segment] != pieces[1][found.point]
    return _nearest(found.at(foreign & (found.gap <= reach)))


def places_at(positions: Array, ends: Array, points: Array) -> Places:
    """For each point, its place on the one edge that, drawn straight, passes through it."""
    first, second = positions[ends.T]
    slack = _ON_EDGE * np.linalg.norm(second - first, axis=1)
    found = _places_within(first, second, points, slack.max())
    found = found.at(found.gap <= slack[found.segment])
    for point in np.delete(points, found.point, axis=0)[:1]:
        raise InputError(f"The start {point.tolist()} is outside the network; try fr.Node(id).")
    whole = found.fraction.round()
    at_node = np.abs(found.fraction - whole) < _AT_NODE
    found = found._replace(fraction=np.where(at_node, whole, found.fraction))
    spots = np.where(at_node, ends[found.segment, whole.astype(int)], -1 - found.segment)
    distinct = np.unique(np.column_stack([found.point, spots]), axis=0)[:, 0]
    for point in points[np.bincount(distinct) > 1][:1]:
        raise InputError(f"Several edges pass through {point.tolist()}; use fr.OnEdge or fr.Node.")
    return _nearest(found)


def _nearest(places: Places) -> Places:
    """Of segments that are equally near, the first is taken."""
    order = np.lexsort((places.segment, places.gap, places.point))
    return places.at(order[np.diff(places.point[order], prepend=-1) > 0])


def _places_within(first: Array, second: Array, points: Array, reach: float | None) -> Places:
    """At least all places within `reach` of each point; or with None, just the nearest."""
    along, centres = second - first, (first + second) / 2
    squares = (along**2).sum(1)
    # One search radius suits segments whose lengths are within a factor of 4.
    classes = np.log2(np.maximum(squares, 1e-6 * squares.mean() + 1e-300)) // 4
    groups = [np.flatnonzero(classes == each) for each in np.unique(classes)]
    trees = [cKDTree(centres[group], balanced_tree=False) for group in groups]
    if reach is None:
        bounds = np.min([tree.query(points)[0] for tree in trees], axis=0)
    else:
        bounds = np.full(len(points), reach)
    found = []
    for part in batches(len(points), 2000):
        which, segments = [], []
        for group, tree in zip(groups, trees):
            radii = (bounds[part] + np.sqrt(squares[group].max()) / 2) * (1 + 1e-9)
            near = tree.query_ball_point(points[part], radii)
            which.append(np.repeat(np.arange(part.start, part.stop), list(map(len, near))))
            segments.append(group[np.fromiter(chain.from_iterable(near), dtype=np.int64)])
        point, segment = np.concatenate(which), np.concatenate(segments)
        offsets = points[point] - first[segment]
        lengths = np.where(squares[segment] > 0, squares[segment], 1)
        fraction = ((offsets * along[segment]).sum(1) / lengths).clip(0, 1)
        gap = np.linalg.norm(offsets - fraction[:, None] * along[segment], axis=1)
        places = Places(point, segment, fraction, gap)
        found.append(_nearest(places) if reach is None else places)
    return Places(*map(np.concatenate, zip(*found)))
