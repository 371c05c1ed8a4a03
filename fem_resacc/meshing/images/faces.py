"""The faces between voxels of different labels, and how they join.

All of it holds in 2D too, where a face is a segment. A ridge is where faces join: a voxel's edge in
3D, and a pixel's corner in 2D.
"""

from typing import NamedTuple

import numpy as np

from ...util.arrays import Array, row_ids
from ..compiled.connectivity import pieces_of

# For each dimension, a face's corners that bound each of its ridges.
RIDGES = {2: np.array([[0], [1]]), 3: np.array([[0, 1], [1, 2], [2, 3], [3, 0]])}
# At a bend of a digitised smooth surface, one of the two flat runs is 1 or 2 voxels long.
_SHARP_RUN = 4


class VoxelFaces(NamedTuple):
    """One row for each pair of neighbouring voxels that differ."""

    axes: Array
    voxels: Array
    """The index of the lower voxel; -1 before the image begins."""
    sides: Array
    """The labels of the lower and the upper voxel. 0 is the background, and each of the image's
    own faces has a negative label beyond it."""


def voxel_faces(labels: Array, lower: Array, shape: tuple[int, ...]) -> VoxelFaces:
    """The faces in `labels`, which is the part from index `lower` on of an image of `shape`."""
    padded, parts = np.pad(labels, 1), []
    for axis in range(labels.ndim):
        below = padded[(slice(None),) * axis + (slice(None, -1),)]
        above = padded[(slice(None),) * axis + (slice(1, None),)]
        differing = np.unravel_index(np.flatnonzero(below != above), below.shape)
        voxels = np.column_stack(differing) + lower - 1
        sides = np.column_stack([below[differing], above[differing]]).astype(np.int32)
        sides[voxels[:, axis] == -1, 0] = -1 - 2 * axis
        sides[voxels[:, axis] == shape[axis] - 1, 1] = -2 - 2 * axis
        parts.append((np.full(len(voxels), axis), voxels, sides))
    return VoxelFaces(*map(np.concatenate, zip(*parts)))


def lattice_corners(faces: VoxelFaces) -> Array:
    """Lattice points with axes (face, corner, axis), so that normals point up the face's axis.

    The lattice point i is the lowest corner of voxel i.
    """
    if faces.voxels.shape[1] == 2:
        steps = np.array([[[1, 0], [1, 1]], [[1, 1], [0, 1]]])
    else:
        square = np.array([[1, 0, 0], [1, 1, 0], [1, 1, 1], [1, 0, 1]])
        steps = np.array([np.roll(square, axis, axis=1) for axis in range(3)])
    return faces.voxels.astype(np.int32)[:, None] + steps.astype(np.int32).take(faces.axes, axis=0)


def number_ridges(faces: VoxelFaces, lattice: Array) -> tuple[Array, Array]:
    """A number for each ridge of each face, and whether the background lies diagonally across it.

    It passes between the other two voxels, each of which gets its own copy of the ridge. A label
    never passes, as searchers would follow it: its two voxels just touch, in a junction.
    """
    dim = lattice.shape[2]
    middles = lattice.take(RIDGES[dim][:, 0], axis=1) + lattice.take(RIDGES[dim][:, -1], axis=1)
    ridges = row_ids(middles.reshape(-1, dim))
    outer = (faces.sides == 0).any(1).repeat(lattice.shape[1])
    diagonal = np.bincount(ridges, outer)[ridges] == 4
    slots = np.flatnonzero(diagonal)[np.argsort(ridges[diagonal], kind="stable")].reshape(-1, 4)
    around = slots // lattice.shape[1]
    cuts_upper = faces.sides[around, :1] == 0
    cut_off = faces.voxels[around] + cuts_upper * np.eye(dim)[faces.axes[around]]
    second = (cut_off != cut_off[:, :1]).any(2)
    ridges[slots[second]] = ridges.max() + 1 + np.arange(second.sum()) // 2
    return ridges.reshape(len(lattice), -1), diagonal.reshape(len(lattice), -1)


def number_vertices(lattice: Array, ridges: Array) -> Array:
    """Number the faces' corners. Two are one vertex only if shared ridges lead between them."""
    if lattice.shape[2] == 2:
        return ridges
    # A corner joins an end of the ridge that leaves it, and one of the ridge that arrives.
    heights = lattice[..., 0] + lattice[..., 1] + lattice[..., 2]
    falling = heights > np.roll(heights, -1, axis=1)
    ends = np.stack([2 * ridges + falling, np.roll(2 * ridges + ~falling, 1, axis=1)], axis=-1)
    return pieces_of(ends.reshape(-1, 2), ends.max() + 1).reshape(-1, 4)


def junctions(faces: VoxelFaces, ridges: Array) -> Array:
    """Which ridges of each face join more than two faces, or faces between different labels."""
    patches = row_ids(np.sort(faces.sides, axis=1) - faces.sides.min())[:, None]
    some = np.empty(ridges.max() + 1, dtype=int)
    some[ridges] = patches
    mixed = np.bincount(ridges.ravel(), (some[ridges] != patches).ravel()) > 0
    return (mixed | (np.bincount(ridges.ravel()) > 2))[ridges]


def creases(faces: VoxelFaces, ridges: Array, junction: Array) -> Array:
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


def side_depths(faces: VoxelFaces) -> Array:
    """For how many voxels the label on each side of each face goes on, along the face's axis."""
    along = np.eye(faces.voxels.shape[1], dtype=bool)[faces.axes]
    lines = row_ids(np.column_stack([faces.axes, np.where(along, 0, faces.voxels)]))
    order = np.lexsort([faces.voxels[along], lines])
    runs = np.where(np.diff(lines[order]) == 0, np.diff(faces.voxels[along][order]), np.inf)
    depths = np.empty(faces.sides.shape)
    depths[order] = np.column_stack([np.r_[np.inf, runs], np.r_[runs, np.inf]])
    return depths
