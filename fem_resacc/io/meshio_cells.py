"""The cells and labels of a `meshio.Mesh`."""

import re
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

import numpy as np

from ..meshing.cells.cell_types import CellType, cell_type
from ..meshing.cells.polygons import triangulate
from ..meshing.cells.raw import Block, RawMesh, by_value, check_nodes, gathered
from ..util.arrays import Array
from ..util.errors import InputError
from .formats.msh.reader import LAGRANGE, entity_names, physical_name
from .labels import (
    Part,
    is_label_name,
    label_arrays,
    labelled,
    rows_by_value,
    united,
    without_ghosts,
)
from .layouts import gmsh_lagrange, layout
from .text.numbers import integers

if TYPE_CHECKING:
    import meshio

TagNames = Mapping[tuple[int, int], str]
"""Names by the dimension of the cells and their tag."""

_SHAPES = {"vertex": "point", "line": "line", "curve": "line", "triangle": "triangle"}
_SHAPES |= {"quad": "quad", "tetra": "tetra", "hexahedron": "hexahedron", "wedge": "prism"}
_SHAPES |= {"pyramid": "pyramid"}
# Arrays of tags, in which 0 is no tag and the others may have names in `field_data`.
_TAGS = ("gmsh:physical", "netgen:index", "su2:tag", "ugrid:ref")


def meshio_raw(mesh: "meshio.Mesh", wanted: str | None, names: TagNames | None = None) -> RawMesh:
    """Sets, tags and families are all labels, unless `wanted` names the one array to take."""
    points = np.asarray(mesh.points, dtype=float)
    if points.ndim != 2:
        raise InputError("It holds no points.")
    keys = label_arrays(list(mesh.cell_data), wanted)
    named: list[dict[str, Array]] = [{} for _ in mesh.cells]
    if wanted is None or wanted in _TAGS:
        named, keys = _named_outright(mesh, keys, _field_names(mesh) if names is None else names)
    parts = [
        _part(points, cells, named[index], {key: mesh.cell_data[key][index] for key in keys})
        for index, cells in enumerate(mesh.cells)
        if len(cells)
    ]
    sets = {str(name): _indices(rows, len(points), name) for name, rows in mesh.point_sets.items()}
    if "point_tags" in mesh.point_data:
        sets |= gathered(_families(mesh.point_data["point_tags"], getattr(mesh, "point_tags", {})))
    blocks = labelled(without_ghosts(parts), wanted)
    return RawMesh(points, blocks, sets, getattr(mesh, "points_id", None))


def _part(
    points: Array, cells: "meshio.CellBlock", labels: dict[str, Array], arrays: dict[str, Array]
) -> Part:
    if cells.type.startswith("polyhedron"):
        raise InputError("Polyhedra are not supported. ParaView's Tetrahedralize converts them.")
    rows = integers(np.asarray(cells.data), "the nodes of cells").reshape(len(cells), -1)
    check_nodes(points, [rows])
    scalars = {key: np.ravel(v) for key, v in arrays.items() if np.size(v) == len(cells)}
    if cells.type != "polygon":
        return Block(_kind(cells.type, rows.shape[1]), rows, labels), scalars
    triangles, owners = triangulate(points, np.full(len(rows), rows.shape[1]), rows.ravel())
    own = {name: np.flatnonzero(np.isin(owners, members)) for name, members in labels.items()}
    return Block(cell_type("triangle"), triangles, own), {k: v[owners] for k, v in scalars.items()}


def _kind(name: str, count: int) -> CellType:
    plain = name.lower().removeprefix("vtk_lagrange_")
    shape = next(shape for prefix, shape in _SHAPES.items() if plain.startswith(prefix))
    if re.search(r"\d$", name):
        # Above second order, meshio keeps Gmsh's order of nodes.
        for order in range(3, len(LAGRANGE.get(shape, ())) + 1):
            if len(gmsh_lagrange(shape, order).nodes) == count:
                return gmsh_lagrange(shape, order)
    return layout(shape, count)


def _field_names(mesh: "meshio.Mesh") -> TagNames:
    return {
        (int(value[1]), int(value[0])): physical_name(name)
        for name, value in mesh.field_data.items()
        if np.shape(value) == (2,) and np.asarray(value).dtype.kind in "iu"
    }


def _named_outright(
    mesh: "meshio.Mesh", keys: list[str], names: TagNames
) -> tuple[list[dict[str, Array]], list[str]]:
    """Each block's rows by set, family and tag; and the arrays that may still add labels."""
    named = [
        gathered([*_sets(mesh, index, keys), *_tagged(mesh, index, keys, names).items()])
        for index in range(len(mesh.cells))
    ]
    families = ["cell_tags"] if hasattr(mesh, "cell_tags") else []
    keys = [key for key in keys if key not in (*_TAGS, *families)]
    if any(named):
        keys = [key for key in keys if is_label_name(key) or key.startswith("vtkGhost")]
    return named, keys


def _sets(mesh: "meshio.Mesh", index: int, keys: list[str]) -> Iterator[tuple[str, Array]]:
    cells = mesh.cells[index]
    for name, members in mesh.cell_sets.items():
        if not str(name).startswith("gmsh:") and index < len(members):
            rows = _indices(() if members[index] is None else members[index], len(cells), name)
            if len(rows):
                yield str(name), rows
    if "cell_tags" in keys and hasattr(mesh, "cell_tags"):
        yield from _families(mesh.cell_data["cell_tags"][index], mesh.cell_tags)


def _tagged(mesh: "meshio.Mesh", index: int, keys: list[str], names: TagNames) -> dict[str, Array]:
    """By the tags or, in a Gmsh mesh that has none, by entity."""
    dim = mesh.cells[index].dim
    own = {tag: name for (of_dim, tag), name in names.items() if of_dim == dim}
    arrays = [mesh.cell_data[key] for key in _TAGS if key in keys]
    if not any(np.any(block) for array in arrays for block in array):
        if "gmsh:geometrical" not in mesh.cell_data:
            return {}
        arrays = [mesh.cell_data["gmsh:geometrical"]]
        own = entity_names(dim, arrays[0][index])
    columns = (integers(np.ravel(array[index]), "tags") for array in arrays)
    return united(rows_by_value(tags, tags, own) for tags in columns)


def _families(tags: Array, groups: Mapping[int, list[str]]) -> Iterator[tuple[str, Array]]:
    """MED gives each cell or node one family, and each family a list of groups."""
    for family, rows in by_value(np.ravel(tags).astype(np.int64)).items():
        if family != "0":
            yield from ((name, rows) for name in groups.get(int(family), [family]))


def _indices(members: object, count: int, name: object) -> Array:
    rows = np.ravel(np.asarray(members))
    if rows.dtype.kind == "b" and len(rows) == count:
        return np.flatnonzero(rows)
    rows = integers(rows, f"the members of {name!r}")
    if len(rows) and not 0 <= rows.min() <= rows.max() < count:
        raise InputError(f"The set {name!r} has members that are not among the {count} there are.")
    return rows
