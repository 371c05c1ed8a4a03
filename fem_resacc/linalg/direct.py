"""Sparse direct solvers. Right-hand sides and solutions are the rows of an array."""

from typing import Protocol

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import splu

from ..util.arrays import Array


class Solver(Protocol):
    @property
    def residual(self) -> float:
        """The relative error of the latest solve, if it stopped short of full accuracy; or 0."""

    def solve(self, rows: Array, transposed: bool = False) -> Array: ...


class SuperLU:
    """For networks, plane meshes and small systems."""

    residual = 0.0

    def __init__(self, matrix: csr_array, symmetric: bool) -> None:
        columns = matrix.tocsc()
        self._scales = np.ones(matrix.shape[0])
        if not symmetric and matrix.nnz:
            # Rows of unequal size, as of a rare state, would be pivoted and spoil the ordering.
            self._scales = np.ldexp(1.0, -np.frexp(abs(matrix).max(1).toarray().ravel())[1])
            columns.data = columns.data * self._scales[columns.indices]
        try:
            self._factors = splu(
                columns,
                permc_spec="MMD_AT_PLUS_A",
                diag_pivot_thresh=0.0 if symmetric else 0.01,
                options={"SymmetricMode": True},
            )
        except RuntimeError as error:
            raise ArithmeticError(str(error)) from error

    def solve(self, rows: Array, transposed: bool = False) -> Array:
        if transposed:
            return self._factors.solve(rows.T, "T").T * self._scales
        return self._factors.solve((rows * self._scales).T).T
