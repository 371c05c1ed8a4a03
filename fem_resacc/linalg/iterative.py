"""Krylov solvers for 3D systems that are too large to factorise."""

from importlib.util import find_spec

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.linalg import LinearOperator, gcrotmk

from ..util.arrays import Array, batches
from .cell_matrix import CellMatrix
from .costs import COSTS
from .direct import Solver, SuperLU
from .dissection import Dissection
from .frontal import Frontal
from .structure import Structure


class _Multigrid:
    residual = 0.0

    def __init__(self, matrix: CellMatrix) -> None:
        from pyamg import smoothed_aggregation_solver

        self._cycle = smoothed_aggregation_solver(csr_matrix(matrix.sparse)).aspreconditioner()

    def solve(self, rows: Array, transposed: bool = False) -> Array:
        return np.array([self._cycle @ row for row in rows])


def _coarse_solver(matrix: CellMatrix, symmetric: bool) -> Solver:
    if matrix.free > COSTS.largest_coarse_factor and symmetric and find_spec("pyamg"):
        return _Multigrid(matrix)
    return SuperLU(matrix.sparse, symmetric)


def _thin_solver(matrix: CellMatrix, symmetric: bool, space: Structure) -> Solver:
    thin, blocks = matrix.restricted(space.thin)
    if thin.free <= COSTS.largest_sparse[2]:
        return SuperLU(thin.sparse, symmetric)
    cells, holders = np.unique(space.hosts[blocks], return_inverse=True)
    parts = space.graph.subset(cells).parts[holders]
    return Frontal(thin, symmetric, Dissection(thin.dofs, thin.free, parts))


class Iterative:
    """Additive preconditioning: the diagonal, the linear functions, and the flat cells exactly."""

    def __init__(self, matrix: CellMatrix, symmetric: bool, space: Structure, tol: float) -> None:
        self._matrix, self._symmetric, self._space, self._tol = matrix, symmetric, space, tol
        self._diagonal = np.abs(matrix.diagonal())
        self._coarse = _coarse_solver(space.on_linear(matrix), symmetric)
        self._thin = _thin_solver(matrix, symmetric, space) if len(space.thin) else None
        self.residual = 0.0

    def _precondition(self, residuals: Array, transposed: bool = False) -> Array:
        linear, thin = self._space.linear, self._space.thin
        result = residuals / self._diagonal
        if self._thin:
            result[:, thin] = self._thin.solve(residuals[:, thin], transposed)
        result += (linear @ self._coarse.solve((linear.T @ residuals.T).T, transposed).T).T
        return result

    def _sizes(self, residuals: Array) -> Array:
        """Scaled by the diagonal, a residual counts small cells as much as large ones."""
        return np.sqrt(dots(residuals, residuals / self._diagonal))

    def _conjugate_gradients(self, rows: Array) -> Array:
        """All rows in step, unlike SciPy's: reading the matrix costs more than using it."""
        solutions, direction, residuals = np.zeros_like(rows), np.zeros_like(rows), rows.copy()
        previous, first = np.ones((len(rows), 1)), None
        for _ in range(COSTS.most_iterations):
            smoothed = self._precondition(residuals)
            # This is about the square of the error's energy, which the residual far overstates.
            energy = dots(residuals, smoothed)
            first = energy if first is None else first
            if not (active := energy > self._tol**2 * first).any():
                break
            direction *= active * energy / previous
            direction += smoothed
            product, previous = self._matrix.times(direction), np.where(active, energy, 1)
            step = active * energy / np.where(active, dots(direction, product), 1)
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
        sizes, self.residual = self._sizes(rows), 0.0
        solutions = rows / np.where(sizes > 0, sizes, 1)
        if self._symmetric:
            for part in batches(len(rows), self._matrix.dofs.size, 30_000_000):
                solutions[part] = self._conjugate_gradients(solutions[part])
        else:
            for i in np.flatnonzero(sizes):
                solutions[i] = self._gcrot(solutions[i], transposed)
        return solutions * sizes


def dots(first: Array, second: Array) -> Array:
    """Row by row, as a column."""
    return np.einsum("rn,rn->r", first, second)[:, None]
