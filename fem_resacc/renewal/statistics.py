"""The goals through which the passage's solver is asked for each statistic."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from ..laplace.goal import Estimate, Goal
from ..laplace.law import Law
from ..util.arrays import Array
from ..util.errors import warn_accuracy
from ..util.tables import MOST_ROWS, Table, with_error
from .cycle import Moments
from .delays import delay_transforms
from .distribution import MOST_IN_TOTAL, distribution, sum_of_copies, too_many
from .rounds import Rounds


def _total(values: Array) -> Array:
    return np.broadcast_to(np.abs(values).sum(-1, keepdims=True), values.shape)


def counts_table(title: str, name: str, argument: Array, result: Any, single_start: bool) -> Table:
    """A result's means and Fano factors, with a column for each axis that users see."""
    shape = argument.size, -1, len(result.targets)
    mean, fano = (
        [getattr(part, quantity).reshape(shape) for part in (result, result.error)]
        for quantity in ("mean", "fano")
    )
    shown = [argument.ndim > 0, not single_start, True, True, True]
    rows: list[list[object]] = [[name, "start", "target", "mean", "Fano factor"]]
    for flat in range(min(mean[0].size, MOST_ROWS)):
        at = np.unravel_index(flat, mean[0].shape)
        labels = [f"{argument.flat[at[0]]:.6g}", at[1], result.targets[at[2]]]
        rows.append(labels + [with_error(value[at], error[at]) for value, error in (mean, fano)])
    header, *rows = ([cell for cell, keep in zip(row, shown) if keep] for row in rows)
    return Table(title, list(map(str, header)), rows, mean[0].size - len(rows))


class SteadyState:
    """Every statistic of an accumulation. The mean and Fano factor are found at once.

    Axes: γ, start, and then the statistic's own.
    """

    def __init__(self, rounds: Rounds) -> None:
        delays, rates = list(rounds.delays.values()), rounds.degradation.ravel()
        self._source, self._delays, self._rates = rounds.source, delays, rates
        self._searchers = searchers = rounds.searchers
        self._waits = delay_transforms(delays, rates)
        self._distributions: dict[int, Estimate] = {}
        count = len(delays)
        values, errors = self._estimate(
            "the means and Fano factors",
            lambda moments: np.concatenate([searchers * moments.mean, moments.fano], axis=-1),
            lambda v: np.concatenate([_total(v[..., :count]), abs(v[..., count:])], axis=-1),
        )
        self.mean: Estimate = values[..., :count].clip(min=0), errors[..., :count]
        self.fano: Estimate = values[..., count:], errors[..., count:]
        if (self.mean[0].sum(-1) == 0).any():
            warn_accuracy(
                "The mean search time is infinite, so the mean count is 0 and the Fano factor is "
                "only a limit. Bound the domain or add resetting for a true steady state."
            )

    def _estimate(
        self,
        name: str,
        read: Callable[[Moments], Array],
        scale: Callable[[Array], Array],
        conditional: bool = False,
    ) -> Estimate:
        def evaluate(law: Law) -> Array:
            return read(Moments(law, self._delays, self._rates, self._waits))

        return self._source.estimate(Goal(name, evaluate, scale, self._rates, conditional))

    @property
    def rate(self) -> Estimate:
        rates = self._rates[:, None, None]
        return rates * self.mean[0], rates * self.mean[1]

    @cached_property
    def variance(self) -> Estimate:
        values, errors = self._estimate("the variances", lambda m: m.mean * m.fano, _total)
        return self._searchers * values.clip(min=0), self._searchers * errors

    @cached_property
    def cv(self) -> Estimate:
        def read(moments: Moments) -> Array:
            with np.errstate(divide="ignore", over="ignore"):
                return np.sqrt(abs(moments.fano / (self._searchers * moments.mean)))

        return self._estimate("the coefficients of variation", read, np.abs, conditional=True)

    @cached_property
    def covariance(self) -> Estimate:
        count = len(self._delays)
        values, errors = self._estimate(
            "the covariances",
            lambda moments: (
                self._searchers * moments.covariance.reshape(*moments.mean.shape[:2], -1)
            ),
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
        mean = self.mean[0][..., target]

        def evaluate(law: Law) -> Array:
            values = np.zeros((*mean.shape, width + 2))
            for rate, rows in zip(self._rates, values):
                single, rows[:, -1] = distribution(law, self._delays, target, rate)
                for row, probabilities in zip(rows, single):
                    total = sum_of_copies(probabilities, self._searchers)
                    row[: min(width, len(total))], row[width] = total[:width], total[width:].sum()
            return values

        # Decay is fastest, and the searches that matter shortest, when the target is full.
        rates = self._rates * (1 + mean.max(1) / self._searchers)
        values, errors = self._source.estimate(Goal("the distribution", evaluate, rates=rates))
        miss = values[..., -1:] * np.sqrt(1 + mean[..., None])
        if not miss.max() < 1e-8:
            warn_accuracy(
                f"The distribution reproduces its own moments only to {miss.max():.0e}; "
                "its probabilities may be wrong by as much."
            )
        return values[..., :-1].clip(0, 1), errors[..., :-1] + abs(miss) + 1e-13
