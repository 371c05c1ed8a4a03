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
from ....util.limits import ExpansionLimit, check_count, companion, read_bytes
from ...labels import label_arrays
from ...text.decoding import narrowed
from ...text.markup import parse_xml
from ...text.numbers import Unpacker, integers, numbers, truncated
from .cells import POLYDATA, Piece, from_pieces, strings

_INFLATERS: dict[str, Any] = {
    "vtkZLibDataCompressor": zlib.decompressobj,
    "vtkLZMADataCompressor": lzma.LZMADecompressor,
}


def read_vtu(path: Path, labels: str | None = None) -> RawMesh:
    """meshio reads neither VTP nor PVTU, and drops cells of unknown types and arrays of strings."""
    expansion = ExpansionLimit(path)
    file = _VtkXml(path, expansion)
    sources = [piece.attrib["Source"] for piece in file.root.iterfind("*/Piece[@Source]")]
    paths = dict.fromkeys(companion(path, name).resolve() for name in sources)
    files = (_VtkXml(each, expansion) for each in paths) if paths else [file]
    pieces = [piece for each in files for piece in each.pieces(labels)]
    if not pieces:
        raise InputError("It holds no cells.")
    return from_pieces(pieces, labels)


class _VtkXml:
    def __init__(self, path: Path, expansion: ExpansionLimit) -> None:
        data = narrowed(read_bytes(path))
        self.expansion = expansion
        expansion.add(path)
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
            for each in piece.iterfind("CellData/*")
            if (each.get("NumberOfComponents") or "1") == "1"
        }
        count = sum(map(len, types))
        values = {n: self._values(scalars[n], count) for n in label_arrays(list(scalars), labels)}
        return Piece(points, np.hstack(types), np.hstack(sizes), np.hstack(nodes), values)

    def _dtype(self, name: str) -> np.dtype:
        return np.dtype(self.order + np.dtype(name.lower()).str[1:])

    def _values(self, element: Element, count: int) -> Array:
        """One number or string for each of `count` cells."""
        values, kind = self._array(element), element.attrib["type"]
        if kind == "String":
            return strings(values.astype(np.int64).astype(np.uint8).tobytes().split(b"\0")[:-1])
        if kind == "Bit" and element.get("format", "ascii") != "ascii":
            return np.unpackbits(values)[:count]
        return values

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
        kind = element.attrib["type"]
        dtype = self._dtype("UInt8" if kind in ("String", "Bit") else kind)
        return np.frombuffer(
            self._payload(Unpacker(data, "arrays", start), 8 / dtype.itemsize), dtype
        )

    def _payload(self, stream: Unpacker, growth: float) -> bytes:
        """Each byte of it comes to take `growth` bytes of memory."""
        if not self.compressor:
            payload = stream.unpack("u1", stream.unpack(self.counter).item())
            self.expansion.spend(growth * len(payload))
            return payload.tobytes()
        if self.compressor not in _INFLATERS:
            raise InputError(f"{self.compressor} is not supported; save it with zlib compression.")
        count, full, last = stream.unpack(self.counter, 3).tolist()
        if count:
            self.expansion.spend(growth * ((count - 1) * full + (last or full)))
        parts = []
        for number, size in enumerate(stream.unpack(self.counter, count).tolist(), 1):
            expected = last if last and number == count else full
            inflater = _INFLATERS[self.compressor]()
            parts.append(inflater.decompress(stream.unpack("u1", size), expected + 1))
            if not inflater.eof or len(parts[-1]) != expected:
                raise truncated("compressed arrays")
        return b"".join(parts)


def _from_base64(text: bytes) -> bytes:
    # A header may be encoded apart from its data, which leaves padding in the middle.
    return b"".join(base64.b64decode(part + b"==") for part in text.split(b"=") if part)
