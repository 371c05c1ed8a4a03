"""The Koslover lab's .net: `NODE id x y [z] [label]` and `EDGE id node node [length [radius]]`."""

import re
from itertools import takewhile
from pathlib import Path

import numpy as np

from ...domains.network import Network, make_network
from ...meshing.cells.raw import positions_of
from ...util.arrays import Array
from ...util.errors import InputError, warn
from ..text.decoding import read_text, warn_if_guessed
from ..text.numbers import integers
from ..text.table import Row, commented_rows, is_number, numeric_columns
from .edge_columns import spans, warn_of_doubles

# A LOOP line lists the edges around a face, which the edges themselves determine.
_KEYWORDS = ("node", "edge", "loop")
_RESERVOIR = re.compile(r"R\d+", re.IGNORECASE)
_LENGTH, _RADIUS = 4, 5
"""Their positions in an EDGE line. 0 stands for one that is not given."""


def read_net(path: Path, radii: bool) -> Network:
    """Labels name sets of nodes, and the nodes of one reservoir are one well-mixed place."""
    nodes, edges = _lines(path)
    ids, positions, sets = _nodes(path, nodes)
    for row in edges:
        if len(row.fields) < _LENGTH:
            raise InputError(f"Line {row.line} is cut short of 'EDGE id node node'.")
        row.fields.extend(["0"] * (_RADIUS + 1 - len(row.fields)))
    columns = {"id": 1, "the first node": 2, "the second node": 3}
    table = integers(numeric_columns(edges, columns, comma=True), "ids")
    ends, keys = positions_of(table[:, 1:], ids), table[:, 0].tolist()
    lengths = numeric_columns(edges, {"length": _LENGTH}, comma=True)[:, 0]
    lengths = np.where(lengths == 0, spans(positions, ends), lengths)
    areas = _areas(path, edges, radii)
    warn_of_doubles(path, ids.tolist(), ends, lengths)
    if any(len(row.fields) > _RADIUS + 1 for row in edges):
        warn(f"{path}: the values after an edge's length and radius are left out.")
    reservoirs = [members for label, members in sets.items() if _RESERVOIR.fullmatch(label)]
    links = [(members[0], node) for members in reservoirs for node in members[1:]]
    return make_network(
        ids.tolist(),
        np.vstack([ends, *links]),
        np.pad(lengths, (0, len(links))),
        np.pad(areas, (0, len(links))),
        positions=positions,
        keys=keys + ["reservoir"] * len(links),
        groups=sets,
    )


def _lines(path: Path) -> tuple[list[Row], list[Row]]:
    """Those of the nodes, and those of the edges."""
    rows = commented_rows(read_text(path), lambda row: _kind(row) != "" and len(row.fields) > 3)
    for row in rows:
        while not row.fields[-1]:
            row.fields.pop()
    nodes, edges = ([row for row in rows if _kind(row) == kind] for kind in ("node", "edge"))
    if not nodes or not edges:
        raise InputError("It needs lines 'NODE id x y' and 'EDGE id node node length'.")
    for row in rows:
        if not _kind(row) and row.line > nodes[0].line and any(map(is_number, row.fields)):
            raise InputError(f"Line {row.line} begins with neither NODE nor EDGE.")
    return nodes, edges


def _kind(row: Row) -> str:
    word = row.fields[0].lower()
    return word if word in _KEYWORDS else ""


def _nodes(path: Path, rows: list[Row]) -> tuple[Array, Array, dict[str, Array]]:
    """Their ids, their positions, and the nodes with each label."""
    dims = [len([*takewhile(is_number, row.fields[2:5])]) for row in rows]
    labelled: dict[str, list[int]] = {}
    surplus = False
    for node, (row, dim) in enumerate(zip(rows, dims)):
        if dim < 2 or dim != dims[0]:
            raise InputError(
                f"Line {row.line} is cut short, or is not like the other 'NODE id x y'."
            )
        for word in row.fields[2 + dim :]:
            if word[:1].isalpha():
                label = word.upper() if _RESERVOIR.fullmatch(word) else word
                labelled.setdefault(label, []).append(node)
            elif is_number(word):
                surplus = True
            elif word:
                raise InputError(f"Line {row.line}: {word[:40]!r} is no number and no label.")
    if surplus:
        warn(f"{path}: the values after a node's coordinates are left out.")
    warn_if_guessed(path, labelled)
    columns = {"id": 1} | {axis: 2 + i for i, axis in enumerate("xyz"[: dims[0]])}
    table = numeric_columns(rows, columns, comma=True)
    sets = {label: np.array(nodes) for label, nodes in labelled.items()}
    return integers(table[:, 0], "node ids"), table[:, 1:], sets


def _areas(path: Path, rows: list[Row], radii: bool) -> Array:
    if not radii:
        if len({row.fields[_RADIUS] for row in rows}) > 1:
            warn(f"{path}: the edges' radii are not used. Pass radii=True to use them.")
        return np.ones(len(rows))
    sizes = numeric_columns(rows, {"radius": _RADIUS}, comma=True)[:, 0]
    for edge in np.flatnonzero(sizes <= 0)[:1]:
        raise InputError(
            f"Line {rows[edge].line} has no positive radius after its length. Add one, or leave "
            "out radii=True."
        )
    return np.pi * sizes**2
