"""Wavefront OBJ."""

from pathlib import Path

import numpy as np

from ...meshing.cells.raw import RawMesh, gathered
from ...util.arrays import Array
from ...util.errors import InputError, warn
from ...util.limits import MOST_TRIANGLES, check_count
from ..text.decoding import read_text
from ..text.numbers import floats, integers
from .marks import marked_polygons

_NO_NAME = ("", "default", "(null)", "off")
_NO_MATERIAL = (*_NO_NAME, "None")


def read_obj(path: Path) -> RawMesh:
    """Objects, groups and materials name their faces. Normals and textures are not read."""
    text = read_text(path).replace("\\\n", " ")
    check_count(text.count("\nf "), "faces in a surface", MOST_TRIANGLES)
    coordinates: list[str] = []
    corners: list[str] = []
    sizes: list[int] = []
    seen: list[int] = []
    loose: list[int] = []
    current = {"o": "", "g": "", "usemtl": ""}
    members: dict[str, dict[str, list[int]]] = {kind: {} for kind in current}
    for number, line in enumerate(text.split("\n"), 1):
        key, *fields = line.split() or [""]
        if key == "v":
            coordinates += _entries(line, number, fields)[:3]
        elif key in ("f", "fo"):
            fields = _entries(line, number, fields)
            for kind, name in current.items():
                members[kind].setdefault(name, []).append(len(sizes))
            corners += [field.partition("/")[0] for field in fields]
            sizes.append(len(fields))
            seen.append(len(coordinates) // 3)
        elif key in current:
            current[key] = " ".join(fields)
            if key == "o":
                current["g"] = ""
        elif key in ("l", "p", "curv"):
            loose.append(number)
        elif key == "surf":
            raise InputError("Free-form OBJ surfaces are not supported; export polygons.")
    if loose and sizes:
        warn(
            f"{path.name} also has lines or points, which bound nothing and are left out: "
            f"{len(loose):,}, the first on line {loose[0]}."
        )
    indices = integers(floats(corners), "the corners of faces")
    # A negative index counts back from the latest vertex.
    indices = np.where(indices < 0, indices + np.repeat(np.array(seen, int), sizes), indices - 1)
    points = floats(coordinates).reshape(-1, 3)
    return marked_polygons(points, np.array(sizes, int), indices, *_names(members))


def _entries(line: str, number: int, fields: list[str]) -> list[str]:
    """The fields of a vertex or a face, without any comment."""
    fields = line.partition("#")[0].split()[1:] if "#" in line else fields
    if len(fields) < 3:
        raise InputError(f"Line {number} has too few entries. Is the file truncated?")
    return fields


def _names(members: dict[str, dict[str, list[int]]]) -> tuple[dict[str, Array], dict[str, Array]]:
    """The faces of objects and groups, and those of further marks."""
    listed = {name: rows for name, rows in members["o"].items() if name not in _NO_NAME}
    for name, rows in members["g"].items():
        if name not in _NO_NAME and rows not in listed.values():
            listed[name] = listed.get(name, []) + rows
    labels = {name: np.array(rows) for name, rows in listed.items()}
    # A line "g a b" puts faces in two groups. Writers also use it for one name with a space.
    marks = gathered(
        (word, np.array(rows))
        for name, rows in members["g"].items()
        if " " in name and members["o"].get(name) != rows
        for word in name.split()
        if word not in _NO_NAME
    )
    labels |= {name: np.union1d(labels[name], marks[name]) for name in labels if name in marks}
    _mark_materials(members["usemtl"], labels, marks)
    return labels, marks


def _mark_materials(
    materials: dict[str, list[int]], labels: dict[str, Array], marks: dict[str, Array]
) -> None:
    for name, rows in materials.items():
        if len(materials) > 1 and name not in _NO_MATERIAL:
            same = np.array_equal((marks | labels).get(name, rows), rows)
            marks[name if same else f"{name} (material)"] = np.array(rows)
