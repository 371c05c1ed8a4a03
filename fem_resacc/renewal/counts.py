"""The first two moments of the counts in the steady state, from one law."""

from functools import cached_property, partial

import numpy as np

from ..laplace.law import Law
from ..util.arrays import Array
from .capacity import Filling, filling
from .cycle import Renewals
from .delays import KeptTransforms
from .rounds import Rules


class Counts:
    """Of one searcher's deliveries, with axes (argument, start, target)."""

    def __init__(self, law: Law, rules: Rules, waits: KeptTransforms) -> None:
        self._rules, self._waits, self._cycles = rules, waits, rules.cycles(law).steady()
        self._s, self._row = rules.degradation.ravel(), np.zeros(0, dtype=int)
        if rules.own_rates is not None:
            self._s, self._row = np.unique(rules.own_rates, return_inverse=True)
        self._offered = self._cycles.rate / rules.rates[:, None]
        """The mean of single packets, without a capacity."""

    @cached_property
    def _single(self) -> Filling:
        """For single packets."""
        extra = self._cycles.read(lambda each: each.again(True), self._s, self._waits(self._s))
        if self._rules.own_rates is not None:
            extra = extra[self._row, :, np.arange(len(self._row))].T[None]
        result = Filling(self._offered.copy(), 1 + extra, np.zeros(extra.shape))
        if (capacity := self._rules.capacity) is None:
            return result
        for argument, rates in enumerate(self._rules.rates):
            for rate in np.unique(rates[np.isfinite(capacity)]):
                own = np.flatnonzero((rates == rate) & np.isfinite(capacity))
                offered = self._offered[argument][:, own]
                found = filling(offered, capacity[own], partial(self._at_levels, rate, own))
                for whole, part in zip(result, found):
                    whole[argument][:, own] = part
        return result

    def _at_levels(self, rate: float, targets: Array, levels: Array) -> Array:
        def read(renewals: Renewals) -> Array:
            return np.stack([renewals.again(False), renewals.again(True)], axis=1)[..., targets]

        return self._cycles.read(read, rate * levels, self._waits(rate * levels))

    @property
    def mean(self) -> Array:
        single = self._offered if self._rules.capacity is None else self._single.mean
        return self._rules.cargo_moments[0] * single

    @property
    def fano(self) -> Array:
        size, pairs = self._rules.cargo_moments
        if self._rules.cargo is None:
            return self._single.fano
        return 1 + pairs / (2 * size) + size * (self._single.fano - 1)

    @property
    def rejected(self) -> Array:
        return self._single.rejected

    @property
    def covariance(self) -> Array:
        """With two axes of targets. It is that without capacities, but for the variances."""
        count, rates = len(self._rules.delays), self._rules.rates[:, None, :, None]
        if self._rules.own_rates is None:
            after = self._cycles.read(partial(_after, range(count)), self._s, self._waits(self._s))
        else:
            after = np.empty((*self._offered.shape, count))
            for row, s in enumerate(self._s[:, None]):
                own = np.flatnonzero(self._row == row)
                after[:, :, own] = _after(own, self._cycles.renewals(s, self._waits(s)))
        half = self._cycles.rate[..., None] * after / (rates + rates.swapaxes(-1, -2))
        result = self._rules.cargo_moments[0] ** 2 * (half + half.swapaxes(-1, -2))
        np.einsum("...kk->...k", result)[:] = self.mean * self.fano
        return result


def _after(targets: range | Array, renewals: Renewals) -> Array:
    return np.stack([renewals.after(target) for target in targets], axis=-2)
