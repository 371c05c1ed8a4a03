"""A discrete system as seen from its starts, by solving in either direction.

Both directions solve (K + sM) x = b for a few columns b, and write x(s) = x(0) − s w(s). The field
w solves (K + sM) w = M x(0), and gives a law's `tail` without cancellation.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ..linalg.iterative import Aim
from ..linalg.pencil import Pencil
from ..linalg.refinement import refined_solve
from ..linalg.system import System
from ..util.arrays import Array

_REFINE_ABOVE = 0.1
"""The share of the accuracy that rounding may take before solves are refined."""
_LEAST_DEFECT = 1e-14
"""Refining leaves about as much."""
_SINGULAR = 0.5
"""A solve that loses this much probability has no correct digit."""


class Guess(NamedTuple):
    """From which iteration may begin."""

    static: Array | None = None
    tail: Array | None = None


class Loaded:
    """A pencil with some columns to solve for. Fields have axes (column, free unknown)."""

    forward: bool
    load: Array
    probe: csr_array
    """The functionals of a field that results are made of."""

    def __init__(self, pencil: Pencil, accuracy: float) -> None:
        self.pencil, self.accuracy = pencil, max(accuracy, pencil.choice.precision)
        self._refined = False
        self.slack = 0.0
        """The relative error that iteration may leave in what is probed. At 0, all is accurate."""
        self.solver_error = 0.0
        """That of the latest solve."""

    @property
    def system(self) -> System:
        return self.pencil.system

    def refines_from(self, defect: float, sensitivity: float = 1.0) -> bool:
        """Whether this much rounding makes it begin to refine its solves."""
        allowed = max(_REFINE_ABOVE * self.accuracy / sensitivity, _LEAST_DEFECT)
        begins = defect > allowed and not (self._refined or self.pencil.choice.iterates)
        self._refined |= begins
        return begins

    def aim(self, guess: Array | None = None) -> Aim:
        return Aim(self.slack, self.probe if self.slack else None, guess)

    def solve(
        self, rows: Array, shift: float = 0.0, reverse: bool = False, aim: Aim | None = None
    ) -> Array:
        """Solve with K + shift M, in this response's direction or in the other."""
        transposed = self.forward != reverse
        if self._refined:
            return refined_solve(self.pencil.solver(shift), self.system, shift, rows, transposed)
        aim = aim or (Aim(np.sqrt(self.slack)) if reverse else self.aim())
        solutions, self.solver_error = self.pencil.solve(rows, shift, transposed, aim)
        return solutions

    def mass_times(self, rows: Array) -> Array:
        return self.system.mass.times(rows, self.forward and not self.system.symmetric_mass)

    def probed(self, fields: Array) -> Array:
        """With axes (column, 1, probe)."""
        return (self.probe @ fields.T).T[:, None]


class Response(Loaded, ABC):
    """The solution at s = 0 and its derivatives."""

    splitting: Array
    """Axes (start, outcome)."""
    static: Array
    """x(0)."""
    load: Array
    """M x(0), the right-hand side for w at every s."""

    def __init__(
        self,
        pencil: Pencil,
        starts: csr_array,
        accuracy: float,
        slack: float = 0.0,
        guess: Guess | None = None,
    ) -> None:
        super().__init__(pencil, accuracy)
        self.starts, self.slack = starts, slack * pencil.choice.iterates
        self._begin(guess or Guess())

    def sharpen(self, sensitivity: float, exactly: bool = False) -> bool:
        """Solve again if a goal amplifies the errors too much; and say whether it did.

        With `exactly`, the goal reads more of the fields than their probed values.
        """
        tightens = self.slack > 0 and (exactly or sensitivity > 1)
        if needed := tightens or (not self.slack and self.refines_from(self.error, sensitivity)):
            self.slack = 0.0
            self._begin(Guess(self.static, self.tail))
        return needed

    def _begin(self, guess: Guess) -> None:
        defect = self._solve_static(self.aim(guess.static))
        if not self.slack and self.refines_from(defect):
            defect = self._solve_static(self.aim())
        defect = max(defect, self.solver_error)
        tail = self.solve(self.load, aim=self.aim(guess.tail))
        # If the system is singular to rounding, the size is a lower bound and the sign is noise.
        self.tail = np.abs(tail) if defect > _SINGULAR else tail
        """w(0)."""
        self.error = max(defect, self.solver_error)
        """The relative error of the linear algebra, which no finer mesh will cure."""
        self._derivatives = [self.static]

    @abstractmethod
    def _solve_static(self, aim: Aim) -> float:
        """Set `static`, `load` and `splitting`. Returns how far probabilities miss adding to 1."""

    @abstractmethod
    def read(self, field: Array, before: Array) -> Array:
        """A Taylor remainder of the flux, from that of x and the one before it.

        Both are probed, with axes (column, n, probe). The result has axes (n, start, outcome).
        """

    @abstractmethod
    def reach(self, vectors: Array, loads: Array) -> Array:
        """For each column, the norm in which a solve contracts; `loads` is M `vectors`."""

    @abstractmethod
    def miss(self, s: Array, residuals: Array, probed: Array, reach: Array, sizes: Array) -> float:
        """The largest error in Q̃ over `sizes` (s, start), if w misses by multiples of one vector.

        `residuals` (column, s) are the multiples; `probed` and `reach` belong to the vector.
        """

    @property
    @abstractmethod
    def slowest(self) -> float:
        """About the longest time scale that matters."""

    def derivative(self, order: int) -> Array:
        """(−1)ʲ x⁽ʲ⁾(0) / j! for j = `order`, by the recurrence K x⁽ʲ⁾ = −j M x⁽ʲ⁻¹⁾."""
        system, known = self.system, self._derivatives
        while (j := len(known)) <= order:
            load = self.mass_times(known[-1]) if j > 1 else self.load
            if system.arc_stiffness is not None:
                matrix = system.stiffness.plus(-j, system.arc_stiffness)
                known.append(self.pencil.choice(matrix, False).solve(load))
            else:
                known.append(self.solve(load) if j > 1 else self.tail)
        return known[order]


def defect_of(totals: Array) -> float:
    """How far sums of probabilities are from 1."""
    return float(np.nan_to_num(np.abs(totals - 1), nan=np.inf).max(initial=0))
