"""A discrete system as seen from its starts, by solving in either direction.

Both directions solve (K + sM) x = b for a few columns b, and write x(s) = x(0) − s w(s). The field
w solves (K + sM) w = M x(0), and gives a law's `tail` without cancellation.
"""

from abc import ABC, abstractmethod

import numpy as np
from scipy.sparse import csr_array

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


class Loaded:
    """A pencil with some columns to solve for. Fields have axes (column, free unknown)."""

    forward: bool
    load: Array
    probe: csr_array
    """The functionals of a field that results are made of."""

    def __init__(self, pencil: Pencil, accuracy: float) -> None:
        self.pencil, self.accuracy = pencil, max(accuracy, pencil.choice.precision)
        self._refined = False

    @property
    def system(self) -> System:
        return self.pencil.system

    def refines_from(self, defect: float, sensitivity: float = 1.0) -> bool:
        """Whether this much rounding makes it begin to refine its solves."""
        allowed = max(_REFINE_ABOVE * self.accuracy / sensitivity, _LEAST_DEFECT)
        begins = defect > allowed and not (self._refined or self.pencil.choice.iterates)
        self._refined |= begins
        return begins

    def solve(self, rows: Array, shift: float = 0.0, reverse: bool = False) -> Array:
        """Solve with K + shift M, in this response's direction or in the other."""
        solver, transposed = self.pencil.solver(shift), self.forward != reverse
        if self._refined:
            return refined_solve(solver, self.system, shift, rows, transposed)
        return solver.solve(rows, transposed)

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

    def __init__(self, pencil: Pencil, starts: csr_array, accuracy: float) -> None:
        super().__init__(pencil, accuracy)
        self.starts = starts
        defect = self._solve_static()
        self._begin(self._solve_static() if self.refines_from(defect) else defect)

    def sharpen(self, sensitivity: float) -> bool:
        """Solve again if a goal amplifies the rounding errors too much; and say whether it did."""
        if needed := self.refines_from(self.error, sensitivity):
            self._begin(self._solve_static())
        return needed

    def _begin(self, defect: float) -> None:
        tail = self.solve(self.load)
        # If the system is singular to rounding, the size is a lower bound and the sign is noise.
        self.tail = np.abs(tail) if defect > _SINGULAR else tail
        """w(0)."""
        self.error = max(defect, self.pencil.solver(0).residual)
        """The relative error of the linear algebra, which no finer mesh will cure."""
        self._derivatives = [self.static]

    @abstractmethod
    def _solve_static(self) -> float:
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
