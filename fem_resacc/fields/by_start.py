"""A result as a function of the start, from the transposed fields of a few merged outcomes."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, eye_array

from ..adaptive.level import Level
from ..fem.indicators import indicators
from ..laplace.law import Law, Transforms
from ..laplace.outcomes import of_targets
from ..laplace.shifts import Shifts
from ..laplace.transposed import Transposed
from ..physics.outcomes import Kind, Outcome
from ..util.arrays import Array
from .subject import Located, Solved, Subject


@dataclass(frozen=True)
class Formula:
    """How a quantity follows from the law of some groups of targets."""

    groups: Array
    """Each target's group. The one that is mapped is alone in group 0."""
    evaluate: Callable[[Law], Array]
    """One value for each start."""
    moment: int
    rate: float = 0.0
    """The s at which transforms are read, if any are."""
    instant: Array | None = None
    """The groups without a delay, on which the quantity is undefined."""

    @property
    def has_poles(self) -> bool:
        return self.instant is not None and bool(self.instant.any())

    def merged(self, outcomes: Sequence[Outcome]) -> tuple[list[Outcome], Array]:
        """The outcomes that are left, and which of them each of the problem's becomes."""
        count, others = self.groups.max() + 1, list(outcomes[len(self.groups) :])
        merged = [Outcome(group, Kind.CAPTURE) for group in range(count)] + others
        return merged, np.r_[self.groups, count + np.arange(len(others))]


class _TabulatedLaw(Law):
    """The first two moments and the transforms at one s, with axes (5, start, outcome)."""

    def __init__(self, table: Array) -> None:
        self._table = table

    def moments(self, order: int) -> Array:
        return self._table[: order + 1].copy()

    def transforms(self, s: Array, together: bool = False) -> Transforms:
        return Transforms(*self._table[2:, None])


class _Everywhere(Solved):
    """The law is interpolated, not the quantity, which may have a pole where the law is smooth."""

    def __init__(self, level: Level, formula: Formula, shares: Mapping[int, float]) -> None:
        self.space, self._formula, self._shares = level.space, formula, shares
        self._outcomes, groups = formula.merged(level.problem.outcomes)
        sums = csr_array((np.ones(len(groups)), (groups, np.arange(len(groups)))))
        pencil = level.pencil.with_outcomes_merged(sums)
        response = Transposed(pencil, eye_array(self.space.size, format="csr"), level.accuracy)
        law = level.law(shifts=Shifts(response))
        parts = list(law.moments(formula.moment))
        if formula.rate:
            parts += [each[0] for each in law.transforms(np.array([formula.rate]))]
        self.floor, table = law.floor, np.hstack(parts)
        self._diverges = np.isinf(table).any(0)
        self.table = np.where(self._diverges, np.isinf(table), table)

    def _interpolation(self, at: Located) -> csr_array:
        first, *others = (
            share * at.interpolation(self.space.blocks[state])
            for state, share in self._shares.items()
        )
        return sum(others, first)

    def _values(self, at: Located) -> Array:
        table = self._interpolation(at) @ self.table
        table[self._diverges & (table != 0)] = np.inf
        table = table.reshape(len(table), -1, len(self._outcomes)).swapaxes(0, 1)
        table[0] /= table[0].sum(1, keepdims=True)
        defined = np.ones(table.shape[1], dtype=bool)
        if (instant := self._formula.instant) is not None:
            waits = table[0, :, : len(instant)][:, ~instant]
            defined = table[1].any(1) | waits.any(1)
        values = np.full(len(defined), np.nan)
        if defined.any():
            law = of_targets(_TabulatedLaw(table[:, defined]), self._outcomes)
            values[defined] = self._formula.evaluate(law)
        return values

    def cell_errors(self, level: Level, coarser: Solved, at: Located, weights: Array) -> Array:
        assert isinstance(coarser, _Everywhere)
        sizes = np.abs(self.table).max(0)
        kept = np.flatnonzero(~self._diverges & (sizes > 0))
        fine, coarse = ((each.table[:, kept] / sizes[kept]).T for each in (self, coarser))
        load = (weights @ self._interpolation(at))[None, : self.space.free]
        dual = np.zeros(self.space.size)
        dual[: self.space.free] = level.pencil.solver(0).solve(load, True)[0]
        spaces = self.space, coarser.space
        return indicators(level.problem, spaces, (fine, coarse), dual, self._formula.rate)


@dataclass(eq=False, kw_only=True)
class ByStart(Subject):
    formula: Formula
    shares: Mapping[int, float]
    """The probabilities of the start's states."""

    def solved(self, level: Level) -> Solved:
        return _Everywhere(level, self.formula, self.shares)
