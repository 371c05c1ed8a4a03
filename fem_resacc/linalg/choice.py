"""Choosing a linear solver."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from .cell_matrix import CellMatrix
from .condensation import Condensed
from .correction import Corrected
from .costs import COSTS
from .direct import Solver, SuperLU
from .dissection import Dissection
from .frontal import Frontal
from .iterative import Iterative
from .structure import Structure
from .system import System
from .tiers import Tiers

# Relative additions to the diagonal of a matrix that is singular to rounding, the least first.
_NUDGES = (1e-15, 1e-12, 1e-8)


class Fill(NamedTuple):
    """What 3D factors of n unknowns cost, in terms that refinement hardly changes."""

    operations: float = 0.0
    """Over n²."""
    least_bytes: float = 0.0
    """Over n^(4/3)."""


class SolverChoice:
    """How to solve a system for so many right-hand sides, within the spare memory.

    One that `tries_iterating` does so until the factors would have been cheaper, which costs at
    most twice what knowing the number of solves would.
    """

    def __init__(
        self,
        system: System,
        structure: Structure,
        columns: int,
        tol: float,
        spare_memory: float,
        tries_iterating: bool = False,
    ) -> None:
        matrix = system.stiffness
        self._dofs, self._free, self._symmetric = matrix.dofs, matrix.free, system.symmetric
        self._structure, self._tol = structure, tol
        self._columns, self._spare_memory = columns, spare_memory
        self._tiers: Tiers | None = None
        self._dissection: Dissection | None = None
        self._single = self._has_room_for_double = False
        self.keeps_static = True
        """Whether the factors at s = 0 fit beside those at another shift."""
        self.fill = Fill()
        self.iterates = tries_iterating and system.symmetric and structure.has_coarse_space
        self._steps, self._steps_worth_factors = 0.0, COSTS.least_factor_steps
        if not self.iterates:
            self._plan()

    @property
    def most_vectors(self) -> int:
        vector = 8 * COSTS.vector_copies * max(1, self._columns * self._free)
        return max(COSTS.fewest_vectors[self._symmetric], int(self._spare_memory / vector))

    def _plan(self) -> None:
        """Prepare to factorise, unless the factors do not fit."""
        structure, dim = self._structure, self._structure.graph.dim
        if self._free <= COSTS.largest_sparse[dim - 1]:
            return
        parts = structure.graph.parts[structure.hosts]
        if dim == 2 and self._free <= COSTS.largest_condensed:
            self._tiers = Tiers(self._dofs, self._free, parts, structure.cells, structure.inner)
            return
        self._dissection = plan = Dissection(self._dofs, self._free, parts)
        if dim == 3:
            self._fit(plan)

    def _fit(self, plan: Dissection) -> None:
        """Choose the precision of the factors, or to make none."""
        double = 8 * COSTS.factor_copies * plan.entries * (1 if self._symmetric else 2)
        self.fill = Fill(plan.operations / self._free**2, double / 2 / self._free ** (4 / 3))
        self._steps_worth_factors += plan.operations / (COSTS.step_operations * self._free)
        too_large = double / 2 > self._spare_memory and self._structure.has_coarse_space
        if too_large and len(self._structure.thin) < COSTS.mostly_flat * self._free:
            self.iterates, self._dissection, self._steps_worth_factors = True, None, np.inf
            return
        self._has_room_for_double = double <= self._spare_memory
        correcting = COSTS.correction_operations * (self._columns - 1) * plan.entries
        faster = plan.entries > COSTS.single_from and plan.operations > correcting
        self._single = faster or not self._has_room_for_double
        size = double / 2 if self._single else double
        self.keeps_static = 2 * size <= self._spare_memory
        self._spare_memory -= 2 * size if self.keeps_static else size

    def spend(self, steps: float) -> None:
        """Count iterations, whether done or foreseen, and turn to factors if they come cheaper."""
        self._steps += steps
        if self.iterates and self._steps > self._steps_worth_factors and not self._dissection:
            self._plan()
        if self._steps > self._steps_worth_factors:
            self.iterates = False

    @property
    def name(self) -> str:
        if self.iterates:
            return "iterative"
        return "multifrontal" if self._dissection or self._tiers else "SuperLU"

    @property
    def precision(self) -> float:
        """The relative error of a solve, rounding aside."""
        return self._tol if self.iterates else 0.0

    def _solver(self, matrix: CellMatrix, symmetric: bool) -> Solver:
        if self._tiers:
            with suppress(ArithmeticError):
                return Condensed(matrix, symmetric, self._tiers)
        iterative = partial(Iterative, matrix, symmetric, self._structure, self._tol)
        if self.iterates:
            return iterative()
        if not self._dissection:
            return SuperLU(matrix.sparse, symmetric)
        factors = partial(Frontal, matrix, symmetric, self._dissection)
        if not self._single:
            return factors()
        iterates = self._structure.has_coarse_space and not self._has_room_for_double
        fallback: Callable[[], Solver] = iterative if iterates else factors
        return Corrected(matrix, partial(factors, single=True), fallback, self._tol)

    def __call__(self, matrix: CellMatrix, symmetric: bool) -> Solver:
        for nudge in _NUDGES:
            try:
                return self._solver(matrix, symmetric)
            except ArithmeticError:
                # A trap that takes e⁴⁰ to leave is singular to rounding. The conservation check
                # then reports the damage, which is better than no answer at all.
                local = matrix.local[:] * (1 + nudge * np.eye(matrix.dofs.shape[1]))
                matrix = CellMatrix(matrix.dofs, local, matrix.free)
        return self._solver(matrix, False)
