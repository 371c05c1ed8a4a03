"""Coarsening a complex of segments or triangles, by rounds of collapses that do not interfere."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...util.arrays import Array
from ..facets import crossing_vertices
from .collapses import Collapses, CollapsibleEdges, Complex, quadrics_of

# Up to this many edges are all judged in a round. Of more, only a set that could all collapse.
_FEW_EDGES = 4000
# Passes that fill up a set of independent edges; more add under a tenth.
_PASSES = 3
# Rounds end when one that judged every edge removes less than this share of them.
_LEAST_GAIN = 1e-3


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
    tolerance: Callable[[Array], Array],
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
        The root-mean-square distance from the given facets that is allowed at a vertex, as a
        function of the width of what it stands for, which counts as `narrowest` at least.
    scale, longest
        Shapes are judged, and edges limited to `longest` (one length, or one at each point), with
        the axes stretched by `scale`.
    pinned
        For each point and axis, whether that coordinate must stay.
    watched, clearance
        The points whose facets are kept from crossing, and how far apart.
    """
    scale = np.ones(points.shape[1]) if scale is None else scale
    quadrics, areas = quadrics_of(points, facets)
    lengths = np.column_stack([areas * narrowest, areas * longest])
    state = Complex(points, facets, patches, quadrics, areas, lengths, pinned, watched)
    rows, refused = np.arange(len(facets)), np.zeros((0, 2), dtype=int)
    random = np.random.default_rng(0)
    while True:
        edges = CollapsibleEdges(state)
        untried = edges.free.copy()
        untried[np.searchsorted(edges.keys, refused @ [len(state.points), 1])] = False
        judged = np.flatnonzero(untried)
        if not len(judged):
            break
        # Short edges go first, which keeps the triangles even.
        spans = np.diff(state.points[edges.ends], axis=1)[:, 0] * scale
        order = np.linalg.norm(spans, axis=1) * random.uniform(1, 1.5, len(spans))
        few = len(judged) <= _FEW_EDGES
        if not few:
            judged = judged[_independent(state.facets, edges.ends[judged], order[judged])]
        collapses = Collapses(state, edges.ends[judged], edges.ranks[judged])
        good = collapses.errors <= tolerance(collapses.widths)
        good &= collapses.well_shaped(scale) & edges.keep_topology(judged)
        failed, chosen, places = judged[~good], judged[good], collapses.points[good]
        if few:
            apart = _independent(state.facets, edges.ends[chosen], order[chosen])
            chosen, places = chosen[apart], places[apart]
        clear = _clear(state, edges.ends[chosen], places, clearance)
        refused = np.concatenate([refused, edges.ends[failed], edges.ends[chosen[~clear]]])
        merged = edges.ends[chosen[clear]]
        refused = refused[~_beside(state, merged)[refused].any(1)]
        state, number, alive = _collapsed(state, merged, places[clear])
        rows, refused = rows[alive], number[refused]
        if few and len(chosen) < _LEAST_GAIN * len(edges.ends):
            break
    return Coarse(state.points, state.facets, rows, state.pinned)


def _independent(facets: Array, ends: Array, order: Array) -> Array:
    """Many of the edges, low in `order`, of which no two have an end on the same facet."""
    count, columns = facets.max() + 1, facets.T.copy()
    chosen, left = np.zeros(len(ends), dtype=bool), np.arange(len(ends))
    for _ in range(_PASSES):
        (first, second), ranks = ends[left].T, order[left]
        lowest = np.full(count, np.inf)
        np.minimum.at(lowest, first, ranks)
        np.minimum.at(lowest, second, ranks)
        on_facets = lowest[columns].min(0)
        for column in columns:
            np.minimum.at(lowest, column, on_facets)
        chosen[left[(lowest[first] == ranks) & (lowest[second] == ranks)]] = True
        taken = np.zeros(count, dtype=bool)
        taken[ends[chosen]] = True
        taken[columns[:, taken[columns].any(0)]] = True
        left = left[~(taken[first] | taken[second])]
    return chosen


def _beside(state: Complex, ends: Array) -> Array:
    """Which vertices share a facet with these edges' ends."""
    near = np.zeros(len(state.points), dtype=bool)
    near[ends] = True
    near[state.facets[near[state.facets].any(1)]] = True
    return near


def _moved(points: Array, facets: Array, ends: Array, places: Array) -> tuple[Array, Array, Array]:
    """The points and facets once each second end has joined the first, and which facets last."""
    points, heirs = points.copy(), np.arange(len(points))
    points[ends[:, 0]], heirs[ends[:, 1]] = places, ends[:, 0]
    facets = heirs[facets]
    alive = (facets != np.roll(facets, 1, axis=1)).all(1)
    return points, facets[alive], alive


def _clear(state: Complex, ends: Array, places: Array, gap: float) -> Array:
    """Which of these collapses can be made together without a crossing of watched facets."""
    facets = state.facets[state.watched[state.facets].any(1)]
    clear, changed = np.ones(len(ends), dtype=bool), ends[:, 0]
    while len(changed):
        points, after, _ = _moved(state.points, facets, ends[clear], places[clear])
        guilty = clear & np.isin(ends[:, 0], crossing_vertices(points, after, changed, gap))
        clear, changed = clear & ~guilty, ends[guilty].ravel()
    return clear


def _collapsed(state: Complex, ends: Array, places: Array) -> tuple[Complex, Array, Array]:
    """The complex after these collapses, the vertices' new numbers, and which facets last."""
    points, facets, alive = _moved(state.points, state.facets, ends, places)
    kept = np.ones(len(points), dtype=bool)
    kept[ends[:, 1]] = False
    number = np.cumsum(kept) - 1

    def inherited(values: Array) -> Array:
        result = values[kept]
        result[number[ends[:, 0]]] += values[ends[:, 1]]
        return result

    state = replace(
        state,
        points=points[kept],
        facets=number[facets],
        patches=state.patches[alive],
        quadrics=inherited(state.quadrics),
        areas=inherited(state.areas),
        lengths=inherited(state.lengths),
        pinned=inherited(state.pinned),
        watched=inherited(state.watched),
    )
    return state, number, alive
