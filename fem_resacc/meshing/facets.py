"""What segments in the plane and triangles in space have in common as the facets of a boundary."""

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from ..mesh.mesh import Mesh
from ..util.arrays import Array
from .segments import meeting_pairs, resolution
from .surfaces.intersections import crossing_pairs


def area_vectors(corners: Array) -> Array:
    """The normals of facets with axes (facet, corner, axis), as long as the facets are large."""
    first = corners[:, 1] - corners[:, 0]
    if corners.shape[1] == 2:
        return first[:, ::-1] * [1, -1]
    return np.cross(first, corners[:, 2] - corners[:, 0]) / 2


def unit(vectors: Array) -> Array:
    """Of length 1 along the last axis, unless they are zero."""
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True).clip(min=1e-300)


def edge_lengths(points: Array, edges: Array) -> Array:
    return np.linalg.norm(points[edges[:, 0]] - points[edges[:, 1]], axis=1)


def visible_facets(mesh: Mesh) -> Array:
    """The numbers of those that have a name, or bound a region."""
    visible = [np.zeros(0, dtype=int), *mesh.boundary_facets.values()]
    for cells in mesh.regions.values():
        facets, counts = np.unique(mesh.facet_ids[cells], return_counts=True)
        visible.append(facets[counts == 1])
    return np.concatenate(visible)


def incidence(facets: Array, count: int) -> csr_array:
    """The facets at each vertex, as rows."""
    starts = np.arange(len(facets) + 1) * facets.shape[1]
    return csr_array((np.ones(facets.size), facets.ravel(), starts), (len(facets), count)).T.tocsr()


def sums(owners: Array, values: Array, count: int) -> Array:
    """The total of the rows of `values` that belong to each of `count` owners."""
    columns = values.reshape(len(values), int(np.prod(values.shape[1:]))).T
    totals = [np.bincount(owners, column, count) for column in columns]
    return np.stack(totals, axis=-1, dtype=float).reshape(count, *values.shape[1:])


def crossing_vertices(points: Array, facets: Array, moved: Array, gap: float) -> Array:
    """The vertices of facets that come within `gap` of others, if only `moved` can cause it."""
    changed = np.isin(facets, moved).sum(1) > 0
    if not changed.any():
        return np.zeros(0, dtype=int)
    if not changed.all():
        corners = points[facets]
        centres = corners.mean(1)
        radii = np.linalg.norm(corners - centres[:, None], axis=2).max(1)
        distances = KDTree(centres[changed]).query(
            centres, distance_upper_bound=2 * radii.max() + gap
        )[0]
        near = distances <= radii + radii[changed].max() + gap
        facets, changed = facets[near], changed[near]
    used, local = np.unique(facets, return_inverse=True)
    if facets.shape[1] == 2:
        return np.unique(facets[meeting_pairs(points[used], local, gap)])
    share = max(gap, resolution(points)) / np.ptp(points[used], axis=0).max()
    return np.unique(facets[crossing_pairs(points[used], local, np.inf, changed, share)])
