"""How a result asks its solver for numbers that meet the tolerance."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from ..util.arrays import Array
from ..util.errors import InputError
from ..util.meaning import Meaning
from .diagnostics import Diagnostics
from .law import Law

Estimate = tuple[Array, Array]
"""Values, and their estimated absolute errors."""


@dataclass(frozen=True)
class Goal:
    """Numbers wanted from a law, with axes (argument, start, column).

    The solver evaluates them on several discretisations and refines until they agree to
    tol × scale. Entries that are inf or NaN on every discretisation count as exact. Numbers that
    depend on all starts together have a single row in their place.
    """

    name: str
    """What a warning calls these numbers."""
    evaluate: Callable[[Law], Array]
    scale: Callable[[Array], Array] = np.ones_like
    """From the values to what `tol` is relative to; it must broadcast against them."""
    rates: Array = field(default_factory=lambda: np.zeros(1))
    """For each argument, the |s| that matters most to it. Guides refinement."""
    conditional: bool = False
    """Whether a rarely hit target needs relative accuracy."""
    moment: int = 1
    """The highest moment at s = 0 that is read. Sets how much of an unbounded domain is kept."""
    least_scale: Callable[[Law], Array] | None = None
    """A lower bound on the scale, which the values alone do not tell."""
    sensitivity: float = 1.0
    """How many times the values amplify an error in the law."""
    growth: float = 0.0
    """The values weigh late times by up to e^(growth t), which undoes as much of `rates`."""
    quiet: bool = False
    """Whether it only prepares another goal, so that a miss needs no warning."""
    in_time: bool = False
    """Whether the values follow a time course, whose error one real s locates only roughly."""

    def scale_of(self, law: Law, values: Array) -> Array:
        """What `tol` is relative to for each of the values, which came from `law`."""
        scale = np.abs(self.scale(values))
        if self.least_scale:
            scale = np.maximum(scale, self.least_scale(law))
        return np.broadcast_to(scale, values.shape)


class Source(Protocol):
    """A solver or a closed form, behind a `FirstPassage`."""

    @property
    def tol(self) -> float: ...

    @property
    def time_scale(self) -> float:
        """A time of the problem's order, for where the mean time is infinite."""

    @property
    def unknowns(self) -> int:
        """The size of its finest discretisation so far."""

    @property
    def diagnostics(self) -> Diagnostics:
        """What it has done so far."""

    def estimate(self, goal: Goal) -> Estimate:
        """The goal's values and absolute errors; warns where the tolerance is missed."""

    def presence(self, t: Array, region: Any, state: Any) -> Estimate:
        """The probability of being there and in that state, with axes (t, start).

        At t = 0 it counts a start on a target too.
        """

    def glance(self, goal: Goal) -> Array:
        """The goal's values as they stand, unchecked, from which to plan another goal."""


@dataclass(frozen=True)
class ExactSource:
    """A law whose only error is rounding."""

    law: Law
    time_scale: float = 1.0
    tol: float = 1e-8
    """For quadratures over the law's time course, which is good to about 1e-10."""
    unknowns = 0
    diagnostics = Diagnostics()

    def __meaning__(self) -> Meaning:
        parts = {"law": self.law, "time_scale": self.time_scale, "steps": (), "tol": self.tol}
        return Meaning("ExactSource", {}, parts)

    def presence(self, t: Array, region: Any, state: Any) -> Estimate:
        raise InputError("A closed form has no regions or states. Use Search.solve for those.")

    def glance(self, goal: Goal) -> Array:
        return goal.evaluate(self.law)

    def estimate(self, goal: Goal) -> Estimate:
        values = goal.evaluate(self.law)
        return values, np.where(np.isfinite(values), 1e-12 * np.abs(values), 0.0)
