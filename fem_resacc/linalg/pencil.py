"""The matrices K + sM of a system, and their solvers."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

from scipy.sparse import csr_array

from ..util.arrays import Array
from .choice import SolverChoice
from .costs import COSTS
from .direct import Solver
from .iterative import Aim, Iterative
from .system import System


class Pencil:
    """Only the latest solver is kept, and that at s = 0 if there is room."""

    def __init__(
        self,
        assemble: Callable[[], System],
        choose: Callable[[System], SolverChoice],
        solvers: dict[float, Solver] | None = None,
    ) -> None:
        self._assemble = assemble
        self.choice = choose(self.system)
        self._solvers = {} if solvers is None else solvers

    @cached_property
    def system(self) -> System:
        return self._assemble()

    def __getstate__(self) -> dict[str, Any]:
        """Factorisations don't pickle and matrices are large, so both are made again if needed."""
        return {"_assemble": self._assemble, "choice": self.choice, "_solvers": {}}

    def with_outcomes_merged(self, sums: csr_array) -> "Pencil":
        """The same matrices and factors, for these sums of the outcomes."""
        system = self.system
        merged = replace(
            system,
            load=sums @ system.load,
            fixed=sums @ system.fixed,
            fixed_mass=sums @ system.fixed_mass,
        )
        return Pencil(lambda: merged, lambda _: self.choice, self._solvers)

    def expect(self, solves: float) -> None:
        """So many columns will be solved for, which may make factors worth their cost."""
        self._spend(solves * COSTS.usual_steps)

    def _spend(self, steps: float) -> None:
        if self.choice.iterates:
            self.choice.spend(steps)
            if not self.choice.iterates:
                self._solvers.clear()

    def solve(self, rows: Array, shift: float, transposed: bool, aim: Aim) -> tuple[Array, float]:
        """With K + shift M. Also returns the solver's `residual`."""
        foreseen = COSTS.usual_steps * COSTS.further_column * (len(rows) - 1)
        self._spend(foreseen)
        solver = self.solver(shift)
        if not isinstance(solver, Iterative):
            return solver.solve(rows, transposed), solver.residual
        before, solutions = solver.steps, solver.solve(rows, transposed, aim)
        self._spend(solver.steps - before - foreseen)
        return solutions, solver.residual

    def solver(self, shift: float) -> Solver:
        system = self.system
        if shift not in self._solvers:
            kept = self._solvers.keys() & ({0.0} if self.choice.keeps_static else set())
            self._solvers = {key: self._solvers[key] for key in kept}
            matrix = system.stiffness.plus(shift, system.mass) if shift else system.stiffness
            self._solvers[shift] = self.choice(matrix, system.symmetric)
        return self._solvers[shift]
