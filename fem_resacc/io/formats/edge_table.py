"""Networks from a table of edges and, if there is one, a table of nodes."""

import re
from collections.abc import Hashable
from pathlib import Path

import numpy as np

from ...domains.network import Network, make_network
from ...util.arrays import Array
from ...util.errors import InputError
from ...util.limits import blaming
from ..text.headed_table import Table, read_table

_NODE = "(node|vertex|point)"
_EDGES = {
    "source": f"(source|src|from|start|parent){_NODE}?(id)?|{_NODE}(id)?(1|a)(id)?|[nv]1|u|i",
    "target": f"(target|dst|dest(ination)?|to|end|child){_NODE}?(id)?"
    f"|{_NODE}(id)?(2|b)(id)?|[nv]2|v|j",
    "length": "(edge|branch|segment)?(length|len|distance|dist)|l",
    "area": "area|crosssection(al)?(area)?",
    "radius": "radius|r",
    "diameter": "diameter|diam",
    "region": "region|label|type|group|compartment",
    "key": "key",
    "weight": "weight",
}
_NODES = {"id": f"{_NODE}?(id|index|number|name)|{_NODE}"} | {
    axis: f"(pos|position|coord)?{axis}|{axis}(pos|position|coord|coordinate)" for axis in "xyz"
}
_INTEGER = re.compile(r"([+-]?\d{1,18})([.,]0{1,2})?")


def likely_node_table(path: Path) -> Path | None:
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


def read_edge_table(path: Path, nodes: Path | None, radii: bool) -> Network:
    edges = read_table(path, _EDGES, ("source", "target"))
    ends = [word for pair in zip(_names(edges, "source"), _names(edges, "target")) for word in pair]
    listed, positions = ([], None) if nodes is None else _read_nodes(nodes, ends)
    ids = _ids(listed + ends)
    index = {node: i for i, node in enumerate(dict.fromkeys(ids[: len(listed)] or ids))}
    if nodes is not None:
        if len(index) < len(listed):
            twice = next(node for i, node in enumerate(ids) if index[node] != i)
            raise InputError(f"The node {twice!r} is listed twice in {nodes.name}.")
        for i, node in enumerate(ids[len(listed) :]):
            if node not in index:
                line = edges.rows[i // 2].line
                raise InputError(f"Line {line}: the node {node!r} is not in {nodes.name}.")
    pairs = np.array([index[node] for node in ids[len(listed) :]]).reshape(-1, 2)
    values = edges.numbers("length", "area", *(("radius", "diameter") if radii else ()))
    if "length" in values:
        lengths = values["length"]
    elif positions is not None:
        lengths = np.linalg.norm(positions[pairs[:, 1]] - positions[pairs[:, 0]], axis=1)
    else:
        raise InputError(
            "The edges have no lengths: add a column 'length', or give a table of id, x, y with "
            "nodes=." + " A 'weight' is ambiguous; rename it." * ("weight" in edges.columns)
        )
    regions = [w or "domain" for w in edges.words("region")] if "region" in edges.columns else None
    keys = _ids(edges.words("key")) if "key" in edges.columns else _counted(pairs)
    return make_network(
        list(index), pairs, lengths, _areas(values, radii), regions, positions, keys
    )


def _read_nodes(path: Path, ends: list[str]) -> tuple[list[str], Array | None]:
    with blaming(path):
        table = read_table(path, _NODES, ("id",))
        if all(map(_INTEGER.fullmatch, ends)):
            # A row of totals must not turn the ids into strings.
            table.rows = [r for r, w in zip(table.rows, table.words("id")) if _INTEGER.fullmatch(w)]
        axes = table.numbers("x", "y", "z")
        if not table.rows or (axes and not {"x", "y"} <= axes.keys()):
            raise InputError("It needs the edges' own node ids, and both the columns x and y.")
        return _names(table, "id"), np.column_stack(list(axes.values())) if axes else None


def _names(table: Table, column: str) -> list[str]:
    words = table.words(column)
    if "" in words:
        raise InputError(f"Line {table.rows[words.index('')].line} has no {column}.")
    return words


def _ids(words: list[str]) -> list[Hashable]:
    """Integers if all the words are, even as "3.0"; else the words."""
    matches = {word: _INTEGER.fullmatch(word) for word in set(words)}
    digits = {word: match[1] for word, match in matches.items() if match}
    # "07" and "7" may be different nodes.
    distinct = len(set(digits.values())) == len(set(map(int, digits.values())))
    return [int(digits[w]) for w in words] if len(digits) == len(matches) and distinct else [*words]


def _counted(pairs: Array) -> list[Hashable]:
    """0, 1, … among the edges that join the same two nodes."""
    seen: dict[frozenset[int], int] = {}
    keys: list[Hashable] = []
    for pair in map(frozenset, pairs.tolist()):
        seen[pair] = seen.get(pair, -1) + 1
        keys.append(seen[pair])
    return keys


def _areas(values: dict[str, Array], radii: bool) -> Array | None:
    if not radii:
        return values.get("area")
    for name, factor in ("radius", np.pi), ("diameter", np.pi / 4):
        if name in values:
            return factor * values[name] * np.abs(values[name])
    raise InputError("radii=True needs a column 'radius' or 'diameter'.")
