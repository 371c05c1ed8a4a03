"""VTK's XML formats: VTU and VTP, also in pieces and as a parallel PVTU."""

import base64
import lzma
import re
import zlib
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from ....meshing.cells.raw import RawMesh
from ....util.arrays import Array
from ....util.errors import InputError
from ....util.limits import MOST_BYTES, check_count, companion, read_bytes
from ...labels import label_arrays
from ...text.decoding import narrowed
from ...text.markup import parse_xml
from ...text.numbers import integers, numbers, truncated, unpack
from .cells import POLYDATA, Piece, from_pieces

_INFLATERS: dict[str, Any] = {
    "vtkZLibDataCompressor": zlib.decompressobj,
    "vtkLZMADataCompressor": lzma.LZMADecompressor,
}


def read_vtu(path: Path, labels: str | None = None) -> RawMesh:
    file = _File(path)
    sources = [piece.attrib["Source"] for piece in file.root.iterfind("*/Piece[@Source]")]
    files = (_File(companion(path, name)) for name in dict.fromkeys(sources)) if sources else [file]
    pieces = [piece for each in files for piece in each.pieces(labels)]
    if not pieces:
        raise InputError("It holds no cells.")
    return from_pieces(pieces, labels)


class _File:
    def __init__(self, path: Path) -> None:
        data = narrowed(read_bytes(path))
        self.appended, self.raw = b"", False
        # Raw appended data is not XML, so it is cut off before parsing.
        if match := re.search(rb"<AppendedData([^>]*)>\s*_", data):
            stop = data.rfind(b"</AppendedData>")
            if stop < match.end():
                raise truncated("appended data")
            self.appended, self.raw = data[match.end() : stop], b"raw" in match[1]
            data = data[: match.start()] + b"</VTKFile>"
        self.root = parse_xml(data, "VTKFile")
        self.order = ">" if self.root.get("byte_order") == "BigEndian" else "<"
        self.counter = self._dtype(self.root.get("header_type", "UInt32"))
        self.compressor = self.root.get("compressor")

    def pieces(self, labels: str | None) -> list[Piece]:
        if (kind := self.root.get("type")) not in ("UnstructuredGrid", "PolyData"):
            raise InputError(f"It holds VTK's {kind}; save it as an unstructured grid (.vtu).")
        found = self.root.iterfind(f"{kind}/Piece")
        return [self._piece(each, labels) for each in found if int(each.attrib["NumberOfPoints"])]

    def _piece(self, piece: Element, labels: str | None) -> Piece:
        count = check_count(int(piece.attrib["NumberOfPoints"]), "nodes")
        points = self._array(piece.findall("Points/DataArray")[0]).reshape(count, -1)
        types, sizes, nodes = ([np.zeros(0, dtype=int)] for _ in range(3))
        for tag in "Cells", "Verts", "Lines", "Polys", "Strips":
            if not (count := check_count(int(piece.get(f"NumberOf{tag}", 0)), "cells")):
                continue
            arrays = {each.get("Name"): each for each in piece.iterfind(f"{tag}/DataArray")}
            sizes.append(np.diff(integers(self._array(arrays["offsets"]), "offsets"), prepend=0))
            nodes.append(integers(self._array(arrays["connectivity"]), "the nodes of cells"))
            if len(sizes[-1]) != count:
                raise truncated("cells")
            if tag == "Cells":
                types.append(integers(self._array(arrays["types"]), "cell types"))
            else:
                types.append(np.full(count, POLYDATA[tag.lower()]))
        scalars = {
            each.get("Name", ""): each
            for each in piece.iterfind("CellData/DataArray")
            if (each.get("NumberOfComponents") or "1") == "1"
            and each.get("type") not in ("String", "Bit")
        }
        values = {name: self._array(scalars[name]) for name in label_arrays(list(scalars), labels)}
        if any(len(each) != sum(map(len, types)) for each in values.values()):
            raise truncated("cell data")
        return Piece(points, np.hstack(types), np.hstack(sizes), np.hstack(nodes), values)

    def _dtype(self, name: str) -> np.dtype:
        return np.dtype(self.order + np.dtype(name.lower()).str[1:])

    def _array(self, element: Element) -> Array:
        form = element.get("format", "ascii")
        text = "".join([element.text or "", *(child.tail or "" for child in element)])
        if form == "ascii":
            return numbers(text)
        if form == "binary":
            data, start = _from_base64("".join(text.split()).encode()), 0
        elif self.raw:
            data, start = self.appended, int(element.attrib["offset"])
        else:
            start = int(element.attrib["offset"])
            offsets = [int(each.attrib["offset"]) for each in self.root.iterfind(".//*[@offset]")]
            stop = min((offset for offset in offsets if offset > start), default=None)
            data, start = _from_base64(self.appended[start:stop].strip()), 0
        return np.frombuffer(self._payload(data, start), self._dtype(element.attrib["type"]))

    def _payload(self, data: bytes, start: int) -> bytes:
        if not self.compressor:
            (size,), start = unpack(data, start, self.counter, 1, "arrays")
            return unpack(data, start, "u1", size, "arrays")[0].tobytes()
        if self.compressor not in _INFLATERS:
            raise InputError(f"{self.compressor} is not supported; save it with zlib compression.")
        header, start = unpack(data, start, self.counter, 3, "arrays")
        count, full, last = header.tolist()
        check_count(count * full, "bytes in one array", MOST_BYTES)
        sizes, start = unpack(data, start, self.counter, count, "arrays")
        parts = []
        for size in sizes.tolist():
            inflater = _INFLATERS[self.compressor]()
            parts.append(inflater.decompress(data[start : start + size], full + 1))
            if not inflater.eof or len(parts[-1]) not in (full, last):
                raise truncated("compressed arrays")
            start += size
        return b"".join(parts)


def _from_base64(text: bytes) -> bytes:
    # A header may be encoded apart from its data, which leaves padding in the middle.
    return b"".join(base64.b64decode(part + b"==") for part in text.split(b"=") if part)
