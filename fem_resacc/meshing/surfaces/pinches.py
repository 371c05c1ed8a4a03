"""Parting the places where a domain touches itself only along an edge or at a vertex.

No searcher passes there, but finite elements that share the vertex would let some through.
"""

from dataclasses import replace

import numpy as np

from ...mesh.mesh import Mesh
from ...util.arrays import Array
from ..cells.joining import components
from .topology import Topology

_FACETS = np.array([[1, 2, 3], [0, 2, 3], [0, 1, 3], [0, 1, 2]])


def halved_at_pinches(points: Array, triangles: Array, wall: Array) -> tuple[Array, Array, Array]:
    """A new vertex in each edge where over two `wall` triangles meet, so that it can be parted.

    Returns the points, the triangles, and the given triangle that each is a part of.
    """
    topology = Topology(triangles[wall])
    parents = np.arange(len(triangles))
    edges = topology.edges[topology.degree > 2]
    near = np.isin(triangles, edges).sum(1) > 1
    rows, rest = [[*corners, i] for corners, i in zip(triangles[near], parents[near])], ~near
    for middle, (a, b) in enumerate(edges.tolist(), len(points)):
        for row in [row for row in rows if a in row[:3] and b in row[:3]]:
            rows.append(row.copy())
            row[row.index(a)] = rows[-1][rows[-1].index(b)] = middle
    table = np.array(rows, dtype=int).reshape(-1, 4)
    return (
        np.vstack([points, points[edges].mean(1)]),
        np.vstack([triangles[rest], table[:, :3]]),
        np.r_[parents[rest], table[:, 3]],
    )


def parted(mesh: Mesh) -> Mesh:
    """`mesh` with a vertex of their own for each group of cells that facets connect around one."""
    order = np.argsort(mesh.facet_ids.ravel(), kind="stable")
    shared = np.flatnonzero(np.diff(mesh.facet_ids.ravel()[order]) == 0)
    first, second = (
        (4 * (side // 4)[:, None] + _FACETS[side % 4]).ravel()
        for side in (order[shared], order[shared + 1])
    )
    stars = components(mesh.cells.size, first, second)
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
