"""Cutting a network's edges where they enter a region."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from itertools import count, islice

import numpy as np

from ..mesh import cessions
from ..mesh.carving import SURVEY
from ..mesh.splitting import turning_points
from ..meshing.csg.expression import Expression
from ..meshing.csg.sheets import Sheets
from ..util.arrays import Array, ranges
from .graph import Graph
from .region import Region
from .sites import NewNodes

_SAME_PLACE = 1e-10
"""Of an edge. A cut this near its end, or another cut, is rounding."""
_LEAST_STEPS = 4
"""A condition is tried at so many steps along even the shortest edge."""


def with_region(graph: Graph, name: str, where: Expression | Callable[[Array], Array]) -> Graph:
    seen, given = graph, graph.positions
    # A flat network may be stored with its z of 0.
    is_flat = given is not None and graph.space_dim == 3 and not given[:, 2].any()
    if given is not None and is_flat and isinstance(where, Expression) and where.dim == 2:
        seen = replace(graph, positions=given[:, :2])
    region = Region.checked(name, where, seen)
    assert given is not None and seen.positions is not None
    edges, fractions = _crossings(region, *seen.positions[graph.ends.T])
    first, second = given[graph.ends[edges].T]
    places = first + fractions[:, None] * (second - first)
    free = (node for number in count() if (node := f"{name}:{number}") not in graph.boundaries)
    ids: list[Hashable] = list(islice(free, len(edges)))
    if ids:
        graph = graph.with_nodes(NewNodes(ids, places, edges, fractions, np.zeros(len(ids), bool)))
    assert graph.positions is not None
    inside = region.holds(graph.positions[graph.ends, : seen.space_dim].mean(1))
    if not (inside & graph.proper_edges).any():
        raise region.empty()
    regions, ceded = cessions.taken(graph.region_edges, graph.cessions, name, inside)
    return replace(graph, region_edges=regions, cessions=ceded, is_canonical=False)


def _crossings(region: Region, first: Array, second: Array) -> tuple[Array, Array]:
    """The segments that enter or leave a region, and the fractions along them at which they do."""
    along = second - first
    if region.shape:
        edges, fractions = _on_sheets(region.shape, first, second)
    else:
        edges, fractions = _turns(region, first, along)
    within = (fractions > _SAME_PLACE) & (fractions < 1 - _SAME_PLACE)
    cuts = np.sort(edges[within] + 1j * fractions[within])
    cuts = cuts[abs(np.diff(cuts, prepend=-1)) > _SAME_PLACE]
    edges, fractions = cuts.real.astype(np.int64), cuts.imag
    # Only those count at which the pieces on the two sides differ.
    before = np.where(np.diff(edges, prepend=-1) > 0, 0, np.roll(fractions, 1))
    after = np.where(np.diff(edges, append=len(first)) > 0, 1, np.roll(fractions, -1))
    middles = (np.array([before, after]) + fractions) / 2
    if not len(edges):
        return edges, fractions
    differ = np.not_equal(
        *(region.holds(first[edges] + t[:, None] * along[edges]) for t in middles)
    )
    return edges[differ], fractions[differ]


def _on_sheets(shape: Expression, first: Array, second: Array) -> tuple[Array, Array]:
    """Where the lines through the segments near a shape meet the surfaces that bound it."""
    low, high = np.minimum(first, second), np.maximum(first, second)
    edges, fractions = [], []
    for sheet in Sheets(shape).quadrics:
        near = np.flatnonzero(((low <= sheet.box[1]) & (sheet.box[0] <= high)).all(1))
        along = second[near] - first[near]
        # From the point nearest to a small body's centre, the roots keep their digits.
        squares = np.vecdot(along, along).clip(min=np.finfo(float).tiny)
        feet = (np.vecdot(sheet.centre - first[near], along) / squares).clip(0, 1)
        steps = sheet.steps_to(0.0, first[near] + feet[:, None] * along, along)
        edges.append(np.tile(near, 2))
        fractions.append((feet + steps).ravel())
    return np.concatenate(edges), np.concatenate(fractions)


def _turns(region: Region, first: Array, along: Array) -> tuple[Array, Array]:
    """Where a condition turns between points that are spread evenly over the segments."""
    lengths = np.linalg.norm(along, axis=1)
    counts = _LEAST_STEPS + (SURVEY * lengths / (lengths.sum() or 1)).astype(int)
    edges, steps = ranges(counts + 1)
    held = region.holds(first[edges] + (steps / counts[edges])[:, None] * along[edges])
    rows = np.flatnonzero((held[1:] != held[:-1]) & (steps[1:] > 0))
    edges, steps = edges[rows], steps[rows]
    if not len(rows):
        return edges, np.zeros(0)

    def test(t: Array) -> Array:
        return region.holds(first[edges] + ((steps + t) / counts[edges])[:, None] * along[edges])

    turns, shares = turning_points(test, len(rows))
    # A turn that is too near an end of its step to be pinned down lies at that end.
    at_end = test(np.full(len(rows), 0.5)) == held[rows]
    return edges, (steps + np.where(turns, shares, at_end)) / counts[edges]
