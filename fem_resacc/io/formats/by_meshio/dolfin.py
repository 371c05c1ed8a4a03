"""DOLFIN's XML. meshio reads the mesh, but no labels on facets and none within the file."""

import glob
import re
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from ....mesh import simplex
from ....mesh.mesh import entity_ids
from ....meshing.cells.raw import Block, RawMesh, by_value, gathered
from ....util.arrays import Array
from ....util.errors import InputError, warn
from ....util.limits import check_count, companion
from ...labels import is_label_name, label_arrays
from ...layouts import layout
from ...meshio_cells import meshio_raw
from ...packed import unzipped
from ...text.decoding import decode
from ...text.markup import parse_xml
from ...text.numbers import truncated
from .isolation import parsed

_FUNCTIONS = ("mesh_function", "meshfunction", "mesh_value_collection")
# What DOLFIN leaves on entities without a label: the largest unsigned integer.
_UNSET = (2**32 - 1, 2**64 - 1)
_EXTRAS = re.compile(r"<(domains|data)\b(?:[^>]*/>|.*</\1>)", re.DOTALL)


def read_dolfin(file: Path, labels: str | None) -> RawMesh:
    """Labels come from the mesh's own domains, and from the files NAME_*.xml beside it."""
    text = decode(unzipped(file)).lstrip()
    if "<dolfin" not in text[:4096] or "<!ENTITY" in text:
        raise InputError("It is not a DOLFIN mesh, which is plain XML with the root <dolfin>.")
    if not re.search(r"<mesh\s", text):
        raise InputError("It holds no mesh. If it holds labels, read the mesh that lies beside it.")
    plain = re.sub(r"\A<\?xml[^>]*>", "", _EXTRAS.sub("", text))
    _check_whole(plain)
    raw = meshio_raw(parsed("dolfin", {"mesh.xml": plain.encode()}), None)
    functions = {name: _functions(other) for name, other in _beside(file).items()}
    for extra in _EXTRAS.finditer(text):
        if extra[1] == "domains":
            functions["domains"] = list(parse_xml(extra[0].encode(), "domains"))
        elif re.search(r"<(array|mesh_?function)", extra[0]):
            warn("The mesh's <data> are left out. To name boundaries, save mesh functions.")
    functions = {name: functions[name] for name in label_arrays(list(functions), labels)}
    return replace(raw, blocks=_labelled(raw.blocks[0], functions))


def _check_whole(text: str) -> None:
    """meshio leaves arbitrary numbers in the rows that a file does not fill."""
    for group, item in ("vertices", "vertex"), ("cells", "(?:triangle|tetrahedron)"):
        declared = re.search(rf"<{group}\s+size\s*=\s*[\"'](\d+)", text)
        listed = set(re.findall(rf"<{item}\s[^>]*?index\s*=\s*[\"'](\d+)", text))
        if group == "cells" and not listed:
            raise InputError("It holds no triangles or tetrahedra. Save the mesh as XDMF.")
        if not declared or check_count(int(declared[1]), group) != len(listed):
            raise truncated(group)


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
            regions += _named(prefix, index, values)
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
            boundaries += _named(prefix, rows, values)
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


def _named(prefix: str, rows: Array, values: Array) -> list[tuple[str, Array]]:
    return [(prefix + value, rows[own]) for value, own in by_value(values).items()]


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
