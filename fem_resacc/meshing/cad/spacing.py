"""Inner points whose spacing grows steadily from the faces.

Gmsh puts no point near a face, so its first cells there are needles however fine the face is.
"""

import numpy as np
from scipy.spatial import KDTree

from ...mesh import simplex
from ...mesh.mesh import Mesh
from ...mesh.nearest import nearest
from ...util.arrays import Array
from ..csg.proximity import spread
from ..facets import edge_lengths
from .sizing import Sizing

_TRIED = np.array([[0.7, 0.1, 0.1, 0.1], [0.4, 0.4, 0.1, 0.1], [0.3, 0.3, 0.3, 0.1]])
"""In each cell, points are tried at all rotations of these barycentric coordinates."""
_APART, _CLEAR, _LEAST_CLEAR = 0.8, 0.6, 0.4
"""In wanted edges: the least distance between points, from a face's samples, and from the face."""
_GROWTH = 0.7
"""Of the sizing's own growth, as these edges add it to the length of those on the face."""
_NEAREST = 8
"""So many vertices of the faces decide the edge wanted at a place."""


def inner_points(
    points: Array, triangles: Array, cells: Array, sizing: Sizing
) -> tuple[Array, Array]:
    """Points among the `triangles`, and for each the number of the one of `cells` that holds it."""
    local = np.concatenate([np.roll(_TRIED, turn, axis=1) for turn in range(4)])
    tried = (local @ points[cells]).reshape(-1, 3)
    edges = triangles[:, simplex.subsets(2, 2)].reshape(-1, 2)
    lengths = edge_lengths(points, edges)
    used, ends = np.unique(edges.ravel(), return_inverse=True)
    spacing = np.bincount(ends, lengths.repeat(2)) / np.bincount(ends)
    distances, near = KDTree(points[used]).query(tried, range(1, min(_NEAREST, len(used)) + 1))
    sizes = spacing[near] / sizing.fineness**0.5 + _GROWTH * sizing.growth * distances
    sizes = sizes.min(1).clip(max=sizing.largest)
    # Samples of the faces rule out most points cheaply; the few that are kept get the exact test.
    samples = (simplex.nodes(2, 3)[3:] @ points[triangles]).reshape(-1, 3)
    clear = (distances[:, 0] > _APART * sizes) & (KDTree(samples).query(tried)[0] > _CLEAR * sizes)
    chosen = np.flatnonzero(clear)[np.argsort(sizes[clear], kind="stable")]
    chosen = chosen[spread(tried[chosen], _APART * sizes[chosen])]
    faces = Mesh(points, triangles, {}, {}, np.zeros(3))
    chosen = chosen[nearest(faces, tried[chosen], np.inf).distances > _LEAST_CLEAR * sizes[chosen]]
    return tried[chosen], chosen // len(local)
