"""Multifrontal factorisation straight from the cells' matrices (Duff and Reid, 1983).

All arithmetic is LAPACK's, on dense blocks, which suits high-order 3D systems. The alternatives
among wheels need the assembled matrix; CHOLMOD is also under the GPL, and PARDISO is for x86 only.
"""

import numpy as np
from scipy.linalg import blas, lapack

from ..util.arrays import Array
from .cell_matrix import CellMatrix
from .dissection import Dissection, Front

_STRIP = 20_000

Blocks = list[list[Array]]
"""A front's matrix, split into its own unknowns and its border."""


def _positions(front: Front, ranks: Array) -> Array:
    own = front.own
    border = own.stop - own.start + np.searchsorted(front.border, ranks)
    return np.where(ranks < own.stop, ranks - own.start, border)


def _add(block: Array, rows: Array, columns: Array, values: Array, lower: bool) -> None:
    """block[rows, columns] += values, in strips that fit the cache; if `lower`, below the diagonal.

    NumPy's `add.at` on a flat array is several times faster than indexing with two lists.
    """
    flat, offsets = block.T.ravel(), columns[:, None] * len(block)
    width = max(1, _STRIP // max(1, len(rows)))
    for start in range(0, len(columns), width):
        strip, top = slice(start, start + width), start * lower
        np.add.at(flat, (offsets[strip] + rows[top:]).ravel(), values[top:, strip].T.ravel())


class Frontal:
    """Cholesky's factorisation, or LU with pivoting inside each front."""

    residual = 0.0

    def __init__(self, matrix: CellMatrix, symmetric: bool, dissection: Dissection) -> None:
        self._symmetric, self._dissection = symmetric, dissection
        self._steps: list[tuple[Front, tuple[Array, ...]]] = []
        waiting: list[tuple[Array, Array]] = []
        for front in dissection.fronts:
            if front.cells is None:
                blocks = self._joined(front, [waiting.pop(), waiting.pop()])
            else:
                blocks = self._leaf(front, front.cells, matrix)
            waiting.append((front.border, self._eliminate(front, blocks)))

    def _leaf(self, front: Front, cells: Array, matrix: CellMatrix) -> Blocks:
        own = front.own.stop - front.own.start
        size = own + len(front.border)
        # The fixed unknowns land in a spare last row and column.
        at = _positions(front, self._dissection.rank.take(matrix.dofs[cells], mode="clip"))
        flat = (at[:, :, None] + (size + 1) * at[:, None]).ravel()
        whole = np.bincount(flat, matrix.local[cells].ravel(), (size + 1) ** 2)
        whole = whole.reshape(size + 1, size + 1).T
        halves = slice(own), slice(own, size)
        return [[whole[rows, columns] for columns in halves] for rows in halves]

    def _joined(self, front: Front, children: list[tuple[Array, Array]]) -> Blocks:
        own, rest = front.own.stop - front.own.start, len(front.border)
        above = 0 if self._symmetric else own
        # Adding to the untouched pages that `zeros` gives would fault on each of them twice.
        blocks = [
            [np.full(shape, 0.0, order="F") for shape in row]
            for row in (((own, own), (above, rest)), ((rest, own), (rest, rest)))
        ]
        for border, update in children:
            at = _positions(front, border)
            split = int(np.searchsorted(at, own))
            early, late = at[:split], at[split:] - own
            _add(blocks[0][0], early, early, update[:split, :split], self._symmetric)
            _add(blocks[1][0], late, early, update[split:, :split], False)
            _add(blocks[1][1], late, late, update[split:, split:], self._symmetric)
            if not self._symmetric:
                _add(blocks[0][1], early, late, update[:split, split:], False)
        return blocks

    def _eliminate(self, front: Front, blocks: Blocks) -> Array:
        """Factorise the own block, and return the border's Schur complement."""
        (pivot, above), (below, rest) = blocks
        if not len(pivot):
            return rest
        if self._symmetric:
            factor, failed = lapack.dpotrf(pivot, lower=1, clean=0, overwrite_a=1)
            if len(rest) and not failed:
                below = blas.dtrsm(1.0, factor, below, side=1, lower=1, trans_a=1, overwrite_b=1)
                rest = blas.dsyrk(-1.0, below, 1.0, rest, lower=1, overwrite_c=1)
            self._steps.append((front, (factor, below)))
        else:
            factor, swaps, failed = lapack.dgetrf(pivot, overwrite_a=1)
            if len(rest) and not failed:
                above = lapack.dgetrs(factor, swaps, above, overwrite_b=1)[0]
                below = np.asfortranarray(below)
                rest = blas.dgemm(-1.0, below, above, 1.0, rest, overwrite_c=1)
            self._steps.append((front, (factor, below, above, swaps)))
        if failed:
            raise ArithmeticError("The matrix is singular to rounding.")
        return rest

    def solve(self, rows: Array, transposed: bool = False) -> Array:
        if self._symmetric and len(rows) <= 4:
            # Matrix-matrix routines copy their operands first, which pays only for many columns.
            x = rows.take(self._dissection.order, axis=1)
            self._cholesky_vectors(list(x))
            return x.take(self._dissection.rank[:-1], axis=1)
        x = np.ascontiguousarray(rows.T[self._dissection.order])
        if self._symmetric:
            self._cholesky(x)
        else:
            self._lu(x, transposed)
        return x[self._dissection.rank[:-1]].T

    def _cholesky_vectors(self, vectors: list[Array]) -> None:
        # Front by front, so that later vectors find the factor in the cache.
        for front, (factor, below) in self._steps:
            for x in vectors:
                x[front.own] = y = blas.dtrsv(factor, x[front.own], lower=1)
                if below.size:
                    x[front.border] -= blas.dgemv(1.0, below, y)
        for front, (factor, below) in reversed(self._steps):
            for x in vectors:
                known = blas.dgemv(1.0, below, x[front.border], trans=1) if below.size else 0.0
                x[front.own] = blas.dtrsv(factor, x[front.own] - known, lower=1, trans=1)

    def _cholesky(self, x: Array) -> None:
        for front, (factor, below) in self._steps:
            x[front.own] = y = blas.dtrsm(1.0, factor, x[front.own], lower=1)
            x[front.border] -= _product(below, y, False)
        for front, (factor, below) in reversed(self._steps):
            y = x[front.own] - _product(below, x[front.border], True)
            x[front.own] = blas.dtrsm(1.0, factor, y, lower=1, trans_a=1)

    def _lu(self, x: Array, transposed: bool) -> None:
        for front, (factor, below, above, swaps) in self._steps:
            if not transposed:
                x[front.own] = lapack.dgetrs(factor, swaps, x[front.own])[0]
            x[front.border] -= _product(above if transposed else below, x[front.own], transposed)
        for front, (factor, below, above, swaps) in reversed(self._steps):
            x[front.own] -= _product(below if transposed else above, x[front.border], transposed)
            if transposed:
                x[front.own] = lapack.dgetrs(factor, swaps, x[front.own], trans=1)[0]


def _product(matrix: Array, columns: Array, transposed: bool) -> Array | float:
    # SciPy's BLAS, like the factorisation: NumPy's has its own threads, and the two would compete.
    return blas.dgemm(1.0, matrix, columns, trans_a=transposed) if matrix.size else 0.0
