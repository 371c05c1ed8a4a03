"""Replacing the flat tetrahedra that Gmsh leaves where many vertices lie in one plane."""

import numpy as np
from scipy.optimize import linprog

from ...mesh.simplex import determinant
from ...util.arrays import Array, row_ids
from ..facets import area_vectors, unit
from .topology import Adjacency

# Six times a cell's volume over the cube of its extent: where it is only rounding, and where it is
# good enough to look no further.
_FLAT, _FULL = 1e-10, 1e-2
# The faces of a positive tetrahedron, each facing inward.
_FACES = np.array([[0, 1, 2], [0, 3, 1], [0, 2, 3], [1, 3, 2]])
# How often a cavity grows. One that is much larger is seldom in sight of a single point.
_MOST_STEPS = 12


def without_flat_cells(points: Array, cells: Array) -> tuple[Array, Array]:
    """The positive `cells` of one chamber, with the same faces around it, on further points.

    A cavity around each flat cell gives way to a cone from a new point. Its old points go unused.
    """
    flats = cells[np.abs(_fullness(points[cells])) < _FLAT]
    if not len(flats):
        return points, cells
    rest, cells = _apart_and_near(cells, flats)
    for flat in flats:
        apart, near = _apart_and_near(cells, flat)
        cavity = (near == flat).all(1)
        if cavity.any():
            points, near = _coned(points, near, cavity)
            cells = np.vstack([apart, near])
    return points, np.vstack([rest, cells])


def _apart_and_near(cells: Array, vertices: Array) -> tuple[Array, Array]:
    """Near are the cells at `vertices` and those that touch these, which a cavity may take."""
    near = np.isin(cells, cells[np.isin(cells, vertices).any(1)]).any(1)
    return cells[~near], cells[near]


def _fullness(corners: Array) -> Array:
    arms = corners[:, 1:] - corners[:, :1]
    return determinant(arms) / np.abs(arms).max(axis=(1, 2)) ** 3


def _coned(points: Array, cells: Array, cavity: Array) -> tuple[Array, Array]:
    """Grow `cavity` through the faces that hem in its new point, and take the best cone, if any."""
    faces = cells[:, _FACES]
    ids = row_ids(np.sort(faces.reshape(-1, 3), axis=1)).reshape(-1, 4)
    best, result = _FLAT, (points, cells)
    for _ in range(_MOST_STEPS):
        outer = cavity[:, None] & (np.bincount(ids[cavity].ravel(), minlength=ids.size)[ids] == 1)
        # A flat cell's own order of corners may be either way round.
        turned = Adjacency(faces[outer]).reversed_minority()
        walls = np.where(turned[:, None], faces[outer][:, ::-1], faces[outer])
        apex, hemming = _deepest_point(points[walls])
        more = np.vstack([points, apex])
        cone = np.column_stack([walls, np.full(len(walls), len(points))])
        worst = _fullness(more[cone]).min()
        if worst > best:
            best, result = worst, (more, np.vstack([cells[~cavity], cone]))
        beyond = np.isin(ids, ids[outer][hemming]).any(1) & ~cavity
        if best > _FULL or not beyond.any():
            break
        cavity = cavity | beyond
    return result


def _deepest_point(corners: Array) -> tuple[Array, Array]:
    """The point furthest in front of all these triangles' planes, and those that hold it back."""
    centre, size = corners.mean(axis=(0, 1)), np.ptp(corners, axis=(0, 1)).max()
    normals = unit(area_vectors(corners))
    offsets = (normals * (corners[:, 0] - centre)).sum(1) / size
    depths = np.column_stack([-normals, np.ones(len(normals))])
    solution = linprog([0, 0, 0, -1], depths, -offsets, bounds=[(-1, 1)] * 3 + [(None, None)])
    return centre + size * solution.x[:3], solution.slack < _FLAT
