"""Choosing a linear solver."""

import numpy as np

from .cell_matrix import CellMatrix
from .condensation import Condensed
from .costs import COSTS
from .direct import Solver, SuperLU
from .dissection import Dissection
from .frontal import Frontal
from .iterative import Iterative
from .structure import Structure
from .system import System

# Relative additions to the diagonal of a matrix that is singular to rounding, the least first.
_NUDGES = (1e-15, 1e-12, 1e-8)


class SolverChoice:
    """How to solve a system for so many right-hand sides, within the spare memory."""

    def __init__(
        self, system: System, structure: Structure, columns: int, tol: float, spare_memory: float
    ) -> None:
        matrix, dim = system.stiffness, structure.graph.dim
        self._structure, self._tol = structure, tol
        self._dissection: Dissection | None = None
        self.iterates, self.costly = False, dim == 3
        """Whether a solve takes so long that none should be made in vain."""
        inner = structure.cells * structure.inner
        self._condenses = (
            dim == 2 and inner > COSTS.condensed_share * matrix.free > COSTS.few_unknowns
        )
        if matrix.free - (inner if self._condenses else 0) > COSTS.largest_sparse[dim - 1]:
            plan = Dissection(matrix.dofs, matrix.free, structure.graph.parts[structure.hosts])
            factors = 8 * COSTS.factor_copies * plan.entries * (1 if system.symmetric else 2)
            iterating = COSTS.iteration_operations * columns * matrix.local.size
            if dim == 3 and plan.operations > iterating:
                iterating *= 1 + COSTS.flat_cell_penalty * len(structure.thin) / matrix.free
            self.iterates = dim == 3 and (factors > spare_memory or plan.operations > iterating)
            if not self.iterates:
                self._dissection = plan
                spare_memory -= factors
        vector = 8 * COSTS.vector_copies * max(1, columns * matrix.free)
        self.most_vectors = max(COSTS.fewest_vectors[system.symmetric], int(spare_memory / vector))

    @property
    def name(self) -> str:
        if self.iterates:
            return "iterative"
        return "multifrontal" if self._dissection else "SuperLU"

    @property
    def precision(self) -> float:
        """The relative error of a solve, rounding aside."""
        return self._tol if self.iterates else 0.0

    def _solver(self, matrix: CellMatrix, symmetric: bool) -> Solver:
        if self.iterates:
            return Iterative(matrix, symmetric, self._structure, self._tol)
        if self._dissection:
            return Frontal(matrix, symmetric, self._dissection)
        if self._condenses:
            return Condensed(matrix, symmetric, self._structure.cells, self._structure.inner)
        return SuperLU(matrix.sparse, symmetric)

    def __call__(self, matrix: CellMatrix, symmetric: bool) -> Solver:
        for nudge in _NUDGES:
            try:
                return self._solver(matrix, symmetric)
            except ArithmeticError:
                # A trap that takes e⁴⁰ to leave is singular to rounding. The conservation check
                # then reports the damage, which is better than no answer at all.
                local = matrix.local * (1 + nudge * np.eye(matrix.dofs.shape[1]))
                matrix = CellMatrix(matrix.dofs, local, matrix.free)
        return self._solver(matrix, False)
