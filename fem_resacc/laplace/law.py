"""The joint law of capture time and target: what every solver and closed form supplies."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from ..util.arrays import Array, batches
from ..util.errors import warn_accuracy
from .inversion import invert

_NUMBERS_A_TIME = 1000
"""About what the inversion holds at once for each value that it returns."""


class Transforms(NamedTuple):
    """J̃_k(s) and its two Taylor remainders at 0, each with axes (s, start, target).

    The remainders are computed directly, because the differences cancel at small s.
    """

    flux: Array
    """J̃_k(s)."""
    tail: Array
    """(π_k − J̃_k(s)) / s. Its sum over targets is Q̃(s) where capture is certain."""
    excess: Array
    """(π_k T_k − tail) / s; infinite where T_k is."""


Transform = Callable[[Array], Transforms]


class TimeGroup(NamedTuple):
    """Some of the times asked for, and a transform whose inverse is accurate there."""

    members: Array
    transform: Transform
    frequencies: Array
    """For each member, the highest at which the time course still oscillates."""


class Floor(NamedTuple):
    """A relative error that no finer mesh removes."""

    error: float
    reason: str
    by_inversion: bool = False
    """Whether it comes from a time course that is too rough to invert."""


class Unavailable(Exception):
    """A law cannot answer this question, though a finite-element solution can."""


def escapes(splitting: Array) -> Array:
    """For each start, whether the searcher may never be captured."""
    return splitting.sum(-1) < 1 - 1e-12


def escaping(splitting: Array) -> Array:
    """For each start, the probability of that; exactly 0 where it is only rounding."""
    return np.where(escapes(splitting), 1 - splitting.sum(-1), 0.0)


class Law(ABC):
    """One approximation of a single search, for all starts and targets."""

    damping = 23.0
    """For the inversion to time. This balances its two errors near 1e-10."""

    @property
    def front_error(self) -> float:
        """If the time course has fronts, the error at which its inversion may stop; or else 0."""
        return 0.0

    @abstractmethod
    def moments(self, order: int) -> Array:
        """E[Tʲ; captured by k] for j = 0 … order, with axes (j, start, target). May be inf."""

    @abstractmethod
    def transforms(self, s: Array, together: bool = False) -> Transforms:
        """Evaluate at a 1D array of real or complex s with Re s ≥ 0; real s gives real values.

        With `together`, all values lie on one analytic function to rounding error. Otherwise
        distant s may come from separate approximations, each well within the tolerance.
        """

    def decay_rates(self) -> Array:
        """For each start, the rate of the survival probability's exponential tail."""
        raise Unavailable

    def around(self, t: Array) -> Iterator[TimeGroup]:
        """Share out these times among groups."""
        yield TimeGroup(
            np.arange(len(t)), partial(self.transforms, together=True), np.zeros(len(t))
        )

    def admit(self, floor: Floor) -> None:
        """Own up to an error in what was just asked. A law that is refined counts it instead."""
        warn_accuracy(f"The result may be wrong by {floor.error:.0e}: {floor.reason}.")

    def in_time(self, t: Array) -> tuple[Array, Array]:
        """At times t > 0: the densities, and the probabilities of capture by k after t."""
        return self._inverted(t, self.around(t))

    def _inverted(self, t: Array, groups: Iterable[TimeGroup]) -> tuple[Array, Array]:
        values = np.zeros((len(t), 2, *self.moments(0).shape[1:]))
        for members, transform, frequencies in groups:
            for part in batches(len(members), _NUMBERS_A_TIME * values[0].size):
                own = members[part]
                values[own], errors = time_course(
                    transform, t[own], self.damping, frequencies[part], self.front_error
                )
                if errors.any():
                    # Relative to a density, which can be a tenth of 1/t.
                    reason = f"the time course at t = {t[own][errors.argmax()]:g} is too sharp"
                    self.admit(Floor(10 * errors.max(), reason + " to invert"))
        # Aliasing adds e^−damping of the value at 3t, which early on is the value at t. Left in,
        # it would grow with the number of searchers.
        return values[:, 0] / t[:, None, None], values[:, 1] * -np.expm1(-self.damping)


def time_course(
    transform: Transform, t: Array, damping: float, frequencies: Array, front_error: float = 0.0
) -> tuple[Array, Array]:
    """t × the densities and the probabilities of later capture, on axis 1; and their errors."""

    def dimensionless(s: Array, times: Array) -> Array:
        values = transform(s)
        return np.stack([values.flux * times[:, None, None], values.tail], axis=1)

    return invert(dimensionless, t, damping, frequencies, front_error, has_fronts=front_error > 0)
