"""Parting the places where a domain touches itself only along an edge or at a vertex.

No searcher passes there, but finite elements that share the vertex would let some through.
"""

from dataclasses import replace

import numpy as np

from ...mesh.mesh import Mesh
from ..cells.joining import components

_FACETS = np.array([[1, 2, 3], [0, 2, 3], [0, 1, 3], [0, 1, 2]])


def parted(mesh: Mesh) -> Mesh:
    """`mesh` with a vertex of their own for each group of cells that facets connect around one."""
    corners = np.arange(mesh.cells.size).reshape(-1, 4)[:, _FACETS]
    one_side = np.empty_like(mesh.facets)
    one_side[mesh.facet_ids] = corners
    stars = components(mesh.cells.size, corners.ravel(), one_side[mesh.facet_ids].ravel())
    vertex = np.empty(stars.max() + 1, dtype=int)
    vertex[stars] = mesh.cells.ravel()
    spare = np.setdiff1d(np.arange(len(vertex)), np.unique(vertex, return_index=True)[1])
    points = np.vstack([mesh.points, mesh.points[vertex[spare]]])
    vertex[spare] = np.arange(len(mesh.points), len(points))
    cells = vertex[stars].reshape(-1, 4)
    facets = np.empty_like(mesh.facets)
    facets[mesh.facet_ids] = cells[:, _FACETS]
    boundaries = {
        name: np.sort(facets[rows], axis=1) for name, rows in mesh.boundary_facets.items()
    }
    return replace(mesh, points=points, cells=np.sort(cells, axis=1), boundaries=boundaries)
