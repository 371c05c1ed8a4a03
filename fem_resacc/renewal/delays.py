"""Laws of the wait between a delivery and the next search."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..util import checks
from ..util.arrays import Array, batches
from ..util.meaning import Meaning
from .remainders import exp_first, exp_second, log_first, log_second

_MOST_KEPT = 5_000_000
"""Numbers of the transforms that are kept; some delays take milliseconds for each."""


class Delay(ABC):
    """The law of a waiting time, with transform ρ̃(s) and a finite mean τ."""

    mean: float

    @abstractmethod
    def _transforms(self, s: Array) -> Array:
        """ρ̃, its tail (1 − ρ̃)/s and its excess (τ − tail)/s, stacked, for a 1D array of s."""

    @abstractmethod
    def _sample(self, random: np.random.Generator, count: int) -> Array:
        """Independent waiting times."""


def delay_transforms(delays: Sequence[Delay], s: Array) -> Array:
    """The delays' transform, tail and excess, with axes (3, s, 1, target)."""
    distinct = {id(delay): delay for delay in delays}
    values = {key: delay._transforms(s) for key, delay in distinct.items()}  # noqa: SLF001
    return np.stack([values[id(delay)] for delay in delays], axis=-1)[:, :, None]


class KeptTransforms:
    """`delay_transforms`, kept for the next discretisation, which asks at the same s."""

    def __init__(self, delays: Sequence[Delay]) -> None:
        self._delays, self._kept = delays, dict[bytes, Array]()

    def __call__(self, s: Array) -> Array:
        if (key := s.tobytes()) not in self._kept:
            if sum(each.size for each in self._kept.values()) > _MOST_KEPT:
                self._kept.clear()
            self._kept[key] = delay_transforms(self._delays, s)
        return self._kept[key]


def sampled_waits(delay: Delay, random: np.random.Generator, count: int) -> Array:
    return delay._sample(random, count)  # noqa: SLF001


@dataclass(frozen=True)
class Gamma(Delay):
    """A gamma-distributed delay.

    Parameters
    ----------
    mean : float
        The mean delay τ. Zero means no delay.
    shape : float
        β. The variance is mean² / shape.

    Examples
    --------
    >>> import fem_resacc as fr
    >>> passage = fr.exact.shell(0, 1, start=0.5, dim=1)
    >>> fr.accumulate(passage, 1.0, delay=fr.Gamma(mean=0.125, shape=3)).rate.round(3)
    array([2., 2.])
    """

    mean: float
    shape: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "mean", checks.non_negative(self.mean, "The delay's mean"))
        object.__setattr__(self, "shape", checks.positive(self.shape, "The delay's shape"))

    def __meaning__(self) -> Meaning:
        return Meaning(type(self).__name__, {"mean": self.mean, "shape": self.shape})

    def _transforms(self, s: Array) -> Array:
        x = s * (self.mean / self.shape)
        slope = log_first(x)
        exponent = s * self.mean * slope
        tail = self.mean * slope * exp_first(exponent)
        excess = self.mean**2 * (log_second(x) / self.shape + slope**2 * exp_second(exponent))
        return np.stack([np.exp(-exponent), tail, excess])

    def _sample(self, random: np.random.Generator, count: int) -> Array:
        return random.gamma(self.shape, self.mean / self.shape, count)


class Exponential(Gamma):
    """An exponentially distributed delay.

    Parameters
    ----------
    mean : float
        The mean delay τ.

    Examples
    --------
    >>> import fem_resacc as fr
    >>> passage = fr.exact.shell(0, 1, start=0.5, dim=1)
    >>> fr.accumulate(passage, 1.0, delay=fr.Exponential(0.125)).rate.round(3)
    array([2., 2.])
    """

    def __init__(self, mean: float) -> None:
        super().__init__(mean, 1.0)

    def __repr__(self) -> str:
        return f"Exponential(mean={self.mean!r})"


class Atoms(Delay):
    """A delay that takes finitely many values."""

    def __init__(self, times: Array, weights: Array) -> None:
        self._times, self._weights = times, weights / weights.sum()
        self.mean = float(self._weights @ times)

    def _transforms(self, s: Array) -> Array:
        values = np.zeros((3, len(s)), dtype=np.result_type(s, float))
        for part in batches(len(self._times), len(s), 200_000):
            t, weights = self._times[part], self._weights[part]
            x = s[:, None] * t
            values[0] += np.exp(-x) @ weights
            values[1] += exp_first(x) @ (weights * t)
            values[2] += exp_second(x) @ (weights * t * t)
        return values

    def _sample(self, random: np.random.Generator, count: int) -> Array:
        return random.choice(self._times, count, p=self._weights)

    def __repr__(self) -> str:
        return f"<delay of mean {self.mean:.6g}>"


class Fixed(Atoms):
    """A delay that is always the same.

    Parameters
    ----------
    value : float
        How long it lasts.

    Examples
    --------
    >>> import fem_resacc as fr
    >>> passage = fr.exact.shell(0, 1, start=0.5, dim=1)
    >>> fr.accumulate(passage, 1.0, delay=fr.Fixed(0.125)).rate.round(3)
    array([2., 2.])
    """

    def __init__(self, value: float) -> None:
        self.value = checks.non_negative(value, "A fixed delay")
        super().__init__(np.array([self.value]), np.ones(1))

    def __meaning__(self) -> Meaning:
        rest = {"times": self._times, "weights": self._weights, "mean": self.mean}
        return Meaning("Fixed", {"value": self.value}, rest)

    def __repr__(self) -> str:
        return f"Fixed({self.value!r})"
