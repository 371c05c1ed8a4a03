"""The .net format of the Koslover lab: lines `NODE id x y [z]` and `EDGE id node node [length]`."""

from pathlib import Path

import numpy as np

from ...domains.network import Network, make_network
from ...meshing.cells.raw import positions_of
from ...util.errors import InputError
from ..text.decoding import read_text
from ..text.numbers import integers
from ..text.table import Row, commented_rows, is_number, numeric_columns


def read_net(path: Path) -> Network:
    rows = commented_rows(read_text(path), lambda row: _kind(row) != "" and len(row.fields) > 3)
    nodes, edges = ([row for row in rows if _kind(row) == kind] for kind in ("node", "edge"))
    if not nodes or not edges:
        raise InputError("It needs lines 'NODE id x y' and 'EDGE id node node length'.")
    for row in rows:
        if not _kind(row) and row.line > nodes[0].line and any(map(is_number, row.fields)):
            raise InputError(f"Line {row.line} begins with neither NODE nor EDGE.")
    dim = min(_width(nodes, "NODE id x y") - 1, 3)
    columns = {"id": 1} | {axis: 2 + i for i, axis in enumerate("xyz"[:dim])}
    table = numeric_columns(nodes, columns, comma=True)
    ids, positions = integers(table[:, 0], "node ids"), table[:, 1:]
    columns = {"the first node": 2, "the second node": 3}
    measured = _width(edges, "EDGE id node node") > 3
    table = numeric_columns(edges, columns | ({"length": 4} if measured else {}), comma=True)
    ends = positions_of(integers(table[:, :2], "node ids"), ids)
    spans = np.linalg.norm(positions[ends[:, 1]] - positions[ends[:, 0]], axis=1)
    keys = integers(numeric_columns(edges, {"id": 1})[:, 0], "edge ids").tolist()
    lengths = table[:, 2] if measured else spans
    return make_network(ids.tolist(), ends, lengths, positions=positions, keys=keys)


def _kind(row: Row) -> str:
    word = row.fields[0].lower()
    return word if word in ("node", "edge") else ""


def _width(rows: list[Row], form: str) -> int:
    """How many numbers follow the keyword, which must be the same on every line."""
    widths = [sum(map(is_number, row.fields[1:5])) for row in rows]
    for row, width in zip(rows, widths):
        if width < 3 or width != widths[0]:
            raise InputError(f"Line {row.line} is cut short, or is not like the other '{form}'.")
    return widths[0]
