"""Networks from NetworkX, and the paper's side branch."""

from typing import Any

import numpy as np

from ..util import checks
from ..util.errors import InputError
from .network import Network, make_network


def from_networkx(graph: Any) -> Network:
    """A network from any NetworkX graph; its node ids are the possible targets.

    Edge data: `length` (else the distance between the nodes' `pos`), `area` (the cross-section,
    1 by default) and `region`. Edges carry the searcher both ways. A drift is positive from an
    edge's first node to its second, as `graph.edges` lists them.
    """
    if not hasattr(graph, "is_multigraph"):
        raise InputError(f"from_networkx takes a NetworkX graph, not a {type(graph).__name__}.")
    ids = list(graph.nodes)
    index = {node: i for i, node in enumerate(ids)}
    places = dict(graph.nodes(data="pos"))
    multi = graph.is_multigraph()
    edges = list(graph.edges(keys=True, data=True) if multi else graph.edges(data=True))

    def number(edge: tuple, key: str, default: Any) -> float:
        value = edge[-1].get(key, default)
        if value is None:
            if any(places[node] is None for node in edge[:2]):
                raise InputError(f"Edge {edge[:-1]!r} needs a 'length', or a 'pos' on both nodes.")
            ends = checks.finite_array([places[node] for node in edge[:2]], f"pos of {edge[:2]!r}")
            return float(np.linalg.norm(ends[1] - ends[0]))
        return value if type(value) is float else checks.finite(value, f"{key} of {edge[:-1]!r}")

    positions = None
    if ids and all(place is not None for place in places.values()):
        positions = checks.finite_array(list(places.values()), "pos").reshape(len(ids), -1)
    return make_network(
        ids,
        np.array([(index[edge[0]], index[edge[1]]) for edge in edges]).reshape(-1, 2),
        np.array([number(edge, "length", None) for edge in edges]),
        np.array([number(edge, "area", 1.0) for edge in edges]),
        [str(edge[-1].get("region", "domain")) for edge in edges],
        positions,
        [edge[2] for edge in edges] if multi else None,
    )


def side_branch(l1: float, l2: float, l3: float) -> Network:
    """A backbone "source" → "junction" → "target", and a branch "junction" → "tip".

    The three edges have lengths `l1`, `l2` and `l3`. The regions are "backbone" and "branch".
    """
    lengths = [checks.non_negative(v, f"l{i}") for i, v in enumerate((l1, l2, l3), 1)]
    return make_network(
        ["source", "junction", "target", "tip"],
        np.array([[0, 1], [1, 2], [1, 3]]),
        np.array(lengths),
        regions=["backbone", "backbone", "branch"],
        positions=np.array([[0, 0], [l1, 0], [l1 + l2, 0], [l1, l3]], dtype=float),
    )
