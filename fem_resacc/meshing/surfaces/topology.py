"""How triangles hang together by their edges."""

from functools import cached_property

import numpy as np

from ...util.arrays import Array, components, row_ids
from ..facets import area_vectors
from ..triangulation import SIDES


def cone_volumes(corners: Array) -> Array:
    """The signed volumes between triangles and the origin, which sum to the volume enclosed."""
    return (area_vectors(corners) * corners[:, 0]).sum(1) / 3


def groups(ids: Array, count: int = 0) -> list[Array]:
    """The positions that hold 0, those that hold 1, and so on."""
    ends = np.cumsum(np.bincount(ids, minlength=count))
    return np.split(np.argsort(ids, kind="stable"), ends)[:-1]


def patches_of(sides: Array, boundaries: list[Array]) -> Array:
    """A number for each triangle, shared by those with the same sides and the same boundaries."""
    patches = row_ids(np.sort(sides, axis=1))
    count = patches.max() + 1
    for rows in boundaries:
        present, within = np.unique(patches[rows], return_inverse=True)
        patches[rows] = count + within
        count += len(present)
    return np.unique(patches, return_inverse=True)[1]


class Adjacency:
    """The edges of triangles. Side 3t + k runs from corner k of triangle t to the next."""

    def __init__(self, triangles: Array) -> None:
        self.triangles = triangles
        self.sides = triangles.take(SIDES.ravel(), axis=1).reshape(-1, 2)
        first, second = self.sides.T
        self.ascending = first < second
        low, high = np.minimum(first, second), np.maximum(first, second)
        self.edge_of = row_ids(np.stack([low, high]).T)
        self.degree = np.bincount(self.edge_of)
        self.edges = np.empty((len(self.degree), 2), dtype=int)
        self.edges[self.edge_of, 0], self.edges[self.edge_of, 1] = low, high

    @cached_property
    def side_degree(self) -> Array:
        """How many triangles meet at each side, with axes (triangle, side)."""
        return self.degree[self.edge_of].reshape(-1, 3)

    @cached_property
    def _links(self) -> Array:
        """Pairs of sides on one edge, enough to chain all that are."""
        # Distinct keys sort much faster than a stable sort does.
        count = len(self.edge_of)
        edges, order = np.divmod(np.sort(self.edge_of * count + np.arange(count)), count)
        linked = np.flatnonzero(edges[:-1] == edges[1:])
        return np.column_stack([order[linked], order[linked + 1]])

    @cached_property
    def twins(self) -> Array:
        """The two sides on each edge that has just two."""
        return self._links[self.degree[self.edge_of[self._links[:, 0]]] == 2]

    @cached_property
    def pieces(self) -> Array:
        """A number for each triangle, shared by those that edges connect."""
        return components(len(self.triangles), *(self._links // 3).T)

    @cached_property
    def sheets(self) -> Array:
        """The same, but a sheet ends where more than two triangles meet."""
        return components(len(self.triangles), *(self.twins // 3).T)

    @cached_property
    def pinches(self) -> Array:
        """The vertices around which the triangles form more than one fan."""
        # Corner i begins side i, and the next corner of its triangle ends it.
        start, vertex = self.twins, self.triangles.ravel()
        end = np.where(start % 3 == 2, start - 2, start + 1)
        low, high = np.where(self.ascending[start], [start, end], [end, start])
        fans = components(len(vertex), *np.concatenate([low, high]).T)
        hubs = np.empty(fans.max(initial=-1) + 1, dtype=int)
        hubs[fans] = vertex
        return np.flatnonzero(np.bincount(hubs) > 1)

    def reversed_minority(self) -> Array:
        """Which triangles face against most of their sheet."""
        count = len(self.triangles)
        first, second = (self.twins // 3).T
        clash = self.ascending[self.twins[:, 0]] == self.ascending[self.twins[:, 1]]
        # Item t is a triangle as it is, and item t + count the same turned over.
        turned = np.where(clash, count, 0)
        facing = components(
            2 * count, np.r_[first, first + count], np.r_[second + turned, second + count - turned]
        )
        votes = np.bincount(facing[:count], minlength=facing.max() + 1)
        kept, flipped = facing[:count], facing[count:]
        return (votes[kept] < votes[flipped]) | ((votes[kept] == votes[flipped]) & (kept > flipped))
