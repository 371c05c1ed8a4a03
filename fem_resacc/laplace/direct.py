"""Sparse direct solvers. Right-hand sides and solutions are the rows of an array."""

from typing import Any, Protocol

import numpy as np
from scipy.sparse import csr_array, diags_array, triu
from scipy.sparse.linalg import splu

from ..arrays import Array


class Solver(Protocol):
    def solve(self, rows: Array, transposed: bool = False) -> Array: ...


def _to_cvxopt(transposed: csr_array) -> Any:
    """cvxopt's form of the transpose. It inserts entries one by one, so they must be sorted."""
    from cvxopt import matrix, spmatrix

    entries = transposed.tocoo()
    indices = (matrix(each.astype(np.int64)) for each in (entries.col, entries.row))
    return spmatrix(matrix(entries.data), *indices, transposed.shape)


class _SuperLU:
    def __init__(self, matrix: csr_array, symmetric: bool) -> None:
        self._factors = splu(
            matrix.tocsc(),
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0.0 if symmetric else 0.01,
            options={"SymmetricMode": True},
        )

    def solve(self, rows: Array, transposed: bool = False) -> Array:
        return self._factors.solve(rows.T, "T" if transposed else "N").T


class Cholmod:
    def __init__(self, matrix: csr_array) -> None:
        from cvxopt import cholmod

        lower = _to_cvxopt(triu(matrix.tocsc().T, format="csr"))
        self._factor = cholmod.symbolic(lower)
        cholmod.numeric(lower, self._factor)

    def solve(self, rows: Array, transposed: bool = False) -> Array:
        from cvxopt import cholmod, matrix

        columns = matrix(rows.T)
        cholmod.solve(self._factor, columns)
        return np.asarray(columns).T

    def column_counts(self) -> Array:
        """The number of entries in each column of the factor."""
        from cvxopt import cholmod

        return np.diff(np.asarray(cholmod.getfactor(self._factor).CCS[0]).ravel())


class _Umfpack:
    def __init__(self, matrix: csr_array) -> None:
        from cvxopt import umfpack

        self._matrix = _to_cvxopt(matrix.tocsc().T)
        self._factors = umfpack.numeric(self._matrix, umfpack.symbolic(self._matrix))

    def solve(self, rows: Array, transposed: bool = False) -> Array:
        from cvxopt import matrix, umfpack

        columns = matrix(rows.T)
        umfpack.solve(self._matrix, self._factors, columns, trans="T" if transposed else "N")
        return np.asarray(columns).T


def factorize(matrix: csr_array, symmetric: bool, wide: bool) -> Solver:
    """Factorise; `wide` says that the factors have large dense blocks, as they do in 3D."""
    for nudge in 0, 1e-15, 1e-12, 1e-8:
        # A trap that takes e⁴⁰ to leave is singular to rounding. The caller's conservation check
        # then reports the damage, which is better than no answer at all.
        nudged = csr_array(matrix + diags_array(nudge * matrix.diagonal())) if nudge else matrix
        try:
            if not wide or matrix.nnz < 200_000:
                return _SuperLU(nudged, symmetric)
            return Cholmod(nudged) if symmetric else _Umfpack(nudged)
        except (ArithmeticError, RuntimeError) as error:
            failure = error
    raise failure
