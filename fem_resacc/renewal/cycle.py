"""One cycle, a search and then a delay, and the first two moments of the counts that it feeds."""

from collections.abc import Sequence

import numpy as np

from ..laplace.law import Law, escapes, escaping
from ..util.arrays import Array
from ..util.errors import InputError
from .delays import Delay


def check_pace(elapsed: float) -> None:
    """Refuse cycles that take no time."""
    if elapsed == 0:
        raise InputError(
            "A search starts on a target that has no delay, so it delivers infinitely fast. "
            "Give a delay, or move the start off the target."
        )


def cycle_time(law: Law, delays: Sequence[Delay]) -> tuple[Array, Array]:
    """The splitting probabilities, and the mean cycle time μ with axes (start, 1)."""
    splitting, durations = law.moments(1)
    period = (durations + splitting * [delay.mean for delay in delays]).sum(-1, keepdims=True)
    check_pace(period.min())
    return splitting, period


def mean_cycle(law: Law, delays: Sequence[Delay]) -> tuple[Array, Array]:
    """The same, for a searcher that must come back for ever."""
    splitting = law.moments(0)[0]
    if (lost := escapes(splitting)).any():
        raise InputError(
            "There is no steady state: the searcher is captured with probability "
            f"{splitting[lost][0].sum():.6g} only, so it eventually escapes and deliveries stop. "
            "Bound the domain, add resetting, or strengthen the drift toward the target."
        )
    return cycle_time(law, delays)


class Renewals:
    """The transforms of the deliveries that follow one another, with axes (s, start, target).

    `waits` is `delay_transforms(delays, s)`, which is the same for every discretisation.
    """

    def __init__(
        self, law: Law, delays: Sequence[Delay], s: Array, waits: Array, together: bool = False
    ) -> None:
        splitting, period = cycle_time(law, delays)
        self._s = s[:, None, None]
        self._flux, self._tail, excess = law.transforms(s, together)
        self.wait, self.wait_tail, wait_excess = waits
        # The transform S(s) of the probability that a cycle is still running, and (μ − S)/s.
        lost = escaping(splitting)[:, None]
        self._running = (self._tail + self._flux * self.wait_tail).sum(-1, keepdims=True)
        self._running += lost / self._s
        self.mean = splitting / period / self._s
        """The pole λ_k / s, which at s = γ is the steady mean."""
        with np.errstate(invalid="ignore"):
            shortfall = excess + self._tail * [delay.mean for delay in delays]
            shortfall = (shortfall + self._flux * wait_excess).sum(-1, keepdims=True)
            self._surplus = splitting * (shortfall / period)

    def deliveries(self, wait: Array) -> Array:
        """h_jk(s): the deliveries to k after a delay whose transform is given."""
        return wait * self._flux / (self._s * self._running)

    def clustering(self, wait: Array, wait_tail: Array) -> Array:
        """h_jk(s) − λ_k / s: at s = γ, the extra packets at k just after a delivery.

        Both terms grow as 1/s. Their difference is also a difference of Taylor remainders, which
        stay bounded; take whichever pair is smaller, and so cancels less.
        """
        renewal = self.deliveries(wait)
        with np.errstate(invalid="ignore"):
            gain = self._surplus / self._running
        loss = (self._tail + self._flux * wait_tail) / self._running
        by_remainders = abs(gain) + abs(loss) < abs(renewal) + abs(self.mean)
        return np.where(by_remainders, gain - loss, renewal - self.mean)


class Moments(Renewals):
    """One searcher's steady state, with axes (γ, start, target)."""

    def __init__(self, law: Law, delays: Sequence[Delay], rates: Array, waits: Array) -> None:
        mean_cycle(law, delays)
        super().__init__(law, delays, rates, waits)

    @property
    def fano(self) -> Array:
        return 1 + self.clustering(self.wait, self.wait_tail)

    @property
    def covariance(self) -> Array:
        """With axes (γ, start, target, target)."""
        count = self.mean.shape[-1]
        after = [
            self.clustering(self.wait[..., [j]], self.wait_tail[..., [j]]) for j in range(count)
        ]
        half = self.mean[..., None] * np.stack(after, axis=-2) / 2
        return half + half.swapaxes(-1, -2) + self.mean[..., None] * np.eye(count)
