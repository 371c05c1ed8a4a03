"""DOLFIN's XML. meshio reads the mesh, but no labels on facets and none within the file."""

import glob
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from ...mesh import simplex
from ...mesh.mesh import entity_ids
from ...meshing.cells.cell_types import cell_type
from ...meshing.cells.raw import Block, RawMesh, by_value, check_nodes, gathered
from ...util.arrays import Array
from ...util.errors import InputError, warn
from ...util.limits import check_count, companion
from ..labels import is_label_name, label_arrays
from ..layouts import layout
from ..packed import unzipped
from ..text.markup import parse_xml
from ..text.numbers import floats, integers, truncated

_FUNCTIONS = ("mesh_function", "meshfunction", "mesh_value_collection")
# What DOLFIN leaves on entities without a label: the largest unsigned integer.
_UNSET = (2**32 - 1, 2**64 - 1)
_SHAPES = {"triangle": "triangle", "tetrahedron": "tetra"}


def read_dolfin(file: Path, labels: str | None) -> RawMesh:
    """Labels come from the mesh's own domains, and from the files NAME_*.xml beside it."""
    mesh = parse_xml(unzipped(file), "dolfin").find("mesh")
    if mesh is None:
        raise InputError("It holds no mesh. If it holds labels, read the mesh that lies beside it.")
    if (shape := mesh.get("celltype")) not in _SHAPES:
        raise InputError("It holds no triangles or tetrahedra. Save the mesh as XDMF.")
    kind = cell_type(_SHAPES[shape])
    points = _rows(mesh, "vertices", "xyz"[: int(mesh.attrib["dim"])])
    cells = integers(_rows(mesh, "cells", [f"v{i}" for i in range(kind.corners)]), "vertices")
    check_nodes(points, [cells])
    functions = {name: _functions(other) for name, other in _beside(file).items()}
    for part in mesh:
        if part.tag == "domains":
            functions["domains"] = list(part)
        elif len(part) and part.tag not in ("vertices", "cells"):
            warn(f"The mesh's <{part.tag}> are left out. To name boundaries, save mesh functions.")
    functions = {name: functions[name] for name in label_arrays(list(functions), labels)}
    return RawMesh(points, _labelled(Block(kind, cells), functions))


def _rows(mesh: Element, group: str, keys: Sequence[str]) -> Array:
    """These attributes of the vertices or the cells, in the order of their indices."""
    items = mesh.findall(group)[0]
    words = [item.attrib[key] for item in items for key in ("index", *keys)]
    rows = floats(words).reshape(-1, 1 + len(keys))
    count = check_count(int(items.attrib["size"]), group)
    if not np.array_equal(np.sort(rows[:, 0]), np.arange(count)):
        raise truncated(group)
    return rows[np.argsort(rows[:, 0]), 1:]


def _beside(file: Path) -> dict[str, Path]:
    stem = file.name[: file.name.lower().rindex(".xml")]
    found = {}
    for other in sorted(file.parent.glob(glob.escape(stem) + "_*.xml*")):
        if match := re.fullmatch(r"([^.]+)\.xml(\.gz)?", other.name[len(stem) + 1 :]):
            found[match[1]] = companion(file, other.name)
    return found


def _functions(file: Path) -> list[Element]:
    """The integer functions in a file. It may as well be another mesh, or a solution."""
    data = unzipped(file)
    if not re.search(rb"<mesh_?(function|value_collection)", data[:2000].replace(b"\0", b"")):
        return []
    if re.search(rb"<mesh\s", data[:2000]):
        return []
    found = [each for each in parse_xml(data, "dolfin").iter() if each.tag in _FUNCTIONS]
    return [each for each in found if each.get("type") in ("uint", "int", "size_t")]


def _labelled(block: Block, functions: dict[str, list[Element]]) -> list[Block]:
    # DOLFIN sorts each cell's vertices, and numbers its sides by the opposite one.
    cells, dim = np.sort(block.cells, axis=1), block.kind.dim
    regions, boundaries = [], []
    for name, prefix, function in _of_dim(functions, dim):
        index, _, values = _entries(function)
        if _fits(name, function, index, len(cells)):
            regions += [(prefix + n, index[own]) for n, own in by_value(values).items()]
    sides = entity_ids(cells, dim)[:, ::-1]
    facets = np.empty((sides.max() + 1, dim), dtype=np.int64)
    facets[sides] = cells[:, simplex.subsets(dim, dim)[::-1]]
    for name, prefix, function in _of_dim(functions, dim - 1):
        index, local, values = _entries(function)
        if _fits(name, function, index, len(facets) if local is None else len(cells)):
            if local is None:
                rows = _numbering(name, sides, index, values, regions)[index]
            else:
                rows = sides[index, local]
            boundaries += [(prefix + n, rows[own]) for n, own in by_value(values).items()]
    blocks = [replace(block, labels=gathered(regions))]
    if boundaries:
        kind = layout("line" if dim == 2 else "triangle", dim)
        blocks.append(Block(kind, facets, gathered(boundaries)))
    return blocks


def _of_dim(functions: dict[str, list[Element]], dim: int) -> list[tuple[str, str, Element]]:
    """Those named as labels, or else all: each with its name, and the prefix of its values."""
    pairs = [(n, f) for n, own in functions.items() for f in own if f.get("dim") == str(dim)]
    pairs = [pair for pair in pairs if is_label_name(pair[0])] or pairs
    return [(name, f"{name}=" if pairs[1:] else "", function) for name, function in pairs]


def _entries(function: Element) -> tuple[Array, Array | None, Array]:
    """The index of each entity or else of its cell, its place in that cell, and its value."""
    items = [each for each in function if int(each.attrib["value"]) not in _UNSET]

    def column(key: str) -> Array:
        return np.array([int(each.attrib[key]) for each in items], dtype=np.int64)

    if function.tag != "mesh_value_collection":
        return column("index"), None, column("value")
    return column("cell_index"), column("local_entity"), column("value")


def _fits(name: str, function: Element, index: Array, count: int) -> bool:
    whole = function.tag == "mesh_value_collection" or len(function) == count
    fits = whole and bool(((index >= 0) & (index < count)).all())
    if not fits:
        warn(f"The labels {name!r} do not fit the mesh, so they are left out.")
    return fits


def _numbering(
    name: str, sides: Array, index: Array, values: Array, regions: list[tuple[str, Array]]
) -> Array:
    """Our facet for each of DOLFIN's numbers, which a file does not spell out.

    Its versions number facets by their sorted vertices, or as the cells first meet them. The right
    guess is the one that puts the labels on the outside and between regions.
    """
    visible = np.bincount(sides.ravel()) == 1
    for _, rows in regions:
        visible |= np.bincount(sides[np.unique(rows)].ravel(), minlength=len(visible)) == 1
    guesses = [np.arange(len(visible)), np.argsort(np.unique(sides, return_index=True)[1])]
    stray = []
    for guess in guesses:
        inside = values[~visible[guess[index]]]
        stray.append(len(inside) - np.unique(inside, return_counts=True)[1].max(initial=0))
    best = int(np.argmin(stray))
    tables = np.zeros((2, len(visible)), dtype=np.int64)
    for table, guess in zip(tables, guesses):
        table[guess[index]] = values
    if 2 * stray[best] >= stray[1 - best] and not np.array_equal(*tables):
        raise InputError(
            f"The labels {name!r} are listed by facet numbers, which differ between versions of "
            "DOLFIN and cannot be told here. Load and save them again with DOLFIN, or as XDMF."
        )
    return guesses[best]
