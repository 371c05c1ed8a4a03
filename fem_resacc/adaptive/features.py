"""Where the solution is singular or has layers, found from the geometry and the conditions."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ..mesh import simplex
from ..mesh.grading import feature_table
from ..mesh.mesh import entity_ids
from ..physics.problem import Problem
from ..util.arrays import Array


class Singularities(NamedTuple):
    """Connected sets of singular corners (2D) or edges (3D)."""

    table: Array
    strength: Array
    """Cells of size h at the ridge leave an error of order h to this power."""
    certain: Array
    """Whether the condition changes there. A mere corner may be too blunt or remote to matter."""


def _side_gradients(problem: Problem, cells: Array, points: Array) -> Array:
    """The inward normal of each side, with axes (cell, side, axis)."""
    gradients = simplex.frame(problem.mesh.tangents(cells, points)).gradients[:, 0]
    gradients = np.concatenate([-gradients.sum(1, keepdims=True), gradients], axis=1)
    return gradients / np.linalg.norm(gradients, axis=2, keepdims=True)


def find_ridges(problem: Problem) -> Singularities:
    mesh, dim = problem.mesh, problem.mesh.dim
    if dim == 1:
        return Singularities(np.full((1, 4), -1), np.zeros(0), np.zeros(0, dtype=bool))
    local, ids = simplex.subsets(dim, dim - 1), entity_ids(mesh.cells, dim - 1)
    between = np.array([np.setdiff1d(np.arange(dim + 1), vertices) for vertices in local])
    wall = (problem.share == 1) | (problem.outcome > 0)
    cells, ridge, which = np.nonzero(wall[:, between])
    owner, outcome = ids[cells, ridge], problem.outcome[cells, between[ridge, which]]
    size = ids.max() + 1
    walls = np.bincount(owner, minlength=size)
    absorbing = np.bincount(owner, np.isinf(problem.reactivity)[outcome], size)
    changes = (
        np.bincount(owner, outcome**2.0, size) * walls > np.bincount(owner, outcome, size) ** 2
    )
    angle = np.zeros(size)
    for k, (vertices, (i, j)) in enumerate(zip(local, between)):
        cells = np.flatnonzero(walls[ids[:, k]])
        # Slightly inside the cell, where the map is regular even at a cusp.
        point = 0.9999 * np.eye(dim + 1)[vertices].mean(0, keepdims=True) + 1e-4 / (dim + 1)
        normals = _side_gradients(problem, cells, point)
        opening = np.arccos(-(normals[:, i] * normals[:, j]).sum(1).clip(-1, 1))
        angle += np.bincount(ids[cells, k], opening, size)
    # Near a corner the solution goes as r to the power π / angle, or half that at a mixed one.
    power = np.pi * walls / (2 * angle.clip(min=1e-9))
    jump, mixed = changes & (absorbing == walls), changes & (absorbing > 0) & (absorbing < walls)
    strength = np.where(jump | mixed, power, 2 * power)
    certain = jump | (mixed & (strength < 1.9))
    if dim == 2:
        rough = (strength < 7) & (abs(strength / 2 - np.round(strength / 2)) > 0.02)
    else:
        rough = strength < 1.6
    singular = (walls > 0) & (certain | rough | (changes & (strength < 2.1) & ~mixed))
    cells, ridge = np.nonzero(singular[ids])
    vertices, chosen = mesh.cells[cells[:, None], local[ridge]], certain[ids[cells, ridge]]
    keep = chosen | ~np.isin(vertices, vertices[chosen]).any(1)
    cells, ridge, vertices, chosen = cells[keep], ridge[keep], vertices[keep], chosen[keep]
    links = coo_array((np.ones(len(cells)), vertices[:, [0, -1]].T), (len(mesh.points),) * 2)
    part = connected_components(links, directed=False)[1][vertices[:, 0]]
    features = np.unique(part, return_inverse=True)[1]
    counts = np.bincount(features)
    return Singularities(
        feature_table(mesh, cells, (2 ** local[ridge]).sum(1), features),
        np.bincount(features, strength[ids[cells, ridge]]) / counts,
        np.bincount(features, chosen) > 0,
    )


class BoundaryLayers(NamedTuple):
    """The surfaces that carry boundary layers, as one feature."""

    table: Array
    cells: Array
    heights: Array
    """Of each of the cells, above the surface."""


def find_sheet(problem: Problem, with_targets: bool) -> BoundaryLayers:
    """The walls from which a strong drift comes, and on request the targets."""
    mesh, bounds = problem.mesh, problem.bounds
    fast = bounds.speed * mesh.diameters > 8 * bounds.diffusivity
    walls = (problem.share == 1) | (problem.outcome > 0) | (mesh.dim == 1)
    sides = walls & fast[:, None]
    if mesh.dim > 1 and not problem.potential.functions and sides.any():
        cells, side = np.nonzero(sides)
        centres = (1 - np.eye(mesh.dim + 1)[side, None]) / mesh.dim
        drift = problem.drift(cells, lambda: mesh.coordinates(cells, centres))[:, 0]
        inward = (_side_gradients(problem, cells, centres)[np.arange(len(side)), side] * drift).sum(
            1
        )
        sides[cells, side] = inward > 1e-6 * np.linalg.norm(drift, axis=1)
    cells, side = np.nonzero(sides | (with_targets & (problem.outcome > 0)))
    masks = 2 ** (mesh.dim + 1) - 1 - 2**side
    return BoundaryLayers(
        feature_table(mesh, cells, masks, 0 * cells), cells, mesh.diameters[cells]
    )
