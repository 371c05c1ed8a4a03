"""The joint law of capture time and target: what every solver and closed form supplies."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .inversion import invert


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


class Law(ABC):
    """One approximation of a single search, for all starts and targets."""

    @abstractmethod
    def moments(self, order: int) -> Array:
        """E[Tʲ; captured by k] for j = 0 … order, with axes (j, start, target). May be inf."""

    @abstractmethod
    def transforms(self, s: Array, together: bool = False) -> Transforms:
        """Evaluate at a 1D array of real or complex s with Re s ≥ 0; real s gives real values.

        With `together`, all values lie on one analytic function to rounding error. Otherwise
        distant s may come from separate approximations, each well within the tolerance.
        """

    def in_time(self, t: Array) -> tuple[Array, Array]:
        """At times t > 0: the densities, and the probabilities of capture by k after t."""

        def at(time: float) -> Array:
            def dimensionless(s: Array) -> Array:
                values = self.transforms(s, together=True)
                return np.stack([values.flux * time, values.tail], axis=1)

            return invert(dimensionless, time)

        values = np.stack([at(time) for time in t], axis=1)
        return values[0] / t[:, None, None], values[1]
