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
    """How to solve a system for so many right-hand sides, within the spare memory."""

    def __init__(
        self, system: System, structure: Structure, columns: int, tol: float, spare_memory: float
    ) -> None:
        matrix, dim = system.stiffness, structure.graph.dim
        self._structure, self._tol = structure, tol
        self._tiers: Tiers | None = None
        self._dissection: Dissection | None = None
        self._single = self._has_room_for_double = self.iterates = False
        self.keeps_static = True
        """Whether the factors at s = 0 fit beside those at another shift."""
        self.fill = Fill()
        if matrix.free > COSTS.largest_sparse[dim - 1]:
            parts = structure.graph.parts[structure.hosts]
            if dim == 2 and matrix.free <= COSTS.largest_condensed:
                cells, inner = structure.cells, structure.inner
                self._tiers = Tiers(matrix.dofs, matrix.free, parts, cells, inner)
            else:
                self._dissection = plan = Dissection(matrix.dofs, matrix.free, parts)
                if dim == 3:
                    spare_memory -= self._fit(plan, system, columns, spare_memory)
        vector = 8 * COSTS.vector_copies * max(1, columns * matrix.free)
        self.most_vectors = max(COSTS.fewest_vectors[system.symmetric], int(spare_memory / vector))

    def _fit(self, plan: Dissection, system: System, columns: int, spare_memory: float) -> float:
        """Choose the precision of the factors, or to make none. Returns the bytes they take."""
        matrix = system.stiffness
        double = 8 * COSTS.factor_copies * plan.entries * (1 if system.symmetric else 2)
        self.fill = Fill(plan.operations / matrix.free**2, double / 2 / matrix.free ** (4 / 3))
        slowness = plan.operations / (COSTS.iteration_operations * columns * matrix.local.size)
        too_large = double / 2 > spare_memory
        if self._structure.has_coarse_space and (too_large or slowness > 1):
            flat = len(self._structure.thin) / matrix.free
            too_slow = slowness > 1 + COSTS.flat_cell_penalty * flat
            if flat < COSTS.mostly_flat and (too_large or too_slow):
                self.iterates, self._dissection = True, None
                return 0.0
        self._has_room_for_double = double <= spare_memory
        correcting = COSTS.correction_operations * (columns - 1) * plan.entries
        faster = plan.entries > COSTS.single_from and plan.operations > correcting
        self._single = faster or not self._has_room_for_double
        size = double / 2 if self._single else double
        self.keeps_static = 2 * size <= spare_memory
        return 2 * size if self.keeps_static else size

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
        if not self._dissection:
            return iterative() if self.iterates else SuperLU(matrix.sparse, symmetric)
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
                local = matrix.local * (1 + nudge * np.eye(matrix.dofs.shape[1]))
                matrix = CellMatrix(matrix.dofs, local, matrix.free)
        return self._solver(matrix, False)
