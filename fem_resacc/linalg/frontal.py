"""Multifrontal factorisation straight from the cells' matrices (Duff and Reid, 1983).

All arithmetic is LAPACK's, on dense blocks, which suits high-order 3D systems. The alternatives
among wheels need the assembled matrix; CHOLMOD is also under the GPL, and PARDISO is for x86 only.
"""

from contextlib import nullcontext
from functools import cache, partial
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
from scipy.linalg import get_blas_funcs, get_lapack_funcs

from ..util.arrays import Array
from .cell_matrix import CellMatrix
from .costs import COSTS
from .dissection import Dissection, Front
from .threads import all_threads

_FEW_VECTORS = 3
"""Matrix-matrix routines copy their operands first, which pays only for more columns than these."""

Blocks = list[list[Array]]
"""A front's matrix, split into its own unknowns and its border."""


@cache
def _routines(dtype: type) -> SimpleNamespace:
    dense = "gemm", "gemv", "syrk", "trsm", "trsv"
    found = {name: get_blas_funcs(name, dtype=dtype) for name in dense}
    found |= {name: get_lapack_funcs(name, dtype=dtype) for name in ("potrf", "getrf", "getrs")}
    return SimpleNamespace(**found)


def _extend_add(blocks: Blocks, child: Front, update: Array, lower: bool) -> None:
    """Add a child's Schur complement; if `lower`, only on and below the diagonal."""
    own, runs = len(blocks[0][0]), []
    for start, stop in pairwise([0, *child.breaks]):
        half, place = (0, at) if (at := int(child.places[start])) < own else (1, at - own)
        runs.append((half, slice(start, stop), slice(place, place + stop - start)))
    # The rows are spread out first, and then whole columns are added.
    spread = [np.zeros((len(row[0]), len(update)), update.dtype, order="F") for row in blocks]
    for i, rows, in_rows in runs:
        columns = slice(rows.stop if lower else None)
        spread[i][in_rows, columns] = update[rows, columns]
    for j, columns, in_columns in runs:
        for i in range(j if lower else 0, 2):
            target = blocks[i][j][:, in_columns]
            np.add(target, spread[i][:, columns], out=target)


class Frontal:
    """Cholesky's factorisation, or LU with pivoting inside each front."""

    residual = 0.0

    def __init__(
        self, matrix: CellMatrix, symmetric: bool, dissection: Dissection, single: bool = False
    ) -> None:
        """With `single`, the factors have single precision, and solutions are only near."""
        dtype = np.float32 if single else np.float64
        # With a unit diagonal, any units and contrasts fit the range of single precision.
        self._scale = 1 / np.sqrt(np.abs(matrix.diagonal())) if single else None
        self._symmetric, self._dissection, self._call = symmetric, dissection, _routines(dtype)
        self._steps: list[tuple[Front, tuple[Array, ...]]] = []
        owns, borders = dissection.own_sizes, dissection.border_sizes
        zeros = partial(np.zeros, dtype=dtype, order="F")
        waiting: list[tuple[Front, Array]] = []
        for front, own, rest in zip(dissection.fronts, owns.tolist(), borders.tolist()):
            blocks = [
                [zeros((own, own)), zeros((0 if symmetric else own, rest))],
                [zeros((rest, own)), zeros((rest, rest))],
            ]
            if front.height:
                for _ in range(2):
                    _extend_add(blocks, *waiting.pop(), symmetric)
            else:
                self._sum_cells(blocks, front.cells, matrix)
            is_large = own * (own + rest) ** 2 > COSTS.threaded_operations
            with all_threads() if is_large else nullcontext():
                self._eliminate(front, blocks)
            waiting.append((front, blocks[1][1]))

    def _sum_cells(self, blocks: Blocks, cells: Array, matrix: CellMatrix) -> None:
        own = len(blocks[0][0])
        size = own + len(blocks[1][1])
        at = self._dissection.leaf_places[cells]
        flat = (at[:, :, None] + (size + 1) * at[:, None]).ravel()
        local = matrix.local[cells]
        if self._scale is not None:
            scale = self._scale.take(matrix.dofs[cells], mode="clip")
            local *= scale[:, :, None] * scale[:, None]
        whole = np.bincount(flat, local.ravel(), (size + 1) ** 2)
        whole = whole.reshape(size + 1, size + 1).T
        halves = slice(own), slice(own, size)
        for row, rows in zip(blocks, halves):
            for block, columns in zip(row, halves):
                if block.size:
                    block[:] = whole[rows, columns]

    def _eliminate(self, front: Front, blocks: Blocks) -> None:
        """Factorise the own block, and turn the border's into its Schur complement, in place."""
        (pivot, above), (below, rest) = blocks
        if not len(pivot):
            return
        if self._symmetric:
            failed = self._call.potrf(pivot, lower=1, clean=0, overwrite_a=1)[1]
            if len(rest) and not failed:
                self._call.trsm(1.0, pivot, below, side=1, lower=1, trans_a=1, overwrite_b=1)
                self._call.syrk(-1.0, below, 1.0, rest, lower=1, overwrite_c=1)
            self._steps.append((front, (pivot, below)))
        else:
            _, swaps, failed = self._call.getrf(pivot, overwrite_a=1)
            if len(rest) and not failed:
                self._call.getrs(pivot, swaps, above, overwrite_b=1)
                self._call.gemm(-1.0, below, above, 1.0, rest, overwrite_c=1)
            self._steps.append((front, (pivot, below, above, swaps)))
        if failed:
            raise ArithmeticError("The matrix is singular to rounding.")

    def solve(self, rows: Array, transposed: bool = False) -> Array:
        if self._scale is None:
            return self._substitute(rows, transposed)
        rows = rows * self._scale
        sizes = np.abs(rows).max(1, keepdims=True).clip(min=np.finfo(float).tiny)
        found = self._substitute((rows / sizes).astype(np.float32), transposed)
        return found * sizes * self._scale

    def _substitute(self, rows: Array, transposed: bool) -> Array:
        if self._symmetric and len(rows) <= _FEW_VECTORS:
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
                x[front.own] = y = self._call.trsv(factor, x[front.own], lower=1)
                if below.size:
                    x[front.border] -= self._call.gemv(1.0, below, y)
        for front, (factor, below) in reversed(self._steps):
            for x in vectors:
                known = self._call.gemv(1.0, below, x[front.border], trans=1) if below.size else 0.0
                x[front.own] = self._call.trsv(factor, x[front.own] - known, lower=1, trans=1)

    def _cholesky(self, x: Array) -> None:
        for front, (factor, below) in self._steps:
            x[front.own] = y = self._call.trsm(1.0, factor, x[front.own], lower=1)
            x[front.border] -= self._product(below, y, False)
        for front, (factor, below) in reversed(self._steps):
            y = x[front.own] - self._product(below, x[front.border], True)
            x[front.own] = self._call.trsm(1.0, factor, y, lower=1, trans_a=1)

    def _lu(self, x: Array, transposed: bool) -> None:
        for front, (factor, below, above, swaps) in self._steps:
            if not transposed:
                x[front.own] = self._call.getrs(factor, swaps, x[front.own])[0]
            x[front.border] -= self._product(
                above if transposed else below, x[front.own], transposed
            )
        for front, (factor, below, above, swaps) in reversed(self._steps):
            x[front.own] -= self._product(
                below if transposed else above, x[front.border], transposed
            )
            if transposed:
                x[front.own] = self._call.getrs(factor, swaps, x[front.own], trans=1)[0]

    def _product(self, matrix: Array, columns: Array, transposed: bool) -> Array | float:
        # SciPy's BLAS, like the factorisation: NumPy's has its own threads, which would compete.
        return self._call.gemm(1.0, matrix, columns, trans_a=transposed) if matrix.size else 0.0
