"""Separate pieces of a network that touch, as when a tracer saves each branch as its own tree."""

from dataclasses import replace

import numpy as np

from ..meshing.cells.raw import place
from ..meshing.surfaces.repairs import Repair, warn_of_repairs
from ..util.arrays import components
from ..util.errors import InputError
from .network import Network, graph_of
from .places import touching_places

_ROUNDING = 1e-6
"""Pieces touch within this share of the network's width, which single precision can't resolve."""
_OF_EDGE = 1e-3
"""And only within this share of a typical edge, so that a wide network keeps its real gaps."""
_STRAIGHT = 1.01
"""An edge longer than this many chords, which rounding does not explain, runs elsewhere."""


def joined_where_touching(network: Network, repair: bool) -> Network:
    """Join each free end or root that lies on another piece to that piece, or refuse."""
    graph = graph_of(network)
    positions, ends, count = graph.positions, graph.ends, len(graph.ids)
    if positions is None:
        return network
    piece = components(count, *ends.T)
    piece_count = piece.max() + 1
    if piece_count == 1:
        return network
    first, second = positions[ends.T]
    spans = np.linalg.norm(second - first, axis=1)
    drawn = np.flatnonzero((spans > 0) & graph.real_edges)
    if not len(drawn):
        return network
    first, second, spans = first[drawn], second[drawn], spans[drawn]
    reach = min(_ROUNDING * np.ptp(positions, axis=0).max(), _OF_EDGE * np.median(spans))
    degree = np.bincount(ends[graph.real_edges].ravel(), minlength=count)
    free = np.flatnonzero((degree <= 1) | (np.bincount(ends[:, 1], minlength=count) == 0))
    pieces = piece[ends[drawn, 0]], piece[free]
    found = touching_places(first, second, positions[free], reach, pieces)
    edges, fractions = drawn[found.segment], found.fraction
    at_node = np.minimum(fractions, 1 - fractions) * spans[found.segment] <= reach
    touches = at_node | (graph.lengths[edges] <= _STRAIGHT * spans[found.segment])
    if not touches.any():
        return network
    nodes, edges = free[found.point][touches], edges[touches]
    fractions = np.where(at_node, fractions.round(), fractions)[touches]
    places = positions[nodes[np.sort(np.unique(positions[nodes], axis=0, return_index=True)[1])]]
    if not repair:
        raise InputError(
            f"Pieces that no edge links touch, as at node {graph.ids[nodes[0]]!r}, near "
            f"{place(places[0])}. Link them in the file, or leave out repair=False to join them."
        )
    joined, _ = graph.attached(nodes, edges, fractions, np.zeros(len(nodes)))
    repairs = (Repair("separate pieces joined where they touch", len(places), places),)
    warn_of_repairs(repairs, "network")
    return Network(replace(joined, repairs=repairs))
