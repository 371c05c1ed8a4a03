"""How the probability of a later capture falls beyond the last time that is tabulated."""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from ..util.arrays import Array

_LONGEST = 1e300
"""In the open plane a search can outlast every float. Sums of many such times stay finite."""
_EXPONENTIAL_GROWTH = 0.5
"""The power of t as which `steepness` grows is 1 for an exponential and 0 for a power law."""
_LOGARITHMIC_GROWTH = 0.5
"""1 / `steepness` grows with log t at the rate 1 for a logarithm and 0 for a power law."""


class Fall(Enum):
    EXPONENTIAL = auto()
    POWER = auto()
    """As in open space and in wedges."""
    LOGARITHMIC = auto()
    """As 1 / log t, in the open plane."""


class Tail(NamedTuple):
    """The law of the captures after `begins`."""

    fall: Fall
    begins: float
    steepness: float
    """−d log R / d log t there, for the probability R of a later capture."""

    @staticmethod
    def through(times: Array, later: Array, slope: Array, has_mean: bool) -> "Tail":
        """From R and −dR / d log t at two times. It begins at the second."""
        begins, width = float(times[1]), np.log(times[1] / times[0])
        if min(later.min(), slope.min()) <= 0:
            # Only rounding is left.
            return Tail(Fall.EXPONENTIAL if has_mean else Fall.POWER, begins, 1.0)
        before, now = slope / later
        if not has_mean:
            slows = 1 / now - 1 / before > _LOGARITHMIC_GROWTH * width
            return Tail(Fall.LOGARITHMIC if slows else Fall.POWER, begins, now)
        if now > 1 and abs(np.log(now / before)) < _EXPONENTIAL_GROWTH * width:
            return Tail(Fall.POWER, begins, now)
        return Tail(Fall.EXPONENTIAL, begins, now)

    @property
    def mean(self) -> float:
        if self.fall is Fall.EXPONENTIAL:
            return self.begins * (1 + 1 / self.steepness)
        if self.fall is Fall.POWER and self.steepness > 1:
            return self.begins * self.steepness / (self.steepness - 1)
        return np.inf

    def share_after(self, t: Array) -> Array:
        """The share of these captures that come after each time."""
        ratio = t / self.begins
        if self.fall is Fall.EXPONENTIAL:
            return np.exp(-self.steepness * (ratio - 1))
        if self.fall is Fall.POWER:
            return ratio**-self.steepness
        return 1 / (1 + self.steepness * np.log(ratio))

    def draw(self, count: int, random: np.random.Generator) -> Array:
        depth = random.standard_exponential(count)
        if self.fall is Fall.EXPONENTIAL:
            return self.begins * (1 + depth / self.steepness)
        log_ratio = (depth if self.fall is Fall.POWER else np.expm1(depth)) / self.steepness
        return np.exp(np.minimum(np.log(self.begins) + log_ratio, np.log(_LONGEST)))
