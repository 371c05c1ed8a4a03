"""Coarsening a complex of segments or triangles, by sweeps that collapse ever longer edges."""

from math import inf, sqrt
from typing import NamedTuple

import numpy as np

from ...util.arrays import Array
from ..facets import edge_lengths
from ..segments import resolution
from .collapses import Room, Rules, Tolerance, collapse, refit
from .compiler import kernel, part
from .crossings import Tree, empty_tree
from .placing import add_plane
from .stars import END, Complex, link, list_star, rank_of
from .vectors import area_vector, corners_at, dot, in_space, minus, row, times, vertices_of

# Short edges go first, which keeps the triangles even. The first sweep takes those up to this share
# of the median, and each later one those that are longer by this factor.
_FIRST_SHARE, _GROWTH = 0.7, 1.1
# Edges count as longer by up to this share. Taking a lattice's equal edges in their order would
# leave a quarter more triangles.
_SCATTER = 0.5
# Enough edges for their median.
_SAMPLE = 10_000


class Coarse(NamedTuple):
    points: Array
    facets: Array
    rows: Array
    """The given facet that each one descends from."""
    pinned: Array


def coarsened(
    points: Array,
    facets: Array,
    patches: Array,
    tolerance: Tolerance,
    *,
    pinned: Array,
    watched: Array,
    narrowest: Array | float = 0.0,
    scale: Array | None = None,
    longest: Array | float,
    clearance: float = 0.0,
) -> Coarse:
    """The complex with fewer points and facets.

    The topology, the curves between `patches` and the enclosed volumes are kept.

    Parameters
    ----------
    tolerance, narrowest
        What a vertex stands for counts as `narrowest` wide at least.
    scale, longest
        Shapes are judged, and edges limited to `longest` (one length, or one at each point), with
        the axes stretched by `scale`.
    pinned
        For each point and axis, whether that coordinate must stay.
    watched, clearance
        The points whose facets are kept from crossing, and how far apart.
    """
    count, dim = points.shape
    scale = np.ones(dim) if scale is None else scale
    complex_ = Complex(
        points=in_space(points),
        facets=np.array(facets, dtype=int, order="C"),
        patches=patches.astype(int),
        first=np.full(count, END),
        following=np.full(3 * len(facets), END),
        ranks=np.zeros(count, dtype=int),
        quadrics=np.zeros((count, 4, 4)),
        totals=np.ones((count, 3)),
        pinned=in_space(pinned, True),
        watched=watched.copy(),
    )
    complex_.totals[:, 1], complex_.totals[:, 2] = narrowest, longest
    x, y, z = in_space(scale[None].astype(float), 1)[0]
    rules = Rules(tolerance, (x, y, z), max(clearance, resolution(points)))
    room = Room(np.empty(2 * len(facets) + 1, int), np.arange(len(facets) + 1), np.empty((4, 4)))
    tree = empty_tree(points, facets if watched.any() else facets[:0])
    _prepare(complex_, tree, room)
    sample = facets[:: 1 + len(facets) // _SAMPLE]
    limit = _FIRST_SHARE * float(np.median(edge_lengths(points * scale, sample)))
    due, neighbours = np.zeros(count), np.empty(3 * len(facets), dtype=int)
    while limit < np.inf:
        _sweep(complex_, tree, rules, room, neighbours, due, limit)
        limit = max(_GROWTH * limit, float(due.min()))
    rows, kept = np.flatnonzero(complex_.facets[:, 0] != END), complex_.first != END
    number = np.cumsum(kept) - 1
    return Coarse(
        complex_.points[kept, :dim],
        number[complex_.facets[rows]],
        rows,
        complex_.pinned[kept, :dim],
    )


@kernel
def _prepare(complex_: Complex, tree: Tree, room: Room) -> None:
    """Work out the lists, quadrics, totals and ranks, and fill the tree."""
    count, dim = complex_.facets.shape
    for facet in range(count):
        for corner in range(dim):
            link(complex_, facet, complex_.facets[facet, corner])
    refit(complex_, tree, room.around[:count], count, room.stars)
    for vertex in range(len(complex_.points)):
        star, total = room.stars[: list_star(complex_, vertex, room.stars)], 0.0
        for facet in star:
            corners = corners_at(complex_.points, vertices_of(complex_.facets, facet))
            normal = area_vector(corners, dim)
            area = sqrt(dot(normal, normal))
            add_plane(complex_.quadrics[vertex], normal, dot(normal, corners[0]), 1 / (area * dim))
            total += area / dim
        for column in range(3):
            complex_.totals[vertex, column] *= total
        complex_.ranks[vertex] = rank_of(complex_, vertex, star)


@kernel
def _sweep(
    complex_: Complex, tree: Tree, rules: Rules, room: Room, others: Array, due: Array, limit: float
) -> None:
    """Try the edges up to `limit`.

    At each vertex, those shorter than `due` have been refused since its facets last changed.
    """
    for a in range(len(due)):
        if due[a] > limit:
            continue
        shortest, due[a] = due[a], inf
        for b in others[: _list_neighbours(complex_, a, room.stars, others)]:
            span = times(minus(row(complex_.points, a), row(complex_.points, b)), rules.scale)
            length = sqrt(dot(span, span)) * (1 + _SCATTER * _noise(a, b))
            if length > limit:
                due[a] = min(due[a], length)
            if not shortest <= length <= limit or (b > a and due[b] <= length):
                continue  # It is not due, or will have its turn from the other end.
            lasting = collapse(complex_, tree, rules, room, a, b)
            for facet in room.around[:lasting]:
                for vertex in vertices_of(complex_.facets, facet):
                    due[vertex] = 0
            if lasting:
                break


@part
def _noise(a: int, b: int) -> float:
    """A number from 0 to 1 that looks random, but is always the same for one edge."""
    return (a % 1021 + 1) * (b % 1021 + 1) * 613 % 1031 / 1031


@part
def _list_neighbours(complex_: Complex, vertex: int, star: Array, room: Array) -> int:
    count = 0
    for facet in star[: list_star(complex_, vertex, star)]:
        for other in vertices_of(complex_.facets, facet):
            new = other != vertex
            for known in range(count):
                new &= room[known] != other
            room[count] = other
            count += new
    return count
