"""What a discretisation is bound to in order to be solved."""

from dataclasses import dataclass
from functools import cached_property

from ..fem.starts.functionals import Departures
from ..linalg.costs import COSTS
from ..physics.problem import Problem
from .discretisation import Discretisation
from .exchange_layers import ExchangeLayers, exchange_layers
from .memory import bytes_an_unknown
from .options import Options

_TAME = {"resetting", "reactivity", "absorption", "permeability"}


@dataclass(frozen=True, eq=False)
class Task:
    problem: Problem
    starts: Departures
    columns: int
    """How many right-hand sides are solved for: one for each start, or for each outcome."""
    options: Options
    assembler: str
    """That of the options, with "auto" settled."""
    has_statics: bool = True
    """Whether it can be solved at s = 0. Otherwise it serves time courses alone."""

    @cached_property
    def exchange(self) -> ExchangeLayers:
        return exchange_layers(self.problem)

    @property
    def fields(self) -> int:
        """How many there are in each cell."""
        return len(self.problem.bulk)

    def unknowns(self, discretisation: Discretisation) -> int:
        """Those in the bulk, beside which the few on boundaries are left out."""
        return self.fields * discretisation.unknowns

    def tries_iterating(self, discretisation: Discretisation) -> bool:
        """Only factors show a pocket that rounding has sealed, as a potential can make one."""
        is_tame = self.problem.physics.features <= _TAME and not self.options.order
        is_large = discretisation.unknowns > COSTS.iterates_from
        return self.problem.mesh.dim == 3 and is_tame and is_large

    def _bytes_an_unknown(self, order: int, with_factors: bool) -> float:
        return bytes_an_unknown(
            self.problem.mesh.dim, order, self.columns, self.fields, with_factors
        )

    def most_unknowns(self, order: int) -> float:
        """How many the budget allows at this order, for each field."""
        each = self._bytes_an_unknown(order, with_factors=True)
        return min(self.options.max_unknowns, self.options.max_memory / each) / self.fields

    def affords(self, discretisation: Discretisation) -> bool:
        return discretisation.unknowns <= self.most_unknowns(discretisation.order)

    def spare_memory(self, discretisation: Discretisation) -> float:
        """The bytes that are left for 3D factors."""
        each = self._bytes_an_unknown(discretisation.order, with_factors=False)
        return self.options.max_memory - self.unknowns(discretisation) * each
