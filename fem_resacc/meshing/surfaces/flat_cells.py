"""Removing the flat tetrahedra that a mesher leaves where four vertices lie in a plane.

No exchange of edges removes those on a wall. Splitting an edge does, at a point out of the plane.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from ...util.arrays import Array
from ..facets import area_vectors, incidence
from .topology import cone_volumes

# A cell is flat if its least height is below this share of its shortest edge.
_FLAT = 1e-3
# Flat cells that share a neighbour are split in different rounds.
_ROUNDS = 3
_EDGES, _FACES = [*combinations(range(4), 2)], [*combinations(range(4), 3)]


class Thickened(NamedTuple):
    points: Array
    cells: Array
    parents: Array
    """For each cell, a given one that the same walls enclose."""
    thinnest: float
    """The least ratio of a cell's height to its shortest edge."""


def without_flat_cells(points: Array, cells: Array, walls: Array) -> Thickened:
    """The given points come first. The triangles `walls` stay, and must enclose the cells."""
    parents, thickness = np.arange(len(cells)), np.abs(_thickness(points[cells.T]))
    for _ in range(_ROUNDS):
        if not (splits := _splits(points, cells, walls, thickness)):
            break
        places, shells, cones = zip(*splits)
        points, new = np.vstack([points, *places]), np.concatenate(cones)
        kept = np.delete(np.arange(len(cells)), np.concatenate(shells))
        parents = parents[np.concatenate([kept, np.concatenate(shells).repeat(2)])]
        cells = np.concatenate([cells[kept], new])
        thickness = np.concatenate([thickness[kept], _thickness(points[new.T])])
    return Thickened(points, cells, parents, float(thickness.min()))


def _thickness(corners: Array) -> Array:
    """The least height over the shortest edge, with the volume's sign: small if flat, not if long.

    `corners` has axes (corner, cell, axis).
    """
    edges = {(i, j): corners[j] - corners[i] for i, j in _EDGES}
    normals = [np.cross(edges[i, j], edges[i, k]) for i, j, k in _FACES]
    largest = np.max([_dot(normal, normal) for normal in normals], axis=0)
    shortest = np.min([_dot(edge, edge) for edge in edges.values()], axis=0)
    return _dot(normals[0], edges[0, 3]) / np.sqrt(largest * shortest).clip(1e-300)


def _splits(
    points: Array, cells: Array, walls: Array, thickness: Array
) -> list[tuple[Array, Array, Array]]:
    """New points, each with the cells around an edge and the cells that replace those."""
    flat = cells[thickness < _FLAT]
    if not len(flat):
        return []
    cells_at, walls_at = incidence(cells, len(points)), incidence(walls, len(points))
    taken = np.zeros(len(cells), dtype=bool)
    splits: list[tuple[Array, Array, Array]] = []
    for edge in flat[:, _EDGES].reshape(-1, 2).tolist():
        shell, on_walls = (
            np.intersect1d(*(at.indices[at.indptr[end] : at.indptr[end + 1]] for end in edge))
            for at in (cells_at, walls_at)
        )
        if len(on_walls) or taken[shell].any():
            continue
        faces = _hull(points, cells[shell], edge)
        place = _centre(points[faces])
        cones = np.array([*points[faces.T], np.tile(place, (len(faces), 1))])
        if _thickness(cones).min() > _FLAT:
            taken[shell] = True
            number = np.full(len(faces), len(points) + len(splits))
            splits.append((place, shell, np.column_stack([faces, number])))
    return splits


def _hull(points: Array, shell: Array, edge: list[int]) -> Array:
    """The triangles that bound the cells around an edge, facing inward.

    A flat cell has no orientation of its own, so they are chained into a ring.
    """
    links = [set(cell) - set(edge) for cell in shell.tolist()]
    ring = sorted(links.pop())
    while len(links) > 1:
        link = links.pop([ring[-1] in link for link in links].index(True))
        ring += link - {ring[-1]}
    steps = list(zip(ring, np.roll(ring, -1)))
    faces = np.array([[[edge[0], i, j], [edge[1], j, i]] for i, j in steps]).reshape(-1, 3)
    outward = cone_volumes(points[faces] - points[edge[0]]).sum() > 0
    return faces[:, ::-1] if outward else faces


def _centre(faces: Array) -> Array:
    """The point that is furthest in front of all these triangles: their Chebyshev centre."""
    from scipy.optimize import linprog

    middle, size = faces.mean((0, 1)), np.ptp(faces, axis=(0, 1)).max()
    normals = area_vectors((faces - middle) / size)
    normals /= np.linalg.norm(normals, axis=1)[:, None].clip(1e-300)
    rows = np.column_stack([-normals, np.ones(len(faces))])
    limits = _dot(normals, middle - faces[:, 0]) / size
    found = linprog([0, 0, 0, -1], rows, limits, bounds=(-1, 1))
    return middle + size * found.x[:3] if found.success else middle


def _dot(first: Array, second: Array) -> Array:
    return np.einsum("ij,ij->i", first, second)
