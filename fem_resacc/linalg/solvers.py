"""Choosing a linear solver, and polishing its answers."""

from typing import Any

import numpy as np

from ..fem.hierarchy import Hierarchy
from ..fem.space import Space
from ..util.arrays import Array
from .cell_matrix import CellMatrix
from .direct import Solver, SuperLU
from .dissection import Dissection, bisect_cells
from .frontal import Frontal
from .iterative import Iterative
from .system import System

_LARGEST_SPARSE = {1: np.inf, 2: 60_000, 3: 2_000}


class Method:
    """How to solve the systems of one space: by size, dimension and symmetry."""

    def __init__(self, space: Space, system: System, tol: float, spare_memory: float) -> None:
        self.costly, self._tol = space.dim == 3, float(np.clip(tol * 1e-3, 1e-13, 1e-6))
        # The lower orders need their share, and a basis is copied as it grows.
        self.most_vectors = max(24, int(spare_memory / 6 / 8 / max(1, np.prod(system.load.shape))))
        self._dissection: Dissection | None = None
        self._hierarchy: Hierarchy | None = None
        if space.free <= _LARGEST_SPARSE[space.dim]:
            return
        shared: dict[str, Any] = space.topology.shared
        if "parts" not in shared:
            shared["parts"] = bisect_cells(space.topology.ids[-2])
        self._dissection = plan = Dissection(space.dofs, space.free, shared["parts"])
        cost = 1 if system.symmetric else 2
        # In operations' worth of time, a reduced model's solves by iteration.
        iterating = 3e4 * system.load.shape[0] * system.stiffness.local.size
        # Room is needed for two factorisations, and for those of the lower orders.
        fits = 8 * 3 * cost * plan.entries < spare_memory
        # With many outcomes iterating is hopeless, and what is kept for them is seldom all used.
        fits |= system.load.shape[0] > 20 and 8 * cost * plan.entries < 100 * np.prod(
            system.load.shape
        )
        if space.dim == 3 and not (fits and plan.operations < iterating):
            hierarchy = Hierarchy(space)
            thin = len(hierarchy.thin) / space.free
            if not fits or plan.operations > iterating * (1 + 20 * thin):
                self._dissection, self._hierarchy = None, hierarchy

    @property
    def iterates(self) -> bool:
        return self._hierarchy is not None

    @property
    def precision(self) -> float:
        """The relative error of a solve, rounding aside."""
        return self._tol if self.iterates else 0.0

    def _solver(self, matrix: CellMatrix, symmetric: bool) -> Solver:
        if self._hierarchy:
            return Iterative(matrix, symmetric, self._hierarchy, self._tol)
        if self._dissection:
            return Frontal(matrix, symmetric, self._dissection)
        return SuperLU(matrix.sparse, symmetric)

    def __call__(self, matrix: CellMatrix, symmetric: bool) -> Solver:
        for nudge in 1e-15, 1e-12, 1e-8:
            try:
                return self._solver(matrix, symmetric)
            except ArithmeticError:
                # A trap that takes e⁴⁰ to leave is singular to rounding. The conservation check
                # then reports the damage, which is better than no answer at all.
                local = matrix.local * (1 + nudge * np.eye(matrix.dofs.shape[1]))
                matrix = CellMatrix(matrix.dofs, local, matrix.free)
        return self._solver(matrix, False)


class IterativeRefinement:
    """Iterative refinement with the residual in differences, Σ K_ij (x_j − x_i) + leak_i x_i.

    Rounding the diagonal of K acts as a spurious leak, which swamps the true one when escape is
    slow: a tiny target, a barrier, very short edges. The difference form has no diagonal.
    """

    def __init__(self, solver: Solver, matrix: CellMatrix, row_sums: Array) -> None:
        self._solver, self._matrix, self._row_sums = solver, matrix, row_sums

    def solve(self, rows: Array, transposed: bool = False) -> Array:
        solutions = self._solver.solve(rows, transposed)
        previous = np.inf
        for _ in range(0 if transposed else 40):
            products = [
                self._matrix.times_in_differences(x) + self._row_sums * x for x in solutions
            ]
            step = self._solver.solve(rows - products)
            size = (np.abs(step).max(1) / np.abs(solutions).max(1).clip(min=1e-300)).max()
            if not size < previous:
                break
            solutions, previous = solutions + step, 0.8 * size
            if size < 1e-8:
                break
        return solutions
