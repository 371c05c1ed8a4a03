"""Krylov solvers for 3D systems that are too large to factorise."""

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.linalg import LinearOperator, cg, gcrotmk

from ..arrays import Array
from ..fem.cell_matrix import CellMatrix
from ..fem.hierarchy import Hierarchy
from .direct import Solver, SuperLU
from .dissection import Dissection, bisect_cells
from .frontal import Frontal

_LARGEST_DIRECT = 15_000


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

    def solve(self, rows: Array, transposed: bool = False) -> Array:
        linear, thin, shape = self._space.linear, self._space.thin, (rows.shape[1],) * 2
        transposed = transposed and not self._symmetric
        # Scaled, the residual counts small cells as much as large ones.
        scale = 1 / np.sqrt(self._diagonal)

        def product(x: Array) -> Array:
            return scale * self._matrix.times((scale * x)[None], transposed)[0]

        def precondition(scaled: Array) -> Array:
            residual = scaled / scale
            result = residual / self._diagonal
            if self._thin:
                result[thin] = self._thin.solve(residual[None, thin], transposed)[0]
            result += linear @ self._coarse.solve((linear.T @ residual)[None], transposed)[0]
            return result / scale

        matrix, inverse = (LinearOperator(shape, f, dtype=float) for f in (product, precondition))
        method, steps = (cg, 2000) if self._symmetric else (gcrotmk, 100)
        solutions = np.zeros_like(rows)
        for solution, row in zip(solutions, rows * scale):
            if size := np.linalg.norm(row):
                x, failed = method(matrix, row / size, rtol=self._tol, maxiter=steps, M=inverse)
                solution[:] = x * scale * size
                if failed:
                    missed = float(np.linalg.norm(product(x) - row / size))
                    self.residual = max(self.residual, missed)
        return solutions
