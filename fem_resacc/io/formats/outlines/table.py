"""Tables of the x and y of points along one outline or several."""

import re
from collections.abc import Collection
from itertools import groupby
from pathlib import Path

import numpy as np

from ....domains.network import members
from ....util import checks
from ....util.arrays import Array
from ....util.errors import InputError, warn
from ....util.limits import check_count
from ...text.decoding import read_text
from ...text.headed_table import HeadedTable, has_header, read_table
from ...text.table import Row, commented_rows, is_number
from .tracing import MOST_POINTS, Tracing

_OUTLINE = "(cell|roi|outline|contour|object|region|polygon|shape)"
_POINT = "(vertex|point|outline|contour|boundary|pos(ition)?|coord(inate)?)"
_AXIS = "{0}(coord(inate)?s?|pos(ition)?|pixels?)?|" + _POINT + "{0}"
_COLUMNS = {
    "x": _AXIS.format("x"),
    "y": _AXIS.format("y"),
    "name": f"name|label|{_OUTLINE}(id|name|label|no|nr|num(ber)?|index)?",
    "z": _AXIS.format("z"),
}
# MATLAB parts polygons by a row of NaN.
_GAP = re.compile(r"^[ \t]*nan[ \t,;]+nan[ \t,;]*$", re.IGNORECASE | re.MULTILINE)
# A table with such a column describes a network, whatever coordinates it also has.
_NETWORK = r"source|target|from|to|parent|node.*"
_SAMPLE_LINES = 200


def is_outline_table(file: Path) -> bool:
    """Whether a header names x and y, or there are just two columns and they list no edges."""
    if has_header(file, _COLUMNS, ("x", "y")):
        network = has_header(file, _COLUMNS | {"node": _NETWORK}, ("x", "y", "node"))
        return not network and "node" not in file.stem.lower()
    try:
        lines = [line for line in read_text(file).split("\n") if line.strip()]
        rows = commented_rows("\n".join(lines[:_SAMPLE_LINES]), _is_point)
    except InputError:
        return False
    points = [row for row in rows if _is_point(row)]
    if len(points) < max(3, len(rows) / 2) or not _is_point(rows[0]):
        return False
    return not _numbers_nodes(points)


def _is_point(row: Row) -> bool:
    return len(row.fields) > 1 and all(map(is_number, row.fields[:2])) and not any(row.fields[2:])


def _numbers_nodes(rows: list[Row]) -> bool:
    """Edges join different nodes, which are numbered from 0 or 1 without gaps."""
    if not all(field.isdecimal() for row in rows for field in row.fields[:2]):
        return False
    pairs = [(int(row.fields[0]), int(row.fields[1])) for row in rows]
    nodes = {node for pair in pairs for node in pair}
    dense = min(nodes) <= 1 and max(nodes) - min(nodes) < len(nodes)
    return dense and all(first != second for first, second in pairs)


def read_outline_table(file: Path) -> list[Tracing]:
    """Outlines are told apart by a column of names, or else by blank lines."""
    text = read_text(file)
    check_count(text.count("\n"), "lines", 3 * MOST_POINTS)
    text = _GAP.sub("", text)
    rows = commented_rows(text, _is_point)
    if rows and _is_point(rows[0]):
        for row in rows:
            if not _is_point(row):
                raise InputError(f"Line {row.line} is not a pair of x and y: {row.fields!r:.80}.")
        table = HeadedTable(rows, {"x": 0, "y": 1}, ";" if ";" in text else " ")
    else:
        table = read_table(file, _COLUMNS, ("x", "y"))
        table.rows = [row for row in table.rows if not _GAP.match(" ".join(row.fields))]
    columns = table.numbers("x", "y", "z")
    if np.ptp(columns.get("z", 0)):
        raise InputError("Its points differ in z, but an outline lies in one plane.")
    points = np.column_stack([columns["x"], columns["y"]])
    outlines = _outlines(text, table.rows, table.words("name") if "name" in table.columns else None)
    _warn_of_runs(file, table, outlines.values())
    return [Tracing(key or "polygon", [points[own]]) for key, own in outlines.items()]


def _outlines(text: str, rows: list[Row], keys: list[str] | None) -> dict[str, Array]:
    outlines = members(keys or _blocks(text, rows))
    if len(outlines) == len(rows) or (len(outlines) == 1 and not keys):
        # Some programs put a blank line after every row, or give every point a name.
        return {"polygon": np.arange(len(rows))}
    for own in outlines.values():
        if len(own) < 3 and len(outlines) > 1:
            parted = "its name" if keys else "a blank line"
            raise InputError(
                f"Line {rows[own[0]].line} begins an outline of under 3 points, which {parted} "
                "parts from the others. Join it to its neighbour, or take it out."
            )
    return outlines


def _warn_of_runs(file: Path, table: HeadedTable, outlines: Collection[Array]) -> None:
    """Name the unused columns, such as a frame's number, that cut an outline into polygons."""

    def cuts(column: int, outline: Array) -> bool:
        words = [table.rows[index].fields[column : column + 1] for index in outline]
        runs = [len(list(run)) for _, run in groupby(words)]
        return len(runs) > 1 and min(runs) >= 3

    titles = [
        title
        for column, title in enumerate(table.header)
        if column not in table.columns.values() and any(cuts(column, each) for each in outlines)
    ]
    if titles:
        warn(
            f"{file}: rows that differ in {checks.listing(titles)} are joined into one outline. If "
            "they are separate outlines, tell them apart in a column 'name', or keep one frame."
        )


def _blocks(text: str, rows: list[Row]) -> Array:
    """For each row, the number of its run of lines between blank ones, from 1."""
    blanks = np.cumsum([not line.strip(" \t,;") for line in text.split("\n")])
    return np.unique(blanks[[row.line - 1 for row in rows]], return_inverse=True)[1] + 1
