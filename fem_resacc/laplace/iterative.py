"""Krylov solvers for 3D systems that are too large to factorise."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array, csr_matrix
from scipy.sparse.linalg import LinearOperator, cg, gcrotmk

from ..arrays import Array
from ..fem.system import Hierarchy
from .direct import factorize

_LARGEST_DIRECT = 30_000


class Iterative:
    """Additive preconditioning: the diagonal, the linear functions, and the flat cells exactly."""

    def __init__(self, matrix: csr_array, symmetric: bool, space: Hierarchy, tol: float) -> None:
        self._matrix, self._symmetric, self._space, self._tol = matrix, symmetric, space, tol
        self._diagonal = np.abs(matrix.diagonal())
        self._coarse = self._coarse_solver(csr_array(space.linear.T @ (matrix @ space.linear)))
        thin = space.thin
        self._thin = factorize(matrix[thin][:, thin], symmetric, True) if len(thin) else None
        self.residual = 0.0
        """The worst relative residual of a solve that did not converge."""

    def _coarse_solver(self, matrix: csr_array) -> Callable[[Array, bool], Array]:
        if not matrix.shape[0]:
            return lambda vector, _: vector
        if matrix.shape[0] <= _LARGEST_DIRECT or not self._symmetric:
            factors = factorize(matrix, self._symmetric, True)
            return lambda vector, transposed: factors.solve(vector[None], transposed)[0]
        from pyamg import smoothed_aggregation_solver

        cycle = smoothed_aggregation_solver(csr_matrix(matrix)).aspreconditioner()
        return lambda vector, _: cycle @ vector

    def solve(self, rows: Array, transposed: bool = False) -> Array:
        matrix = self._matrix.T if transposed and not self._symmetric else self._matrix
        linear, thin = self._space.linear, self._space.thin

        def precondition(residual: Array) -> Array:
            result = residual / self._diagonal
            if self._thin:
                result[thin] = self._thin.solve(residual[None, thin], transposed)[0]
            return result + linear @ self._coarse(linear.T @ residual, transposed)

        # Scaled, the residual counts small cells as much as large ones.
        scale = 1 / np.sqrt(self._diagonal)
        scaled = LinearOperator(matrix.shape, lambda x: scale * (matrix @ (scale * x)), dtype=float)
        inverse = LinearOperator(
            matrix.shape, lambda r: precondition(r / scale) / scale, dtype=float
        )
        method, steps = (cg, 2000) if self._symmetric else (gcrotmk, 100)
        solutions = np.zeros_like(rows)
        for solution, row in zip(solutions, rows * scale):
            if size := np.linalg.norm(row):
                x, failed = method(scaled, row / size, rtol=self._tol, maxiter=steps, M=inverse)
                solution[:] = x * scale * size
                if failed:
                    self.residual = max(
                        self.residual, float(np.linalg.norm(scaled @ x - row / size))
                    )
        return solutions
