"""Nastran's bulk data. meshio passes over the cards that it does not know, so those are checked."""

import re
from pathlib import Path

import numpy as np

from ....meshing.cells.raw import RawMesh
from ....util.errors import InputError
from ...meshio_cells import meshio_raw
from ...text.decoding import read_text
from ...text.numbers import truncated
from .isolation import parsed

_READ = {"CBEAM", "CROD", "CBAR", "CTRIA3", "CTRIAR", "CTRIA6", "CQUAD4", "CQUADR", "CQUAD8"}
_READ |= {"CQUAD9", "CSHEAR", "CTETRA", "CPYRAM", "CPYRA", "CPENTA", "CHEXA"}
# The cards that shape the mesh: elements, and those that bring in, repeat or move other cards.
_SHAPING = re.compile(
    r"^(C(?:TRI|TRA|QUAD|TET|PYR|PEN|HEX|HAC|TUBE|BEAM|BAR|ROD|PLST)\w*\*?"
    r"|CONROD|INCLUDE|GRDSET|BEGIN(?= +SUPER)|=)",
    re.MULTILINE,
)
_LUMPED = re.compile(r"^C(ELAS|BUSH|GAP).*\n([+* ].*\n)*", re.MULTILINE)


def read_nastran(file: Path, labels: str | None) -> RawMesh:
    """Property ids are the labels."""
    text = read_text(file).upper().expandtabs(8)
    if not re.search(r"^GRID\b", text, re.MULTILINE):
        raise InputError("It is not a Nastran mesh: it has no GRID card.")
    if not re.search(r"^ENDDATA", text, re.MULTILINE):
        raise truncated("last cards, which no ENDDATA follows")
    bulk = re.split(r"(?m)^ *BEGIN +BULK.*\n", text, maxsplit=1)[-1]
    for card in sorted(set(_SHAPING.findall(bulk)) - _READ):
        raise InputError(f"Nastran's {card} cards are not supported. Save the mesh as MSH or VTU.")
    bulk = _LUMPED.sub("", re.sub(r"\$.*", "", bulk))
    lines = "".join(line + "\n" for line in bulk.split("\n") if line.strip())
    # A blank first field continues a card, but meshio is sure of that only after a plus.
    lines = re.sub(r"(?m)^(?: (?= {7})|(?=,))", "+", lines)
    mesh = parsed("nastran", {"mesh.nas": f"BEGIN BULK\n{lines}".encode()})
    if np.any(mesh.point_data.get("nastran:ref", 0)):
        raise InputError("Its nodes are in local coordinate systems; save them in the basic one.")
    return meshio_raw(mesh, labels)
