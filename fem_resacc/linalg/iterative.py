"""Krylov solvers for 3D systems that are too large to factorise."""

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.linalg import LinearOperator, gcrotmk

from ..fem.hierarchy import Hierarchy
from ..util.arrays import Array, batches
from .cell_matrix import CellMatrix
from .direct import Solver, SuperLU
from .dissection import Dissection, bisect_cells
from .frontal import Frontal

_LARGEST_DIRECT = 15_000
_MOST_STEPS = 2_000


class _Multigrid:
    def __init__(self, matrix: CellMatrix) -> None:
        from pyamg import smoothed_aggregation_solver

        self._cycle = smoothed_aggregation_solver(csr_matrix(matrix.sparse)).aspreconditioner()

    def solve(self, rows: Array, transposed: bool = False) -> Array:
        return np.array([self._cycle @ row for row in rows])


def _factorize(matrix: CellMatrix, symmetric: bool, facet_ids: Array) -> Solver:
    if matrix.free < 3000:
        return SuperLU(matrix.sparse, symmetric)
    return Frontal(matrix, symmetric, Dissection(matrix.dofs, matrix.free, bisect_cells(facet_ids)))


class Iterative:
    """Additive preconditioning: the diagonal, the linear functions, and the flat cells exactly."""

    def __init__(self, matrix: CellMatrix, symmetric: bool, space: Hierarchy, tol: float) -> None:
        self._matrix, self._symmetric, self._space, self._tol = matrix, symmetric, space, tol
        self._diagonal = np.abs(matrix.diagonal())
        coarse = space.on_linear(matrix)
        self._coarse: Solver
        if coarse.free > _LARGEST_DIRECT and symmetric:
            self._coarse = _Multigrid(coarse)
        else:
            self._coarse = _factorize(coarse, symmetric, space.facet_ids)
        thin, cells = space.on_thin(matrix)
        self._thin = _factorize(thin, symmetric, space.facet_ids[cells]) if thin.free else None
        self.residual = 0.0
        """The worst relative residual of a solve that did not converge."""

    def _precondition(self, residuals: Array, transposed: bool = False) -> Array:
        linear, thin = self._space.linear, self._space.thin
        result = residuals / self._diagonal
        if self._thin:
            result[:, thin] = self._thin.solve(residuals[:, thin], transposed)
        result += (linear @ self._coarse.solve((linear.T @ residuals.T).T, transposed).T).T
        return result

    def _sizes(self, residuals: Array) -> Array:
        """Scaled by the diagonal, a residual counts small cells as much as large ones."""
        return np.sqrt(_dots(residuals, residuals / self._diagonal))

    def _conjugate_gradients(self, rows: Array) -> Array:
        """All rows in step, unlike SciPy's: reading the matrix costs more than using it."""
        solutions, direction, residuals = np.zeros_like(rows), np.zeros_like(rows), rows.copy()
        previous = np.ones((len(rows), 1))
        for _ in range(_MOST_STEPS):
            if not (active := self._sizes(residuals) > self._tol).any():
                break
            smoothed = self._precondition(residuals)
            energy = np.where(active, _dots(residuals, smoothed), 1)
            direction *= active * energy / previous
            direction += smoothed
            product, previous = self._matrix.times(direction), energy
            step = active * energy / np.where(active, _dots(direction, product), 1)
            solutions += step * direction
            residuals -= step * product
        else:
            self._missed(residuals)
        return solutions

    def _gcrot(self, row: Array, transposed: bool) -> Array:
        scale = 1 / np.sqrt(self._diagonal)

        def product(x: Array) -> Array:
            return scale * self._matrix.times((scale * x)[None], transposed)[0]

        def precondition(scaled: Array) -> Array:
            return self._precondition((scaled / scale)[None], transposed)[0] / scale

        shape = len(row), len(row)
        matrix, inverse = (LinearOperator(shape, f, dtype=float) for f in (product, precondition))
        x, failed = gcrotmk(matrix, row * scale, rtol=self._tol, maxiter=100, M=inverse)
        if failed:
            self._missed((product(x) / scale - row)[None])
        return x * scale

    def _missed(self, residuals: Array) -> None:
        self.residual = max(self.residual, float(self._sizes(residuals).max()))

    def solve(self, rows: Array, transposed: bool = False) -> Array:
        sizes = self._sizes(rows)
        solutions = rows / np.where(sizes > 0, sizes, 1)
        if self._symmetric:
            for part in batches(len(rows), self._matrix.dofs.size, 30_000_000):
                solutions[part] = self._conjugate_gradients(solutions[part])
        else:
            for i in np.flatnonzero(sizes):
                solutions[i] = self._gcrot(solutions[i], transposed)
        return solutions * sizes


def _dots(first: Array, second: Array) -> Array:
    return np.einsum("rn,rn->r", first, second)[:, None]
