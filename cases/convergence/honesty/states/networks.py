"""States on side branches, and on networks with loops and unequal areas."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import networkx as nx
import numpy as np
from scipy.linalg import block_diag

import fem_resacc as fr
from fem_resacc.util.arrays import Array

from ..drawing import Dice, Frame, Setting, arrival_bound, graded_rule
from ..oracles.webs import Link, Place, Web
from .searchers import reactivities, searcher, with_site
from .stating import arguments, beginning, truth, within_reach

_PECLET = 10
_SMOOTH_PACE = 1e3
"""Faster switching makes layers too thin for the rule that averages over a uniform start."""


def _fill(
    dice: Dice,
    frame: Frame,
    domain: Callable[[], fr.Domain],
    links: list[Link],
    nodes: Sequence[Any],
    edges: Sequence[Any],
    regions: Sequence[str],
) -> Setting:
    """Given the domain's names for the oracle's nodes, links and media."""
    drawn = searcher(dice, 1, len(regions), _PECLET)
    *chosen, spare = dice.rng.permutation(len(nodes))[: dice.pick(2, 2, 3, 4)].tolist()
    targets = {node: reactivities(dice, drawn) for node in chosen}
    if len(drawn.diffusivity) < 4 and drawn.diffusivity[0] and dice.chance(0.15):
        drawn = with_site(dice, drawn, spare, False, dice.chance(0.5))
    start: list[Any] = []
    places: list[Place] = []
    gap = min(link.high for link in links)
    for i in dice.rng.integers(len(links), size=min(dice.count(), 10)).tolist():
        x = dice.shares(1, 1e-3)[0] * links[i].high
        start.append(fr.OnEdge(edges[i], x * frame.length))
        places.append((i, x))
        gap = min(gap, x, links[i].high - x)
    begun, web = beginning(dice, drawn), Web(drawn.media, links, targets, drawn.site)
    weights = np.eye(len(places))
    if len(regions) == 1 and dice.chance(0.4):
        start[-1], places[-1] = fr.Node(nodes[spare]), spare
    elif drawn.pace < _SMOOTH_PACE and not drawn.runs and dice.chance(0.15):
        rules = [(i, *graded_rule(0, link.high)) for i, link in enumerate(links) if not link.medium]
        volumes = np.concatenate([links[i].area * shares for i, _, shares in rules])
        start[-1], places[-1:] = fr.Uniform(regions[0]), [(i, x) for i, xs, _ in rules for x in xs]
        weights, gap = block_diag(weights[1:, 1:], volumes / volumes.sum()), 0

    def at_starts(s: Array) -> Array:
        return np.einsum("qp,spak->sqak", weights, web.solve(s, places))

    degrees = Counter(node for link in links for node in link[:2])
    # A target may cut off a part, and a runner may wait at a node for longer than the probes show.
    decays = all(degrees[node] == 1 for node in targets) and not drawn.runs
    exact = truth(drawn, begun, at_starts, partial(web.solve, places=web.probes()), decays=decays)
    named = {nodes[node]: value for node, value in targets.items()}
    physics = arguments(dice, drawn, frame, regions, named, bound_on=nodes[spare])
    quickest = max(medium.diffusivity.max() for medium in drawn.media)
    sudden = gap < 0.02 or drawn.sinks.any() or not quickest
    return Setting(
        f"{len(nodes)} nodes, {len(links)} edges, {drawn}" + ", resetting" * bool(begun.resetting),
        domain,
        physics | {"resetting": begun.resetting / frame.time},
        start,
        exact,
        frame,
        1,
        None if sudden else arrival_bound(gap, quickest),
        state=begun.state,
    )


@within_reach
def network(dice: Dice) -> Setting:
    frame, count = Frame(dice, 1), dice.pick(2, 3, 4, 6)
    pairs = [[int(dice.rng.integers(i)), i][:: dice.pick(1, 1, -1)] for i in range(1, count)]
    pairs += dice.rng.integers(count, size=(dice.pick(0, 1, 2), 2)).tolist()
    regions = ["first", "second"][: min(dice.pick(1, 2), len(pairs))]
    shortest, contrast = dice.pick(0.3, 0.3, 1e-3), dice.pick(1, 3, 30)
    graph, links = nx.MultiDiGraph(), []
    for key, (i, j) in enumerate(pairs):
        length, area = dice.scale(shortest, 1), dice.scale(1 / contrast, contrast)
        links.append(Link(i, j, 0, length, key % len(regions), area))
        region = regions[links[-1].medium]
        graph.add_edge(i, j, key, length=length * frame.length, area=area, region=region)
    edges = [(*pair, key) for key, pair in enumerate(pairs)]
    domain = partial(fr.from_networkx, graph)
    return _fill(dice, frame, domain, links, range(count), edges, regions)


@within_reach
def side_branch(dice: Dice) -> Setting:
    frame, lengths = Frame(dice, 1), [dice.scale(0.1, 1) for _ in range(3)]
    nodes, pairs = ["source", "junction", "target", "tip"], [(0, 1), (1, 2), (1, 3)]
    links = [Link(*pair, 0, length, pair[1] // 3) for pair, length in zip(pairs, lengths)]
    first, second, third = (length * frame.length for length in lengths)
    domain = partial(fr.side_branch, first, second, third)
    edges = [(nodes[i], nodes[j]) for i, j in pairs]
    return _fill(dice, frame, domain, links, nodes, edges, ["backbone", "branch"])
