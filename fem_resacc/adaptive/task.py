"""What a discretisation is bound to in order to be solved."""

from dataclasses import dataclass

from ..fem.starts.functionals import Placed
from ..physics.problem import Problem
from .discretisation import Discretisation
from .memory import memory, most_unknowns
from .options import Options


@dataclass(frozen=True, eq=False)
class Task:
    problem: Problem
    starts: Placed
    columns: int
    """How many right-hand sides are solved for: one for each start, or for each outcome."""
    options: Options
    assembler: str
    """That of the options, with "auto" settled."""

    def most_unknowns(self, order: int) -> float:
        """How many the budget allows at this order."""
        fitting = most_unknowns(self.options.max_memory, self.problem.mesh.dim, order, self.columns)
        return min(self.options.max_unknowns, fitting)

    def affords(self, discretisation: Discretisation) -> bool:
        return discretisation.unknowns <= self.most_unknowns(discretisation.order)

    def spare_memory(self, discretisation: Discretisation) -> float:
        """The bytes that are left for 3D factors."""
        unknowns, order = discretisation.unknowns, discretisation.order
        return self.options.max_memory - memory(
            unknowns, self.problem.mesh.dim, order, self.columns
        )
