"""The modes of coupled states in a uniform medium, polished in the platform's long double."""

from typing import NamedTuple

import numpy as np

from fem_resacc.util.arrays import Array

_NEWTON_STEPS = 3
_LONGEST_STEP = 1e-2
"""A vector that would move further belongs to a double root, and is as good as it gets."""


class Medium(NamedTuple):
    """Constants with the first axis state, for D u″ + v u′ + Σ k (u_b − u) − leak × u = −source."""

    diffusivity: Array
    drift: Array
    potential: Array
    switching: Array
    """With axes (from, to)."""
    absorption: Array
    """With axes (state, volume target)."""


def uniform_solution(switching: Array, leak: Array, source: Array) -> Array:
    """With axes (s, state, outcome). No pivot is a difference (Grassmann, Taksar and Heyman)."""
    count = len(switching)
    rows = np.zeros((*leak.shape, count + 1 + source.shape[1]), np.clongdouble)
    rows[..., :count], rows[..., count], rows[..., count + 1 :] = switching, leak, source
    for a in range(count):
        rows[:, a, a] = 0
        rows[:, a] /= rows[:, a, : count + 1].sum(-1, keepdims=True)
        rows += rows[:, :, a, None] * rows[:, None, a]
        rows[:, :, a] = 0
    return rows[..., count + 1 :]


def _rough_modes(second: Array, first: Array, matrix: Array) -> tuple[Array, Array]:
    """Of (second λ² + first λ) x = matrix x, by a companion matrix of the mobile states."""
    still = (second == 0) & (first == 0)
    follow = -np.linalg.solve(matrix[:, still][..., still], matrix[:, still][..., ~still])
    reduced = matrix[:, ~still][..., ~still] + matrix[:, ~still][..., still] @ follow
    second, first = second[~still], first[~still]
    count, size = len(first), len(first) + np.count_nonzero(second)
    companion, slopes = np.zeros((len(matrix), size, size), complex), iter(range(count, size))
    for a in range(count):
        if second[a]:
            row = next(slopes)
            companion[:, a, row], companion[:, row, row] = 1, -first[a] / second[a]
            companion[:, row, :count] = reduced[:, a] / second[a]
        else:
            companion[:, a, :count] = reduced[:, a] / first[a]
    roots, mobile = np.linalg.eig(companion)
    vectors = np.zeros((len(matrix), len(still), size), complex)
    vectors[:, ~still], vectors[:, still] = mobile[:, :count], follow @ mobile[:, :count]
    return roots, (vectors / abs(vectors).max(1, keepdims=True)).swapaxes(1, 2)


def _modes(second: Array, first: Array, switching: Array, leak: Array) -> tuple[Array, Array]:
    """Newton's residual takes differences of states, so fast switching hides no slow root."""
    count = len(first)
    matrix = (leak.astype(complex) + switching.sum(1))[..., None] * np.eye(count) - switching
    roots, vectors = (each.astype(np.clongdouble) for each in _rough_modes(second, first, matrix))
    jacobian = np.zeros((*roots.shape, count + 1, count + 1), complex)
    jacobian[..., count, :count] = vectors.conj()
    for _ in range(_NEWTON_STEPS):
        root = roots[..., None]
        motion = (second * root + first) * root
        exchange = (switching * (vectors[..., None, :] - vectors[..., None])).sum(-1)
        residual = np.zeros((*roots.shape, count + 1, 1), complex)
        residual[..., :count, 0] = (motion - leak[:, None]) * vectors + exchange
        diagonal = motion.astype(complex)[..., None] * np.eye(count)
        jacobian[..., :count, :count] = diagonal - matrix[:, None]
        jacobian[..., :count, count] = (2 * second * root + first) * vectors
        step = np.linalg.solve(jacobian, residual)[..., 0]
        step[~(abs(step[..., :count]).max(-1) < _LONGEST_STEP)] = 0
        roots, vectors = roots - step[..., count], vectors - step[..., :count]
    return roots, vectors.swapaxes(1, 2)


def modes(medium: Medium, leak: Array) -> tuple[Array, Array]:
    """The λ and x of each solution x e^(λz), with axes (s, mode) and (s, state, mode).

    Without a drift, those that grow come first, and then the same x with −λ.
    """
    if medium.drift.any():
        return _modes(medium.diffusivity, medium.drift, medium.switching, leak)
    squares, vectors = _modes(medium.drift, medium.diffusivity, medium.switching, leak)
    return np.hstack([np.sqrt(squares), -np.sqrt(squares)]), np.tile(vectors, 2)
