"""The faces between voxels of different labels, joined into sheets that touch nowhere else.

Everything here and in smoothing is in the image's index space, and holds in 2D too, where a face
is a segment. A ridge is where faces join: a voxel's edge in 3D, and a pixel's corner in 2D.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components

from ...util.arrays import Array, row_ids

CLEARANCE = 0.02
"""In voxels: no move may bring two sheets closer, as the cells between would be flat."""
# For each dimension, a face's corners that bound each of its ridges.
_RIDGES = {2: np.array([[0], [1]]), 3: np.array([[0, 1], [1, 2], [2, 3], [3, 0]])}
# At a bend of a digitised smooth surface, one of the two flat runs is 1 or 2 voxels long.
_SHARP_RUN = 4
# Coarse facets on two thick structures could meet across a gap of this many voxels.
_NARROW_GAP = 3
# Sheets that touch start this share of the way toward the centres of their own faces.
_PARTING = 0.3


class Faces(NamedTuple):
    """One row for each pair of neighbouring voxels that differ."""

    axes: Array
    voxels: Array
    """The index of the lower voxel; -1 before the image begins."""
    sides: Array
    """The labels of the lower and the upper voxel. 0 is the background, and each of the image's
    own faces has a negative label beyond it."""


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

    @property
    def patches(self) -> Array:
        """A number for each facet, one for each pair of sides."""
        return row_ids(self.sides - self.sides.min())


def voxel_faces(labels: Array, lower: Array, shape: tuple[int, ...]) -> Faces:
    """The faces in `labels`, which is the part from index `lower` on of an image of `shape`."""
    padded, parts = np.pad(labels, 1), []
    for axis in range(labels.ndim):
        below = padded[(slice(None),) * axis + (slice(None, -1),)]
        above = padded[(slice(None),) * axis + (slice(1, None),)]
        found = np.unravel_index(np.flatnonzero(below != above), below.shape)
        voxels = np.column_stack(found) + lower - 1
        sides = np.column_stack([below[found], above[found]]).astype(np.int32)
        sides[voxels[:, axis] == -1, 0] = -1 - 2 * axis
        sides[voxels[:, axis] == shape[axis] - 1, 1] = -2 - 2 * axis
        parts.append((np.full(len(voxels), axis), voxels, sides))
    return Faces(*map(np.concatenate, zip(*parts)))


def interfaces(faces: Faces, sizes: Array, spacing: Array) -> Interfaces:
    """The complex of these faces, for labels with `sizes` voxels each."""
    dim = faces.voxels.shape[1]
    lattice = _corners(faces)
    ridges, diagonal = _ridges(faces, lattice, sizes)
    corners = _vertices(lattice, ridges)
    anchors = np.empty((corners.max() + 1, dim))
    anchors[corners] = lattice - 0.5
    junction = _junctions(faces, ridges)
    features = corners[:, _RIDGES[dim]][junction | _creases(faces, ridges, junction)]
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
    parted = touching[:, None] & ~pinned
    points = anchors + _PARTING * parted * (_means(facets, owners, centres) - anchors)
    depths, crowded = _depths(faces), touching.copy()
    narrow = depths <= np.where(faces.sides == 0, _NARROW_GAP, 1)
    crowded[facets[(narrow.any(1) | junction.any(1))[owners]]] = True
    chords = np.where(faces.sides > 0, depths, np.inf).min(1) * spacing[faces.axes]
    thickness = _means(facets, owners, chords[:, None])[:, 0]
    links = _smoothing_links(links, features, len(points))
    return Interfaces(points, anchors, facets, sides, links, pinned, crowded, thickness)


def _corners(faces: Faces) -> Array:
    """Lattice points with axes (face, corner, axis), so that normals point up the face's axis.

    The lattice point i is the lowest corner of voxel i.
    """
    if faces.voxels.shape[1] == 2:
        steps = np.array([[[1, 0], [1, 1]], [[1, 1], [0, 1]]])
    else:
        square = np.array([[1, 0, 0], [1, 1, 0], [1, 1, 1], [1, 0, 1]])
        steps = np.array([np.roll(square, axis, axis=1) for axis in range(3)])
    return (faces.voxels[:, None] + steps[faces.axes]).astype(np.int32)


def _ridges(faces: Faces, lattice: Array, sizes: Array) -> tuple[Array, Array]:
    """A number for each ridge of each face, and whether one label lies diagonally across it.

    That label passes between the other two voxels, each of which gets its own copy of the ridge.
    Where two labels could, the background does, or else the smaller, as a thin wall would.
    """
    dim = lattice.shape[2]
    ridges = row_ids(lattice[:, _RIDGES[dim]].sum(2).reshape(-1, dim))
    fourfold = np.flatnonzero(np.bincount(ridges)[ridges] == 4)
    slots = fourfold[np.argsort(ridges[fourfold], kind="stable")].reshape(-1, 4)
    around = slots // lattice.shape[1]
    sides = faces.sides[around]
    rivals = sides[:, 0]
    across = (sides[..., None] == rivals[:, None, None]).any(2).all(1)
    ranks = np.where(across, np.where(rivals == 0, 0, sizes[rivals]), np.inf)
    passing = rivals[np.arange(len(rivals)), ranks.argmin(1)]
    cuts_upper = sides[..., 0] == passing[:, None]
    cut_off = faces.voxels[around] + cuts_upper[..., None] * np.eye(dim)[faces.axes[around]]
    second = (cut_off != cut_off[:, :1]).any(2) & across.any(1)[:, None]
    ridges[slots[second]] = ridges.max() + 1 + np.arange(second.sum()) // 2
    diagonal = np.zeros(len(ridges), dtype=bool)
    diagonal[slots[across.any(1)]] = True
    return ridges.reshape(len(lattice), -1), diagonal.reshape(len(lattice), -1)


def _vertices(lattice: Array, ridges: Array) -> Array:
    """Number the faces' corners. Two are one vertex only if shared ridges lead between them."""
    if lattice.shape[2] == 2:
        return ridges
    slots = np.arange(ridges.size).reshape(-1, 4)[:, _RIDGES[3]]
    heights = lattice.sum(2)[:, _RIDGES[3]]
    ends = ridges.size + 2 * ridges[..., None] + (heights > heights[..., ::-1])
    graph = coo_array(
        (np.ones(slots.size, bool), (slots.ravel(), ends.ravel())), (ends.max() + 1,) * 2
    )
    return connected_components(graph, directed=False)[1][: ridges.size].reshape(-1, 4).astype(int)


def _junctions(faces: Faces, ridges: Array) -> Array:
    """Which ridges of each face have more than two labels around them."""
    patches = row_ids(np.sort(faces.sides, axis=1) - faces.sides.min())[:, None]
    some = np.empty(ridges.max() + 1, dtype=int)
    some[ridges] = patches
    return (np.bincount(ridges.ravel(), (some[ridges] != patches).ravel()) > 0)[ridges]


def _creases(faces: Faces, ridges: Array, junction: Array) -> Array:
    """Which ridges of each face are true right angles, with a long flat run on either side."""
    count, width = ridges.shape
    own = np.arange(count)[:, None]
    totals = np.bincount(ridges.ravel(), own.repeat(width)).astype(int)
    neighbours = np.where(junction, own, totals[ridges] - own)
    flat = ~junction & (faces.axes[neighbours] == faces.axes[:, None])
    away = (np.arange(width) + width // 2) % width
    sharp, reached = ~flat & ~junction, own
    for _ in range(_SHARP_RUN - 1):
        sharp &= flat[reached, away]
        reached = neighbours[reached, away]
    return (np.bincount(ridges.ravel(), sharp.ravel()) == 2)[ridges]


def _triangles(
    anchors: Array, corners: Array, ridges: Array, diagonal: Array
) -> tuple[Array, Array, Array]:
    """The points, the triangles, and the face that each triangle is part of.

    Two copies of a ridge may have the same ends, so each gets a middle, and its faces a centre.
    """
    plain, fanned = np.flatnonzero(~diagonal.any(1)), np.flatnonzero(diagonal.any(1))
    halves = corners[plain][:, [[0, 1, 2], [2, 3, 0]]].reshape(-1, 3)
    start, end = corners[fanned][:, _RIDGES[3]].reshape(-1, 2).T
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


def _means(facets: Array, owners: Array, values: Array) -> Array:
    """For each vertex, the mean of its faces' rows of `values`."""
    entries = facets.ravel(), owners.repeat(facets.shape[1])
    incidence = coo_array((np.ones(facets.size), entries)).tocsr().sign()
    return incidence @ values / incidence.sum(1)[:, None]


def _depths(faces: Faces) -> Array:
    """For how many voxels the label on each side of each face goes on, along the face's axis."""
    along = np.eye(faces.voxels.shape[1], dtype=bool)[faces.axes]
    lines = row_ids(np.column_stack([faces.axes, np.where(along, 0, faces.voxels)]))
    order = np.lexsort([faces.voxels[along], lines])
    runs = np.where(np.diff(lines[order]) == 0, np.diff(faces.voxels[along][order]), np.inf)
    depths = np.empty(faces.sides.shape)
    depths[order] = np.column_stack([np.r_[np.inf, runs], np.r_[runs, np.inf]])
    return depths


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
