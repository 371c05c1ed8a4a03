"""Medit's .mesh and .meshb, as written by CGAL, Mmg, TetGen, FreeFEM and Gmsh."""

import re
from pathlib import Path

import numpy as np

from ...meshing.cells.cell_types import cell_type
from ...meshing.cells.raw import Block, RawMesh, by_value
from ...util.arrays import Array
from ...util.errors import InputError
from ...util.limits import check_count, read_bytes
from ..layouts import layout
from ..text.decoding import read_text
from ..text.numbers import Unpacker, integers, numbers, truncated

_KEYWORD = re.compile(r"(?<!\S)(?!nan\b|inf\b|infinity\b)([a-z]\w*)", re.IGNORECASE)
_TYPES = {
    "edges": cell_type("line"),
    "triangles": cell_type("triangle"),
    "quadrilaterals": cell_type("quad"),
    "quadrangles": cell_type("quad"),
    "tetrahedra": cell_type("tetra"),
    "hexahedra": cell_type("hexahedron"),
    "hexaedra": cell_type("hexahedron"),
    "prisms": cell_type("prism"),
    "pentahedra": cell_type("prism"),
    "pyramids": cell_type("pyramid"),
    "edgesp2": cell_type("line", "01"),
    "trianglesp2": cell_type("triangle", "01 12 20"),
    "quadrilateralsq2": cell_type("quad", "01 12 23 30 0123"),
    "tetrahedrap2": cell_type("tetra", "01 12 20 03 13 23"),
    "hexahedraq2": layout("hexahedron", 27),
}
_CODES = {3: "dimension", 4: "vertices", 5: "edges", 6: "triangles", 7: "quadrilaterals"}
_CODES |= {8: "tetrahedra", 9: "prisms", 10: "hexahedra", 24: "trianglesp2", 25: "edgesp2"}
_CODES |= {27: "quadrilateralsq2", 30: "tetrahedrap2", 33: "hexahedraq2", 49: "pyramids", 54: "end"}
_UNSUPPORTED = re.compile(
    r"(edges|triangles|quadrilaterals|tetrahedra|hexahedra|prisms|pyramids)[pq]\d\w*"
    r"|polygons|polyhedra"
)
# The same kinds of cell, as libMeshb numbers its keywords.
_UNSUPPORTED_CODES = {46, 47, *range(86, 94), *range(96, 104)}


def read_medit(path: Path) -> RawMesh:
    """meshio reads no curved cells, and needs each keyword and count on a line of its own."""
    pieces = _KEYWORD.split(re.sub(r"#.*", "", read_text(path)))
    sections = [(word.lower(), body) for word, body in zip(pieces[1::2], pieces[2::2])]
    bodies = dict(sections)
    if "dimension" not in bodies or "vertices" not in bodies:
        raise InputError("It is not a whole Medit mesh: 'Dimension' or 'Vertices' is missing.")
    if bodies["dimension"].strip() not in ("2", "3"):
        raise InputError("A Medit mesh has 'Dimension' 2 or 3.")
    dim = int(bodies["dimension"])
    blocks = []
    for word, body in sections:
        if word in _TYPES:
            rows = integers(_rows(body, len(_TYPES[word].nodes) + 1, word), word)
            blocks.append(_block(word, rows))
        elif _UNSUPPORTED.fullmatch(word):
            raise InputError(f"Medit's {word!r} is not supported; save the mesh as MSH.")
    points = _rows(bodies["vertices"], dim + 1, "vertices")[:, :dim]
    raw = RawMesh(points, blocks, ids=np.arange(len(points)) + 1)
    # Some writers leave out "End", so only a cut line or missing cells show a truncation.
    if "end" not in bodies and (raw.dim < 2 or not sections[-1][1].rstrip(" \t").endswith("\n")):
        raise truncated("last section, which no 'End' follows")
    return raw


def read_medit_binary(path: Path) -> RawMesh:
    data = read_bytes(path)
    order = {b"\1\0\0\0": "<", b"\0\0\0\1": ">"}.get(data[:4])
    if order is None:
        raise InputError("It is not a binary Medit mesh.")
    stream, dim, points, blocks = Unpacker(data, "sections", 4), 3, np.zeros((0, 3)), []

    def take(dtype: str) -> int:
        return stream.unpack(f"{order}{dtype}").item()

    version = take("i4")
    real, whole = ("f4" if version == 1 else "f8"), ("i8" if version == 4 else "i4")
    while (word := _CODES.get(code := take("i4"), "")) != "end":
        if code in _UNSUPPORTED_CODES:
            raise InputError("It has polyhedra or cells of a high order; save the mesh as MSH.")
        following = take("i8" if version > 2 else "i4")
        if following < stream.at:
            raise truncated("sections")
        stream.what = word or "sections"
        if word == "dimension":
            dim = take("i4")
        elif word == "vertices":
            count = check_count(take(whole), word)
            record = [("x", order + real, (dim,)), ("label", order + whole, ())]
            points = stream.unpack(record, count)["x"]
        elif word:
            count, width = check_count(take(whole), word), len(_TYPES[word].nodes) + 1
            rows = stream.unpack(order + whole, count * width).reshape(-1, width)
            blocks.append(_block(word, rows.astype(np.int64)))
        stream.at = following
    return RawMesh(points, blocks, ids=np.arange(len(points)) + 1)


def _block(word: str, rows: Array) -> Block:
    return Block(_TYPES[word], rows[:, :-1] - 1, by_value(rows[:, -1]))


def _rows(body: str, width: int, what: str) -> Array:
    values = numbers(body)
    if not len(values) or len(values) != 1 + check_count(values[0], what) * width:
        raise truncated(what)
    return values[1:].reshape(-1, width)
