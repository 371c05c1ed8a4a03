"""Networks from a table of edges and, if there is one, a table of nodes."""

import re
from collections.abc import Hashable, Sequence
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from ...domains.network import Network, make_network
from ...util.arrays import Array
from ...util.errors import InputError, warn
from ...util.limits import PathLike, blaming, check_file
from ..text.decoding import warn_if_guessed
from ..text.headed_table import HeadedTable, plain, read_table
from . import edge_columns
from .edge_columns import AXES, INTEGER, NODE, QUANTITIES, node_ids, node_sets

_EDGES = {
    "source": f"(source|src|from|start|parent){NODE}?(id)?|{NODE}(id)?(1|a)(id)?|[nv]1|u|i",
    "target": f"(target|dst|dest(ination)?|to|end|child){NODE}?(id)?"
    f"|{NODE}(id)?(2|b)(id)?|[nv]2|v|j",
    **QUANTITIES,
    "key": "key",
}
_NODES = {"id": f"{NODE}?(id|index|number|name)|{NODE}", **AXES}
_NODE_LABEL = f"{NODE}?(label|type|group|kind|class)"
_SUMMARY = re.compile("(grand )?total|sum|mean|average", re.IGNORECASE)


class Nodes(NamedTuple):
    ids: Sequence[Hashable]
    positions: Array | None
    sets: dict[str, Array]


def _likely_node_table(path: Path) -> Path | None:
    """The file beside `path` whose name has "nodes" for its "edges"."""
    stem = path.stem.lower()
    nouns = "nodes", "node", "vertices", "points"
    stems = {re.sub("edges?|links?", noun, stem) for noun in nouns}
    stems |= {stem + mark + noun for mark in "_-." for noun in nouns}
    names = {each + path.suffix.lower() for each in stems - {stem}}
    found = sorted(other for other in path.parent.iterdir() if other.name.lower() in names)
    if len(found) > 1:
        raise InputError(
            f"Both {found[0].name} and {found[1].name} could be its node table, which is "
            "ambiguous. Name one with nodes=."
        )
    return found[0] if found else None


def read_edge_table(path: Path, given: PathLike | Literal[False] | None, radii: bool) -> Network:
    given = _likely_node_table(path) if given is None else given
    nodes = check_file(given) if given else None
    edges = read_table(path, _EDGES, ("source", "target"), hint=", or 'x,y' for an outline")
    ends = end_names(edges)
    if nodes is None:
        named = node_ids(ends)
        listed = Nodes(list(dict.fromkeys(named)), None, {})
    else:
        listed, named = _read_nodes(nodes, ends)
    index = dict(zip(listed.ids, range(len(listed.ids))))
    pairs = np.array([index.get(node, -1) for node in named]).reshape(-1, 2)
    for i in np.flatnonzero(pairs < 0)[:1]:
        assert nodes
        line = edges.rows[i // 2].line
        raise InputError(f"Line {line}: the node {named[i]!r} is not in {nodes.name}.")
    return table_network(path, edges, listed, pairs, radii)


def end_names(edges: HeadedTable) -> list[str]:
    """Each row's source and then its target."""
    return [end for pair in zip(_names(edges, "source"), _names(edges, "target")) for end in pair]


def table_network(
    path: Path, edges: HeadedTable, nodes: Nodes, pairs: Array, radii: bool
) -> Network:
    """The network whose edges join these `pairs` of nodes, with the table's quantities."""
    values = edges.numbers(*edge_columns.measures(radii))
    if "length" in values:
        lengths = values["length"]
    elif nodes.positions is not None:
        lengths = edge_columns.spans(nodes.positions, pairs)
    else:
        hint = " A 'weight' is ambiguous; rename it." if "weight" in edges.columns else ""
        raise InputError(
            "The edges have no lengths: call a column 'length', or give a table of id, x, y with "
            f"nodes=.{hint}"
        )
    last = edges.rows[-1]
    if _SUMMARY.fullmatch(last.fields[0]) and np.isclose(lengths[-1] / lengths.sum(), 0.5):
        raise InputError(f"Line {last.line} is a total of the rows above it. Take it out.")
    columns = edges.columns
    regions = [w or "domain" for w in edges.words("region")] if "region" in columns else None
    keys = node_ids(edges.words("key")) if "key" in columns else edge_columns.counted(pairs)
    areas = edge_columns.cross_sections(values, radii)
    network = make_network(
        nodes.ids, pairs, lengths, areas, regions, nodes.positions, keys, nodes.sets
    )
    used = {name: columns[name] for name in values}
    edge_columns.warn_of_unused(
        path, edges.header, used, lambda i: ["".join(row.fields[i : i + 1]) for row in edges.rows]
    )
    edge_columns.warn_of_doubles(path, nodes.ids, pairs, lengths)
    warn_if_guessed(path, [*network.regions, *nodes.ids])
    return network


def _read_nodes(path: Path, ends: list[str]) -> tuple[Nodes, list[Hashable]]:
    """The listed nodes, and the edges' ends as ids of the same type."""
    with blaming(path):
        table = read_table(path, _NODES, ("id",), ends)
        if all(map(INTEGER.fullmatch, ends)):
            _drop_worded_rows(path, table)
        axes = table.numbers("x", "y", "z")
        if not table.rows or (axes and not {"x", "y"} <= axes.keys()):
            raise InputError("It needs the edges' own node ids, and both the columns x and y.")
        listed = _names(table, "id")
    every = node_ids(listed + ends)
    ids, seen = every[: len(listed)], set()
    for node in ids:
        if node in seen:
            raise InputError(f"The node {node!r} is listed twice in {path.name}.")
        seen.add(node)
    sets: dict[str, Array] = {}
    for column, title in enumerate(table.header):
        if re.fullmatch(_NODE_LABEL, plain(title)):
            for name, rows in node_sets([row.fields[column] for row in table.rows], ids).items():
                sets[name] = np.union1d(sets.get(name, rows), rows)
    warn_if_guessed(path, sets)
    positions = np.column_stack(list(axes.values())) if axes else None
    return Nodes(ids, positions, sets), every[len(listed) :]


def _drop_worded_rows(path: Path, table: HeadedTable) -> None:
    """A row of totals must not turn the ids into strings."""
    words = table.words("id")
    for row, word in zip(table.rows, words):
        if not INTEGER.fullmatch(word) and not _SUMMARY.match(word):
            warn(f"{path}: rows such as line {row.line} are left out, as no edge ends at {word!r}.")
            break
    table.rows = [row for row, word in zip(table.rows, words) if INTEGER.fullmatch(word)]


def _names(table: HeadedTable, column: str) -> list[str]:
    words = table.words(column)
    if "" in words:
        raise InputError(f"Line {table.rows[words.index('')].line} has no {column}.")
    return words
