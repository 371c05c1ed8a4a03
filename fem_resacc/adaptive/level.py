"""One order on one mesh, solved."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ..fem.assembly import Assembler
from ..fem.hierarchy import Hierarchy
from ..fem.space import Space, make_space
from ..fem.starts.functionals import Placed
from ..laplace.forward import Forward
from ..laplace.model import Model
from ..laplace.reduced import ReducedLaw
from ..laplace.shifts import Shifts
from ..laplace.transposed import Transposed
from ..linalg.choice import SolverChoice
from ..linalg.pencil import Pencil
from ..linalg.system import System
from ..physics.problem import Problem
from .memory import memory
from .options import Options
from .plan import Plan


def _assembled(problem: Problem, space: Space, assembler: str) -> System:
    return Assembler(problem, space, assembler).system()


@dataclass(frozen=True, eq=False)
class Level:
    """A space, and the reduced model on it."""

    problem: Problem
    space: Space
    shifts: Shifts

    @staticmethod
    def solved(plan: Plan, order: int, starts: Placed, options: Options) -> "Level":
        problem, dim = plan.problem, plan.problem.mesh.dim
        space = make_space(problem, plan.topology, order)
        spare = options.max_memory - memory(plan.unknowns, dim, plan.order, plan.columns)
        structure, tol = Hierarchy(space, plan.graph), options.budget.iteration
        pencil = Pencil(
            partial(_assembled, problem, space, options.assembler),
            lambda system: SolverChoice(system, structure, plan.columns, tol, spare),
        )
        direction = Forward if plan.columns < len(problem.outcomes) else Transposed
        accuracy = options.reduction(dim, plan.unknowns)
        model = direction(pencil, starts.functional(space), accuracy)
        return Level(problem, space, Shifts(model))

    @property
    def model(self) -> Model:
        return self.shifts.model

    @property
    def solver(self) -> str:
        direction = "forward" if self.model.forward else "transposed"
        return f"{self.model.pencil.choice.name}, {direction}"

    def law(self, sensitivity: float = 1.0) -> ReducedLaw:
        """The law of all outcomes, for one reading."""
        truncation, resetting = self.problem.truncation, self.problem.physics.resetting
        finite_moments = truncation.finite_moments if truncation else np.inf
        return ReducedLaw(self.shifts, finite_moments, resetting, sensitivity)
