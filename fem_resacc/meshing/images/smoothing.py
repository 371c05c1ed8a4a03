"""Smoothing the staircase, while every label keeps its size.

The points minimise a bending energy inside the cubes between voxel centres, as in Gibson's
constrained surface nets (MICCAI 1998). That thins what is thin, so the volume is then put back
where it was lost.
"""

import numpy as np
from scipy.sparse import coo_array, csr_array, diags_array, eye_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import spsolve

from ...util.arrays import Array
from ..facets import area_vectors, crossing_vertices, sums
from .interfaces import Interfaces

# How far a point may move along each axis. Below half a voxel, so that no label vanishes.
_REACH = 0.45
# The pull back to the staircase. It lets pass wavelengths above about 17 voxels.
_FIDELITY = 1e-3
_BENDING_STEPS = 100
# Lost volume is spread over about 5 voxels: any closer, and the steps would come back with it.
_SPREADING_STEPS = 50
_LOCAL_ROUNDS = 2
_NEWTON_ROUNDS = 8
# The mean offset, in voxels, at which a size counts as restored.
_RESTORED = 1e-4
# The shares of its move that a point keeps, in turn, while its facets cross others.
_RETREAT = np.array([1, 0.75, 0.5, 0.25, 0])


def smoothed(complex_: Interfaces, watched: Array) -> Array:
    """The smooth positions of the points. Facets at `watched` points do not cross each other."""
    reach = np.where(complex_.pinned, 0, _REACH)
    low, high = complex_.anchors - reach, complex_.anchors + reach
    points = complex_.anchors + _least_bending(complex_, reach)
    skins = _Skins(complex_)
    for _ in range(_LOCAL_ROUNDS):
        points = (points + skins.local_correction(points)).clip(low, high)
    for _ in range(_NEWTON_ROUNDS):
        step = skins.even_correction(points)
        points = (points + step).clip(low, high)
        if np.abs(step).max() < _RESTORED:
            break
    return _without_crossings(complex_, points, watched)


def _least_bending(complex_: Interfaces, reach: Array) -> Array:
    """The displacements, by projected gradient descent with Nesterov's momentum."""
    count = len(reach)
    vertices, neighbours = complex_.links.T
    degrees = np.bincount(vertices, minlength=count)
    means = coo_array((1 / degrees[vertices], (vertices, neighbours)), (count, count))
    laplacian = csr_array(means - diags_array(np.sign(degrees), dtype=float))
    # Gershgorin's bound on each row of the Hessian gives a step that cannot overshoot.
    steps = 1 / (abs(laplacian).T @ abs(laplacian).sum(1) + _FIDELITY)
    bends = (laplacian @ complex_.anchors).astype(np.float32)
    descent = csr_array(diags_array(steps) @ laplacian.T, dtype=np.float32)
    laplacian = laplacian.astype(np.float32)
    kept = (1 - _FIDELITY * steps[:, None]).astype(np.float32)
    high = reach.astype(np.float32)
    low, moved, ahead = -high, np.zeros_like(high), np.zeros_like(high)
    for step in range(_BENDING_STEPS):
        new = kept * ahead - descent @ (laplacian @ ahead + bends)
        np.minimum(np.maximum(new, low, out=new), high, out=new)
        moved, ahead = new, new + step / (step + 3) * (new - moved)
    return moved


class _Skins:
    """The surface of each label, the background too. A node is one vertex of one label."""

    def __init__(self, complex_: Interfaces) -> None:
        inner = complex_.sides[:, 1] >= 0
        self.facets, sides = complex_.facets[inner], complex_.sides[inner].astype(int)
        self.anchors, self.free = complex_.anchors, ~complex_.pinned
        count, dim = self.anchors.shape
        keys, nodes = np.unique(
            sides[..., None] * count + self.facets[:, None], return_inverse=True
        )
        self.vertices = keys % count
        signs = np.tile(np.repeat([1 / dim, -1 / dim], dim), len(sides))
        owners = np.arange(len(sides)).repeat(2 * dim)
        # Takes what each facet has, along its normal, to its nodes, along their outward normals.
        self.outward = csr_array((signs, (nodes.ravel(), owners)), (len(keys), len(sides)))
        halves = np.arange(2 * len(sides)).repeat(dim)
        shape = len(keys), 2 * len(sides)
        incidence = csr_array((np.ones(nodes.size, np.float32), (nodes.ravel(), halves)), shape)
        graph = incidence @ incidence.T
        self.spread = csr_array(graph @ diags_array(1 / graph.sum(0)))
        self.pieces = connected_components(graph, directed=False)[1]

    def _state(self, points: Array) -> tuple[Array, Array]:
        """For each node, the volume that its label has lost there, and that volume's gradient."""
        old, new = self.anchors[self.facets], points[self.facets]
        areas = area_vectors(new)
        # Simpson's rule is exact for the volume that a facet sweeps.
        mean_areas = (area_vectors(old) + 4 * area_vectors((old + new) / 2) + areas) / 6
        lost = np.einsum("fca,fa->f", old - new, mean_areas) / old.shape[1]
        return self.outward @ lost, self.outward @ areas * self.free[self.vertices]

    def local_correction(self, points: Array) -> Array:
        """The move along the normals that gives back what was lost nearby."""
        lost, gradients = self._state(points)
        areas = np.linalg.norm(gradients, axis=1) + 1e-9
        spread = np.column_stack([lost, areas]).astype(np.float32)
        for _ in range(_SPREADING_STEPS):
            spread = self.spread @ spread
        moves = gradients * (spread[:, 0] / spread[:, 1] / areas)[:, None]
        labels = np.bincount(self.vertices, minlength=len(points)).clip(min=1)
        return sums(self.vertices, moves, len(points)) / labels[:, None]

    def even_correction(self, points: Array) -> Array:
        """A Newton step toward every piece's own volume, with one pressure in each piece."""
        if not len(self.facets):
            return np.zeros_like(points)
        lost, gradients = self._state(points)
        count, dim = points.shape
        rows = (self.vertices[:, None] * dim + np.arange(dim)).ravel()
        shape = points.size, self.pieces.max() + 1
        slopes = csr_array((gradients.ravel(), (rows, self.pieces.repeat(dim))), shape)
        areas = np.bincount(self.vertices, np.linalg.norm(gradients, axis=1), count)
        moves = diags_array(1 / (areas + 1e-9).repeat(dim)) @ slopes
        # A pressure common to all pieces does nothing, so the system needs a small shift.
        system = slopes.T @ moves + 1e-4 * eye_array(shape[1])
        pressures = spsolve(system.tocsc(), np.bincount(self.pieces, lost))
        return (moves @ np.atleast_1d(pressures)).reshape(points.shape)


def _without_crossings(complex_: Interfaces, smooth: Array, watched: Array) -> Array:
    """Draw the points of crossing facets back toward their start, where nothing crosses."""
    facets = complex_.facets[watched[complex_.facets].any(1)]
    stage = np.zeros(len(smooth), dtype=int)
    points, moved = smooth, np.arange(len(smooth))
    while len(moved):
        crossing = crossing_vertices(points, facets, moved)
        moved = crossing[stage[crossing] < len(_RETREAT) - 1]
        stage[moved] += 1
        points = complex_.points + _RETREAT[stage, None] * (smooth - complex_.points)
    return points
