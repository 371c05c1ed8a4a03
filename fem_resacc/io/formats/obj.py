"""Wavefront OBJ."""

from pathlib import Path

import numpy as np

from ...meshing.cells.polygons import polygon_mesh
from ...meshing.cells.raw import RawMesh
from ...util.errors import InputError
from ...util.limits import MOST_TRIANGLES, check_count
from ..text.decoding import read_text
from ..text.numbers import floats, integers

_NO_NAME = ("", "default", "(null)", "off")


def read_obj(path: Path) -> RawMesh:
    """Objects and groups name their faces. Normals, textures and materials are not read."""
    text = read_text(path).replace("\\\n", " ")
    check_count(text.count("\nf "), "faces in a surface", MOST_TRIANGLES)
    coordinates: list[str] = []
    corners: list[str] = []
    sizes: list[int] = []
    seen: list[int] = []
    current = {"o": "", "g": ""}
    members: dict[str, dict[str, list[int]]] = {"o": {}, "g": {}}
    for number, line in enumerate(text.split("\n"), 1):
        key, *fields = line.split() or [""]
        if key in ("v", "f"):
            fields = line.partition("#")[0].split()[1:] if "#" in line else fields
            if len(fields) < 3:
                raise InputError(f"Line {number} has too few entries. Is the file truncated?")
        if key == "v":
            coordinates += fields[:3]
        elif key == "f":
            for kind, name in current.items():
                members[kind].setdefault(name, []).append(len(sizes))
            corners += [field.partition("/")[0] for field in fields]
            sizes.append(len(fields))
            seen.append(len(coordinates) // 3)
        elif key in current:
            current[key] = " ".join(fields)
            if key == "o":
                current["g"] = ""
        elif key == "surf":
            raise InputError("Free-form OBJ surfaces are not supported; export polygons.")
    indices = integers(floats(corners), "the corners of faces")
    # A negative index counts back from the latest vertex.
    indices = np.where(indices < 0, indices + np.repeat(np.array(seen, int), sizes), indices - 1)
    labels = {name: rows for name, rows in members["o"].items() if name not in _NO_NAME}
    for name, rows in members["g"].items():
        if name not in _NO_NAME and rows not in labels.values():
            labels[name] = labels.get(name, []) + rows
    named = {name: np.array(rows) for name, rows in labels.items()}
    return polygon_mesh(floats(coordinates).reshape(-1, 3), np.array(sizes, int), indices, named)
