"""What a discretisation is bound to in order to be solved."""

from dataclasses import dataclass

from ..fem.starts.functionals import Placed
from ..physics.problem import Problem
from .discretisation import Discretisation
from .memory import bytes_an_unknown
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
        each = bytes_an_unknown(self.problem.mesh.dim, order, self.columns, with_factors=True)
        return min(self.options.max_unknowns, self.options.max_memory / each)

    def affords(self, discretisation: Discretisation) -> bool:
        return discretisation.unknowns <= self.most_unknowns(discretisation.order)

    def spare_memory(self, discretisation: Discretisation) -> float:
        """The bytes that are left for 3D factors."""
        dim, order = self.problem.mesh.dim, discretisation.order
        each = bytes_an_unknown(dim, order, self.columns, with_factors=False)
        return self.options.max_memory - discretisation.unknowns * each
