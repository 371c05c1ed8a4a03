"""The matrices K + sM of a system, and their solvers."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

from .choice import SolverChoice
from .direct import Solver
from .system import System


class Pencil:
    """Only the latest solver is kept, and that at s = 0 if there is room."""

    def __init__(
        self, assemble: Callable[[], System], choose: Callable[[System], SolverChoice]
    ) -> None:
        self._assemble = assemble
        self.choice = choose(self.system)
        self._solvers: dict[float, Solver] = {}

    @cached_property
    def system(self) -> System:
        return self._assemble()

    def __getstate__(self) -> dict[str, Any]:
        """Factorisations don't pickle and matrices are large, so both are made again if needed."""
        return {"_assemble": self._assemble, "choice": self.choice, "_solvers": {}}

    def solver(self, shift: float) -> Solver:
        system = self.system
        if shift not in self._solvers:
            kept = self._solvers.keys() & ({0.0} if self.choice.keeps_static else set())
            self._solvers = {key: self._solvers[key] for key in kept}
            matrix = system.stiffness.plus(shift, system.mass) if shift else system.stiffness
            self._solvers[shift] = self.choice(matrix, system.symmetric)
        return self._solvers[shift]
