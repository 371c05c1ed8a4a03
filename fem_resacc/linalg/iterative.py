"""Krylov solvers for large 3D systems, which stop as soon as what is watched is accurate."""

from importlib.util import find_spec
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, csr_matrix
from scipy.sparse.linalg import LinearOperator, gcrotmk

from ..util.arrays import Array, batches, components
from .cell_matrix import CellMatrix
from .costs import COSTS
from .direct import Solver, SuperLU
from .dissection import Dissection
from .frontal import Frontal
from .structure import Structure

_FEWEST_STEPS = 3
"""In a window, over which the rate of convergence is measured. It is a quarter of all steps."""
_RATIOS = 0.25, 0.9
"""The range in which it is believed that one window gains this share of the one before."""
_CONDITION = 30.0
"""The square of the error's energy is up to so many times the preconditioned residual's."""


class Aim(NamedTuple):
    """How well a symmetric system is to be solved, if it is iterated."""

    accuracy: float
    """Relative: of the `watched` functionals, or without those of the energy norm."""
    watched: csr_array | None = None
    guess: Array | None = None
    """Up to a factor for each row."""


class _Progress:
    """Foretells what is left of the error from the latest steps (Hestenes and Stiefel, 1952)."""

    def __init__(self, aim: Aim) -> None:
        self._watched = aim.watched
        self._sizes = None if aim.watched is None else abs(aim.watched)
        self._gains: list[Array] = []
        self._seen: list[Array] = []

    def record(self, gains: Array, solutions: Array) -> None:
        """`gains` are by how much a step lowered the square of each error's energy."""
        self._gains.append(gains[:, 0])
        if self._watched is not None:
            self._seen.append(self._watched @ solutions.T)

    def errors(self, solutions: Array, residual: Array, whole: Array) -> Array:
        """For each row. `residual` is the preconditioned one, and `whole` the solution's energy."""
        window = max(_FEWEST_STEPS, len(self._gains) // 4)
        if len(self._gains) < 2 * window:
            return np.sqrt(_CONDITION * residual / whole)
        before, recent = np.reshape(self._gains[-2 * window :], (2, window, -1)).sum(1)
        ratio = (recent / before.clip(min=1e-300)).clip(*_RATIOS)
        squares = np.maximum(recent * ratio / (1 - ratio), residual) / whole
        if self._sizes is None:
            return np.sqrt(squares)
        # A smooth functional errs by about the square, and a point's value by up to the root.
        moved = abs(np.array(self._seen[-window - 1 : -1]) - self._seen[-1]).max(0)
        sizes = (self._sizes @ abs(solutions).T).clip(min=1e-300)
        root = np.sqrt(ratio)
        return np.maximum(squares, (moved / sizes).max(0, initial=0) * root / (1 - root))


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
    rows, columns = np.nonzero(thin.dofs < thin.free)
    patches = components(thin.free + len(blocks), thin.dofs[rows, columns], thin.free + rows)
    if np.bincount(patches).max() <= COSTS.largest_thin_patch:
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
        is_linear = space.linear.shape[1] == matrix.free
        self._smoothing = (not is_linear) / self._diagonal
        has_thin = len(space.thin) and not is_linear
        self._thin = _thin_solver(matrix, symmetric, space) if has_thin else None
        self.residual = self.steps = 0.0
        """`steps` counts the work so far, in steps for one column."""

    def _precondition(self, residuals: Array, transposed: bool = False) -> Array:
        linear, thin = self._space.linear, self._space.thin
        result = residuals * self._smoothing
        if self._thin:
            result[:, thin] = self._thin.solve(residuals[:, thin], transposed)
        result += (linear @ self._coarse.solve((linear.T @ residuals.T).T, transposed).T).T
        return result

    def _sizes(self, residuals: Array) -> Array:
        """Scaled by the diagonal, a residual counts small cells as much as large ones."""
        return np.sqrt(dots(residuals, residuals / self._diagonal))

    def _conjugate_gradients(self, rows: Array, aim: Aim) -> Array:
        """All rows in step, unlike SciPy's: reading the matrix costs more than using it."""
        solutions, direction, residuals = np.zeros_like(rows), np.zeros_like(rows), rows.copy()
        if aim.guess is not None:
            product = self._matrix.times(aim.guess)
            factor = dots(aim.guess, rows) / dots(aim.guess, product).clip(min=1e-300)
            solutions, residuals = factor * aim.guess, rows - factor * product
        previous, progress = np.ones((len(rows), 1)), _Progress(aim)
        for _ in range(COSTS.most_iterations):
            smoothed = self._precondition(residuals)
            energy = dots(residuals, smoothed)
            whole = (dots(solutions, rows) + energy).clip(min=1e-300)
            errors = progress.errors(solutions, energy[:, 0], whole[:, 0])[:, None]
            errors[energy <= self._tol**2 * whole] = 0
            if not (active := errors > aim.accuracy).any():
                self.residual = max(self.residual, float(errors.max()))
                break
            direction *= active * energy / previous
            direction += smoothed
            product, previous = self._matrix.times(direction), np.where(active, energy, 1)
            step = active * energy / np.where(active, dots(direction, product), 1)
            solutions += step * direction
            residuals -= step * product
            progress.record(step * energy, solutions)
            self.steps += 1 + COSTS.further_column * (len(rows) - 1)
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

    def solve(self, rows: Array, transposed: bool = False, aim: Aim | None = None) -> Array:
        """Without an aim, to its own tolerance."""
        aim = aim or Aim(0.0)
        sizes, self.residual = self._sizes(rows), 0.0
        solutions = rows / np.where(sizes > 0, sizes, 1)
        if self._symmetric:
            for part in batches(len(rows), self._matrix.dofs.size, 30_000_000):
                own = aim._replace(guess=None if aim.guess is None else aim.guess[part])
                solutions[part] = self._conjugate_gradients(solutions[part], own)
        else:
            for i in np.flatnonzero(sizes):
                solutions[i] = self._gcrot(solutions[i], transposed)
        return solutions * sizes


def dots(first: Array, second: Array) -> Array:
    """Row by row, as a column."""
    return np.einsum("rn,rn->r", first, second)[:, None]
