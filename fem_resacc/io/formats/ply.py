"""The Polygon File Format, PLY, as text or binary."""

import re
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...meshing.cells.raw import RawMesh, check_nodes
from ...util.arrays import Array
from ...util.errors import InputError, warn
from ...util.limits import MOST_TRIANGLES, check_count, read_bytes
from ..labels import is_label_name, labels_from
from ..text.decoding import decode, narrowed
from ..text.numbers import Unpacker, integers, numbers, truncated
from .marks import colour_marks, marked_polygons, value_marks

_TYPES = {"char": "i1", "uchar": "u1", "short": "i2", "ushort": "u2", "int": "i4", "uint": "u4"}
_TYPES |= {"float": "f4", "double": "f8"}
_ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}
_COLOUR = ("red", "green", "blue")


class _Property(NamedTuple):
    name: str
    dtype: np.dtype
    counter: np.dtype | None
    """For a list, the type of its length."""


def read_ply(path: Path) -> RawMesh:
    tables = _tables(narrowed(read_bytes(path)))
    vertices, faces = tables.get("vertex", {}), tables.get("face", {})
    key = next((key for key in ("vertex_indices", "vertex_index") if key in faces), None)
    if key is None or not {"x", "y", "z"} <= vertices.keys():
        raise InputError("It holds no faces on vertices x, y, z. Is it only a cloud of points?")
    points = np.column_stack([vertices[axis] for axis in "xyz"])
    sizes, corners = (integers(faces[each], "the corners of faces") for each in (f"#{key}", key))
    arrays = {n: v for n, v in faces.items() if is_label_name(n) and len(v) == len(sizes)}
    for name in "tristrips", "edge":
        if tables.get(name):
            warn(f"{path.name} also has a list {name!r}, which is left out; only faces are read.")
    check_nodes(points, [corners])
    marks = _marks(vertices, faces, sizes, corners)
    return marked_polygons(points, sizes, corners, labels_from(arrays), marks)


def _tables(data: bytes) -> dict[str, dict[str, Array]]:
    end = re.search(rb"end_header[ \t]*(\r\n|\n|\r)", data)
    if not data.lstrip().startswith(b"ply") or not end:
        raise InputError("It is not a whole PLY file, which has 'ply' and then 'end_header'.")
    order, elements = _header(decode(data[: end.start()]))
    # Text becomes a binary file of doubles, so that one reader serves both.
    body = data[end.end() :] if order else numbers(decode(data[end.end() :])).tobytes()
    stream, tables = Unpacker(body, ""), {}
    for name, count, properties in elements:
        stream.what = f"{name} list"
        tables[name] = _element(stream, count, properties)
    if body[stream.at :].strip(b"\0 \t\r\n\x1a") or (not order and stream.at < len(body)):
        raise truncated("header, which declares less than the file holds")
    return tables


def _marks(
    vertices: dict[str, Array], faces: dict[str, Array], sizes: Array, corners: Array
) -> dict[str, Array]:
    """Faces by colour and by label. A face has those of its vertices if they all agree."""

    def of_faces(values: Array) -> Array:
        starts, at_corners = np.cumsum(sizes) - sizes, values[corners].astype(float)
        low, high = (f.reduceat(at_corners, starts) for f in (np.minimum, np.maximum))
        return np.where(low == high, low, np.nan)

    marks: dict[str, Array] = {}
    if {*_COLOUR} <= faces.keys():
        marks = colour_marks(np.column_stack([faces[each] for each in _COLOUR]).astype(float))
    if not marks and {*_COLOUR} <= vertices.keys():
        colours = np.column_stack([vertices[each] for each in _COLOUR])
        if colour_marks(colours.astype(float)):
            marks = colour_marks(of_faces(colours))
    for name, values in vertices.items():
        if is_label_name(name) and value_marks(values, "{}") and (values == values.round()).all():
            marks |= value_marks(np.nan_to_num(of_faces(values), nan=-1), name + "={}")
    return marks


def _header(text: str) -> tuple[str, list[tuple[str, int, list[_Property]]]]:
    def dtype(name: str) -> np.dtype:
        return np.dtype(order + np.dtype(_TYPES.get(name, name)).str[1:] if order else "f8")

    order = ""
    elements: list[tuple[str, int, list[_Property]]] = []
    for key, *fields in filter(None, map(str.split, text.split("\n"))):
        if key == "format":
            order = _ORDERS[fields[0]]
        elif key == "element":
            elements.append((fields[0], check_count(int(fields[1]), f"{fields[0]} entries"), []))
            if fields[0] == "face":
                check_count(int(fields[1]), "faces in a surface", MOST_TRIANGLES)
        elif key == "property":
            counter = dtype(fields[1]) if fields[0] == "list" else None
            elements[-1][2].append(_Property(fields[-1], dtype(fields[-2]), counter))
    return order, elements


def _element(stream: Unpacker, count: int, properties: list[_Property]) -> dict[str, Array]:
    """Each property's values end to end, and a list's lengths under "#name"."""
    if not count or not properties:
        return {}
    start, first = stream.at, _record(replace(stream), properties)
    layout = np.dtype([(name, values.dtype, values.shape) for name, values in first.items()])
    fixed = all(each.counter is None for each in properties)
    if fixed or start + count * layout.itemsize <= len(stream.data):
        # Mostly every list is as long as the first, and the records are read at once.
        table = stream.unpack(layout, count)
        if all((table[name] == first[name]).all() for name in first if name.startswith("#")):
            return {name: table[name].ravel() for name in first}
    stream.at = start
    records = [_record(stream, properties) for _ in range(count)]
    return {name: np.concatenate([record[name] for record in records]) for name in first}


def _record(stream: Unpacker, properties: list[_Property]) -> dict[str, Array]:
    record = {}
    for name, dtype, counter in properties:
        size = 1
        if counter is not None:
            record[f"#{name}"] = stream.unpack(counter)
            size = check_count(record[f"#{name}"][0], "corners in one face")
        record[name] = stream.unpack(dtype, size)
    return record
