"""The staircase as a complex of sheets that touch only where they join, in index space."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from ...util.arrays import Array, row_ids
from .faces import (
    RIDGES,
    VoxelFaces,
    creases,
    junctions,
    lattice_corners,
    number_ridges,
    number_vertices,
    side_depths,
)

CLEARANCE = 0.02
"""In voxels: no move may bring two sheets closer, as the cells between would be flat."""
# Coarse facets on two thick structures could meet across a gap of this many voxels.
_NARROW_GAP = 3
# Sheets that touch start this share of the way toward the centres of their own faces.
_PARTING = 0.3


@dataclass(frozen=True)
class Interfaces:
    """A complex of segments or triangles, without crossings."""

    points: Array
    anchors: Array
    """Where the points lie on the staircase itself, on which sheets may still touch."""
    facets: Array
    sides: Array
    """The labels behind and in front of each facet; the first is the greater."""
    links: Array
    """The edges along which to smooth: none leads off a junction or a sharp crease."""
    pinned: Array
    """For each point and axis, whether the image's edge holds that coordinate."""
    crowded: Array
    """The points that have another sheet close by."""
    thickness: Array
    """Of the thinner region at each point, in the units of the spacing."""

    @cached_property
    def patches(self) -> Array:
        """A number for each facet, one for each pair of sides."""
        return row_ids(self.sides - self.sides.min())


def interfaces(faces: VoxelFaces, spacing: Array) -> Interfaces:
    """The complex of these faces."""
    dim = faces.voxels.shape[1]
    lattice = lattice_corners(faces)
    ridges, diagonal = number_ridges(faces, lattice)
    corners = number_vertices(lattice, ridges)
    anchors = np.empty((corners.max() + 1, dim))
    anchors[corners] = lattice - 0.5
    junction = junctions(faces, ridges)
    features = corners[:, RIDGES[dim]][junction | creases(faces, ridges, junction)]
    if dim == 3:
        anchors, facets, owners = _triangles(anchors, corners, ridges, diagonal)
        # The side that is left out is a face's diagonal, or else is shared with another triangle.
        links = facets[:, [[0, 1], [1, 2]]].reshape(-1, 2)
    else:
        facets, owners, links = corners, np.arange(len(corners)), corners
    sides = faces.sides[owners]
    turned = sides[:, 0] < sides[:, 1]
    facets = np.where(turned[:, None], facets[:, ::-1], facets)
    sides = np.sort(sides, axis=1)[:, ::-1]
    pinned = np.zeros(anchors.shape, dtype=bool)
    cut = sides[:, 1] < 0
    pinned[facets[cut], faces.axes[owners[cut], None]] = True
    places = row_ids(np.rint(2 * anchors + 1).astype(int))
    touching = np.bincount(places)[places] > 1
    centres = faces.voxels + np.eye(dim)[faces.axes] / 2
    parted, means = touching[:, None] & ~pinned, _means(facets, owners)
    points = anchors + _PARTING * parted * (means @ centres - anchors)
    depths, crowded = side_depths(faces), touching.copy()
    narrow = depths <= np.where(faces.sides == 0, _NARROW_GAP, 1)
    crowded[facets[np.column_stack([narrow, junction])[owners].any(1)]] = True
    chords = np.where(faces.sides > 0, depths, np.inf).min(1) * spacing[faces.axes]
    links = _smoothing_links(links, features, len(points))
    return Interfaces(points, anchors, facets, sides, links, pinned, crowded, means @ chords)


def _triangles(
    anchors: Array, corners: Array, ridges: Array, diagonal: Array
) -> tuple[Array, Array, Array]:
    """The points, the triangles, and the face that each triangle is part of.

    Two copies of a ridge may have the same ends, so each gets a middle, and its faces a centre.
    """
    plain, fanned = np.flatnonzero(~diagonal.any(1)), np.flatnonzero(diagonal.any(1))
    halves = corners[plain][:, [[0, 1, 2], [2, 3, 0]]].reshape(-1, 3)
    start, end = corners[fanned][:, RIDGES[3]].reshape(-1, 2).T
    centre, halved = len(anchors) + np.arange(len(fanned)).repeat(4), diagonal[fanned].ravel()
    _, first, middle = np.unique(ridges[diagonal], return_index=True, return_inverse=True)
    middles = (anchors[start[halved]] + anchors[end[halved]])[first] / 2
    stop = end.copy()
    stop[halved] = len(anchors) + len(fanned) + middle
    fans = np.column_stack([centre, start, stop]), np.column_stack([centre, stop, end])[halved]
    return (
        np.concatenate([anchors, anchors[corners[fanned]].mean(1), middles]),
        np.concatenate([halves, *fans]),
        np.concatenate([plain.repeat(2), fanned.repeat(4), fanned.repeat(4)[halved]]),
    )


def _means(facets: Array, owners: Array) -> csr_array:
    """The matrix that gives each vertex the mean of its faces' values."""
    entries = facets.ravel(), owners.repeat(facets.shape[1])
    incidence = csr_array((np.ones(facets.size), entries))
    counts = np.diff(incidence.indptr)
    incidence.data = (1 / counts).repeat(counts)
    return incidence


def _smoothing_links(links: Array, features: Array, count: int) -> Array:
    """Rows (vertex, neighbour). A vertex on a curve follows that curve, and a corner nothing."""

    def both_ways(pairs: Array) -> Array:
        graph = csr_array((np.ones(len(pairs), bool), tuple(pairs.T)), (count, count))
        return np.column_stack((graph + graph.T).nonzero())

    links = both_ways(links)
    links = links[~np.isin(links[:, 0], features)]
    if features.shape[1] == 1:
        return links
    curves = both_ways(features)
    return np.concatenate([links, curves[np.bincount(curves[:, 0])[curves[:, 0]] == 2]])
