"""VTK's legacy format, as text or binary, for unstructured grids and polygonal data."""

import re
from pathlib import Path
from urllib.parse import unquote

import numpy as np

from ....meshing.cells.raw import RawMesh
from ....util.arrays import Array
from ....util.errors import InputError
from ....util.limits import check_count, read_bytes
from ...labels import label_arrays
from ...text.decoding import decode, narrowed
from ...text.numbers import integers, numbers, record_starts, truncated, unpack
from .cells import POLYDATA, Piece, from_pieces

_TYPES = {"char": "i1", "short": "i2", "int": "i4", "long": "i8", "float": "f4", "double": "f8"}
_TYPES |= {"vtkidtype": "i4", "signed_char": "i1"}
_LISTS = {"vertices": "verts", "lines": "lines", "polygons": "polys", "triangle_strips": "strips"}
_WIDTHS = {"vectors": 3, "normals": 3, "tensors": 9, "tensors6": 6}
_WIDTHS |= {"global_ids": 1, "pedigree_ids": 1}
_HEADER = re.compile(rb"\s*# vtk DataFile[^\n]*\n[^\n]*\n\s*(ascii|binary)\s", re.IGNORECASE)
_LINE = re.compile(rb"\s*([^\n]*)\n?")
_BLANK = re.compile(rb"\n[ \t\r]*\n|\Z")


class _Stream:
    def __init__(self, data: bytes) -> None:
        if not (header := _HEADER.match(data)):
            raise InputError("It is not a VTK file, which begins with '# vtk DataFile'.")
        self.data, self.at, self.binary = data, header.end(), header[1].lower() == b"binary"

    def words(self) -> list[str]:
        """The next line that is neither blank nor metadata."""
        while True:
            line = _LINE.match(self.data, self.at)
            assert line
            self.at = line.end()
            # Unnamed components leave blank lines, so "information" may seem to open a block.
            if not line[1].lower().startswith((b"metadata", b"information ")):
                return decode(line[1]).split()
            self.at = next(_BLANK.finditer(self.data, self.at - 1)).end()

    def comes(self, word: bytes) -> bool:
        return self.data[self.at : self.at + 64].lstrip().lower().startswith(word)

    def array(self, count: int, kind: str) -> Array:
        kind = kind.lower()
        if kind == "string":
            self._skip_strings(count)
            return np.zeros(0)
        if self.binary:
            name = _TYPES.get(base := kind.removeprefix("unsigned_"), kind.removeprefix("vtktype"))
            name = name if base == kind else "u" + _TYPES[base][1]
            dtype = np.dtype(name).newbyteorder(">")
            values, self.at = unpack(self.data, self.at, dtype, count, "arrays")
            return values
        *words, rest = (b"%b ." % self.data[self.at :]).split(None, count)
        if len(words) < count:
            raise truncated("arrays")
        self.at = len(self.data) + 2 - len(rest)
        return numbers(decode(b" ".join(words)))

    def _skip_strings(self, count: int) -> None:
        for _ in range(count):
            if not self.binary:
                self.at = self.data.index(b"\n", self.at) + 1
                continue
            # The two highest bits give the width of the length.
            width = (8, 4, 2, 1)[self.data[self.at] >> 6]
            length = int.from_bytes(self.data[self.at : self.at + width]) % 2 ** (8 * width - 2)
            self.at += width + length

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
    stream = _Stream(narrowed(read_bytes(path)))
    points, types, count, on_cells = None, None, 0, False
    lists: dict[str, tuple[Array, Array]] = {}
    arrays: dict[str, Array] = {}
    while words := stream.words():
        key = words[0].lower()
        if key == "dataset":
            if words[1].lower() not in ("unstructured_grid", "polydata"):
                raise InputError(f"It holds VTK's {words[1]}; save it as an unstructured grid.")
        elif key == "points":
            points = stream.array(3 * check_count(int(words[1]), "nodes"), words[2]).reshape(-1, 3)
        elif key == "cells" or key in _LISTS:
            lists[key] = stream.cells(int(words[1]), int(words[2]))
        elif key == "cell_types":
            types = integers(stream.array(check_count(int(words[1]), "cells"), "int"), "types")
        elif key in ("cell_data", "point_data"):
            count, on_cells = check_count(int(words[1]), "values"), key == "cell_data"
        else:
            found = _attribute(stream, words, count)
            arrays |= {unquote(n): v for n, v in found.items() if on_cells and len(v) == count}
    if points is None or not lists or ("cells" in lists and types is None):
        raise truncated("points or cells")
    parts = [key for key in ("cells", *_LISTS) if key in lists]
    if types is None:
        types = np.hstack([np.full(len(lists[key][0]), POLYDATA[_LISTS[key]]) for key in parts])
    sizes, nodes = (np.hstack([lists[key][i] for key in parts]) for i in range(2))
    arrays = {name: arrays[name] for name in label_arrays(list(arrays), labels)}
    return from_pieces([Piece(points, types, sizes, nodes, arrays)], labels)


def _attribute(stream: _Stream, words: list[str], count: int) -> dict[str, Array]:
    """Read past one attribute, and return the arrays in it that could be labels."""
    key = words[0].lower()
    if key == "scalars":
        if stream.comes(b"lookup_table"):
            stream.words()
        return {words[1]: stream.array(count * int(words[3] if words[3:] else 1), words[2])}
    if key == "field":
        arrays = {}
        for _ in range(int(words[2])):
            name, width, length, kind = stream.words()
            arrays[name] = stream.array(int(width) * int(length), kind)
        return arrays
    if key in _WIDTHS:
        stream.array(count * _WIDTHS[key], words[2])
    elif key == "texture_coordinates":
        stream.array(count * int(words[2]), words[3])
    elif key in ("color_scalars", "lookup_table"):
        stream.array(int(words[2]) * (count if key == "color_scalars" else 4), "unsigned_char")
    else:
        raise truncated(f"sections, at {words[0][:40]!r}")
    return {}
