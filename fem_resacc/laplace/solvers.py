"""Choosing a linear solver, and polishing its answers."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from ..arrays import Array
from ..fem.system import Hierarchy
from .direct import Solver, factorize
from .iterative import Iterative


@dataclass(frozen=True)
class Method:
    """How to solve the systems of one discretisation."""

    wide: bool
    hierarchy: Hierarchy | None
    """Given for an iterative solve."""
    tol: float

    def __call__(self, matrix: csr_array, symmetric: bool) -> Solver:
        if self.hierarchy is None:
            return factorize(matrix, symmetric, self.wide)
        return Iterative(matrix, symmetric, self.hierarchy, self.tol)


class Polished:
    """Iterative refinement with the residual in differences, Σ K_ij (x_j − x_i) + leak_i x_i.

    Rounding the diagonal of K acts as a spurious leak, which swamps the true one when escape is
    slow: a tiny target, a barrier, very short edges. The difference form has no diagonal.
    """

    def __init__(self, solver: Solver, matrix: csr_array, leak: Array) -> None:
        self._solver, self._matrix, self._leak = solver, matrix, leak

    def _product(self, x: Array) -> Array:
        matrix = self._matrix
        steps = x[matrix.indices] - np.repeat(x, np.diff(matrix.indptr))
        return np.add.reduceat(matrix.data * steps, matrix.indptr[:-1]) + self._leak * x

    def solve(self, rows: Array, transposed: bool = False) -> Array:
        solutions = self._solver.solve(rows, transposed)
        previous = np.inf
        for _ in range(0 if transposed else 40):
            step = self._solver.solve(rows - [self._product(x) for x in solutions])
            size = (np.abs(step).max(1) / np.abs(solutions).max(1).clip(min=1e-300)).max()
            if not size < previous:
                break
            solutions, previous = solutions + step, 0.8 * size
            if size < 1e-8:
                break
        return solutions
