"""Checking that a CAD file is whole and is what its suffix says, before Gmsh sees it."""

import re
from pathlib import Path

from ...errors import InputError
from .limits import read_bytes
from .numbers import truncated
from .text import narrowed

# How each format begins, and how it ends.
_MARKS = {
    ".step": (rb"\s*(/\*.*?\*/\s*)*ISO-10303-21\s*;", rb"END-ISO-10303-21\s*;"),
    ".brep": (rb"\s*(DBRep_DrawableShape\s*)?CASCADE Topology", rb"\*\s+[-+ie]1 \d+\s*(0\s*)?\Z"),
    ".iges": (rb"[^\n]{72}S[ 0]{6}1", rb"T[ 0]{6}1\s*\Z"),
}


def read_cad(path: Path, suffix: str) -> bytes:
    data = narrowed(read_bytes(path))
    opening, closing = _MARKS[suffix]
    if not re.match(opening, data[:10_000], re.DOTALL):
        raise InputError(f"It does not begin as a {suffix[1:].upper()} file in text form does.")
    if not re.search(closing, data[-10_000:]):
        raise truncated("last lines")
    return data
