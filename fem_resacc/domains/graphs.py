"""Networks from NetworkX, and the paper's side branch."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from itertools import chain, compress
from typing import TYPE_CHECKING, Any

import numpy as np

from ..util import checks
from ..util.arrays import Array
from ..util.errors import InputError
from .network import Network, graph_of, make_network

if TYPE_CHECKING:
    import networkx as nx


def from_networkx(graph: "nx.Graph") -> Network:
    """A network from any NetworkX graph; its node ids are the possible targets.

    Parameters
    ----------
    graph
        Its edge data are `length` (else the distance between the nodes' `pos`), `area` (the
        cross-section, 1 by default) and `region`. Edges carry the searcher both ways. A drift is
        positive from an edge's first node to its second, as `graph.edges` lists them.

    Returns
    -------
    Network

    Examples
    --------
    >>> import networkx as nx
    >>> import fem_resacc as fr
    >>> network = fr.from_networkx(nx.Graph([("a", "b", {"length": 2})]))
    >>> float(fr.Search(network, ["a"]).solve(fr.Node("b")).mfpt.round(6))
    2.0
    """
    if not hasattr(graph, "is_multigraph"):
        raise InputError(f"from_networkx takes a NetworkX graph, not a {type(graph).__name__}.")
    ids = list(graph)
    ends, data, keys = _edges(graph, ids)
    positions = None
    if ids and all(place is not None for _, place in graph.nodes(data="pos")):
        points = [place for _, place in graph.nodes(data="pos")]
        positions = checks.finite_array(points, "pos").reshape(len(ids), -1)

    def name(edge: int) -> tuple:
        return (*(ids[i] for i in ends[edge]), *([keys[edge]] if keys else []))

    def numbers(key: str, default: float) -> Array:
        values = [each.get(key) for each in data]
        kinds = set(map(type, values))
        if not kinds <= {float, int, np.float64, type(None)}:
            for edge, value in enumerate(values):
                if value is not None:
                    values[edge] = checks.finite(value, f"{key} of {name(edge)!r}")
        if type(None) in kinds:
            values = [default if value is None else value for value in values]
        return np.fromiter(values, float, len(values))

    given = set().union(*data)
    lengths = numbers("length", np.nan)
    unknown = np.flatnonzero(np.isnan(lengths)).tolist()
    missing = [edge for edge in unknown if data[edge].get("length") is None]
    if positions is not None:
        lengths[missing] = np.linalg.norm(np.diff(positions[ends[missing]], axis=1)[:, 0], axis=1)
    else:
        for edge in missing:
            places = [graph.nodes[ids[node]].get("pos") for node in ends[edge]]
            if any(place is None for place in places):
                raise InputError(f"Edge {name(edge)!r} needs a 'length', or a 'pos' on both nodes.")
            lengths[edge] = np.linalg.norm(np.diff(checks.finite_array(places, "pos"), axis=0))
    areas = numbers("area", 1.0) if "area" in given else None
    regions = [str(each.get("region", "domain")) for each in data] if "region" in given else None
    return make_network(ids, ends, lengths, areas, regions, positions, keys)


def _edges(
    graph: "nx.Graph", ids: Sequence[Hashable]
) -> tuple[Array, list[dict[str, Any]], list[Hashable] | None]:
    """The ends, data and keys in the order of `graph.edges`, which is too slow for a million."""
    index = dict(zip(ids, range(len(ids))))
    adjacent = dict(graph.adjacency())
    rows = list(map(adjacent.__getitem__, ids))
    first = np.repeat(np.arange(len(ids)), np.fromiter(map(len, rows), np.int64, len(rows)))
    second = np.fromiter([index[node] for row in rows for node in row], np.int64, len(first))
    listed = (first <= second) | graph.is_directed()
    values = chain.from_iterable(row.values() for row in rows)
    ends, data = np.column_stack([first, second])[listed], list(compress(values, listed.tolist()))
    if not graph.is_multigraph():
        return ends, data, None
    ends = np.repeat(ends, list(map(len, data)), axis=0)
    return ends, [each for keyed in data for each in keyed.values()], [*chain.from_iterable(data)]


def side_branch(l1: float, l2: float, l3: float) -> Network:
    """A backbone "source" → "junction" → "target", and a branch "junction" → "tip".

    Parameters
    ----------
    l1, l2, l3
        The lengths of those three edges.

    Returns
    -------
    Network
        With the regions "backbone" and "branch".

    Examples
    --------
    >>> import fem_resacc as fr
    >>> search = fr.Search(fr.side_branch(1, 1, 1), ["target"])
    >>> float(search.solve(fr.Node("source")).mfpt.round(6))
    3.0
    """
    lengths = [checks.non_negative(v, f"l{i}") for i, v in enumerate((l1, l2, l3), 1)]
    network = make_network(
        ["source", "junction", "target", "tip"],
        np.array([[0, 1], [1, 2], [1, 3]]),
        np.array(lengths),
        regions=["backbone", "backbone", "branch"],
        positions=np.array([[0, 0], [l1, 0], [l1 + l2, 0], [l1, l3]], dtype=float),
    )
    return Network(replace(graph_of(network), is_canonical=True))
