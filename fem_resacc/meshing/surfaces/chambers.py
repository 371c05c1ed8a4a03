"""The connected parts into which triangles that do not cross divide space."""

from dataclasses import dataclass

import numpy as np

from ...util.arrays import Array, components
from ..cells.boxes import BoxTree
from .topology import Adjacency, cone_volumes

OUTSIDE = 0
# Rays run along no direction that a grid or a symmetric shape could share.
SKEW = np.linalg.qr(np.sqrt([[2, 3, 5], [13, 7, 11], [19, 23, 17]]))[0]
SKEW *= np.linalg.det(SKEW)


@dataclass(frozen=True)
class Chambers:
    sides: Array
    """The chamber behind and the one in front of each triangle."""
    volumes: Array
    """The volume of each chamber, and 0 for `OUTSIDE`."""


def find_chambers(points: Array, topology: Adjacency) -> Chambers:
    """Chambers that touch only along an edge or at a vertex count as separate."""
    triangles, pieces = topology.triangles, topology.pieces
    corners = points[triangles]
    firsts = np.unique(pieces, return_index=True)[1]
    # Measuring each piece from a point of its own keeps the digits of small ones.
    cones = cone_volumes(corners - corners[firsts[pieces], :1])
    shells = _shells(points, topology)
    volumes = np.bincount(shells.ravel(), np.column_stack([cones, -cones]).ravel())
    piece_of = np.empty(len(volumes), dtype=int)
    piece_of[shells] = pieces[:, None]
    # One shell of each piece faces outward, and so has a negative volume.
    ranked = np.lexsort([volumes, piece_of])
    hulls = ranked[np.unique(piece_of[ranked], return_index=True)[1]]
    rooms = np.setdiff1d(ranked, hulls)
    chamber = np.full(len(volumes), OUTSIDE)
    chamber[rooms] = np.arange(len(rooms)) + 1
    if len(hulls) > 1:
        piece, shell = _around(corners, firsts, pieces, shells).T
        enclosing = np.isin(shell, rooms)
        piece, shell = piece[enclosing], shell[enclosing]
        order = np.argsort(volumes[shell])
        tightest = order[np.unique(piece[order], return_index=True)[1]]
        chamber[hulls[piece[tightest]]] = chamber[shell[tightest]]
    sizes = np.bincount(chamber, volumes)
    sizes[OUTSIDE] = 0
    return Chambers(chamber[shells], sizes)


def _shells(points: Array, topology: Adjacency) -> Array:
    """Number the backs and fronts of triangles, alike for those that face each other at an edge."""
    edge = topology.edge_of
    angles = np.zeros(len(edge))
    crowded = np.flatnonzero(topology.degree[edge] > 2)
    start, end = points[topology.edges[edge[crowded]].T]
    arms = points[topology.triangles[:, [2, 0, 1]].ravel()[crowded]] - start
    axes = (end - start) / np.linalg.norm(end - start, axis=1)[:, None]
    across = np.cross(axes, np.eye(3)[np.abs(axes).argmin(1)])
    angles[crowded] = np.arctan2((arms * np.cross(axes, across)).sum(1), (arms * across).sum(1))
    order = np.lexsort([angles, edge])
    following = np.arange(len(edge)) + 1
    ends = np.cumsum(topology.degree)
    following[ends - 1] = ends - topology.degree
    # The front of a triangle whose side ascends faces the way that the angle grows.
    leading = 2 * (order // 3) + topology.ascending[order]
    trailing = 2 * (order // 3) + ~topology.ascending[order]
    return components(2 * len(topology.triangles), leading, trailing[following]).reshape(-1, 2)


def chambers_at(places: Array, corners: Array, sides: Array) -> Array:
    """The chamber that each place lies in, by the first triangle that a ray from it meets."""
    result = np.full(len(places), OUTSIDE)
    if len(places):
        ray, triangle, distances, from_behind = ray_hits(places, corners)
        order = np.argsort(distances)
        first = order[np.unique(ray[order], return_index=True)[1]]
        result[ray[first]] = sides[triangle[first], np.where(from_behind[first], 0, 1)]
    return result


def _around(corners: Array, firsts: Array, pieces: Array, shells: Array) -> Array:
    """Pairs of a piece and a shell that a ray from the piece crosses an odd number of times."""
    ray, triangle, _, _ = ray_hits(corners[firsts].mean(1), corners)
    other, count = pieces[triangle] != ray, shells.max() + 1
    keys = ray[other, None] * count + shells[triangle[other]]
    pairs, crossings = np.unique(keys, return_counts=True)
    return np.column_stack(np.divmod(pairs[crossings % 2 == 1], count))


def ray_hits(starts: Array, corners: Array) -> tuple[Array, ...]:
    """Each ray and triangle that meet, at what distance, and whether the ray comes from behind.

    The rays run along the last column of `SKEW`.
    """
    starts, corners = (starts - corners[0, 0]) @ SKEW, (corners - corners[0, 0]) @ SKEW
    batches = [
        (np.zeros(0, dtype=int), np.zeros(0, dtype=int), np.zeros(0), np.zeros(0, dtype=bool))
    ]
    for ray, triangle in BoxTree(starts[:, None, :2]).pairs(BoxTree(corners[..., :2])):
        x, y, z = (corners[triangle] - starts[ray, None]).T
        weights = x[[1, 2, 0]] * y[[2, 0, 1]] - x[[2, 0, 1]] * y[[1, 2, 0]]
        upward = (weights > 0).all(0)
        hit = np.flatnonzero(upward | (weights < 0).all(0))
        distances = (weights * z)[:, hit].sum(0) / weights[:, hit].sum(0)
        hit, distances = hit[distances > 0], distances[distances > 0]
        batches.append((ray[hit], triangle[hit], distances, upward[hit]))
    return tuple(map(np.concatenate, zip(*batches)))
