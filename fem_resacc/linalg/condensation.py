"""Static condensation, repeated: inside each cell, then inside ever larger groups of cells.

This is nested dissection with all fronts of a tier padded to one size, so that a tier takes a few
calls of NumPy. That suits plane meshes, whose fronts are many and small.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ..util.arrays import Array
from .cell_matrix import CellMatrix

_CUTS_A_TIER = 2
"""A group joins four of the tier below. Joining two would copy more, and eight compute more."""
_WIDEST_INVERSE = 24
"""LAPACK is slow on wider matrices, beside inverting by halves."""
_MANY, _NARROW = 100, 12
"""So many matrices are inverted fastest all at once, entry by entry, if they are this narrow."""


class _Tier(NamedTuple):
    """Groups of matrices. A group's unknowns are its own, or on its border; -1 pads either."""

    own: Array
    border: Array
    groups: Array | None
    """The group that each matrix of the tier below is added to; None if each is its own."""
    places: Array
    """Where its unknowns lie in that sum. Those that are not free lie just beyond."""


def _joined(dofs: Array, groups: Array) -> _Tier:
    count, size = int(groups.max()) + 1, int(dofs.max()) + 1
    keys, inverse = np.unique((groups[:, None] * size + dofs)[dofs >= 0], return_inverse=True)
    group, unknown = np.divmod(keys, size)
    shared = np.bincount(unknown)[unknown] > 1
    tables, place = [], np.empty(len(keys), dtype=int)
    for chosen in ~shared, shared:
        counts = np.bincount(rows := group[chosen], minlength=count)
        columns = np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows]
        place[chosen] = columns + sum(table.shape[1] for table in tables)
        tables.append(np.full((count, counts.max()), -1))
        tables[-1][rows, columns] = unknown[chosen]
    places = np.full(dofs.shape, sum(table.shape[1] for table in tables))
    places[dofs >= 0] = place[inverse]
    return _Tier(tables[0], tables[1], groups, places)


class Tiers:
    """The order of elimination, for any matrix on these unknowns."""

    def __init__(self, dofs: Array, free: int, parts: Array, cells: int, inner: int) -> None:
        """The last `inner` unknowns of the first `cells` local matrices must belong to no other.

        The remaining matrices must be zero there.
        """
        dofs, rim = np.where(dofs < free, dofs, -1), dofs.shape[1] - inner
        dofs[cells:, rim:] = -1
        self.tiers = [_Tier(dofs[:, rim:], dofs[:, :rim], None, dofs)] if inner else []
        dofs = dofs[:, :rim]
        while (dofs >= 0).any():
            parts, groups = np.unique(parts, return_inverse=True)
            self.tiers.append(_joined(dofs, groups))
            dofs, parts = self.tiers[-1].border, parts >> _CUTS_A_TIER

        # Vectors are laid out tier by tier, padding included, and end in a 0 for padded borders.
        layout = np.concatenate([*(tier.own.ravel() for tier in self.tiers), [-1]])
        self.length, rank = len(layout), np.empty(free + 1, dtype=int)
        rank[layout] = np.arange(self.length)
        rank[-1] = self.length - 1
        self.rank = rank[:-1]
        ends = np.cumsum([tier.own.size for tier in self.tiers]).tolist()
        self.slices = [slice(end - tier.own.size, end) for end, tier in zip(ends, self.tiers)]
        self.borders = [rank[tier.border] for tier in self.tiers]
        self.summations = [self._summation(*each) for each in zip(self.borders, ends)]
        """From a tier's borders to the unknowns of the later tiers."""

    def _summation(self, border: Array, first: int) -> csr_array:
        real = np.flatnonzero(border.ravel() < self.length - 1)
        indices = border.ravel()[real] - first, real
        return csr_array((np.ones(len(real)), indices), (self.length - first, border.size))


def _gauss_jordan(matrices: Array) -> Array:
    """Inverses without pivoting, which a positive definite symmetric part allows."""
    work = np.array(matrices.transpose(1, 2, 0), order="C")
    for step, row in enumerate(work):
        column = work[:, step].copy()
        work[:, step], row[step] = 0, 1
        row /= column[step]
        column[step] = 0
        work -= column[:, None] * row
    return np.ascontiguousarray(work.transpose(2, 0, 1))


def _inverses(matrices: Array) -> Array:
    count, width = matrices.shape[:2]
    if count >= _MANY and width <= _NARROW:
        return _gauss_jordan(matrices)
    if count < _MANY and width <= _WIDEST_INVERSE:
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


def _summed(local: Array, tier: _Tier) -> tuple[Array, slice, slice]:
    """The groups' matrices, and the ranges of their own and their border unknowns."""
    (count, own), border = tier.own.shape, tier.border.shape[1]
    if tier.groups is None:
        return local, slice(border, None), slice(border)
    width = own + border + 1
    rows = (tier.groups[:, None] * width + tier.places) * width
    flat = rows[:, :, None] + tier.places[:, None]
    fronts = np.bincount(flat.ravel(), local.ravel(), count * width**2)
    return fronts.reshape(count, width, width), slice(own), slice(own, -1)


class Condensed:
    residual = 0.0

    def __init__(self, matrix: CellMatrix, symmetric: bool, tiers: Tiers) -> None:
        self._tiers, local = tiers, matrix.local
        self._factors: list[tuple[Array, Array, Array]] = []
        for tier in tiers.tiers:
            fronts, own, border = _summed(local, tier)
            pivots, (group, padded) = fronts[:, own, own].copy(), np.nonzero(tier.own < 0)
            pivots[group, padded, padded] = 1
            try:
                with np.errstate(divide="raise", invalid="raise"):
                    inverse = _inverses(pivots)
            except np.linalg.LinAlgError as error:
                raise ArithmeticError(str(error)) from error
            inward = inverse @ fronts[:, own, border]
            outward = inward.swapaxes(1, 2) if symmetric else fronts[:, border, own] @ inverse
            local = fronts[:, border, own] @ inward
            np.subtract(fronts[:, border, border], local, out=local)
            self._factors.append((inverse, inward, outward))

    def solve(self, rows: Array, transposed: bool = False) -> Array:
        tiers, count, factors = self._tiers, len(rows), self._factors
        if transposed:
            factors = [(inverse.mT, outward.mT, inward.mT) for inverse, inward, outward in factors]
        x = np.zeros((tiers.length, count))
        x[tiers.rank] = rows.T
        owns = [x[at].reshape(*each[0].shape[:2], count) for at, each in zip(tiers.slices, factors)]
        for own, at, summation, (*_, outward) in zip(owns, tiers.slices, tiers.summations, factors):
            x[at.stop :] -= summation @ (outward @ own).reshape(-1, count)
        for own, border, (inverse, inward, _) in reversed([*zip(owns, tiers.borders, factors)]):
            np.subtract(inverse @ own, inward @ x.take(border, axis=0), out=own)
        return x.take(tiers.rank, axis=0).T
