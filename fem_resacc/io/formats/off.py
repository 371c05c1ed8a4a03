"""The Object File Format, OFF, and its variants with colours and normals."""

import re
from pathlib import Path

import numpy as np

from ...meshing.cells.raw import RawMesh
from ...util.arrays import Array
from ...util.errors import InputError
from ...util.limits import MOST_TRIANGLES, check_count
from ..text.decoding import read_text
from ..text.numbers import floats, integers, truncated
from .marks import colour_marks, marked_polygons, value_marks

_HEADER = re.compile(r"\s*(?:ST)?C?N?OFF\s*(\d+)\s+(\d+)[^\n]*")


def read_off(path: Path) -> RawMesh:
    text = re.sub(r"#.*", "", read_text(path))
    header = _HEADER.match(text)
    if not header:
        raise InputError("It is not a text OFF file, which begins with 'OFF' and two counts.")
    count = check_count(int(header[1]), "vertices")
    total = count + check_count(int(header[2]), "faces in a surface", MOST_TRIANGLES)
    rows = list(filter(None, map(str.split, text[header.end() :].split("\n"))))
    if len(rows) != total or any(len(row) < 3 for row in rows):
        raise truncated("vertices or faces, which do not match the counts in its header")
    points = floats([word for row in rows[:count] for word in row[:3]]).reshape(-1, 3)
    sizes = integers(floats([row[0] for row in rows[count:]]), "the sizes of faces")
    corners = [word for row, size in zip(rows[count:], sizes) for word in row[1 : size + 1]]
    if len(corners) != sizes.sum():
        raise truncated("faces")
    marks = _marks([row[size + 1 :] for row, size in zip(rows[count:], sizes.tolist())])
    indices = integers(floats(corners), "the corners of faces")
    return marked_polygons(points, sizes, indices, {}, marks)


def _marks(extras: list[list[str]]) -> dict[str, Array]:
    """After its corners, a face may have a colour, or the number of one."""
    if not any(extras):
        return {}
    single = floats([each[0] if len(each) == 1 else "-1" for each in extras])
    colours = floats([w for each in extras for w in (each[:3] if each[2:] else ["nan"] * 3)])
    whole = np.where(single == single.round(), single, -1)
    return value_marks(whole, "{}") | colour_marks(colours.reshape(-1, 3))
