"""Points on the curved facets of a mesh."""

from weakref import WeakKeyDictionary

import numpy as np

from ..mesh import simplex
from ..mesh.mesh import Mesh
from ..util.arrays import Array

_HOLDERS: WeakKeyDictionary[Mesh, Array] = WeakKeyDictionary()
"""Kept, since a picture asks once for each of what may be thousands of names."""


def _holders(mesh: Mesh) -> Array:
    """For each facet, one side that lies on it."""
    if mesh not in _HOLDERS:
        holder = _HOLDERS[mesh] = np.empty(len(mesh.facets), dtype=int)
        holder[mesh.facet_ids.ravel()] = np.arange(mesh.facet_ids.size)
    return _HOLDERS[mesh]


def on_facets(mesh: Mesh, facets: Array, local: Array) -> Array:
    """The places of barycentric points on numbered facets, with axes (facet, point, axis)."""
    cells, sides = np.divmod(_holders(mesh)[facets], mesh.dim + 1)
    places = np.empty((len(facets), len(local), mesh.points.shape[1]))
    for side in np.unique(sides):
        places[sides == side] = mesh.positions(cells[sides == side], simplex.on_facet(local, side))
    return places + mesh.origin


def along(mesh: Mesh) -> Array:
    """Barycentric points of an edge, enough to follow a curved one."""
    t = np.linspace(0, 1, 13 if len(mesh.curved) else 2)
    return np.column_stack([1 - t, t])


def small_triangles(splits: int) -> Array:
    """The barycentric corners of splits² triangles that fill one, in rows."""
    steps = [(i, j) for i in range(splits) for j in range(splits - i)]
    upright = [[(i, j), (i + 1, j), (i, j + 1)] for i, j in steps]
    inverted = [[(i + 1, j + 1), (i + 1, j), (i, j + 1)] for i, j in steps if i + j < splits - 1]
    corners = np.reshape(upright + inverted, (-1, 2)) / splits
    return np.column_stack([1 - corners.sum(1), corners])
