"""Points on the curved facets of a mesh."""

import numpy as np

from ..mesh import simplex
from ..mesh.mesh import Mesh
from ..util.arrays import Array


def on_facets(mesh: Mesh, facets: Array, local: Array) -> Array:
    """The places of barycentric points on numbered facets, with axes (facet, point, axis)."""
    holder = np.empty(len(mesh.facets), dtype=int)
    holder[mesh.facet_ids.ravel()] = np.arange(mesh.facet_ids.size)
    cells, sides = np.divmod(holder[facets], mesh.dim + 1)
    places = np.empty((len(facets), len(local), mesh.dim))
    for side in np.unique(sides):
        places[sides == side] = mesh.positions(cells[sides == side], simplex.on_facet(local, side))
    return places + mesh.origin


def triangles_on(mesh: Mesh, facets: Array, splits: int) -> Array:
    """Each facet as splits² flat triangles, with axes (triangle, corner, axis)."""
    steps = [(i, j) for i in range(splits) for j in range(splits - i)]
    upright = [[(i, j), (i + 1, j), (i, j + 1)] for i, j in steps]
    inverted = [[(i + 1, j + 1), (i + 1, j), (i, j + 1)] for i, j in steps if i + j < splits - 1]
    corners = np.reshape(upright + inverted, (-1, 2)) / splits
    local = np.column_stack([1 - corners.sum(1), corners])
    return on_facets(mesh, facets, local).reshape(-1, 3, 3)
