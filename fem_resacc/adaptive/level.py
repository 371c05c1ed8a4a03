"""One order on one mesh, solved."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ..fem.assembly import Assembler
from ..fem.hierarchy import Hierarchy
from ..fem.space import Space
from ..laplace.forward import Forward
from ..laplace.reduced import ReducedLaw
from ..laplace.response import Response
from ..laplace.shifts import Shifts
from ..laplace.transposed import Transposed
from ..linalg.choice import SolverChoice
from ..linalg.pencil import Pencil
from ..linalg.system import System
from ..physics.problem import Problem
from .discretisation import Discretisation
from .task import Task


def _assembled(problem: Problem, space: Space, assembler: str) -> System:
    return Assembler(problem, space, assembler).system()


@dataclass(frozen=True, eq=False)
class Level:
    """A space, and the reduced model on it."""

    problem: Problem
    space: Space
    shifts: Shifts

    @staticmethod
    def solved(task: Task, discretisation: Discretisation, order: int) -> "Level":
        """At one of the discretisation's orders."""
        problem, layout, options = task.problem, discretisation.layout, task.options
        space = Space(problem, layout.topology, order)
        structure, tol = Hierarchy(space, layout.graph), options.budget.iteration
        spare = task.spare_memory(discretisation)
        pencil = Pencil(
            partial(_assembled, problem, space, task.assembler),
            lambda system: SolverChoice(system, structure, task.columns, tol, spare),
        )
        direction = Forward if task.columns < len(problem.outcomes) else Transposed
        accuracy = options.reduction(layout.dim, discretisation.unknowns)
        response = direction(pencil, task.starts.functional(space), accuracy)
        return Level(problem, space, Shifts(response))

    @property
    def response(self) -> Response:
        return self.shifts.response

    @property
    def solver(self) -> str:
        direction = "forward" if self.response.forward else "transposed"
        return f"{self.response.pencil.choice.name}, {direction}"

    def law(self, sensitivity: float = 1.0) -> ReducedLaw:
        """The law of all outcomes, for one reading."""
        truncation, resetting = self.problem.truncation, self.problem.physics.resetting
        finite_moments = truncation.finite_moments if truncation else np.inf
        return ReducedLaw(self.shifts, finite_moments, resetting, sensitivity)
