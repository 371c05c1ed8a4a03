"""One cycle, a search and then a delay, and the first two moments of the counts that it feeds."""

from collections.abc import Sequence

import numpy as np

from ..laplace.law import Law
from ..passage import escapes
from ..util.arrays import Array
from ..util.errors import InputError
from .delays import Delay


def delay_transforms(delays: Sequence[Delay], s: Array) -> Array:
    """The delays' transform, tail and excess, with axes (3, s, 1, target)."""
    distinct = {id(delay): delay for delay in delays}
    values = {key: delay._transforms(s) for key, delay in distinct.items()}
    return np.stack([values[id(delay)] for delay in delays], axis=-1)[:, :, None]


def mean_cycle(law: Law, delays: Sequence[Delay]) -> tuple[Array, Array]:
    """The splitting probabilities, and the mean cycle time μ with axes (start, 1)."""
    splitting, durations = law.moments(1)
    if (lost := escapes(splitting)).any():
        raise InputError(
            "There is no steady state: the searcher is captured with probability "
            f"{splitting[lost][0].sum():.6g} only, so it eventually escapes and deliveries stop. "
            "Bound the domain, add resetting, or strengthen the drift toward the target."
        )
    period = (durations + splitting * [delay.mean for delay in delays]).sum(-1, keepdims=True)
    if (period == 0).any():
        raise InputError(
            "A search starts on a target that has no delay, so it delivers infinitely fast. "
            "Give a delay, or move the start off the target."
        )
    return splitting, period


class Moments:
    """One searcher's steady state, with axes (γ, start, target).

    `waits` is `delay_transforms(delays, rates)`, which is the same for every discretisation.
    """

    def __init__(self, law: Law, delays: Sequence[Delay], rates: Array, waits: Array) -> None:
        splitting, period = mean_cycle(law, delays)
        self._rates = rates[:, None, None]
        self._flux, self._tail, excess = law.transforms(rates)
        self._wait, self._wait_tail, wait_excess = waits
        # The transform S(γ) of the probability that a cycle is still running, and (μ − S)/γ.
        self._running = (self._tail + self._flux * self._wait_tail).sum(-1, keepdims=True)
        shortfall = excess + self._tail * [delay.mean for delay in delays]
        shortfall = (shortfall + self._flux * wait_excess).sum(-1, keepdims=True)
        self.mean = splitting / period / self._rates
        with np.errstate(invalid="ignore"):
            self._surplus = splitting * (shortfall / period)

    def _clustering(self, wait: Array, wait_tail: Array) -> Array:
        """h_jk(γ) − M_k: the extra packets at k just after a delivery whose delay is given.

        Both terms grow as 1/γ. Their difference is also a difference of Taylor remainders, which
        stay bounded; take whichever pair is smaller, and so cancels less.
        """
        renewal = wait * self._flux / (self._rates * self._running)
        gain = self._surplus / self._running
        loss = (self._tail + self._flux * wait_tail) / self._running
        by_remainders = abs(gain) + abs(loss) < abs(renewal) + abs(self.mean)
        return np.where(by_remainders, gain - loss, renewal - self.mean)

    @property
    def fano(self) -> Array:
        return 1 + self._clustering(self._wait, self._wait_tail)

    @property
    def covariance(self) -> Array:
        """With axes (γ, start, target, target)."""
        count = self.mean.shape[-1]
        after = [
            self._clustering(self._wait[..., [j]], self._wait_tail[..., [j]]) for j in range(count)
        ]
        half = self.mean[..., None] * np.stack(after, axis=-2) / 2
        return half + half.swapaxes(-1, -2) + self.mean[..., None] * np.eye(count)
