"""What a simulation reports."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..renewal import arguments
from ..renewal.layout import Counted, Layout
from ..renewal.rounds import Rules
from ..util.arrays import Array
from .runs import RUNS, Run

if TYPE_CHECKING:
    import xarray


def _jackknife(statistic: Callable[..., Array], *averages: Array) -> tuple[Array, Array]:
    """A function of averages over the first axis, which is the runs', and its standard error."""
    with np.errstate(invalid="ignore", divide="ignore"):
        without = statistic(*((each.sum(0) - each) / (RUNS - 1) for each in averages))
        return statistic(*(each.mean(0) for each in averages)), without.std(0) * np.sqrt(RUNS - 1)


def _covariance(counts: Array, products: Array) -> Array:
    return products - counts[..., None] * counts[..., None, :]


def _variance(counts: Array, squares: Array) -> Array:
    return squares - counts**2


def _rejected(offered: Array, taken: Array) -> Array:
    return np.where(offered > 0, (offered - taken) / offered, 0.0)


class _Averages:
    """The runs, indexed by start, γ or t, and run. Arrays have axes (run, γ or t, start, ...)."""

    def __init__(self, runs: list[list[list[Run]]], shape: tuple[int, ...]) -> None:
        self._runs, self._shape = runs, shape
        self.counts = self.gather(lambda run: run.moment(1))
        self.squares = self.gather(lambda run: run.moment(2))

    def gather(self, read: Callable[[Run], Array]) -> Array:
        return self._arranged([[[read(run) for run in runs] for runs in row] for row in self._runs])

    def _arranged(self, nested: list[list[Any]]) -> Array:
        values = np.array(nested).swapaxes(0, 2)
        return values.reshape(len(values), *self._shape, *values.shape[3:])

    @cached_property
    def covariance(self) -> Array:
        """The values and the errors. The runs' products are held for one γ or t at a time."""

        def estimate(runs: list[Run]) -> tuple[Array, Array]:
            counts = np.array([run.moment(1) for run in runs])
            return _jackknife(_covariance, counts, np.array([run.products() for run in runs]))

        return self._arranged([[estimate(runs) for runs in row] for row in self._runs])


class _Estimates:
    """The names shared by a simulation and its standard errors."""

    def __init__(
        self, targets: tuple[Hashable, ...], averages: _Averages, searches: Array, part: int
    ) -> None:
        self._targets, self._averages, self._searches = targets, averages, searches
        self._part = part

    def _estimate(self, statistic: Callable[..., Array], *averages: Array) -> Array:
        return _jackknife(statistic, *averages)[self._part]

    @property
    def splitting(self) -> Array:
        """The share of searches that ended at each target; with `restart`, over many rounds."""
        return self._estimate(np.asarray, self._searches[..., :-1])

    @property
    def mfpt(self) -> Array:
        """The mean duration of a search; with `restart`, over many rounds."""
        return self._estimate(np.asarray, self._searches[..., -1])[()]

    @property
    def mean(self) -> Array:
        """The mean number of packets in each target."""
        return self._estimate(np.asarray, self._averages.counts)

    @property
    def variance(self) -> Array:
        """The variance of that number."""
        return self._estimate(_variance, self._averages.counts, self._averages.squares)

    @property
    def fano(self) -> Array:
        """Variance / mean; NaN for a target that received nothing."""
        moments = self._averages.counts, self._averages.squares
        return self._estimate(lambda n, squares: _variance(n, squares) / n, *moments)

    @property
    def rate(self) -> Array:
        """The packets taken in per unit time. With `t`, the average since 0; NaN at t = 0."""
        taken = self._averages.gather(lambda run: run.taken)
        durations = self._averages.gather(lambda run: np.array([run.duration or np.nan]))
        return self._estimate(np.divide, taken, durations)

    @property
    def rejected(self) -> Array:
        """The share of the packets for each target that are turned away. With `t`, since 0."""
        offered = self._averages.gather(lambda run: run.offered)
        return self._estimate(_rejected, offered, self._averages.gather(lambda run: run.taken))

    @property
    def covariance(self) -> Array:
        """The covariance of the counts; the last two axes are both the targets'."""
        return self._averages.covariance[self._part].copy()

    def pmf(self, target: Hashable, n: ArrayLike) -> Array:
        """The probability that `target` holds exactly `n` packets.

        Parameters
        ----------
        target
            One of `targets`.
        n
            One or more counts.

        Returns
        -------
        ndarray
            Axes: n, degradation or t, starts.

        Examples
        --------
        >>> import fem_resacc as fr
        >>> search = fr.Search(fr.shell(0, 1, dim=1), absorption={"bulk": 1.0})
        >>> run = fr.simulate(search, 0.5, degradation=1.0, samples=20_000)
        >>> print(run.pmf("bulk", 0).round(1))  # Poisson: 1/e
        0.4
        """
        index, counts = arguments.target_index(target, self._targets), arguments.counts(n)

        def read(run: Run) -> Array:
            histogram = run.histograms[index]
            return np.append(histogram, 0.0)[counts.ravel().clip(max=len(histogram))]

        values = np.moveaxis(self._estimate(np.asarray, self._averages.gather(read)), -1, 0)
        return values.reshape(counts.shape + values.shape[1:])[()]


class Simulation(_Estimates, Counted):
    """Monte Carlo estimates, with the names of `Accumulation` and `FirstPassage`. See `simulate`.

    The counts' axes run: the degradation rates' or else the times', the starts', the targets'.
    A scalar or a single start adds no axis, nor do rates by target or starts with `restart`.
    `splitting` and `mfpt` lack the first.

    Attributes
    ----------
    targets : tuple
        The targets' names, in the order of the last axis.
    error
        The standard errors, under the same names.

    Examples
    --------
    >>> import fem_resacc as fr
    >>> search = fr.Search(fr.shell(1, 3, dim=1), ["inner", "outer"])
    >>> run = fr.simulate(search, 1.5, degradation=[0.5, 1, 2], samples=10_000)
    >>> run.fano.shape, run.error.splitting.shape
    ((3, 2), (2,))
    """

    def __init__(
        self,
        rules: Rules,
        runs: list[list[list[Run]]],
        searches: Array,
        times: Array | None,
        single_start: bool,
    ) -> None:
        self.targets: tuple[Hashable, ...] = tuple(rules.delays)
        starts = () if single_start else (len(runs),)
        names = "mean", "variance", "fano", "rate", "splitting", "mfpt"
        self._layout = Layout("Simulation, ± one standard error", rules, times, starts, names)
        averages = _Averages(runs, self._layout.argument[1].shape + starts)
        searches = searches.swapaxes(0, 1).reshape(RUNS, *starts, -1)
        super().__init__(self.targets, averages, searches, 0)
        self.error: _Estimates = _Estimates(self.targets, averages, searches, 1)

    def to_xarray(self) -> xarray.Dataset:
        """`mean`, `variance`, `fano`, `rate`, `splitting`, `mfpt` and their errors, labelled.

        Returns
        -------
        xarray.Dataset
            With the axes "degradation" or "t", and "start", where there are several; and "target".
            Standard errors are NAME_error. With a capacity there is also `rejected`.
            Rules by target are coordinates along "target", and a cargo is an attribute.

        Examples
        --------
        >>> import fem_resacc as fr
        >>> search = fr.Search(fr.shell(1, 3, dim=1), ["inner", "outer"])
        >>> fr.simulate(search, 1.5, 0, t=[1, 2], samples=10_000).to_xarray().fano.dims
        ('t', 'target')
        """
        return self._dataset()
