"""VTK's legacy format, as text or binary, for unstructured grids and polygonal data."""

import re
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import unquote, unquote_to_bytes

import numpy as np

from ....meshing.cells.raw import RawMesh
from ....util.arrays import Array
from ....util.errors import InputError
from ....util.limits import MOST_BYTES, check_count, read_bytes
from ...labels import is_label_name, label_arrays
from ...text.decoding import decode, narrowed
from ...text.numbers import Unpacker, integers, numbers, record_starts, truncated
from .cells import POLYDATA, Piece, from_pieces, strings

_TYPES = {"char": "i1", "short": "i2", "int": "i4", "long": "i8", "float": "f4", "double": "f8"}
_TYPES |= {"vtkidtype": "i4", "signed_char": "i1"}
_LISTS = {"vertices": "verts", "lines": "lines", "polygons": "polys", "triangle_strips": "strips"}
_WIDTHS = {"vectors": 3, "normals": 3, "tensors": 9, "tensors6": 6}
_WIDTHS |= {"global_ids": 1, "pedigree_ids": 1, "edge_flags": 1}
_HEADER = re.compile(rb"\s*# vtk DataFile[^\n]*\n[^\n]*\n\s*(ascii|binary)\s", re.IGNORECASE)
_LINE = re.compile(rb"\s*([^\n]*)\n?")
_BLANK = re.compile(rb"\n[ \t\r]*\n|\Z")

_Lists = dict[str, tuple[Array, Array]]


class _Stream(Unpacker):
    def __init__(self, data: bytes) -> None:
        if not (header := _HEADER.match(data)):
            raise InputError("It is not a VTK file, which begins with '# vtk DataFile'.")
        super().__init__(data, "arrays", header.end())
        self.binary = header[1].lower() == b"binary"

    def words(self) -> list[str]:
        """The next line that is not blank."""
        line = _LINE.match(self.data, self.at)
        assert line
        self.at = line.end()
        return decode(line[1]).split()

    def _line(self) -> bytes:
        if self.at >= len(self.data):
            raise truncated("arrays")
        start, self.at = self.at, self.data.find(b"\n", self.at) + 1 or len(self.data)
        return self.data[start : self.at].strip()

    def comes(self, word: bytes) -> bool:
        return self.data[self.at : self.at + 64].lstrip().lower().startswith(word)

    def array(self, count: int, kind: str, width: int = 1) -> Array:
        """`count` tuples of `width` values, end to end."""
        values = self._values(check_count(count * width, "values", MOST_BYTES), kind.lower())
        if self.comes(b"metadata"):
            self.words()
            if self.comes(b"component_names"):
                self.words()
                # A component without a name leaves a blank line, as the end of the block does.
                for _ in range(width):
                    self._line()
            self.at = next(_BLANK.finditer(self.data, self.at - 1)).end()
        return values

    def _values(self, count: int, kind: str) -> Array:
        if kind in ("string", "utf8_string"):
            return strings([self._string() for _ in range(count)])
        if self.binary and kind == "bit":
            return np.unpackbits(self.unpack("u1", (count + 7) // 8))[:count]
        if self.binary:
            name = _TYPES.get(base := kind.removeprefix("unsigned_"), kind.removeprefix("vtktype"))
            name = name if base == kind else "u" + _TYPES[base][1]
            return self.unpack(np.dtype(name).newbyteorder(">"), count)
        *words, rest = (b"%b ." % self.data[self.at :]).split(None, count)
        if len(words) < count:
            raise truncated("arrays")
        self.at = len(self.data) + 2 - len(rest)
        return numbers(decode(b" ".join(words)))

    def _string(self) -> bytes:
        if not self.binary:
            return unquote_to_bytes(self._line())
        # The two highest bits give the width of the length.
        width = (8, 4, 2, 1)[self.data[self.at] >> 6]
        length = int.from_bytes(self.data[self.at : self.at + width]) % 2 ** (8 * width - 2)
        self.at += width + length
        return self.data[self.at - length : self.at]

    def cells(self, count: int, total: int) -> tuple[Array, Array]:
        """The size of each cell, and their nodes end to end."""
        check_count(count, "cells")
        if self.comes(b"offsets"):
            offsets = integers(self.array(count, self.words()[1]), "offsets")
            return np.diff(offsets), integers(self.array(total, self.words()[1]), "nodes")
        values = integers(self.array(total, "int"), "the nodes of cells")
        starts = record_starts(values, lambda view, at: view[at] + 1, "cells")
        if len(starts) != count:
            raise truncated("cells")
        return values[starts], np.delete(values, starts)


def read_vtk(path: Path, labels: str | None = None) -> RawMesh:
    """meshio reads no polygonal data, bits or strings, and drops colour scalars."""
    stream = _Stream(narrowed(read_bytes(path)))
    points, types, count, on_cells = None, None, 0, False
    lists: _Lists = {}
    arrays: dict[str, Array] = {}
    while words := stream.words():
        key = words[0].lower()
        if key == "dataset":
            if words[1].lower() not in ("unstructured_grid", "polydata"):
                raise InputError(f"It holds VTK's {words[1]}; save it as an unstructured grid.")
        elif key == "points":
            points = stream.array(check_count(int(words[1]), "nodes"), words[2], 3).reshape(-1, 3)
        elif key == "cells" or key in _LISTS:
            lists[key] = stream.cells(int(words[1]), int(words[2]))
        elif key == "cell_types":
            types = integers(stream.array(check_count(int(words[1]), "cells"), "int"), "types")
        elif key in ("cell_data", "point_data"):
            count, on_cells = check_count(int(words[1]), "values"), key == "cell_data"
        else:
            scalars = _attribute(stream, words, count)
            arrays |= {unquote(name): values for name, values in scalars.items() if on_cells}
    piece = _piece(points, types, lists)
    piece.arrays = {name: arrays[name] for name in label_arrays(list(arrays), labels)}
    return from_pieces([piece], labels)


def _piece(points: Array | None, types: Array | None, lists: _Lists) -> Piece:
    if points is None or not lists or ("cells" in lists and types is None):
        raise truncated("points or cells")
    parts = [key for key in ("cells", *_LISTS) if key in lists]
    if types is None:
        types = np.hstack([np.full(len(lists[key][0]), POLYDATA[_LISTS[key]]) for key in parts])
    sizes, nodes = (np.hstack([lists[key][i] for key in parts]) for i in range(2))
    return Piece(points, types, sizes, nodes, {})


def _attribute(stream: _Stream, words: list[str], count: int) -> dict[str, Array]:
    """Read past one attribute, and return the arrays in it that have one component."""
    key = words[0].lower()
    if key == "scalars":
        if stream.comes(b"lookup_table"):
            stream.words()
        width = int(words[3]) if words[3:] else 1
        values = stream.array(count, words[2], width)
        return {words[1]: values} if width == 1 else {}
    if key == "color_scalars":
        # VTK writes any active array of bytes so, and as text divides them by 255.
        values = stream.array(count, "unsigned_char", int(words[2]))
        values = values if stream.binary else np.round(255 * values)
        return {words[1]: values} if int(words[2]) == 1 else {}
    if key == "field":
        return dict(_field(stream, int(words[2]), count))
    if key in _WIDTHS:
        stream.array(count, words[2], _WIDTHS[key])
    elif key == "texture_coordinates":
        stream.array(count, words[3], int(words[2]))
    elif key == "lookup_table":
        stream.array(int(words[2]), "unsigned_char", 4)
    else:
        raise truncated(f"sections, at {words[0][:40]!r}")
    return {}


def _field(stream: _Stream, arrays: int, count: int) -> Iterator[tuple[str, Array]]:
    for _ in range(arrays):
        header = stream.words()
        if header != ["NULL_ARRAY"]:
            name, components, length, kind = header
            values = stream.array(int(length), kind, int(components))
            if int(components) == 1 and (len(values) == count or is_label_name(name)):
                yield name, values
