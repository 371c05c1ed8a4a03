"""Smoothing the staircase, while every label keeps its size.

The points minimise a bending energy inside the cubes between voxel centres, as in Gibson's
constrained surface nets (MICCAI 1998). That thins what is thin, so the volume is then put back
where it was lost.
"""

import numpy as np
from scipy.sparse import coo_array, csr_array, diags_array

from ...util.arrays import Array
from ..compiled.connectivity import pieces_of
from ..compiled.crossings import Crossings
from ..compiled.relaxation import descended, diffused, facet_normals
from ..facets import incidence, sums
from .interfaces import CLEARANCE, Interfaces
from .sizes import Shells, label_nodes

# How far a point may move along each axis. Below half a voxel, so that no label vanishes.
_REACH = 0.45
# The pull back to the staircase. It lets pass wavelengths above about 17 voxels.
_FIDELITY = 1e-3
_BENDING_STEPS = 100
# Lost volume is spread over about 5 voxels: any closer, and the steps would come back with it.
_SPREADING_STEPS = 50
_LOCAL_ROUNDS = 2
# Stands in for the area of a node that cannot move.
_NO_AREA = 1e-9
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
    descent = csr_array(diags_array(steps) @ laplacian.T)
    bends, kept = laplacian @ complex_.anchors, 1 - _FIDELITY * steps
    return descended(laplacian, descent, bends, kept, reach, _BENDING_STEPS)


def _refilled(complex_: Interfaces, points: Array, low: Array, high: Array) -> Array:
    """The points, moved along their normals to give each label back what it lost nearby.

    A node is one vertex of one label's surface, or of the background's.
    """
    count, dim = points.shape
    rows, side = _skins(complex_)
    facets = complex_.facets.take(rows, axis=0)
    nodes, vertices = label_nodes(facets, complex_.sides[rows, side], count)
    skins, outward = incidence(nodes, len(vertices)), (1 - 2 * side) / dim
    graph = skins @ skins.T
    graph.data /= graph.sum(0)[graph.indices]
    labels = np.bincount(vertices)
    staircase = facet_normals(complex_.anchors, facets)
    for _ in range(_LOCAL_ROUNDS):
        normals = facet_normals(points, facets)
        halfway = facet_normals((points + complex_.anchors) / 2, facets)
        # The volume that each facet sweeps on its way back. Simpson's rule is exact for it.
        back = skins.T @ (complex_.anchors - points)[vertices] / dim
        swept = np.einsum("fa,fa->f", back, staircase + 4 * halfway + normals) / 6
        gradients = skins @ (outward[:, None] * normals) * ~complex_.pinned[vertices]
        areas = np.linalg.norm(gradients, axis=1) + _NO_AREA
        lost = skins @ (outward * swept)
        nearby = diffused(graph, np.column_stack([lost, areas]), _SPREADING_STEPS)
        offsets = nearby[:, 0] / nearby[:, 1].clip(min=_NO_AREA)
        moves = sums(vertices, gradients * (offsets / areas)[:, None], count)
        points = (points + moves / labels[:, None]).clip(low, high)
    return points


def _skins(complex_: Interfaces) -> tuple[Array, Array]:
    """The facets within the image, each with its side 0 and its side 1.

    A sheet between just two labels has only side 0, as the other would move it in the same way.
    """
    rows = np.flatnonzero(complex_.sides[:, 1] >= 0)
    facets, patches = complex_.facets.take(rows, axis=0), complex_.patches[rows]
    sheets = pieces_of(facets, len(complex_.points))
    some = np.empty(len(complex_.points), dtype=int)
    some[sheets] = patches
    twice = rows[np.isin(sheets, sheets[some[sheets] != patches])]
    return np.r_[rows, twice], np.repeat([0, 1], [len(rows), len(twice)])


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
