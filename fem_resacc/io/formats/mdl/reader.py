"""MCell's objects and their surface regions, as its grammar (`mdlparse.y`) defines them."""

import re
from collections import Counter
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from ....meshing.cells.raw import RawMesh, check_nodes, gathered
from ....util.arrays import Array
from ....util.errors import InputError, warn
from ....util.limits import MOST_TRIANGLES, check_count
from ...text.numbers import integers, truncated
from ..marks import marked_polygons
from .syntax import Clause, parse, plain_numbers

# A box's sides, in the order of `_BOX`, whose corner i has the bits of i for z, y and x.
_SIDES = ("LEFT", "RIGHT", "FRONT", "BACK", "BOTTOM", "TOP")
_BOX = np.array(
    [[0, 4, 6, 2], [1, 3, 7, 5], [0, 1, 5, 4], [2, 6, 7, 3], [0, 2, 3, 1], [4, 5, 7, 6]]
)
_SELECTION = re.compile(
    r"\b(ELEMENT_LIST|(?:IN|EX)CLUDE_(?:ELEMENTS|REGION|PATCH))\s*=\s*(\[[^\]]*\]|\w+)"
)
_INSTANCE = re.compile(r"\bINSTANTIATE\s+[\w.]+\s+\w+(\s+[\w.]+)?\s*$")
_MOVE = re.compile(r"\b(TRANSLATE|SCALE|ROTATE)\s*=(.*?)(?=\b[A-Z_]+\s*=|$)", re.DOTALL)


@dataclass(frozen=True)
class _Object:
    name: str
    points: Array
    faces: Array
    kept: Array
    """Whether each face was not removed."""
    regions: dict[str, Array] = field(default_factory=dict)
    """Whether each face is in each region."""


def read_mdl(path: Path) -> RawMesh:
    """The objects that are instantiated, or in a file of geometry alone, all of them."""
    defined: dict[str, list[_Object]] = {}
    placed: list[_Object] = []
    used: set[str] = set()
    for clause in parse(path).children:
        if clause.words[-1] == "DEFINE_SURFACE_REGIONS":
            for region in clause.children:
                _, owner, name = region.words
                for each in _defined(owner, defined):
                    each.regions[name] = _selection(region.statements, each)
        else:
            objects = _objects(clause, "", defined, used)
            if _INSTANCE.search(clause.head[-1000:]):
                placed += objects
                used.add(_own_name(clause))
    spare = _spare(defined, used)
    if placed and spare:
        warn(f"{path.name} defines objects that it does not instantiate; left out: {spare}.")
    objects = placed or [each for name in spare for each in defined[name]]
    if not objects:
        raise InputError("It has no POLYGON_LIST or BOX. CellBlender puts them in *.geometry.mdl.")
    return _mesh(objects)


def _spare(defined: dict[str, list[_Object]], used: set[str]) -> list[str]:
    """The outermost objects of which nothing is used. A group's member is "group.member"."""
    opened = {name[: dot.start()] for name in used for dot in re.finditer(r"\.", name)}
    return [
        name
        for name, objects in defined.items()
        if objects and name not in used and name not in opened
        if name.rpartition(".")[0] in {"", *opened} - used
    ]


def _own_name(clause: Clause) -> str:
    """A copy is `name OBJECT original`, and any other object `name KIND`."""
    first, name, _ = clause.words
    return first if name == "OBJECT" else name


def _defined(name: str, defined: dict[str, list[_Object]]) -> list[_Object]:
    if name not in defined:
        raise InputError(f"The object {name!r} is used but not defined.")
    return defined[name]


def _objects(
    clause: Clause, group: str, defined: dict[str, list[_Object]], used: set[str]
) -> list[_Object]:
    """What a clause stands for: one object, a copy, a group, or nothing. It is defined too."""
    first, name, kind = clause.words
    if kind in ("POLYGON_LIST", "BOX"):
        objects = [_with_regions(clause, (_box if kind == "BOX" else _polygons)(clause, name))]
    elif kind == "OBJECT":
        objects = []
        for child in clause.children:
            objects += _objects(child, f"{group}{name}.", defined, used)
            check_count(sum(len(each.faces) for each in objects), "faces", MOST_TRIANGLES)
    elif name == "OBJECT":
        used.add(kind)
        own = _defined(kind, defined)
        objects = [replace(o, name=first if len(own) == 1 else f"{first}.{o.name}") for o in own]
    elif kind == "VOXEL_LIST":
        raise InputError(f"The VOXEL_LIST {name!r} is not supported; export its surface.")
    elif kind.endswith("RELEASE_SITE"):
        objects = []
    else:
        return []
    moved = [replace(each, points=_moved(each.points, clause.tail, each.name)) for each in objects]
    defined[group + _own_name(clause)] = moved
    return moved


def _polygons(clause: Clause, name: str) -> _Object:
    tables = []
    for keyword in "VERTEX_LIST", "ELEMENT_CONNECTIONS":
        text = " ".join(child.tail for child in clause.children if child.words[-1] == keyword)
        check_count(text.count("["), f"rows in a {keyword}", MOST_TRIANGLES)
        values = plain_numbers(text, f"the {keyword} of {name!r}")
        if not len(values) or len(values) != 3 * text.count("["):
            raise truncated(f"{keyword} of {name!r}, whose rows need three numbers each")
        tables.append(values.reshape(-1, 3))
    faces = integers(tables[1], "the corners of faces")
    check_nodes(tables[0], [faces])
    return _Object(name, tables[0], faces, np.ones(len(faces), dtype=bool))


def _box(clause: Clause, name: str) -> _Object:
    found = re.search(r"CORNERS\s*=\s*(\[[^\]]*\]\s*,\s*\[[^\]]*\]|\w+)", clause.statements)
    ends = plain_numbers(found[1] if found else "", f"the CORNERS of {name!r}")
    if len(ends) != 6:
        raise truncated(f"CORNERS of {name!r}, which need two points")
    points = np.where(np.arange(8)[:, None] & [1, 2, 4], ends[3:], ends[:3])
    return _Object(name, points, _BOX, np.ones(len(_BOX), dtype=bool))


def _with_regions(clause: Clause, shape: _Object) -> _Object:
    for child in clause.children:
        if child.words[-1] == "DEFINE_SURFACE_REGIONS":
            for region in child.children:
                shape.regions[region.words[-1]] = _selection(region.statements, shape)
        elif child.words[-1] == "REMOVE_ELEMENTS":
            text = child.tail if "=" in child.tail else f"ELEMENT_LIST = [{child.tail}]"
            shape.kept[_selection(text, shape)] = False
    return shape


def _selection(text: str, shape: _Object) -> Array:
    """Statements add and take away in turn. One that begins by taking away starts from all."""
    statements = _SELECTION.findall(text)
    chosen = np.full(len(shape.faces), bool(statements) and statements[0][0].startswith("EX"))
    for keyword, value in statements:
        if keyword.endswith("PATCH"):
            raise InputError(f"{keyword} on {shape.name!r} is not supported; use with_patch.")
        rows = shape.regions.get(value) if keyword.endswith("REGION") else _elements(value, shape)
        if rows is None:
            raise InputError(f"The region {value!r} of {shape.name!r} is used but not defined.")
        chosen[rows] = not keyword.startswith("EX")
    return chosen


def _elements(text: str, shape: _Object) -> Array:
    chosen, is_box = np.zeros(len(shape.faces), dtype=bool), shape.faces is _BOX
    for item in map(str.strip, text.strip("[]").split(",")):
        span = re.fullmatch(r"(\d+)(?:\s+TO\s+(\d+))?", item)
        if item == "ALL_ELEMENTS":
            chosen[:] = True
        elif is_box and item in _SIDES:
            chosen[_SIDES.index(item)] = True
        elif span and not is_box and int(span[1]) <= int(span[2] or span[1]) < len(chosen):
            chosen[int(span[1]) : int(span[2] or span[1]) + 1] = True
        elif item:
            known = ", ".join(_SIDES) if is_box else f"0 to {len(chosen) - 1}"
            raise InputError(f"{item[:40]!r} is no element of {shape.name!r}, which has {known}.")
    return chosen


def _moved(points: Array, text: str, name: str) -> Array:
    """The points after each transformation in turn."""
    for keyword, arguments in _MOVE.findall(text):
        values = plain_numbers(arguments, f"the {keyword} of {name!r}")
        if len(values) not in {"TRANSLATE": (3,), "SCALE": (1, 3), "ROTATE": (4,)}[keyword]:
            raise truncated(f"{keyword} of {name!r}")
        if keyword == "TRANSLATE":
            points = points + values
        elif keyword == "SCALE":
            points = points * values
        elif values[3]:
            turn = np.radians(values[3]) * values[:3] / np.linalg.norm(values[:3])
            points = Rotation.from_rotvec(turn).apply(points)
    return points


def _mesh(objects: list[_Object]) -> RawMesh:
    """A region has its own name, and where several objects use that, also "object[region]"."""
    faces = [each.faces[each.kept] for each in objects]
    check_count(sum(map(len, faces)), "faces in a surface", MOST_TRIANGLES)
    starts = np.cumsum([0] + [len(each) for each in faces])
    firsts = np.cumsum([0] + [len(each.points) for each in objects])
    labels = gathered((o.name, np.arange(a, b)) for o, a, b in zip(objects, starts, starts[1:]))
    uses = Counter(name for each in objects for name in each.regions)
    marks = []
    for each, start in zip(objects, starts):
        for name, chosen in each.regions.items():
            rows = start + np.flatnonzero(chosen[each.kept])
            if name not in labels:
                marks.append((name, rows))
            if name in labels or uses[name] > 1:
                marks.append((f"{each.name}[{name}]", rows))
    sizes = np.concatenate([np.full(len(each), each.shape[1]) for each in faces])
    corners = np.concatenate([each.ravel() + first for each, first in zip(faces, firsts)])
    points = np.vstack([each.points for each in objects])
    return marked_polygons(points, sizes, corners, labels, gathered(marks))
