"""STL, as text or binary."""

import re
from pathlib import Path

import numpy as np

from ...meshing.cells.cell_types import cell_type
from ...meshing.cells.raw import Block, RawMesh, gathered
from ...util.errors import InputError
from ...util.limits import MOST_TRIANGLES, check_count, read_bytes
from ..text.decoding import decode, wide_encoding
from ..text.numbers import numbers, truncated
from .marks import marked_polygons, value_marks

_RECORD = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])
_SOLID = re.compile(r"^[ \t]*(end ?)?solid\b(.*)", re.IGNORECASE | re.MULTILINE)
_VERTEX = re.compile(r"\bvertex\s+(\S+\s+\S+\s+\S+)", re.IGNORECASE)


def read_stl(path: Path) -> RawMesh:
    data = read_bytes(path)
    count = int.from_bytes(data[80:84], "little")
    spare = len(data) - 84 - count * _RECORD.itemsize
    # Many binary files also begin with "solid", so the length and the content decide.
    if not 0 <= spare < _RECORD.itemsize:
        if wide_encoding(data) or b"\0" not in data[:1000]:
            return _from_text(decode(data))
        raise InputError(
            f"It is not a whole binary STL file: its header declares {count:,} triangles, "
            f"but it holds {max(len(data) - 84, 0) // _RECORD.itemsize:,}. Is it truncated?"
        )
    check_count(count, "triangles in a surface", MOST_TRIANGLES)
    records = np.frombuffer(data, _RECORD, count, 84)
    # Writers put a colour or a patch's number in the two spare bytes, in ways that differ.
    marks = value_marks(records["attribute"], "attribute={}")
    points = records["corners"].reshape(-1, 3)
    return marked_polygons(points, np.full(count, 3), np.arange(3 * count), {}, marks)


def _from_text(text: str) -> RawMesh:
    pieces = _SOLID.split(text)
    if len(pieces) == 1:
        raise InputError("It is not an STL file: it has no line that begins with 'solid'.")
    if not pieces[-3]:
        raise truncated("last solid, which has no 'endsolid'")
    parts, labels, count = [], [], 0
    for name, body in zip(pieces[2::3], pieces[3::3]):
        facets = body.lower().count("endloop")
        check_count(count + facets, "triangles in a surface", MOST_TRIANGLES)
        parts.append(numbers(" ".join(_VERTEX.findall(body))))
        if len(parts[-1]) != 9 * facets:
            raise truncated("facets, which need three vertices each")
        if facets and name.strip():
            labels.append((name.strip(), count + np.arange(facets)))
        count += facets
    triangles = Block(cell_type("triangle"), np.arange(3 * count).reshape(-1, 3), gathered(labels))
    return RawMesh(np.concatenate(parts).reshape(-1, 3), [triangles])
