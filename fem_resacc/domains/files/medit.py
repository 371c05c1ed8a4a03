"""Medit's .mesh, as written by CGAL, Mmg, TetGen, FreeFEM and Gmsh."""

import re
from pathlib import Path

from ...arrays import Array
from ...errors import InputError
from .cell_types import cell_type
from .limits import check_count
from .numbers import integers, numbers, truncated
from .raw import Block, RawMesh, by_value
from .text import read_text

_KEYWORD = re.compile(r"(?<!\S)(?!nan\b|inf\b|infinity\b)([a-z]\w*)", re.IGNORECASE)
_TYPES = {
    "edges": cell_type("line"),
    "triangles": cell_type("triangle"),
    "quadrilaterals": cell_type("quad"),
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
}
_HIGHER = re.compile(r"(triangles|quadrilaterals|tetrahedra|hexahedra|prisms|pyramids)[pq]\d\w*")


def read_medit(path: Path) -> RawMesh:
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
            blocks.append(Block(_TYPES[word], rows[:, :-1] - 1, by_value(rows[:, -1])))
        elif _HIGHER.fullmatch(word):
            raise InputError(f"Medit's {word!r} is not supported; save the mesh as MSH.")
    # Some writers leave out "End", so only a last line cut short shows a truncation.
    if "end" not in bodies and not sections[-1][1].rstrip(" \t").endswith("\n"):
        raise truncated("last line")
    return RawMesh(_rows(bodies["vertices"], dim + 1, "vertices")[:, :dim], blocks)


def _rows(body: str, width: int, what: str) -> Array:
    values = numbers(body)
    if not len(values) or len(values) != 1 + check_count(values[0], what) * width:
        raise truncated(what)
    return values[1:].reshape(-1, width)
