"""The matrices K + sM of a system, and their solvers."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

from .choice import SolverChoice
from .direct import Solver
from .system import System


class Pencil:
    """Only the solver at s = 0 and the latest other are kept, to bound memory."""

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
            self._solvers = {key: each for key, each in self._solvers.items() if key == 0}
            matrix = system.stiffness.plus(shift, system.mass) if shift else system.stiffness
            self._solvers[shift] = self.choice(matrix, system.symmetric)
        return self._solvers[shift]
