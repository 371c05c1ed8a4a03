"""Judging the collapse of edges in a complex of segments or triangles.

The error is Garland and Heckbert's quadric (SIGGRAPH 1997). The new vertex keeps the volume on
each side of each patch, after Lindstrom and Turk (IEEE Visualization 1998).
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from ...mesh import simplex
from ...util.arrays import Array, ranges, row_ids
from ..facets import area_vectors, incidence, sums

# Weights in the placing of a vertex, against 1 for the mean squared distance.
_VOLUME_WEIGHT = 300.0
_ANCHOR_WEIGHT = 0.03
# The cosine of the largest turn of a facet in one collapse.
_LEAST_ALIGNMENT = 0.6
# A triangle may not become worse than this, where 1 is equilateral and 0.4 has angles of 15°.
_LEAST_QUALITY = 0.45


@dataclass(frozen=True)
class Complex:
    """Facets with a patch number each, and what each vertex has inherited."""

    points: Array
    facets: Array
    patches: Array
    quadrics: Array
    """Summed squared distances to the planes of the first facets, times their areas."""
    areas: Array
    lengths: Array
    """The least width to assume and the longest edge to allow, both times `areas`."""
    pinned: Array
    watched: Array


def quadrics_of(points: Array, facets: Array) -> tuple[Array, Array]:
    """Each vertex's quadric, on homogeneous coordinates, and its share of the area."""
    count, dim = points.shape
    normals = area_vectors(points[facets])
    areas = np.linalg.norm(normals, axis=1)
    planes = np.column_stack([normals, -(normals * points[facets[:, 0]]).sum(1)])
    products = np.einsum("fi,fj->fij", planes, planes / areas[:, None]).reshape(len(facets), -1)
    shares = incidence(facets, count) / dim
    return (shares @ products).reshape(count, dim + 1, dim + 1), shares @ areas


class CollapsibleEdges:
    """The edges of a complex, and which of them can collapse without a change of topology."""

    def __init__(self, complex_: Complex) -> None:
        count, dim = complex_.points.shape
        first, second = complex_.facets[:, simplex.subsets(dim - 1, 2)].reshape(-1, 2).T
        keys = np.minimum(first, second) * count + np.maximum(first, second)
        self.keys, numbers, self.degrees = np.unique(keys, return_inverse=True, return_counts=True)
        self.ends = np.column_stack(np.divmod(self.keys, count))
        ridges = numbers.reshape(-1, 3) if dim == 3 else complex_.facets
        some = np.zeros(ridges.max() + 1, dtype=int)
        some[ridges] = complex_.patches[:, None]
        mixed = np.bincount(ridges.ravel(), (some[ridges] != complex_.patches[:, None]).ravel())
        junction = (mixed > 0) | (np.bincount(ridges.ravel()) != 2)
        # A vertex has rank 0 inside a patch, 1 on a curve between patches, and 2 at a corner.
        if dim == 3:
            self.junction = junction
            curves = np.bincount(self.ends[junction].ravel(), minlength=count)
            ranks = np.select([curves == 0, curves == 2], [0, 1], 2)
        else:
            self.junction = np.zeros(len(self.ends), dtype=bool)
            ranks = np.where(junction, 2, 0)
        self.ranks = ranks[self.ends]
        self.free = np.minimum(*self.ranks.T) <= self.junction
        # A point that is wholly pinned neither goes nor pulls a junction toward itself.
        held = complex_.pinned[self.ends].all(2)
        self.free &= ~held.all(1) & ~(held & (self.ranks < self.ranks[:, ::-1])).any(1)
        self._apexes, self._count = self.degrees * (dim - 2), count

    def keep_topology(self, chosen: Array) -> Array:
        """The link condition: the ends share no neighbour but the apexes of the edge's facets."""
        first, second = self.ends.T
        # Products of these weights tell neighbours that both ends reach along junctions.
        weights = np.where(self.junction, 1j, 1).astype(np.complex64)
        graph = csr_array((weights, (first, second)), (self._count,) * 2)
        graph = graph + graph.T
        common = graph[first[chosen]].multiply(graph[second[chosen]])
        closing = (common.real < 0).sum(1) > 0
        return (np.diff(common.indptr) == self._apexes[chosen]) & ~closing


def mean_squares(quadrics: Array, points: Array) -> Array:
    lifted = np.column_stack([points, np.ones(len(points))])
    return np.einsum("ni,ni->n", np.einsum("nij,nj->ni", quadrics, lifted), lifted)


class Collapses:
    """For some edges, each on its own: where its ends would meet, and what that would do."""

    def __init__(self, complex_: Complex, ends: Array, ranks: Array) -> None:
        count, dim = complex_.points.shape
        stars = incidence(complex_.facets, count)
        end, place = ranges(np.diff(stars.indptr)[ends.ravel()])
        rows = stars.indices[stars.indptr[ends.ravel()[end]] + place]
        facets, edge = complex_.facets[rows], end // 2
        stays = ~(facets == ends.ravel()[end ^ 1, None]).any(1)
        old = complex_.points[facets]
        normals = area_vectors(old)
        self.areas = complex_.areas[ends].sum(1)
        narrowest, self._longest = complex_.lengths[ends].sum(1).T / self.areas
        self.widths = np.maximum(self.areas ** (1 / (dim - 1)), narrowest)
        quadrics = complex_.quadrics[ends].sum(1) / self.areas[:, None, None]
        anchors = _anchors(complex_.points[ends], ranks, quadrics)
        # The facets on the edge itself are met from both of its ends.
        shares = normals * np.where(stays, 1, 0.5)[:, None]
        volumes = _volume_quadrics(edge, complex_.patches[rows], shares, old[:, 0], len(ends))
        pinned = complex_.pinned[ends]
        held = np.where(pinned[:, 0], complex_.points[ends[:, 0]], complex_.points[ends[:, 1]])
        free = ~(pinned[:, 0] | pinned[:, 1])
        anchors = np.where(free, anchors, held)
        self.points = _minimum(quadrics + _VOLUME_WEIGHT * volumes, anchors, free)
        self.errors = np.sqrt(mean_squares(quadrics, self.points).clip(min=0))
        moving = (facets == ends.ravel()[end, None])[stays]
        self._edge, self._old, self._normals = edge[stays], old[stays], normals[stays]
        self._new = np.where(moving[..., None], self.points[self._edge, None], self._old)
        self._rest = np.sort(facets[stays][~moving].reshape(-1, dim - 1), axis=1)

    def well_shaped(self, scale: Array) -> Array:
        """Whether no facet turns over, doubles another or, stretched by `scale`, is misshapen."""
        normals, count = area_vectors(self._new), len(self.points)
        sizes = np.sqrt(_squares(normals) * _squares(self._normals))
        bad = np.einsum("fa,fa->f", normals, self._normals) <= _LEAST_ALIGNMENT * sizes
        ids = row_ids(np.column_stack([self._edge, self._rest]))
        bad |= np.bincount(ids)[ids] > 1
        sides = _squared_sides(self._new * scale)
        bad |= sides.max(1) > self._longest[self._edge] ** 2
        if len(scale) == 3:
            before = _quality(self._normals, _squared_sides(self._old * scale), scale)
            least = np.full(count, _LEAST_QUALITY)
            np.minimum.at(least, self._edge, before)
            bad |= _quality(normals, sides, scale) < least[self._edge] - 1e-9
        return np.bincount(self._edge, bad, count) == 0


def _anchors(ends: Array, ranks: Array, quadrics: Array) -> Array:
    """The edge's middle; or the end that lies on a junction or a crease, if only one does."""
    first, second, middle = ends[:, 0], ends[:, 1], ends.mean(1)
    errors = np.array([mean_squares(quadrics, end) for end in (first, second)])
    exact = errors < 1e-2 * mean_squares(quadrics, middle) - 1e-12
    leads = np.where(ranks[:, 0] == ranks[:, 1], exact, (ranks > ranks[:, ::-1]).T)
    return np.select(list(leads[..., None]), [first, second], middle)


def _volume_quadrics(edge: Array, patches: Array, normals: Array, at: Array, count: int) -> Array:
    """For each edge, the squared mean offset of each patch around it, summed."""
    groups = row_ids(np.column_stack([edge, patches]))
    owners = np.empty(groups.max() + 1, dtype=int)
    owners[groups] = edge
    planes = np.column_stack([normals, -np.einsum("fa,fa->f", normals, at)])
    areas = np.bincount(edge, np.sqrt(_squares(normals)))
    planes = sums(groups, planes, len(owners)) / areas[owners, None]
    return sums(owners, planes[:, :, None] * planes[:, None], count)


def _minimum(quadrics: Array, anchors: Array, free: Array) -> Array:
    """Where the quadrics are least, near the anchors, moving only the `free` coordinates."""
    hessians = quadrics[:, :-1, :-1]
    slopes = np.einsum("nij,nj->ni", hessians, anchors) + quadrics[:, :-1, -1]
    systems = hessians * free[:, None] * free[:, :, None] + _ANCHOR_WEIGHT * np.eye(free.shape[1])
    return anchors - free * np.linalg.solve(systems, (slopes * free)[..., None])[..., 0]


def _squares(vectors: Array) -> Array:
    return np.einsum("...a,...a->...", vectors, vectors)


def _squared_sides(corners: Array) -> Array:
    return _squares(corners - np.roll(corners, 1, axis=1))


def _quality(normals: Array, squared_sides: Array, scale: Array) -> Array:
    areas = np.sqrt(_squares(normals * (scale.prod() / scale)))
    return 4 * np.sqrt(3) * areas / squared_sides.sum(1)
