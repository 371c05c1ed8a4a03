"""The goals through which the passage's solver is asked for each statistic."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..laplace.goal import Estimate, Goal
from ..laplace.law import Law
from ..util.arrays import Array
from ..util.errors import warn_accuracy
from .counts import Counts
from .delays import KeptTransforms
from .distribution import MOST_IN_TOTAL, distribution, sum_of_copies, too_many
from .rounds import Rounds, spanning, without_formula


def _total(values: Array) -> Array:
    return np.broadcast_to(np.abs(values).sum(-1, keepdims=True), values.shape)


class SteadyState:
    """Every statistic of an accumulation. The mean and Fano factor are found at once.

    Axes: argument, start, and then the statistic's own.
    """

    def __init__(self, rounds: Rounds) -> None:
        self._source, self._rules = rounds.source, rounds.rules
        rules, searchers, count = rounds.rules, rounds.rules.searchers, len(rounds.rules.delays)
        self._waits = KeptTransforms(list(rules.delays.values()))
        self._distributions: dict[int, Estimate] = {}
        self._rates = self._governing_rates()

        def read(counts: Counts) -> Array:
            parts = [searchers * counts.mean, counts.fano, counts.rejected]
            return np.concatenate(parts[: 2 + (rules.capacity is not None)], axis=-1)

        def scale(values: Array) -> Array:
            mean, fano, rejected = np.split(values, [count, 2 * count], axis=-1)
            return np.concatenate([_total(mean), abs(fano), np.ones(rejected.shape)], axis=-1)

        values, errors = self._estimate("the means and Fano factors", read, scale)
        self.mean: Estimate = values[..., :count].clip(min=0), errors[..., :count]
        self.fano: Estimate = values[..., count : 2 * count], errors[..., count : 2 * count]
        self.rejected: Estimate = np.zeros(self.mean[0].shape), np.zeros(self.mean[0].shape)
        if rules.capacity is not None:
            self.rejected = values[..., 2 * count :], errors[..., 2 * count :]
        if (self.mean[0].sum(-1) == 0).any():
            warn_accuracy(
                "The mean search time is infinite, so the mean count is 0 and the Fano factor is "
                "only a limit. Bound the domain or add resetting for a true steady state."
            )

    def _governing_rates(self) -> Array:
        """The values of s at which errors may arise, with axes (copy, argument)."""
        rules, rates = self._rules, self._rules.degradation.reshape(1, -1)
        if rules.own_rates is not None:
            rates = spanning(rules.own_rates)[:, None]
        if rules.capacity is None:
            return rates
        # Packets decay fastest, and the searches that matter are shortest, in a full target.
        goal = Goal("the pace", lambda law: rules.cycles(law).steady().rate[None])
        most = rules.capacity[np.isfinite(rules.capacity)].max() * rates.max(0)
        fullest = np.minimum(most, rates.max(0) + self._source.glance(goal).max())
        return np.vstack([rates, fullest])

    def _estimate(
        self,
        name: str,
        read: Callable[[Counts], Array],
        scale: Callable[[Array], Array],
        conditional: bool = False,
    ) -> Estimate:
        copies, arguments = self._rates.shape

        def evaluate(law: Law) -> Array:
            values = read(Counts(law, self._rules, self._waits))
            return np.tile(values, (copies, 1, 1)) if copies > 1 else values

        goal = Goal(name, evaluate, scale, self._rates.ravel(), conditional)
        values, errors = self._source.estimate(goal)
        return values[:arguments], errors.reshape(copies, arguments, *errors.shape[1:]).max(0)

    @property
    def rate(self) -> Estimate:
        rates = self._rules.rates[:, None]
        return rates * self.mean[0], rates * self.mean[1]

    @cached_property
    def variance(self) -> Estimate:
        values, errors = self._estimate("the variances", lambda m: m.mean * m.fano, _total)
        return self._rules.searchers * values.clip(min=0), self._rules.searchers * errors

    @cached_property
    def cv(self) -> Estimate:
        def read(counts: Counts) -> Array:
            with np.errstate(divide="ignore", over="ignore"):
                return np.sqrt(abs(counts.fano / (self._rules.searchers * counts.mean)))

        return self._estimate("the coefficients of variation", read, np.abs, conditional=True)

    @cached_property
    def covariance(self) -> Estimate:
        rules, count = self._rules, len(self._rules.delays)
        if rules.capacity is not None and count > 1:
            raise without_formula("the covariances of targets with a capacity")
        values, errors = self._estimate(
            "the covariances",
            lambda counts: rules.searchers * counts.covariance.reshape(*counts.mean.shape[:2], -1),
            lambda v: abs(v[..., :: count + 1]).sum(-1, keepdims=True),
        )
        shape = (*values.shape[:2], count, count)
        return values.reshape(shape), errors.reshape(shape)

    def pmf(self, target: int, counts: Array) -> Estimate:
        """With axes (count, γ, start), for a 1D array of counts."""
        mean, fano = self.mean[0][..., target], self.fano[0][..., target]
        if mean.max() > MOST_IN_TOTAL:
            raise too_many(mean.max())
        if target not in self._distributions:
            width = int((mean + 12 * np.sqrt(mean * abs(fano))).max()) + 32
            self._distributions[target] = self._distribution(target, width)
        values, errors = self._distributions[target]
        # The last column holds all higher counts together.
        while counts.max(initial=0) >= values.shape[-1] - 1 and values[..., -1].max() > 1e-15:
            values, errors = self._distribution(target, 4 * values.shape[-1])
            self._distributions[target] = values, errors
        columns = counts.clip(max=values.shape[-1] - 1)
        values = np.where(columns == values.shape[-1] - 1, 0.0, values[..., columns])
        return np.moveaxis(values, -1, 0), np.moveaxis(errors[..., columns], -1, 0)

    def _distribution(self, target: int, width: int) -> Estimate:
        """P(0) … P(width − 1), and the probability of any higher count."""
        mean, rules = self.mean[0][..., target], self._rules

        def evaluate(law: Law) -> Array:
            values = np.zeros((*mean.shape, width + 2))
            for rate, rows in zip(rules.rates[:, target], values):
                single, rows[:, -1] = distribution(rules.cycles(law).steady(), rules, target, rate)
                for row, probabilities in zip(rows, single):
                    total = sum_of_copies(probabilities, rules.searchers)
                    row[: min(width, len(total))], row[width] = total[:width], total[width:].sum()
            return values

        # Decay is fastest, and the searches that matter shortest, when the target is full.
        rates = rules.rates[:, target] * (1 + mean.max(1) / rules.searchers)
        values, errors = self._source.estimate(Goal("the distribution", evaluate, rates=rates))
        miss = values[..., -1:] * np.sqrt(1 + mean[..., None])
        if not miss.max() < 1e-8:
            warn_accuracy(
                f"The distribution reproduces its own moments only to {miss.max():.0e}; "
                "its probabilities may be wrong by as much."
            )
        return values[..., :-1].clip(0, 1), errors[..., :-1] + abs(miss) + 1e-13
