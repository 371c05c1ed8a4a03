"""One order on one mesh."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy.sparse import csr_array

from ..fem.assembly import Assembler
from ..fem.hierarchy import Hierarchy
from ..fem.space import Space
from ..laplace.forward import Forward
from ..laplace.goal import Goal
from ..laplace.reduced import ReducedLaw
from ..laplace.response import Guess, Response
from ..laplace.shifts import Shifts
from ..laplace.transposed import Transposed
from ..linalg.choice import SolverChoice
from ..linalg.costs import COSTS
from ..linalg.pencil import Pencil
from ..linalg.system import System
from ..physics.problem import Problem
from ..util.arrays import Array
from .discretisation import Discretisation
from .task import Task


def _assembled(problem: Problem, space: Space, assembler: str) -> System:
    return Assembler(problem, space, assembler).system()


@dataclass(frozen=True, eq=False)
class Level:
    """A space, and the reduced model on it."""

    problem: Problem
    space: Space
    pencil: Pencil
    starts: csr_array
    accuracy: float
    """What its reduced models aim for."""
    forward: bool
    slack: float = 0.0
    """As in `Loaded`."""
    lower: "Level | None" = None
    """The order below, from which iteration begins."""

    @staticmethod
    def of(
        task: Task, discretisation: Discretisation, order: int, lower: "Level | None" = None
    ) -> "Level":
        """At one of the discretisation's orders."""
        problem, layout, options = task.problem, discretisation.layout, task.options
        space = Space(problem, layout.topology, order)
        structure, tol = Hierarchy(space, layout.graph), options.budget.iteration
        spare = task.spare_memory(discretisation)
        iterates = task.tries_iterating(discretisation)
        pencil = Pencil(
            partial(_assembled, problem, space, task.assembler),
            lambda system: SolverChoice(system, structure, task.columns, tol, spare, iterates),
        )
        accuracy = options.reduction(layout.dim, discretisation.unknowns)
        forward = task.columns < len(problem.outcomes)
        starts, slack = task.starts.functional(space), options.budget.early_stop * iterates
        return Level(
            problem, space, pencil, starts, accuracy, forward, slack, lower if iterates else None
        )

    @cached_property
    def shifts(self) -> Shifts:
        """With the solution at s = 0, which a closed system has not."""
        direction = Forward if self.forward else Transposed
        return Shifts(direction(self.pencil, self.starts, self.accuracy, self.slack, self._guess()))

    def _guess(self) -> Guess:
        if not (self.lower and self.pencil.choice.iterates):
            return Guess()
        lower, below = self.lower.response, self.lower.space
        fields = np.zeros((2, len(lower.static), below.size))
        fields[..., : below.free] = lower.static, lower.tail
        if not self.forward:
            fields[0, :, below.free :] = lower.system.fixed.toarray()
        return Guess(*(below.interpolated(f, self.space)[:, : self.space.free] for f in fields))

    def prepare_for(self, goal: Goal) -> None:
        """A time course takes many solves, and early on it reads the fields around the starts."""
        if goal.in_time:
            self.pencil.expect(COSTS.solves_in_time * len(self.response.load))
        self.shifts.sharpen(goal.sensitivity, exactly=goal.in_time)

    @property
    def response(self) -> Response:
        return self.shifts.response

    @property
    def solver(self) -> str:
        return f"{self.pencil.choice.name}, {'forward' if self.forward else 'transposed'}"

    def law(self, sensitivity: float = 1.0, shifts: Shifts | None = None) -> ReducedLaw:
        """The law of all outcomes, for one reading; by default from its own starts."""
        truncation, resetting = self.problem.truncation, self.problem.physics.resetting
        finite_moments = truncation.finite_moments if truncation else np.inf
        shifts = shifts or self.shifts
        return ReducedLaw(shifts, finite_moments, resetting, sensitivity, self._slowest_releases)

    def _slowest_releases(self) -> Array:
        """For each free unknown, a rate that the survival probability cannot fall faster than."""
        problem, rates = self.problem, np.full(self.space.size, np.inf)
        for number, holding in problem.holding.items():
            slowest = holding.slowest() + problem.physics.resetting
            for pieces in problem.states[number].support.pieces(self.space.cells):
                rates[self.space.blocks[number].on(pieces)] = slowest[pieces.places, None]
        return rates[: self.space.free]
