"""Solving on a half-plane where the domain, the targets and the coefficients share an axis.

Each start's answer is then read from fields that have that symmetry too, wherever the start lies.
"""

import numpy as np

from ..domains.geometry import Geometry
from ..physics.statement import Physics
from ..util.arrays import Array

_SYMMETRIC = {
    "drift",
    "potential",
    "resetting",
    "reactivity",
    "absorption",
    "permeability",
    "anisotropy",
    "states",
    "states on a boundary",
}
"""The features whose symmetry can be proved. That of a function of x cannot."""
_ROUNDING = 1e-14


def half_plane(geometry: Geometry, physics: Physics) -> Geometry | None:
    """The domain with meshes of its half-plane, on which `physics` states the same search."""
    if not physics.features <= _SYMMETRIC:
        return None
    drifts = [np.asarray(value) for s in physics.states for value in s.drift.pieces.values()]
    tensors = [np.asarray(value) for s in physics.states for value in s.diffusivity.pieces.values()]
    tensors = [tensor.reshape(3, 3) for tensor in tensors if tensor.size == 9]
    directions = [each for each in (*drifts, *map(_odd_direction, tensors)) if each.any()]
    if not directions:
        return geometry.half_plane()
    if len(directions[0]) != 3:
        return None
    along = np.outer(directions[0], directions[0]) / (directions[0] @ directions[0])
    for drift in drifts:
        if abs(drift - along @ drift).max() > _ROUNDING * abs(drift).max():
            return None
    for tensor in tensors:
        axial = np.trace(along @ tensor)
        symmetric = axial * along + (np.trace(tensor) - axial) / 2 * (np.eye(3) - along)
        if abs(tensor - symmetric).max() > _ROUNDING * abs(tensor).max():
            return None
    return geometry.half_plane(directions[0])


def _odd_direction(tensor: Array) -> Array:
    """The eigenvector whose eigenvalue is farthest from the others; zero if they are all equal."""
    values, vectors = np.linalg.eigh(tensor)
    distances = abs(values - values[1])
    if distances.max() <= _ROUNDING * values[2]:
        return np.zeros(3)
    return vectors[:, distances.argmax()]
