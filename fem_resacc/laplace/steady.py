"""A discrete system solved at s = 0, and its factorisations at other shifts."""

from typing import Any

import numpy as np

from ..linalg.direct import Solver
from ..linalg.solvers import IterativeRefinement, Method
from ..linalg.system import System
from ..util.arrays import Array


class Steady:
    """The splitting probabilities and the moments at every free unknown, whatever the start."""

    def __init__(self, system: System, method: Method, accuracy: float) -> None:
        self.system, self.method = system, method
        self._solvers: dict[float, Solver] = {}
        self._polish, self._error = False, 0.0
        harmonic = self._harmonic()
        if _defect(harmonic) > accuracy / 10 and not method.iterates:
            self._polish = True
            harmonic = self._harmonic()
        self._error = _defect(harmonic)
        singular = self._error > 0.5
        harmonic = np.nan_to_num(harmonic).clip(1e-300, 1) if singular else harmonic
        self.splitting = harmonic / harmonic.sum(0)
        self.load = system.mass.times(np.hstack([self.splitting, system.fixed.toarray()]))
        """M u(0), the right-hand side for w at every s."""
        tail = self.solver(0).solve(self.load)
        # If the system is singular to rounding, the size is a lower bound and the sign is noise.
        self.tail = np.abs(tail) if singular else tail
        self._moments: list[Array] = []

    def _harmonic(self) -> Array:
        if self.system.load.shape[0] == 1 and self.method.iterates:
            return np.ones(self.system.load.shape)
        return self.solver(0).solve(self.system.load.toarray())

    @property
    def error(self) -> float:
        """The relative error of the linear algebra, which no finer mesh will cure."""
        return max([self._error, *(getattr(s, "residual", 0.0) for s in self._solvers.values())])

    def __getstate__(self) -> dict[str, Any]:
        """Factorisations don't pickle; the owner makes the matrices again, as they are large."""
        return self.__dict__ | {"_solvers": {}, "_error": self.error, "system": None}

    def solver(self, shift: float) -> Solver:
        """The solver of K + shift M. Only that at 0 and the latest are kept, to bound memory."""
        system = self.system
        if shift not in self._solvers:
            self._error = self.error
            self._solvers = {key: each for key, each in self._solvers.items() if key == 0}
            matrix = system.stiffness.plus(shift, system.mass) if shift else system.stiffness
            self._solvers[shift] = self.method(matrix, system.symmetric)
        if self._polish and shift == 0:
            return IterativeRefinement(self._solvers[0], system.stiffness, system.reaction)
        return self._solvers[shift]

    def moment(self, order: int) -> Array:
        """(−1)ʲ u⁽ʲ⁾(0) / j! for j = `order` ≥ 1, by the recurrence K u⁽ʲ⁾ = −j M u⁽ʲ⁻¹⁾."""
        system = self.system
        while (j := len(self._moments) + 1) <= order:
            load = system.mass.times(self._moments[-1]) if j > 1 else self.load
            if system.arc_stiffness is not None:
                matrix = system.stiffness.plus(-j, system.arc_stiffness)
                self._moments.append(self.method(matrix, False).solve(load))
            else:
                self._moments.append(self.solver(0).solve(load) if j > 1 else self.tail)
        return self._moments[order - 1]


def _defect(harmonic: Array) -> float:
    """The probabilities must add up to 1: how far they miss measures the solver's error."""
    return float(np.nan_to_num(np.abs(harmonic.sum(0) - 1), nan=np.inf).max(initial=0))
