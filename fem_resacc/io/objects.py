"""Domains from meshes that are in memory: arrays, and meshio's and scikit-fem's objects."""

from __future__ import annotations

from collections.abc import Mapping
from numbers import Integral
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..domains.domain import Domain
from ..domains.geometry import check_name
from ..meshing.cells.joining import among
from ..meshing.cells.raw import Block, RawMesh
from ..util.arrays import Array
from ..util.errors import InputError
from .building import build, checked, spanned_axes
from .format import ReadOptions
from .layouts import layout
from .meshio_cells import meshio_raw
from .skfem_cells import skfem_raw
from .text.numbers import integers

if TYPE_CHECKING:
    import meshio
    import skfem

_SIMPLICES = {1: "point", 2: "line", 3: "triangle", 4: "tetra", 6: "triangle", 10: "tetra"}


def from_arrays(
    points: ArrayLike,
    cells: ArrayLike,
    regions: Mapping[str, ArrayLike] | None = None,
    boundaries: Mapping[str, ArrayLike] | None = None,
    *,
    interiors: bool = False,
    repair: bool = True,
    membrane: bool = False,
) -> Domain:
    """The domain of a mesh of segments, triangles or tetrahedra, checked as `read` checks one.

    Triangles in space are a surface, and segments that are not along one axis a network.

    Parameters
    ----------
    points : (n, 1 to 3) array
    cells : (m, 2 to 4) array
        Rows of point indices, from 0. Curved triangles and tetrahedra have 6 and 10, corners first.
    regions
        Cell indices, or a mask of the cells, by name. They may overlap.
    boundaries
        Facets by name, as rows of point indices. They may overlap, or lie inside.
    interiors, repair, membrane
        For a surface, as in `read`.

    Returns
    -------
    Domain
        Cells without a name form the region "domain", and outer facets the boundary "boundary".

    Examples
    --------
    >>> import fem_resacc as fr
    >>> corners, triangles = [[0, 0], [2, 0], [2, 1], [0, 1]], [[0, 1, 2], [0, 2, 3]]
    >>> strip = fr.from_arrays(corners, triangles, boundaries={"left": [[0, 3]]})
    >>> strip.measure, strip.boundaries
    (2.0, ('left', 'boundary'))
    """
    places = _numbers(points, "points")
    places = places[:, None] if places.ndim == 1 else places
    if places.ndim != 2 or not 1 <= places.shape[1] <= 3:
        raise InputError(f"points must have one row of 1 to 3 numbers each, not {places.shape}.")
    rows = integers(_numbers(cells, "cells"), "cells")
    if rows.ndim != 2 or rows.shape[1] not in _SIMPLICES.keys() - {1}:
        raise InputError(f"cells must have one row of 2 to 4 indices each, not {rows.shape}.")
    block = Block(layout(_SIMPLICES[rows.shape[1]], rows.shape[1]), rows)
    if block.kind.dim > places.shape[1]:
        raise InputError(
            f"Cells of {rows.shape[1]} points are {block.kind.dim}D, but the points are "
            f"{places.shape[1]}D. For cells that are not simplices, use from_meshio."
        )
    block.labels = {n: _cells(n, v, len(rows)) for n, v in _named(regions, "regions").items()}
    raw = checked(RawMesh(places, [block]))
    filled = block.kind.dim == 2 and all(spanned_axes(raw)) and not membrane
    raw.blocks += [
        _facets(name, facets, block, filled)
        for name, facets in _named(boundaries, "boundaries").items()
    ]
    return build(raw, ReadOptions(interiors=interiors, repair=repair, membrane=membrane))


def from_meshio(
    mesh: meshio.Mesh,
    *,
    labels: str | None = None,
    interiors: bool = False,
    repair: bool = True,
    membrane: bool = False,
) -> Domain:
    """The domain of a `meshio.Mesh`, checked and named as `read` does a file.

    Parameters
    ----------
    mesh
        Its cell sets, point sets, physical groups and arrays of labels give the names.
    labels
        The one array in `cell_data` to take the names from.
    interiors, repair, membrane
        For a surface, as in `read`.

    Returns
    -------
    Domain

    Examples
    --------
    >>> import fem_resacc as fr, meshio
    >>> mesh = meshio.Mesh([[0, 0], [2, 0], [2, 1], [0, 1]], [("quad", [[0, 1, 2, 3]])])
    >>> mesh.point_sets["left"] = [0, 3]
    >>> fr.from_meshio(mesh).boundaries
    ('left', 'boundary')
    """
    import meshio

    if not isinstance(mesh, meshio.Mesh):
        raise InputError(f"Expected a meshio.Mesh, not {mesh!r:.60}. For a file, use fr.read.")
    options = ReadOptions(interiors=interiors, repair=repair, membrane=membrane)
    return build(checked(meshio_raw(mesh, labels)), options)


def from_skfem(
    mesh: skfem.Mesh, *, interiors: bool = False, repair: bool = True, membrane: bool = False
) -> Domain:
    """The domain of a scikit-fem mesh of first or second order.

    Parameters
    ----------
    mesh
        Its subdomains become regions, and its boundaries keep their names.
    interiors, repair, membrane
        For a surface, as in `read`.

    Returns
    -------
    Domain

    Examples
    --------
    >>> import fem_resacc as fr, skfem
    >>> square = skfem.MeshTri().with_boundaries({"left": lambda x: x[0] == 0})
    >>> fr.from_skfem(square).boundaries
    ('left', 'boundary')
    """
    import skfem

    if not isinstance(mesh, skfem.Mesh):
        raise InputError(f"Expected a scikit-fem mesh, not {mesh!r:.60}.")
    options = ReadOptions(interiors=interiors, repair=repair, membrane=membrane)
    return build(checked(skfem_raw(mesh)), options)


def _numbers(values: ArrayLike, what: str) -> Array:
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"The rows of {what} must all have the same length.") from None
    if array.dtype.kind not in "iufb":
        raise InputError(f"Expected real numbers as {what}, not {values!r:.60}.")
    if not array.size:
        raise InputError(f"There is nothing in {what}.")
    return array


def _named(groups: Mapping[str, ArrayLike] | None, what: str) -> dict[str, Array]:
    if not isinstance(groups, Mapping | None):
        raise InputError(f"{what} must be a dict by name, not {groups!r:.60}.")
    return {
        check_name(str(name) if isinstance(name, Integral) else name): _numbers(
            sorted(members) if isinstance(members, set) else members, f"{what}[{name!r}]"
        )
        for name, members in (groups or {}).items()
    }


def _cells(name: str, members: Array, count: int) -> Array:
    if members.dtype.kind == "b":
        rows = np.flatnonzero(members) if members.shape == (count,) else np.zeros(0, dtype=int)
    else:
        rows = np.unique(integers(members, f"the cells of {name!r}"))
    if not len(rows) or rows[0] < 0 or rows[-1] >= count:
        raise InputError(
            f"The region {name!r} needs cell indices from 0 to {count - 1}, or a mask of that many "
            "cells with some true."
        )
    return rows


def _facets(name: str, members: Array, block: Block, filled: bool) -> Block:
    """Where a surface is `filled`, its own triangles are the facets."""
    width = block.kind.dim + 1 if filled else block.kind.dim
    rows = integers(members, f"the facets of {name!r}")
    rows = rows.reshape(-1, 1) if width == 1 and rows.ndim < 2 else np.atleast_2d(rows)
    if members.dtype.kind == "b" or rows.shape[1:] != (width,):
        raise InputError(
            f"The boundary {name!r} needs rows of {width} point indices, not {members.shape}."
        )
    faces = block.cells[:, [0, 1, 2, 2]] if filled else block.faces().reshape(-1, 4)
    near = faces[np.isin(faces[:, 0], rows)]
    for row in rows[(rows < 0).any(1) | ~among(rows.clip(0, faces.max() + 1), near)][:1]:
        raise InputError(f"The boundary {name!r} lists {row.tolist()}, which is no facet.")
    return Block(layout(_SIMPLICES[width], width), rows, {name: np.arange(len(rows))})
