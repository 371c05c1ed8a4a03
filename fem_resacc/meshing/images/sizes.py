"""Giving each label back the size that its voxels have."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array
from scipy.sparse.linalg import spsolve

from ...util.arrays import Array
from ..compiled.connectivity import pieces_of
from ..compiled.crossings import Crossings
from ..compiled.relaxation import facet_normals
from ..facets import sums
from .interfaces import CLEARANCE, Interfaces

_NEWTON_ROUNDS = 8
# The relative error at which a size counts as restored.
_RESTORED = 1e-3
# The longest Newton step on the coarse complex, in voxels, which keeps its facets in shape.
_LONGEST_STEP = 0.1


@dataclass(frozen=True)
class Shells:
    """The closed surfaces of the labels: one around each piece, and one around each cavity."""

    facets: Array
    numbers: Array
    """Of the shell behind and the one in front of each facet; -1 where there is no label."""
    targets: Array
    """The volume that each shell has on the staircase."""

    @staticmethod
    def of(complex_: Interfaces) -> "Shells":
        rows, side = np.nonzero(complex_.sides > 0)
        facets, count = complex_.facets.take(rows, axis=0), len(complex_.points)
        nodes, vertices = label_nodes(facets, complex_.sides[rows, side], count)
        numbers = np.full(complex_.sides.shape, -1)
        numbers[rows, side] = pieces_of(nodes, len(vertices))
        return Shells(
            complex_.facets, numbers, _volumes(complex_.anchors, complex_.facets, numbers)
        )

    def newton_step(self, points: Array, free: Array) -> Array:
        """A move toward the targets, by one pressure in each shell; zero once they are met."""
        count, dim = points.shape
        lost = self.targets - _volumes(points, self.facets, self.numbers)
        if (np.abs(lost) <= _RESTORED * np.abs(self.targets)).all():
            return np.zeros_like(points)
        rows, side = np.nonzero(self.numbers >= 0)
        normals = facet_normals(points, self.facets)[rows] * (1 - 2 * side[:, None]) / dim
        vertices, shells = self.facets[rows].ravel(), self.numbers[rows, side].repeat(dim)
        parts, shape = normals.repeat(dim, axis=0) * free[vertices], (count, len(lost))
        slopes = [csr_array((part, (vertices, shells)), shape) for part in parts.T]
        # Moving by the gradient over the area gives an even offset, whatever the facets' sizes.
        mobility = diags_array(1 / (sums(vertices, np.linalg.norm(parts, axis=1), count) + 1e-9))
        # A pressure common to all shells may do nothing, so the system needs a small shift.
        system = sum((slope.T @ mobility @ slope for slope in slopes), 1e-4 * eye_array(len(lost)))
        pressures = np.atleast_1d(spsolve(system.tocsc(), lost))
        return np.column_stack([mobility @ (slope @ pressures) for slope in slopes])

    def restored_within(self, points: Array, low: Array, high: Array) -> Array:
        """The points with the volumes restored, as far as these bounds allow."""
        for _ in range(_NEWTON_ROUNDS):
            step = self.newton_step(points, low < high)
            if not step.any():
                break
            points = (points + step).clip(low, high)
        return points

    def restored_apart(self, points: Array, free: Array) -> Array:
        """The points with the volumes restored, as far as that can be without a crossing."""
        free, crossings = free.copy(), Crossings(points, self.facets)
        for _ in range(_NEWTON_ROUNDS):
            step = self.newton_step(points, free)
            if not step.any():
                break
            lengths = np.linalg.norm(step, axis=1, keepdims=True)
            # Far smaller steps only echo those of other shells, and would all need testing.
            step *= (lengths > _RESTORED * _LONGEST_STEP) / (lengths / _LONGEST_STEP).clip(min=1)
            moved = np.flatnonzero(step.any(1))
            while len(moved):
                crossing = crossings.vertices(points + step, moved, CLEARANCE)
                moved = crossing[step[crossing].any(1)]
                step[moved], free[moved] = 0, False
            points = points + step
        return points


def label_nodes(facets: Array, labels: Array, count: int) -> tuple[Array, Array]:
    """The facets on nodes, of which a vertex has one for each label; and each node's vertex."""
    # One label at each vertex keeps that vertex's number, which leaves few to sort.
    some = np.empty(count, dtype=labels.dtype)
    some[facets] = labels[:, None]
    rows, corners = np.nonzero(some[facets] != labels[:, None])
    keys = labels[rows].astype(int) * count + facets[rows, corners]
    keys, further = np.unique(keys, return_inverse=True)
    nodes = facets.copy()
    nodes[rows, corners] = count + further
    return nodes, np.r_[np.arange(count), keys % count]


def _volumes(points: Array, facets: Array, numbers: Array) -> Array:
    """Within each shell, by the divergence theorem; negative for a cavity."""
    corners = points.take(facets[:, 0], axis=0)
    cones = np.einsum("fa,fa->f", facet_normals(points, facets), corners) / points.shape[1]
    return np.bincount(numbers.ravel() + 1, np.outer(cones, [1, -1]).ravel())[1:]
