"""Abaqus's element types and the numbering of their faces."""

import re

import numpy as np

from ....meshing.cells.cell_types import CellType, cell_type
from ....util.arrays import Array
from ....util.errors import InputError
from ...layouts import layout
from ...text.numbers import integers, numbers, truncated

_SOLID = re.compile(r"(?:(?:D?C|DCC|AC|EMC|COH|Q|GK|EC|FC)3D|SC|CSS|F3D(?=[68]))(\d+)")
_FACE = re.compile(
    r"(?:CP[SE]G?|(?:D?C|DCC|AC|EMC|COH)(?:2D|AX)|CGAX|(?:M|R|SFM|F)3D|STRI|D?S)(\d)"
)
_LINE = re.compile(r"T[23]D\d|B[23]\d|R2D2|RB[23]D2|RAX2|DCC?1D\d|AC1D\d|PIPE|[SM]AX\d|FRAME")
_LUMPED = re.compile(r"MASS|ROTARYI|SPRING|DASHPOT|CONN|DCOUP|GAP|JOINT|HEATCAP")
_SOLIDS = {"tetra": (4, 10), "pyramid": (5, 13, 14), "prism": (6, 15, 18)}
# For the faces S1, S2, …, the side in `cell_types.FACES`.
SIDES = {
    "line": (0, 1),
    "triangle": (0, 1, 2),
    "quad": (0, 1, 2, 3),
    "tetra": (3, 0, 1, 2),
    "hexahedron": (4, 5, 0, 1, 2, 3),
    "prism": (3, 4, 0, 1, 2),
    "pyramid": (4, 0, 1, 2, 3),
}


def elements(name: str, body: str) -> tuple[CellType, Array] | None:
    """The cell type, and rows of an id and the nodes; None for springs, masses and the like."""
    name = name.upper()
    if _LUMPED.match(name) or not body.strip():
        return None
    if match := _SOLID.match(name):
        count = int(match[1])
        kind = layout(next((s for s, n in _SOLIDS.items() if count in n), "hexahedron"), count)
    elif match := _FACE.match(name):
        count = int(match[1])
        kind = layout("triangle" if count in (3, 6) else "quad", count)
    elif _LINE.match(name):
        count = len(body.strip().partition("\n")[0].replace(",", " ").split()) - 1
        # A beam in space may have one more node, which only orients it.
        straight = count < 3 or name.startswith(("B31", "PIPE31"))
        kind = cell_type("line", "" if straight else "01")
    else:
        raise InputError(f"Abaqus elements of type {name!r} are not supported.")
    values = integers(numbers(body.replace(",", " ")), "the nodes of elements")
    if count < len(kind.nodes) or len(values) % (count + 1):
        raise truncated(f"{name} elements")
    return kind, values.reshape(-1, count + 1)[:, : len(kind.nodes) + 1]


def ends_first(cells: Array, points: Array) -> Array:
    """Three-node lines, whose middle node Abaqus lists second and some converters last."""
    x = points[cells]
    second, last = (np.abs(3 * x[:, i] - x.sum(1)).sum() for i in (1, 2))
    return cells[:, [0, 2, 1]] if second <= last else cells
