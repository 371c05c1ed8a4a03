"""Everything about a search that follows from its exact transforms."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fem_resacc.util.arrays import Array

from .inversion import Transform, on_hyperbolas, on_line

TINY = 1e-40
"""The complex step, which gives a derivative without a difference."""
_LONGEST_TIME = 1e9
"""A barrier of about 23 kT."""
_LOG_STEP = 0.1
"""Of the trapezoid rule in log t, which converges exponentially."""


@dataclass(frozen=True)
class Steady:
    """The answers of a problem that is solved at s = 0 only. Axes: starts, then targets."""

    splitting: Array
    mfpt: Array | None = None


@dataclass(frozen=True)
class Truth:
    transforms: Transform
    """J̃ of each target and then Q̃, with axes (s, start, outcome)."""
    converges: Callable[[Array], Array] | None = None
    """Whether a real s is above the first pole."""
    course: Callable[[Array], Array] | None = None
    """The densities and then the survival at given times, if they are known directly."""
    complex_s: bool = True
    """Whether the transforms hold far from the real axis."""
    real_poles: bool = True
    terms: int = 30
    """Of an inversion along a line; more where the time course is sharp or oscillates."""
    at_zero: Steady | None = None
    """Given where the transforms have a branch point at 0."""

    @cached_property
    def _near_zero(self) -> Array:
        return self.transforms(np.array([TINY * 1j]))[0]

    @property
    def splitting(self) -> Array:
        return self.at_zero.splitting if self.at_zero else self._near_zero[:, :-1].real

    @property
    def mfpt(self) -> Array:
        if self.at_zero and self.at_zero.mfpt is not None:
            return self.at_zero.mfpt
        return self._near_zero[:, -1].real

    @property
    def conditional_mfpt(self) -> Array:
        return -self._near_zero[:, :-1].imag / TINY / self.splitting

    def is_within_reach(self) -> bool:
        """Whether no mean time is so long that the manual calls the escape singular to rounding."""
        return bool(self.transforms(np.zeros(1))[..., -1].max() < _LONGEST_TIME)

    def averaged(self, weights: Array) -> "Truth":
        """For starts that are mixtures, with axes (new start, old start)."""
        return replace(self, transforms=lambda s: weights @ self.transforms(s))

    def with_resetting(self, rate: float) -> "Truth":
        if not rate:
            return self

        def parts(s: Array) -> tuple[Array, Array]:
            values = self.transforms(s + rate)
            return values, values[..., :-1].sum(-1) + s[:, None] * values[..., -1]

        def transforms(s: Array) -> Array:
            values, ending = parts(s)
            return values / ending[..., None]

        return Truth(transforms, None, None, self.complex_s, False, self.terms)

    def in_time(self, times: Array) -> tuple[Array, Array]:
        """The densities and then the survival, with axes (t, start, outcome); and their errors."""
        if self.course:
            values = self.course(times)
            return values, 1e-11 * (abs(values) + 1)
        return on_line(self.transforms, times, self.terms)

    def decay_rate(self) -> float:
        """The first pole, by bisection."""
        assert self.converges
        low = high = min(1.0, 1 / self.mfpt.max())
        while not self.converges(np.array([-low]))[0]:
            low /= 1e3
        while self.converges(np.array([-high]))[0]:
            high *= 3
        for _ in range(7):
            rates = np.geomspace(low, high, 65)
            first = max(1, int(np.argmin(self.converges(-rates))))
            low, high = rates[first - 1 : first + 1]
        return float(low)

    def fastest(self, n: int, earliest: float) -> tuple[Array, Array]:
        """The probabilities and then the mean time of the first of n; and their errors.

        No searcher may arrive before `earliest`.
        """
        latest = 40 / self.decay_rate()
        t = np.exp(np.arange(np.log(earliest), np.log(latest) + 1, _LOG_STEP))
        values = self.course(t) if self.course else on_hyperbolas(self.transforms, t)
        density = n * values[..., :-1] * values[..., -1:].clip(0, 1) ** (n - 1)
        density = np.concatenate([density, t[:, None, None] * density.sum(-1, keepdims=True)], -1)
        # Late noise would count as n t times itself.
        density[values[..., -1].clip(0, 1) ** n < 1e-13] = 0
        fine, coarse = (k * _LOG_STEP * np.tensordot(t[::k], density[::k], 1) for k in (1, 2))
        lost = abs(1 - fine[:, :-1].sum(-1, keepdims=True)) + 1e-12 * n
        scale = np.column_stack([np.ones_like(fine[:, :-1]), fine[:, -1]])
        return fine, abs(fine - coarse) + lost * scale

    def steady_counts(self, rate: float, delay: Transform, wait: float) -> tuple[Array, Array]:
        """The means and Fano factors, for a delay with this transform and the mean `wait`."""
        s = np.array([rate])
        mean = self.splitting / (rate * (self.mfpt[:, None] + wait))
        return mean, 1 + delay(s) * self._deliveries(s, delay)[0] - mean

    def _deliveries(self, s: Array, delay: Transform) -> Array:
        flux = self.transforms(s)[..., :-1]
        return flux / (1 - delay(s)[:, None, None] * flux.sum(-1, keepdims=True))

    def build_up(self, times: Array, rate: float, delay: Transform) -> tuple[Array, Array]:
        """The mean and variance, with axes (t, 2, start, target); and their errors."""

        def transform(s: Array) -> Array:
            now, later = (self._deliveries(s + shift, delay) for shift in (0, rate))
            pairs = 2 * now * later * (delay(s + rate) / (s + 2 * rate))[:, None, None]
            return np.stack([now / (s + rate)[:, None, None], pairs], axis=1)

        values, errors = on_line(transform, times, self.terms)
        values[:, 1] += values[:, 0] - values[:, 0] ** 2
        errors[:, 1] += errors[:, 0] * (1 + 2 * values[:, 0])
        return values, errors


def product(factors: list[Truth], earliest: float) -> Truth:
    """Independent coordinates, each with its own targets: survival probabilities multiply."""
    rate = sum(factor.decay_rate() for factor in factors)

    def course(times: Array) -> Array:
        parts = [on_hyperbolas(factor.transforms, times) for factor in factors]
        free = np.array([part[..., -1:] for part in parts])
        densities = [part[..., :-1] * np.delete(free, i, 0).prod(0) for i, part in enumerate(parts)]
        return np.concatenate([*densities, free.prod(0)], axis=-1)

    t = np.exp(np.arange(np.log(earliest), np.log(60 / rate), _LOG_STEP))
    densities = _LOG_STEP * t[:, None, None] * course(t)[..., :-1]

    def transforms(s: Array) -> Array:
        flux = np.tensordot(np.exp(-np.outer(s, t)), densities, 1)
        tail = -np.expm1(-np.outer(s, t)) / s[:, None] @ densities.sum(-1)
        return np.concatenate([flux, tail[..., None]], axis=-1)

    return Truth(transforms, lambda s: s > -rate, course, complex_s=False)
