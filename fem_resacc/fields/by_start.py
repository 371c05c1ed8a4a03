"""A result as a function of the start, from the transposed fields of a few merged outcomes."""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array, eye_array

from ..adaptive.level import Level
from ..fem.indicators import indicators
from ..laplace.law import Law, Transforms
from ..laplace.outcomes import of_targets
from ..laplace.shifts import Shifts
from ..laplace.transposed import Transposed
from ..linalg.pencil import Pencil
from ..physics.outcomes import Kind, Outcome
from ..util.arrays import Array
from .subject import Located, Solved, Subject


@dataclass(frozen=True)
class Reading:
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

    def merged(self, outcomes: Sequence[Outcome]) -> tuple[list[Outcome], Array]:
        """The outcomes that are left, and which of them each of the problem's becomes."""
        count, others = self.groups.max() + 1, list(outcomes[len(self.groups) :])
        merged = [Outcome(group, Kind.CAPTURE) for group in range(count)] + others
        return merged, np.r_[self.groups, count + np.arange(len(others))]


class _Tabulated(Law):
    """The first two moments and the transforms at one s, with axes (5, start, outcome)."""

    def __init__(self, table: Array) -> None:
        self._table = table

    def moments(self, order: int) -> Array:
        return self._table[: order + 1].copy()

    def transforms(self, s: Array, together: bool = False) -> Transforms:
        return Transforms(*self._table[2:, None])


def _merged_pencil(pencil: Pencil, groups: Array) -> Pencil:
    """The same matrices and factors, with the loads of each group summed."""
    system, count = pencil.system, len(groups)
    total = csr_array((np.ones(count), (groups, np.arange(count))))
    loads = {name: total @ getattr(system, name) for name in ("load", "fixed", "fixed_mass")}
    merged = copy(pencil)
    # A plain copy is made as a pickle is, without the factors.
    merged.__dict__ = pencil.__dict__ | {"system": replace(system, **loads)}
    return merged


class _Everywhere(Solved):
    """The law is interpolated, not the quantity, which may have a pole where the law is smooth."""

    def __init__(self, level: Level, reading: Reading) -> None:
        self.space, self._reading = level.space, reading
        self._outcomes, groups = reading.merged(level.problem.outcomes)
        pencil = _merged_pencil(level.model.pencil, groups)
        model = Transposed(pencil, eye_array(self.space.size, format="csr"), level.model.accuracy)
        law = replace(level, shifts=Shifts(model)).law()
        parts = list(law.moments(reading.moment))
        if reading.rate:
            parts += [each[0] for each in law.transforms(np.array([reading.rate]))]
        self.floor, table = law.floor, np.hstack(parts)
        self._diverges = np.isinf(table).any(0)
        self._table = np.where(self._diverges, np.isinf(table), table)

    def _values(self, at: Located) -> Array:
        table = at.interpolation(self.space) @ self._table
        table[self._diverges & (table != 0)] = np.inf
        table = table.reshape(len(table), -1, len(self._outcomes)).swapaxes(0, 1)
        table[0] /= table[0].sum(1, keepdims=True)
        defined = np.ones(table.shape[1], dtype=bool)
        if (instant := self._reading.instant) is not None:
            waits = table[0, :, : len(instant)][:, ~instant]
            defined = table[1].any(1) | waits.any(1)
        values = np.full(len(defined), np.nan)
        if defined.any():
            law = of_targets(_Tabulated(table[:, defined]), self._outcomes)
            values[defined] = self._reading.evaluate(law)
        return values

    def cell_errors(self, level: Level, coarser: Solved, at: Located, weights: Array) -> Array:
        assert isinstance(coarser, _Everywhere)
        sizes = np.abs(self._table).max(0)
        kept = np.flatnonzero(~self._diverges & (sizes > 0))
        fine, coarse = ((each._table[:, kept] / sizes[kept]).T for each in (self, coarser))
        load = (weights @ at.interpolation(self.space))[None, : self.space.free]
        dual = np.zeros(self.space.size)
        dual[: self.space.free] = level.model.pencil.solver(0).solve(load, True)[0]
        spaces = self.space, coarser.space
        return indicators(level.problem, spaces, (fine, coarse), dual, self._reading.rate)


@dataclass(eq=False, kw_only=True)
class ByStart(Subject):
    reading: Reading

    def solved(self, level: Level) -> Solved:
        return _Everywhere(level, self.reading)
