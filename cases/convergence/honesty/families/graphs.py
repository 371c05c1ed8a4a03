"""Random networks with loops and drift, and rings around which the searcher circulates."""

from typing import Any

import networkx as nx
import numpy as np
from scipy.linalg import block_diag

import fem_resacc as fr

from ..drawing import Dice, Frame, Setting, arrival_bound, graded_rule
from ..oracles.circuits import Circuit, Edge
from ..oracles.truth import Truth


def _random_edges(dice: Dice) -> list[Edge]:
    count, fastest, sinks = (
        dice.pick(2, 4, 7, 12, 20),
        dice.pick(0, 0, 3, 30),
        dice.pick(0, 0, 0, 1),
    )
    pairs = [(int(dice.rng.integers(i)), i) for i in range(1, count)]
    pairs += dice.rng.integers(count, size=(dice.pick(0, 1, 3, count // 2), 2)).tolist()
    shortest, contrast = dice.pick(0.3, 0.3, 1e-4), dice.pick(1, 3, 30)
    edges: list[Edge] = []
    for i, j in pairs:
        area, diffusivity = (dice.scale(1 / contrast, contrast) for _ in range(2))
        drift = dice.between(-fastest, fastest) * diffusivity * dice.chance(0.7)
        rates = np.full(sinks, dice.scale(0.01, 30) * (not edges or dice.chance(0.3)))
        edges.append(Edge(i, j, dice.scale(shortest, 1), area, diffusivity, drift, rates))
    return edges


def _ring_edges(dice: Dice) -> list[Edge]:
    """A driven ring with a narrow exit, which each lap passes once."""
    count, speed, none = dice.pick(2, 3, 5), dice.scale(20, 1000), np.zeros(0)
    lengths = dice.rng.dirichlet(np.full(count, 4))
    ring = [Edge(i, (i + 1) % count, lengths[i], 1, 1, speed, none) for i in range(count)]
    return [*ring, Edge(0, count, dice.scale(0.02, 0.2), dice.scale(0.02, 0.5), 1, speed, none)]


def _network(edges: list[Edge], frame: Frame) -> fr.Domain:
    graph = nx.MultiDiGraph()
    for key, edge in enumerate(edges):
        graph.add_edge(
            *edge[:2], key, length=edge.length * frame.length, area=edge.area, region=f"edge {key}"
        )
    return fr.from_networkx(graph)


def _section(edges: list[Edge], node: int) -> float:
    return float(np.mean([edge.area for edge in edges for end in edge[:2] if end == node]))


def graph(dice: Dice, ring: bool = False) -> Setting:
    frame = Frame(dice, 1)
    while True:
        edges = _ring_edges(dice) if ring else _random_edges(dice)
        count = 1 + max(max(edge[:2]) for edge in edges)
        nodes = [count - 1] if ring else dice.rng.permutation(count)[: dice.pick(1, 2, 3, 8)]
        targets = {int(node): dice.reactivity() for node in nodes}
        sinks = {node: value * _section(edges, node) for node, value in targets.items()}
        middles = [(i, np.array([edge.length / 2])) for i, edge in enumerate(edges)]
        if Truth(Circuit(edges, sinks, middles).transforms).is_within_reach():
            break
    start: list[fr.Uniform | fr.Node | fr.OnEdge] = []
    places, weights, gap = [], [], np.inf
    for i in dice.rng.integers(len(edges) - ring, size=min(dice.count(), 10)).tolist():
        edge, x, shares = edges[i], dice.shares(1, 1e-4) * edges[i].length, np.ones(1)
        if not start and dice.chance(0.12):
            start.append(fr.Uniform(f"edge {i}"))
            (x, shares), gap = graded_rule(0, edge.length), 0
        elif edge.first not in targets and dice.chance(0.5):
            start.append(fr.Node(edge.first))
            x, gap = 0 * x, min(gap, *(each.length for each in edges))
        else:
            start.append(fr.OnEdge((*edge[:2], i), x[0] * frame.length))
            gap = min(gap, x[0], edge.length - x[0])
        places.append((i, x))
        weights.append(shares / shares.sum())

    def by_edge(values: list[float]) -> dict[str, float]:
        return {f"edge {i}": value for i, value in enumerate(values)}

    circuit, drifts = Circuit(edges, sinks, places), any(edge.drift for edge in edges)
    # A target may cut off a part, whose slowest mode no start then excites.
    whole = all(sum(edge[:2].count(node) for edge in edges) == 1 for node in targets)
    truth = Truth(
        circuit.transforms,
        circuit.converges if whole else None,
        real_poles=not drifts or len(edges) < count,
        terms=600 if ring else 60,
    ).averaged(block_diag(*weights))
    resetting = dice.scale(0.03, 10) * dice.chance(0.15)
    if resetting and not truth.with_resetting(resetting).is_within_reach():
        resetting = 0.0
    physics: dict[str, Any] = {
        "targets": list(targets),
        "diffusivity": by_edge([edge.diffusivity * frame.diffusivity for edge in edges]),
        "drift": by_edge([edge.drift * frame.speed for edge in edges]) if drifts else None,
        "reactivity": frame.reactivities(targets),
        "resetting": resetting / frame.time,
    }
    if edges[0].absorption.size:
        physics["absorption"] = {"sink": by_edge([e.absorption[0] / frame.time for e in edges])}
        gap = 0
    return Setting(
        f"{count} nodes, {len(edges)} edges",
        lambda: _network(edges, frame),
        physics,
        start,
        truth.with_resetting(resetting),
        frame,
        1,
        arrival_bound(gap, max(edge.diffusivity for edge in edges)) if gap > 0.02 else None,
    )
