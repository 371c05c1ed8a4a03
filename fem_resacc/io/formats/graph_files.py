"""GML and GraphML, parsed by NetworkX.

Both are read as directed multigraphs, so that parallel edges stay and each keeps its direction.
"""

import re
from collections.abc import Hashable, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from ...domains.network import Network, make_network
from ...util.arrays import Array
from ...util.errors import InputError, warn
from ...util.limits import read_bytes
from ..text.decoding import read_text, warn_if_guessed
from ..text.headed_table import matching_columns, single_columns
from ..text.markup import xml_text
from . import edge_columns
from .edge_columns import AXES, QUANTITIES, node_ids, node_sets
from .edge_table import Nodes

_GML_FLAGS = re.compile(r'("[^"]*"|#.*)|\b(?:directed|multigraph)\s+[01]\b|(\bgraph\s*\[)')
# NetworkX needs a point before an exponent, and reads 3e-06 as 3 and a key e.
_GML_EXPONENT = re.compile(r'("[^"]*"|#.*)|(?<![\w.])(\d+)(?=[eE][+-]?\d)')
_POSITION = ("pos", "position", "coords", "coordinates")
_SHORTEST = 0.5
"""A weight under this share of the distance between its nodes is no rounded length."""

Attributes = dict[str, Any]


def read_gml(path: Path, radii: bool) -> Network:
    import networkx as nx

    def flags(match: re.Match[str]) -> str:
        return f"{match[2]} directed 1 multigraph 1 " if match[2] else match[1] or ""

    text = _GML_EXPONENT.sub(lambda match: match[1] or f"{match[2]}.0", read_text(path))
    directed = any(re.match(r"directed\s+1", match[0]) for match in _GML_FLAGS.finditer(text))
    graph = nx.parse_gml(_GML_FLAGS.sub(flags, text), label=None)
    return _network(path, graph, radii, "label", directed)


def read_graphml(path: Path, radii: bool) -> Network:
    import networkx as nx

    text = xml_text(read_bytes(path))
    if len(re.findall(r"<graph[\s>]", text)) > 1:
        raise InputError("It holds several graphs, or nested ones. Save one flat graph in a file.")
    directed = bool(re.search(r"""edgedefault\s*=\s*["']directed""", text))
    text = re.sub(r"""\s(edgedefault|directed)\s*=\s*["']\w*["']""", "", text)
    text = re.sub(r"<graph(?=[\s>])", '<graph edgedefault="directed"', text)
    graph = nx.parse_graphml(text, force_multigraph=True)
    if graph.number_of_edges() < len(re.findall(r"<edge\s", re.sub(r"(?s)<!--.*?-->", "", text))):
        raise InputError("Parallel edges share an id. Give each edge an id of its own, or none.")
    return _network(path, graph, radii, None, directed)


def _network(path: Path, graph: Any, radii: bool, naming: str | None, directed: bool) -> Network:
    ids, positions, sets = _nodes(graph, naming)
    listed = list(graph.edges(data=True))
    edges = [graph.graph.get("edge_default", {}) | data for *_, data in listed]
    index = {node: i for i, node in enumerate(graph)}
    ends = np.array([(index[u], index[v]) for u, v, _ in listed], dtype=np.int64).reshape(-1, 2)
    titles = list(dict.fromkeys(chain(*edges)))
    columns = single_columns(matching_columns(titles, QUANTITIES), titles)

    def words(column: int) -> list[str]:
        return [str(data.get(titles[column], "")) for data in edges]

    def numbers(column: int) -> Array:
        return _numbers([data.get(titles[column]) for data in edges], titles[column])

    used = {name: columns[name] for name in edge_columns.measures(radii) if name in columns}
    spans = np.full(len(ends), np.nan) if positions is None else edge_columns.spans(positions, ends)
    if "length" not in used and "weight" in columns:
        weights = numbers(columns["weight"])
        # Many programs give every edge the weight 1.
        if positions is None or (weights != 1).any():
            used["length"] = columns["weight"]
            _warn_if_short(path, weights, spans)
    values = {name: numbers(column) for name, column in used.items()}
    lengths = _lengths(values.get("length", spans), spans, ids, ends)
    areas = edge_columns.cross_sections(values, radii)
    areas = np.ones(len(ends)) if areas is None else areas
    sizes = np.column_stack([lengths, areas])
    links = _links(path, ends, sizes) if directed else np.arange(len(ends))
    ends, lengths, areas = ends[links], lengths[links], areas[links]
    labels = words(columns["region"]) if "region" in columns else None
    regions = [labels[link] or "domain" for link in links] if labels else None
    keys = edge_columns.counted(ends)
    network = make_network(ids, ends, lengths, areas, regions, positions, keys, sets)
    edge_columns.warn_of_unused(path, titles, used, words)
    edge_columns.warn_of_doubles(path, ids, ends, lengths)
    warn_if_guessed(path, [*network.regions, *sets, *ids])
    return network


def _links(path: Path, ends: Array, sizes: Array) -> Array:
    """The edges of a directed graph, less the second of each two-way link."""
    back = edge_columns.return_edges(ends, sizes)
    if len(back):
        warn(
            f"{path}: {len(back):,} of its links are listed in both directions, and count once. "
            "If they are parallel edges, save the graph as undirected."
        )
    return np.delete(np.arange(len(ends)), back)


def _nodes(graph: Any, naming: str | None) -> Nodes:
    """They take the attribute `naming` as their id, if it tells them all apart."""
    nodes = [graph.graph.get("node_default", {}) | data for _, data in graph.nodes(data=True)]
    names = [str(data[naming]) for data in nodes if naming in data]
    ids = node_ids(names if len(set(names)) == len(nodes) else list(map(str, graph)))
    labels = [str(data.get("type", data.get("label", ""))) for data in nodes]
    return Nodes(ids, _positions(nodes, ids), node_sets(labels, ids))


def _warn_if_short(path: Path, weights: Array, spans: Array) -> None:
    if (weights < _SHORTEST * spans).any():
        warn(
            f"{path}: 'weight' is taken for the length, though some edges are then far shorter "
            "than the distance between their nodes. If it is none, remove it."
        )


def _lengths(given: Array, spans: Array, ids: Sequence[Hashable], ends: Array) -> Array:
    lengths = np.where(np.isnan(given), spans, given)
    for first, second in ends[np.isnan(lengths)][:1]:
        raise InputError(
            f"The edge {(ids[first], ids[second])!r} has no length: give it a 'length' or a "
            "'weight', or give every node an x and a y."
        )
    return lengths


def _numbers(values: list[Any], title: str) -> Array:
    """NaN where there is none."""
    try:
        return np.array([np.nan if value is None else float(value) for value in values])
    except (TypeError, ValueError) as error:
        raise InputError(f"Every {title!r} must be one number ({error}).") from None


def _positions(nodes: list[Attributes], ids: list[Hashable]) -> Array | None:
    """From x, y and z, also among GML's "graphics", or from a list such as "pos"."""
    nodes = [
        data["graphics"] | data if isinstance(data.get("graphics"), dict) else data
        for data in nodes
    ]
    titles = list(dict.fromkeys(chain(*nodes)))
    axes = [titles[i] for i in single_columns(matching_columns(titles, AXES), titles).values()]
    listed = next((title for title in titles if title.lower() in _POSITION), None)
    if len(axes) >= 2:
        rows = [[data.get(axis) for axis in axes] for data in nodes]
    elif listed:
        rows = [re.findall(r"[^\s,;()\[\]'!]+", str(data.get(listed, ""))) for data in nodes]
    else:
        return None
    return _coordinates(rows, ids, listed or "x, y and z")


def _coordinates(rows: list[list[Any]], ids: list[Hashable], title: str) -> Array:
    positions = _numbers([value for row in rows for value in row], title)
    width = max(map(len, rows))
    for node, row in zip(ids, rows):
        if len(row) < width or None in row:
            raise InputError(f"The node {node!r} lacks a coordinate that other nodes have.")
    if not np.isfinite(positions).all():
        raise InputError("The nodes' positions must be finite.")
    return positions.reshape(len(rows), width)
