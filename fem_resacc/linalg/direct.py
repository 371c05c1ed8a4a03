"""Sparse direct solvers. Right-hand sides and solutions are the rows of an array."""

from typing import Protocol

from scipy.sparse import csr_array
from scipy.sparse.linalg import splu

from ..util.arrays import Array


class Solver(Protocol):
    @property
    def residual(self) -> float:
        """The relative residual of the latest solve if it fell short of its aim; otherwise 0."""

    def solve(self, rows: Array, transposed: bool = False) -> Array: ...


class SuperLU:
    """For networks, plane meshes and small systems."""

    residual = 0.0

    def __init__(self, matrix: csr_array, symmetric: bool) -> None:
        try:
            self._factors = splu(
                matrix.tocsc(),
                permc_spec="MMD_AT_PLUS_A",
                diag_pivot_thresh=0.0 if symmetric else 0.01,
                options={"SymmetricMode": True},
            )
        except RuntimeError as error:
            raise ArithmeticError(str(error)) from error

    def solve(self, rows: Array, transposed: bool = False) -> Array:
        return self._factors.solve(rows.T, "T" if transposed else "N").T
