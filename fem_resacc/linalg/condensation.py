"""Static condensation, repeated: inside each cell, then inside ever larger groups of cells.

A whole stack of fronts takes a few calls of NumPy. That suits plane meshes, whose fronts are many
and small.
"""

from typing import NamedTuple

import numpy as np

from ..util.arrays import Array
from .cell_matrix import CellMatrix
from .tiers import Stack, Tier, Tiers

_WIDEST_INVERSE = 24
"""LAPACK is slow on wider matrices, beside inverting by halves."""
_MOST_CANCELLATION = 1e5
"""Of a diagonal entry times its inverse's. Inverses lose the square of this, where factors would
lose it once: at very high contrasts, those must be used."""


def _inverses(matrices: Array) -> Array:
    width = matrices.shape[1]
    if width <= _WIDEST_INVERSE:
        return np.linalg.inv(matrices)
    first, second = slice(width // 2), slice(width // 2, None)
    head = _inverses(matrices[:, first, first])
    right, below = head @ matrices[:, first, second], matrices[:, second, first] @ head
    result = np.empty(matrices.shape)
    result[:, second, second] = tail = _inverses(
        matrices[:, second, second] - matrices[:, second, first] @ right
    )
    result[:, second, first] = corner = -tail @ below
    result[:, first, second] = -right @ tail
    result[:, first, first] = head - right @ corner
    return result


def _fronts(tier: Tier, below: list[Array]) -> list[Array]:
    """Each stack's fronts, from the Schur complements of the stacks below."""
    shapes = [(len(stack.own), stack.width, stack.width) for stack in tier.stacks]
    ends = np.cumsum(np.prod(shapes, axis=1))
    flat = np.zeros(ends[-1])
    for local, (rows, columns) in zip(below, tier.targets):
        np.add.at(flat, (rows[:, :, None] + columns[:, None]).ravel(), local.ravel())
    return [part.reshape(shape) for part, shape in zip(np.split(flat, ends), shapes)]


class _Factors(NamedTuple):
    inverse: Array
    inward: Array
    """From values on the border to what they add inside, negated."""
    outward: Array
    """From loads inside to what they add on the border, negated."""


class Condensed:
    residual = 0.0

    def __init__(self, matrix: CellMatrix, symmetric: bool, tiers: Tiers) -> None:
        self._tiers, self._symmetric = tiers, symmetric
        self._factors: list[_Factors] = []
        rim = tiers.cells.border.shape[1]
        below = [self._eliminate(tiers.cells, matrix.local[:], slice(rim, None), slice(rim))]
        for tier in tiers.tiers:
            below = [
                self._eliminate(stack, fronts, slice(own := stack.own.shape[1]), slice(own, -1))
                for stack, fronts in zip(tier.stacks, _fronts(tier, below))
            ]

    def _eliminate(self, stack: Stack, fronts: Array, own: slice, border: slice) -> Array:
        """Keep the factors of a stack, and return its Schur complements."""
        pivots, (front, padded) = fronts[:, own, own].copy(), np.nonzero(stack.own < 0)
        pivots[front, padded, padded] = 1
        try:
            with np.errstate(divide="raise", invalid="raise"):
                inverse = _inverses(pivots)
        except np.linalg.LinAlgError as error:
            raise ArithmeticError(str(error)) from error
        if np.einsum("fii,fii->fi", pivots, inverse).max(initial=0) > _MOST_CANCELLATION:
            raise ArithmeticError("A front is too ill-conditioned for its inverse to be used.")
        inward = inverse @ fronts[:, own, border]
        outward = inward.mT if self._symmetric else fronts[:, border, own] @ inverse
        self._factors.append(_Factors(inverse, inward, outward))
        update = fronts[:, border, own] @ inward
        return np.subtract(fronts[:, border, border], update, out=update)

    def solve(self, rows: Array, transposed: bool = False) -> Array:
        tiers, count, factors = self._tiers, len(rows), self._factors
        if transposed and not self._symmetric:
            factors = [_Factors(each[0].mT, each[2].mT, each[1].mT) for each in factors]
        x = np.zeros((tiers.length, count))
        x[tiers.rank] = rows.T
        owns = [x[at].reshape(*each[0].shape[:2], count) for at, each in zip(tiers.owns, factors)]
        for own, (border, summation), each in zip(owns, tiers.summations, factors):
            x[border] -= summation @ (each.outward @ own).reshape(-1, count)
        x[-1] = 0
        for own, border, each in reversed([*zip(owns, tiers.borders, factors)]):
            np.subtract(each.inverse @ own, each.inward @ x.take(border, axis=0), out=own)
        return x.take(tiers.rank, axis=0).T
