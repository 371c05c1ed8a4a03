"""What a simulation reports."""

from collections.abc import Callable, Hashable

import numpy as np
from numpy.typing import ArrayLike

from ..renewal import arguments
from ..util.arrays import Array
from ..util.tables import Table, Tabulated, with_error
from .runs import RUNS, Run


def _jackknife(statistic: Callable[..., Array], *averages: Array) -> tuple[Array, Array]:
    """A function of averages over the first axis, which is the runs', and its standard error."""
    with np.errstate(invalid="ignore", divide="ignore"):
        without = statistic(*((each.sum(0) - each) / (RUNS - 1) for each in averages))
        return statistic(*(each.mean(0) for each in averages)), without.std(0) * np.sqrt(RUNS - 1)


def _covariance(counts: Array, products: Array) -> Array:
    return products - counts[..., None] * counts[..., None, :]


def _variance(counts: Array, products: Array) -> Array:
    return np.einsum("...kk->...k", products) - counts**2


class _Estimates:
    """The names shared by a simulation and its standard errors."""

    def __init__(
        self,
        targets: tuple[Hashable, ...],
        runs: list[list[list[Run]]],
        searches: Array,
        shapes: tuple[tuple[int, ...], tuple[int, ...]],
        part: int,
    ) -> None:
        """`runs` is indexed by start, γ and run. `shapes` are those of γ and the starts."""
        self._targets, self._runs, self._shapes, self._part = targets, runs, shapes, part
        self._searches = searches.swapaxes(0, 1).reshape(RUNS, *shapes[1], -1)
        self._moments = self._gather(lambda run: run.counts), self._gather(lambda run: run.products)

    def _gather(self, read: Callable[[Run], Array]) -> Array:
        values = np.array([[[read(run) for run in runs] for runs in row] for row in self._runs])
        return values.swapaxes(0, 2).reshape(sum(self._shapes, (RUNS,)) + values.shape[3:])

    def _estimate(self, statistic: Callable[..., Array], *averages: Array) -> Array:
        return _jackknife(statistic, *averages)[self._part]

    @property
    def splitting(self) -> Array:
        """The share of searches that ended at each target."""
        return self._estimate(np.asarray, self._searches[..., :-1])

    @property
    def mfpt(self) -> Array:
        """The mean duration of a search."""
        return self._estimate(np.asarray, self._searches[..., -1])[()]

    @property
    def mean(self) -> Array:
        """The mean number of packets in each target."""
        return self._estimate(np.asarray, self._moments[0])

    @property
    def variance(self) -> Array:
        """The variance of that number."""
        return self._estimate(_variance, *self._moments)

    @property
    def fano(self) -> Array:
        """Variance / mean; NaN for a target that received nothing."""
        return self._estimate(lambda n, products: _variance(n, products) / n, *self._moments)

    @property
    def covariance(self) -> Array:
        """The covariance of the counts; the last two axes are both the targets'."""
        return self._estimate(_covariance, *self._moments)

    def pmf(self, target: Hashable, n: ArrayLike) -> Array:
        """The share of the time for which `target` held `n` packets; the axes of `n` come first."""
        index, counts = arguments.target_index(target, self._targets), arguments.counts(n)

        def read(run: Run) -> Array:
            histogram = run.histograms[index]
            return np.append(histogram, 0.0)[counts.ravel().clip(max=len(histogram))]

        values = np.moveaxis(self._estimate(np.asarray, self._gather(read)), -1, 0)
        return values.reshape(counts.shape + values.shape[1:])[()]


class Simulation(_Estimates, Tabulated):
    """Monte Carlo estimates, with the names and axes of `Accumulation` and `FirstPassage`.

    Attributes
    ----------
    targets : tuple
        The targets' names, in the order of the last axis.
    error
        The standard errors, under the same names.
    """

    def __init__(
        self,
        targets: tuple[Hashable, ...],
        runs: list[list[list[Run]]],
        searches: Array,
        shapes: tuple[tuple[int, ...], tuple[int, ...]],
    ) -> None:
        super().__init__(targets, runs, searches, shapes, 0)
        self.targets = targets
        self.error = _Estimates(targets, runs, searches, shapes, 1)

    def _table(self) -> Table:
        columns = (self.mean, self.error.mean), (self.fano, self.error.fano)
        shape = columns[0][0].shape
        rows = [
            [*at[:-1], self.targets[at[-1]]]
            + [with_error(v.item(at), e.item(at)) for v, e in columns]
            for at in np.ndindex(shape)
        ]
        axes = ["degradation no."] * len(self._shapes[0]) + ["start"] * len(self._shapes[1])
        return Table(
            "Simulation, ± one standard error", [*axes, "target", "mean", "Fano factor"], rows
        )
