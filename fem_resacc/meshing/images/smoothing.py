"""Smoothing the staircase, while every label keeps its size.

The points minimise a bending energy inside the cubes between voxel centres, as in Gibson's
constrained surface nets (MICCAI 1998). That thins what is thin, so the volume is then put back
where it was lost.
"""

import numpy as np
from scipy.sparse import coo_array, csr_array, diags_array

from ...util.arrays import Array
from ..compiled.crossings import Crossings
from ..facets import area_vectors, incidence, sums
from .interfaces import CLEARANCE, Interfaces
from .sizes import Shells

# How far a point may move along each axis. Below half a voxel, so that no label vanishes.
_REACH = 0.45
# The pull back to the staircase. It lets pass wavelengths above about 17 voxels.
_FIDELITY = 1e-3
_BENDING_STEPS = 100
# Lost volume is spread over about 5 voxels: any closer, and the steps would come back with it.
_SPREADING_STEPS = 50
_LOCAL_ROUNDS = 2
# The shares of its move that a point keeps, in turn, while its facets cross others.
_RETREAT = np.array([1, 0.75, 0.5, 0.25, 0])


def smoothed(complex_: Interfaces, shells: Shells, watched: Array) -> Array:
    """The smooth positions of the points. Facets at `watched` points do not cross each other."""
    reach = np.where(complex_.pinned, 0, _REACH)
    low, high = complex_.anchors - reach, complex_.anchors + reach
    points = complex_.anchors + _least_bending(complex_, reach)
    points = _refilled(complex_, points, low, high)
    points = shells.restored_within(points, low, high)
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


def _refilled(complex_: Interfaces, points: Array, low: Array, high: Array) -> Array:
    """The points, moved along their normals to give each label back what it lost nearby.

    A node is one vertex of one label's surface, or of the background's.
    """
    inner = complex_.sides[:, 1] >= 0
    facets, sides = complex_.facets[inner], complex_.sides[inner].astype(int)
    count, dim = points.shape
    keys, nodes = np.unique(sides[..., None] * count + facets[:, None], return_inverse=True)
    vertices, skins = keys % count, incidence(nodes.reshape(-1, dim), len(keys))
    # Takes what each facet has along its normal to its nodes, along their outward normals.
    outward = (skins[:, ::2] - skins[:, 1::2]) / dim
    graph = skins @ skins.T
    spread = csr_array(graph @ diags_array(1 / graph.sum(0)), dtype=np.float32)
    labels = np.bincount(vertices, minlength=count).clip(min=1)
    for _ in range(_LOCAL_ROUNDS):
        old, new = complex_.anchors[facets], points[facets]
        gradients = outward @ area_vectors(new) * ~complex_.pinned[vertices]
        areas = np.linalg.norm(gradients, axis=1) + 1e-9
        offsets = _diffused(spread, outward @ _swept(new, old)) / _diffused(spread, areas)
        moves = sums(vertices, gradients * (offsets / areas)[:, None], count)
        points = (points + moves / labels[:, None]).clip(low, high)
    return points


def _diffused(spread: csr_array, values: Array) -> Array:
    values = values.astype(np.float32)
    for _ in range(_SPREADING_STEPS):
        values = spread @ values
    return values


def _swept(start: Array, end: Array) -> Array:
    """The volume that each facet sweeps along its normal. Simpson's rule is exact for it."""
    areas = (area_vectors(start) + 4 * area_vectors((start + end) / 2) + area_vectors(end)) / 6
    return np.einsum("fca,fa->f", end - start, areas) / start.shape[1]


def _without_crossings(complex_: Interfaces, smooth: Array, watched: Array) -> Array:
    """Draw the points of crossing facets back toward their start, where nothing crosses."""
    crossings = Crossings(smooth, complex_.facets[watched[complex_.facets].any(1)])
    stage = np.zeros(len(smooth), dtype=int)
    points, moved = smooth, np.arange(len(smooth))
    while len(moved):
        crossing = crossings.vertices(points, moved, CLEARANCE)
        moved = crossing[stage[crossing] < len(_RETREAT) - 1]
        stage[moved] += 1
        points = complex_.points + _RETREAT[stage, None] * (smooth - complex_.points)
    return points
