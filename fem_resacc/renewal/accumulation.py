"""The steady state of many searches."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..laplace.goal import Estimate
from ..results.passage import FirstPassage
from ..results.quantities import names_of
from ..util.arrays import Array
from . import arguments
from .arguments import CapacityLike, DelayLike, RatesLike, RestartLike
from .layout import Counted, Layout
from .rounds import OfRounds, Rounds, without_formula
from .statistics import SteadyState

if TYPE_CHECKING:
    import xarray


class _Statistics:
    """The names shared by an accumulation and its errors."""

    def __init__(
        self, state: SteadyState, targets: tuple[Hashable, ...], shape: tuple[int, ...], part: int
    ) -> None:
        self._state, self._targets, self._shape, self._part = state, targets, shape, part

    def _pick(self, estimate: Estimate) -> Array:
        values = estimate[self._part]
        return np.array(values).reshape(self._shape + values.shape[2:])

    @property
    def mean(self) -> Array:
        """The mean number of packets M_k in each target."""
        return self._pick(self._state.mean)

    @property
    def variance(self) -> Array:
        """The variance of that number."""
        return self._pick(self._state.variance)

    @property
    def fano(self) -> Array:
        """The Fano factor, variance / mean. It is 1 for a Poisson distribution."""
        return self._pick(self._state.fano)

    @property
    def cv(self) -> Array:
        """The coefficient of variation, √variance / mean; inf where the mean is 0."""
        return self._pick(self._state.cv)

    @property
    def rate(self) -> Array:
        """The packets taken in per unit time, γ M_k."""
        return self._pick(self._state.rate)

    @property
    def rejected(self) -> Array:
        """The share of the deliveries to each target that find it full; 0 without a capacity."""
        return self._pick(self._state.rejected)

    @property
    def covariance(self) -> Array:
        """The covariance of the counts; the last two axes are both the targets'."""
        return self._pick(self._state.covariance)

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
            Axes: n, degradation, starts.

        Raises
        ------
        InputError
            If one searcher can pile up over 5,000 packets, or 2,000 with cargo; or if the mean is
            over 20,000.

        Examples
        --------
        >>> import fem_resacc as fr
        >>> passage = fr.exact.shell(0, 1, start=0.5, dim=1)
        >>> p = fr.accumulate(passage, degradation=2).pmf("inner", range(30))
        >>> print(p.sum().round(6), (p @ range(30)).round(6))
        1.0 2.0
        """
        counts = arguments.counts(n)
        index = arguments.target_index(target, self._targets)
        values = self._state.pmf(index, counts.ravel())[self._part]
        return values.reshape(counts.shape + self._shape)[()]


class Accumulation(_Statistics, OfRounds, Counted):
    """The steady-state counts of packets in the targets. Made by `accumulate`.

    Axes run: the degradation rates', the starts', the targets'. A scalar rate or a single start
    adds no axis. Reading a quantity refines the solution if that quantity needs it.

    Attributes
    ----------
    targets : tuple
        The targets' names, in the order of the last axis.
    error
        The same quantities' estimated absolute errors, under the same names.

    Notes
    -----
    `tol` is relative to the total over the targets for `mean`, `rate` and `variance`, and to the
    total variance for `covariance`. It is relative for `fano` and `cv`, and absolute for `pmf`
    and `rejected`.

    Examples
    --------
    >>> import fem_resacc as fr
    >>> passage = fr.exact.shell(0, 1, start=0.5, dim=1)
    >>> stock = fr.accumulate(passage, degradation=[1, 2])
    >>> stock.mean.round(3)
    array([[4., 4.],
           [2., 2.]])
    """

    def __init__(
        self,
        passage: FirstPassage,
        degradation: RatesLike,
        delay: DelayLike,
        searchers: int,
        *,
        restart: RestartLike = None,
        capacity: CapacityLike = None,
        cargo: ArrayLike | None = None,
    ) -> None:
        self.targets = arguments.passage_of("accumulate", passage).targets
        given = self.targets, arguments.count_of_starts(passage), degradation, delay, searchers
        rules = arguments.parse_rules(*given, restart=restart, capacity=capacity, cargo=cargo)
        if rules.capacity is not None and (rules.searchers > 1 or rules.cargo is not None):
            raise without_formula("a capacity with cargo, or with several searchers")
        self._rounds = Rounds(passage, rules)
        state = SteadyState(self._rounds)
        starts = () if self._rounds.single_start else state.mean[0].shape[1:2]
        super().__init__(state, self.targets, rules.degradation.shape + starts, 0)
        self.error: _Statistics = _Statistics(state, self.targets, self._shape, 1)
        self._layout = Layout("Accumulation", rules, None, starts, names_of("accumulation"))

    def to_xarray(self) -> xarray.Dataset:
        """`mean`, `variance`, `fano`, `cv`, `rate` and their errors, with labelled axes.

        Returns
        -------
        xarray.Dataset
            With the axes "degradation" and "start", where there are several, and "target".
            Errors are NAME_error. With a capacity there is also `rejected`.
            Rules by target are coordinates along "target", and a cargo is an attribute.

        Examples
        --------
        >>> import fem_resacc as fr
        >>> fr.accumulate(fr.exact.shell(1, 3, start=1.5), [0.1, 1]).to_xarray().fano.dims
        ('degradation', 'target')
        """
        return self._dataset()


def accumulate(
    passage: FirstPassage,
    degradation: RatesLike,
    delay: DelayLike = None,
    searchers: int = 1,
    *,
    restart: RestartLike = None,
    capacity: CapacityLike = None,
    cargo: ArrayLike | None = None,
) -> Accumulation:
    """The steady state when every search leaves a packet, and packets decay independently.

    Parameters
    ----------
    passage : FirstPassage
        One search, from `Search.solve` or `fem_resacc.exact`.
    degradation : float, array or mapping
        The decay rate γ of a packet, or several. ``{target: γ}`` gives each target its own, and
        the result no axis of rates.
    delay : optional
        The wait between a delivery and the next search: `Gamma`, `Exponential`, `Fixed`, a number,
        a `scipy.stats` distribution, an array of measured delays, or ``{target: one of these}``.
        A target that the mapping leaves out has none.
    searchers : int
        The number of independent searchers.
    restart : mapping, optional
        ``{target: i}``: after a delivery there, the next search begins at the passage's start i;
        after others, at start 0. The result has no axis of starts.
    capacity : int or mapping, optional
        The most packets that a target holds, for all or as ``{target: c}``. A full target turns
        the packet away, and the searcher goes on as after a delivery.
    cargo : int or list, optional
        The packets in one delivery, or a list of equally likely numbers. Each decays on its own.

    Returns
    -------
    Accumulation
        With `mean`, `variance`, `fano`, `cv`, `rate`, `rejected`, `covariance` and `pmf`. Axes:
        degradation, starts, targets.

    Raises
    ------
    InputError
        If the searcher can escape for good, or starts on a target that has no delay. Also where
        no formula is exact: for a capacity with cargo or several searchers, and for its
        covariances. `simulate` gives those.

    Warns
    -----
    AccuracyWarning
        If the mean search time is infinite. The mean is then 0 and the Fano factor a limit.

    Examples
    --------
    >>> import fem_resacc as fr
    >>> stock = fr.accumulate(fr.exact.shell(1, 3, start=1.5), 1.0, delay=fr.Exponential(0.1))
    >>> stock.fano.round(4)
    array([1.0336, 0.7866])
    """
    return Accumulation(
        passage, degradation, delay, searchers, restart=restart, capacity=capacity, cargo=cargo
    )
