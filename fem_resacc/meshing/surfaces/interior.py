"""The vertices inside a surface: the centres of an octree that grows coarser away from it.

Gmsh's own refinement spends most of its time on points that fall outside a thin shape.
"""

import numpy as np
from scipy.spatial import KDTree

from ...util.arrays import Array
from ..cells.boxes import BoxTree
from ..facets import area_vectors, edge_lengths, unit
from .chambers import chambers_at
from .topology import Adjacency

# The widest that a cube may be: this many of the nearest edges, and this share of its distance.
_EDGES, _GROWTH = 2.0, 0.6
# How far a vertex stays from the surface, in widths of its cube.
_CLEARANCE = 0.4
# Off a lattice, whose points lie on common spheres, by this share of a cube.
_JITTER = 0.08
# Cubes stop at a ten-millionth of the whole, which Gmsh could not resolve.
_MOST_LEVELS = 24
_OCTANTS = np.array([[x, y, z] for x in (-1, 1) for y in (-1, 1) for z in (-1, 1)]) / 4


def interior_points(
    points: Array, topology: Adjacency, sides: Array, chosen: Array
) -> tuple[Array, Array]:
    """Points in the `chosen` chambers, and the chamber of each. `sides` is as in `Chambers`."""
    centres, widths = _leaves(points, topology.edges)
    random = np.random.default_rng(0)
    centres = centres + _JITTER * widths[:, None] * random.uniform(-1, 1, centres.shape)
    corners = points[topology.triangles]
    chambers = chambers_at(centres, corners, sides)
    keep = np.isin(chambers, chosen)
    if keep.any():
        keep[keep] = _clear_of(corners, centres[keep], _CLEARANCE * widths[keep])
    return centres[keep], chambers[keep]


def _leaves(points: Array, edges: Array) -> tuple[Array, Array]:
    """The centres and widths of the cubes, less those right beside a vertex."""
    lengths = edge_lengths(points, edges)
    local = np.bincount(edges.ravel(), lengths.repeat(2)) / np.bincount(edges.ravel())
    tree, low, high = KDTree(points), points.min(0), points.max(0)
    cubes, width = ((low + high) / 2)[None], (high - low).max()
    centres, widths = [], []
    for _ in range(_MOST_LEVELS):
        distances, nearest = tree.query(cubes, eps=0.3)
        fine = width <= _EDGES * local[nearest] + _GROWTH * distances
        centres.append(cubes[fine & (distances > _CLEARANCE * width)])
        widths.append(np.full(len(centres[-1]), width))
        cubes = (cubes[~fine, None] + width * _OCTANTS).reshape(-1, 3)
        width /= 2
        cubes = cubes[((cubes > low - width / 2) & (cubes < high + width / 2)).all(1)]
    return np.concatenate(centres), np.concatenate(widths)


def _clear_of(corners: Array, centres: Array, radii: Array) -> Array:
    """Whether each centre is further than its radius from the planes of the triangles near it."""
    normals = unit(area_vectors(corners))
    clear = np.ones(len(centres), dtype=bool)
    boxes = centres[:, None] + radii[:, None, None] * np.array([[-0.6], [0.6]])
    for i, j in BoxTree(boxes).pairs(BoxTree(corners)):
        heights = ((centres[i] - corners[j, 0]) * normals[j]).sum(1)
        clear[i[np.abs(heights) < radii[i]]] = False
    return clear
