"""Gmsh's MSH 2.2 and 4.1, read without Gmsh, which would run a script found in the file."""

import re
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from ....meshing.cells.cell_types import CellType
from ....meshing.cells.name_arrays import escaped, unescaped
from ....meshing.cells.raw import Block, RawMesh, positions_of
from ....util import checks
from ....util.arrays import Array, ranges
from ....util.errors import InputError, warn
from ....util.limits import ExpansionLimit, read_bytes
from ...labels import is_label_name, rows_by_value
from ...layouts import GMSH, gmsh_lagrange, layout
from ...lines import NO_SURFACE
from ...skfem_cells import SKFEM
from ...text.decoding import decode, narrowed
from ...text.numbers import record_starts, truncated
from .sections import Cursor, Sections

# Element types: those of complete cells by ascending order, and the others by node count.
LAGRANGE = {
    "line": (1, 8, 26, 27, 28, 62),
    "triangle": (2, 9, 21, 23, 25, 42),
    "quad": (3, 10, 36, 37, 38, 47),
    "tetra": (4, 11, 29, 30, 31, 71),
    "hexahedron": (5, 12, 92, 93),
}
_OTHERS = {15: ("point", 1), 16: ("quad", 8), 17: ("hexahedron", 20)}
_OTHERS |= {6: ("prism", 6), 18: ("prism", 15), 13: ("prism", 18)}
_OTHERS |= {7: ("pyramid", 5), 19: ("pyramid", 13), 14: ("pyramid", 14)}
_ENTITIES = ("point", "curve", "surface", "volume")
_NAME = re.compile(r'^\s*(\d)\s+(-?\d+)\s+"?(.*?)"?\s*$', re.MULTILINE)
_TITLE = re.compile(rb'\s*\d+\s+"([^"\n]*)"')
_MARK = re.compile("(escaped|region)~")


class _Elements(NamedTuple):
    kind: CellType
    nodes: Array
    physicals: list[Array]
    """Tags for each element, or 0."""
    entities: Array


def spelled_for_msh(name: str, mark: Literal["region"] | None = None) -> str:
    """`name`, escaped if it is marked, or has what would end its quotes, line or section."""
    plain = name.isprintable() and not re.search(r'["$\\]', name) and not _MARK.match(name)
    return name if plain and not mark else f"{mark or 'escaped'}~{escaped(name)}"


def physical_name(spelled: str) -> str:
    mark = _MARK.match(spelled)
    return unescaped(spelled[mark.end() :]) if mark else spelled


@cache
def element_type(code: int) -> CellType:
    for shape, codes in LAGRANGE.items():
        if code in codes:
            return gmsh_lagrange(shape, codes.index(code) + 1)
    if code not in _OTHERS:
        raise InputError(f"Gmsh's element type {code} is not supported; mesh at order 1 or 2.")
    return layout(*_OTHERS[code], GMSH)


def read_msh(path: Path) -> RawMesh:
    """Physical groups give the labels. A file with none has its entities', as "surface 3".

    meshio keeps one of a name's dimensions, and one unnamed group of an entity; it fails on
    partitions, parametric nodes and entities without a group.
    """
    file = Sections(narrowed(read_bytes(path)))
    if not (2 <= file.version < 3 or file.version == 4.1):
        raise InputError(f"MSH {file.version} is not supported; save it as version 4.1 or 2.2.")
    if file.version < 3:
        nodes, groups = list(_nodes_2(file)), list(_elements_2(file))
    else:
        nodes, groups = list(_nodes_4(file)), list(_elements_4(file, ExpansionLimit(path)))
    if not nodes or not groups:
        raise InputError("It holds no nodes or no elements. Is it truncated, or not yet meshed?")
    tags, points = (np.concatenate(arrays) for arrays in zip(*nodes))
    names = physical_names(file)
    physical = any(column.any() for group in groups for column in group.physicals)
    positions = positions_of(np.concatenate([group.nodes.ravel() for group in groups]), tags)
    blocks = []
    for group, cells in zip(groups, np.split(positions, np.cumsum([g.nodes.size for g in groups]))):
        labels = _labels(group, names[group.kind.dim] if physical else None)
        blocks.append(Block(group.kind, cells.reshape(group.nodes.shape), labels))
    _warn_of_views(file, physical)
    return RawMesh(points, blocks, ids=tags)


def _labels(group: _Elements, names: dict[int, str] | None) -> dict[str, Array]:
    """By physical group or, without `names` for those, by entity."""
    columns = group.physicals
    if names is None:
        columns, names = [group.entities], entity_names(group.kind.dim, group.entities)
    labellings = (rows_by_value(np.abs(tags), tags, names) for tags in columns)
    return {name: rows for labels in labellings for name, rows in labels.items()}


def entity_names(dim: int, tags: Array) -> dict[int, str]:
    return {tag: f"{_ENTITIES[dim]} {tag}" for tag in np.unique(tags).tolist()}


def _warn_of_views(file: Sections, physical: bool) -> None:
    """meshio and scikit-fem put labels where Gmsh keeps results, which are not read."""
    titles = (_TITLE.match(body) for body in file.bodies.get("ElementData", []))
    names = [title[1].decode(errors="replace") for title in titles if title]
    if lost := [n for n in names if n.startswith(SKFEM) or (is_label_name(n) and not physical)]:
        warn(
            f"Its $ElementData {checks.listing(lost)} may be labels, but only physical groups are "
            "read. To keep them, save the mesh as .vtu or .xdmf."
        )


def physical_names(file: Sections) -> list[dict[int, str]]:
    """For each dimension, the names by tag."""
    names: list[dict[int, str]] = [{} for _ in _ENTITIES]
    for body in file.bodies.get("PhysicalNames", []):
        for dim, tag, name in _NAME.findall(decode(body).lstrip().partition("\n")[2]):
            names[int(dim)][abs(int(tag))] = physical_name(name)
    return names


def _nodes_2(file: Sections) -> Iterator[tuple[Array, Array]]:
    for cursor in file.cursors("Nodes"):
        yield cursor.tagged_points(cursor.count("nodes"))
        cursor.finish()
    for cursor in file.cursors("ParametricNodes"):
        for _ in range(cursor.count("nodes")):
            yield cursor.tagged_points(1)
            cursor.take("real", int(cursor.take("int", 2)[0]) % 3)
        cursor.finish()


def _elements_2(file: Sections) -> Iterator[_Elements]:
    for cursor in file.cursors("Elements"):
        count, values = cursor.count("elements"), cursor.rest()
        codes, tag_counts, starts = (_binary_records if file.binary else _text_records)(values)
        if len(starts) != count or (tag_counts < 0).any():
            raise truncated("$Elements")
        for code in np.unique(codes).tolist():
            kind, first, tags = element_type(code), starts[codes == code], tag_counts[codes == code]
            nodes = values[(first + tags)[:, None] + np.arange(len(kind.nodes))]
            physical, entity = (values.take(first + i, mode="clip") * (tags > i) for i in range(2))
            yield _Elements(kind, nodes, [physical], entity)


def _text_records(values: Array) -> tuple[Array, Array, Array]:
    """Each element's type and number of tags, and where those tags start."""

    def length(view: Sequence[int], at: int) -> int:
        return 3 + view[at + 2] + len(element_type(view[at + 1]).nodes)

    starts = record_starts(values, length, "$Elements")
    return values[starts + 1], values[starts + 2], starts + 3


def _binary_records(values: Array) -> tuple[Array, Array, Array]:
    """The same, where a header of type, count and number of tags opens each run of elements."""

    def length(view: Sequence[int], at: int) -> int:
        return 3 + view[at + 1] * (1 + max(view[at + 2], 0) + len(element_type(view[at]).nodes))

    headers = record_starts(values, length, "$Elements")
    counts = values[headers + 1]
    widths = (np.diff(np.r_[headers, len(values)]) - 3) // counts.clip(1)
    run, index = ranges(counts)
    return values[headers[run]], values[headers[run] + 2], headers[run] + 4 + index * widths[run]


def _nodes_4(file: Sections) -> Iterator[tuple[Array, Array]]:
    for cursor in file.cursors("Nodes"):
        for _ in range(_block_count(cursor, "nodes")):
            dim, _, parametric = cursor.take("int", 3).tolist()
            count, width = cursor.count("nodes"), 3 + dim * bool(parametric)
            tags = cursor.take("size", count)
            yield tags, cursor.take("real", count * width).reshape(count, width)[:, :3]
        cursor.finish()


def _block_count(cursor: Cursor, what: str) -> int:
    blocks, _ = cursor.count("blocks"), cursor.count(what)
    cursor.take("size", 2)
    return blocks


class _Entity(NamedTuple):
    tag: int
    """That of the whole entity, of which this may be a partition; 0 for a cut between those."""
    physicals: list[int]
    partitions: list[int]


def _entities(file: Sections) -> tuple[dict[tuple[int, int], _Entity], int]:
    """The entities by dimension and tag, and the number of partitions."""
    entities: dict[tuple[int, int], _Entity] = {}
    total = 0
    for name, partitioned in ("Entities", False), ("PartitionedEntities", True):
        for cursor in file.cursors(name):
            if partitioned:
                total = cursor.count("partitions")
                cursor.take("int", 2 * cursor.count("ghost entities"))
            for dim, count in enumerate([cursor.count("entities") for _ in _ENTITIES]):
                for _ in range(count):
                    (tag,) = cursor.take("int", 1).tolist()
                    parent = cursor.take("int", 2).tolist() if partitioned else [dim, tag]
                    partitions = cursor.tags() if partitioned else []
                    cursor.take("real", 6 if dim else 3)
                    physicals = cursor.tags()
                    if dim:
                        cursor.tags()
                    if parent[0] != dim:
                        parent[1], physicals = 0, []
                    elif partitioned and (dim, parent[1]) in entities:
                        physicals = entities[dim, parent[1]].physicals
                    entities[dim, tag] = _Entity(parent[1], physicals, partitions)
    return entities, total


def _elements_4(file: Sections, expansion: ExpansionLimit) -> Iterator[_Elements]:
    entities, total = _entities(file)
    present: dict[int, set[int]] = {}
    for cursor in file.cursors("Elements"):
        for _ in range(_block_count(cursor, "elements")):
            dim, tag, code = cursor.take("int", 3).tolist()
            kind, count = element_type(code), cursor.count("elements")
            rows = cursor.take("size", count * (1 + len(kind.nodes)))
            entity = entities.get((dim, tag), _Entity(0 if total else tag, [], []))
            if count:
                present.setdefault(kind.dim, set()).update(entity.partitions)
                expansion.spend(8 * count * len(entity.physicals))
                physicals = [np.full(count, each) for each in entity.physicals]
                nodes = rows.reshape(count, -1)[:, 1:]
                yield _Elements(kind, nodes, physicals, np.full(count, entity.tag))
        cursor.finish()
    if present and max(present) == 1 and any(dim > 1 for dim, _ in entities):
        raise InputError(NO_SURFACE)
    if present and total > 1 and len(present[max(present)]) == 1:
        raise InputError(
            f"It holds one partition of {total}. Save them in one file, with "
            "Mesh.PartitionSplitMeshFiles = 0."
        )
