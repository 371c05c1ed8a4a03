"""The order in which a graph's nodes are eliminated: in rounds, each of nodes that do not touch.

Link l has the arcs 2l, from its first node to its second, and 2l + 1 back.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..util.arrays import Array, ranges
from .sums import Sums, Transfer

_WORTHWHILE = 0.02
"""A round costs a pass over all that remains, so it must remove at least this share of it."""
_MOST_FILL = 20_000_000
"""The products that a complete elimination may take; each holds about 30 bytes of indices."""


class Round(NamedTuple):
    pivots: Array
    arcs: Array
    """Those that leave the pivots."""
    owner: Array
    """For each, its position in `pivots`."""
    neighbours: Array
    to_pivots: Transfer
    """Along those arcs, from all nodes."""
    to_neighbours: Transfer
    """Along them, from the pivots."""
    entering: Array
    leaving: Array
    """The detours through a pivot, in by the reverse of one of `arcs` and out by another."""
    bypasses: Array | slice
    """The arcs that the detours add to."""
    by_bypass: Sums | None
    """None if each detour is an arc of its own."""


@dataclass(frozen=True)
class Schedule:
    rounds: list[Round]
    arc_count: int
    """Bypasses included."""
    core: Array
    """The nodes that remain."""
    core_ends: Array
    """The links that remain, by positions in `core`."""
    core_links: Array


def schedule(ends: Array, count: int, complete: bool = False) -> Schedule | None:
    """Eliminate leaves and nodes of degree 2; or every node, and None if that is too much work."""
    nodes, links = np.arange(count), np.flatnonzero(ends[:, 0] != ends[:, 1])
    link_count, ends, fill = len(ends), ends[links], 0
    # Ties are broken at random, or a chain that is numbered in order would lose one node a round.
    lots = np.random.default_rng(0).random(count)
    rounds = []
    while len(nodes):
        chosen = _independent(ends, lots[: len(nodes)], complete)
        if not complete and np.count_nonzero(chosen) < _WORTHWHILE * len(nodes):
            break
        sides = np.flatnonzero(chosen.take(ends))
        owner = (np.cumsum(chosen) - 1).take(ends.take(sides))
        order = np.argsort(owner)
        sides, owner = sides.take(order), owner.take(order)
        heads, arcs = ends.take(sides ^ 1), 2 * links.take(sides >> 1) + (sides & 1)
        detours = _detours(owner, heads)
        if complete and (fill := fill + detours.size) > _MOST_FILL:
            return None
        kept = np.ones(len(ends), dtype=bool)
        kept[sides >> 1] = False
        ends, links, added = ends.compress(kept, axis=0), links.compress(kept), heads.take(detours)
        bypasses: Array | slice = slice(2 * link_count, 2 * (link_count + len(added)))
        by_bypass = None
        if complete:
            added, bypasses, by_bypass = _merged(ends, links, added, link_count, len(nodes))
        touched = np.zeros(len(nodes), dtype=bool)
        touched[heads] = True
        pivots, neighbours = nodes.compress(chosen), nodes.compress(touched)
        rounds.append(
            Round(
                pivots,
                arcs,
                owner,
                neighbours,
                Transfer(owner, len(pivots), nodes.take(heads)),
                Transfer((np.cumsum(touched) - 1).take(heads), len(neighbours), owner),
                detours.ravel(),
                detours[:, ::-1].ravel(),
                bypasses,
                by_bypass,
            )
        )
        ends = (np.cumsum(~chosen) - 1).take(np.concatenate([ends, added]))
        links = np.concatenate([links, link_count + np.arange(len(added))])
        nodes, link_count = nodes.compress(~chosen), link_count + len(added)
    return Schedule(rounds, 2 * link_count, nodes, ends, links)


def _independent(ends: Array, lots: Array, complete: bool) -> Array:
    """Whether each node has a low degree, and comes before all of its neighbours."""
    degree = np.bincount(ends.ravel(), minlength=len(lots))
    chosen = degree <= (2 * degree.min() + 2 if complete else 2)
    rank = (degree + lots).take(ends)
    chosen[np.where(rank[:, 0] > rank[:, 1], ends[:, 0], ends[:, 1])] = False
    return chosen


def _detours(owner: Array, heads: Array) -> Array:
    """The pairs of arcs from one pivot to different nodes, as rows. `owner` ascends."""
    later = np.cumsum(np.bincount(owner)).take(owner) - np.arange(len(owner)) - 1
    first, offset = ranges(later)
    pairs = np.column_stack([first, first + offset + 1])
    return pairs.compress(heads.take(pairs[:, 0]) != heads.take(pairs[:, 1]), axis=0)


def _merged(
    ends: Array, links: Array, added: Array, link_count: int, count: int
) -> tuple[Array, Array, Sums]:
    """Let each detour add to a link that exists: the new links, the arcs, and the sums for them."""
    every = np.concatenate([ends, added])
    keys = every.min(1) * count + every.max(1)
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    twin = first[inverse[len(ends) :]]
    new = np.sort(first[first >= len(ends)])
    number = np.concatenate([links, np.zeros(len(added), dtype=links.dtype)])
    number[new] = link_count + np.arange(len(new))
    forward = 2 * number[twin] + (every[twin, 0] != added[:, 0])
    arcs, index = np.unique(np.column_stack([forward, forward ^ 1]).ravel(), return_inverse=True)
    return every[new], arcs, Sums(index, len(arcs))
