"""What segments in the plane and triangles in space have in common as the facets of a boundary."""

import numpy as np
from scipy.sparse import csr_array

from ..mesh.mesh import Mesh
from ..util.arrays import Array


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
