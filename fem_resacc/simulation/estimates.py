"""What a simulation reports."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..renewal import arguments
from ..renewal.statistics import counts_table
from ..util.arrays import Array
from ..util.labelled import axes_of, dataset
from ..util.tables import Table, Tabulated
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
        """`runs` is indexed by start, γ or t, and run. `shapes` are those of γ or t, and starts."""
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

        values = np.moveaxis(self._estimate(np.asarray, self._gather(read)), -1, 0)
        return values.reshape(counts.shape + values.shape[1:])[()]


class Simulation(_Estimates, Tabulated):
    """Monte Carlo estimates, with the names of `Accumulation` and `FirstPassage`. See `simulate`.

    The counts' axes run: the degradation rates' or else the times', the starts', the targets'.
    A scalar or a single start adds no axis. `splitting` and `mfpt` lack the first.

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
        targets: tuple[Hashable, ...],
        runs: list[list[list[Run]]],
        searches: Array,
        argument: tuple[str, Array],
        single_start: bool,
    ) -> None:
        shapes = argument[1].shape, () if single_start else (len(runs),)
        super().__init__(targets, runs, searches, shapes, 0)
        self.targets, self._argument = targets, argument
        self.error = _Estimates(targets, runs, searches, shapes, 1)

    def to_xarray(self) -> xarray.Dataset:
        """`mean`, `variance`, `fano`, `splitting`, `mfpt` and their errors, with labelled axes.

        Returns
        -------
        xarray.Dataset
            With the axes "degradation" or "t", and "start", where there are several; and "target".
            Standard errors are NAME_error.

        Examples
        --------
        >>> import fem_resacc as fr
        >>> search = fr.Search(fr.shell(1, 3, dim=1), ["inner", "outer"])
        >>> fr.simulate(search, 1.5, 0, t=[1, 2], samples=10_000).to_xarray().fano.dims
        ('t', 'target')
        """
        (name, values), starts = self._argument, ("start",) * len(self._shapes[1])
        counts = (*axes_of(name, values), *starts, "target")
        axes = dict.fromkeys(("mean", "variance", "fano"), counts)
        axes |= {"splitting": (*starts, "target"), "mfpt": starts}
        return dataset(self, axes, {name: values, "target": self.targets})

    def _table(self) -> Table:
        title = "Simulation, ± one standard error"
        return counts_table(title, *self._argument, self, single_start=not self._shapes[1])
