"""The first, or the k-th, of several independent searchers to be captured.

With S the survival probability of one, the first of n takes the mean time ∫ Sⁿ dt, and ends at
target j with probability ∫ n J_j Sⁿ⁻¹ dt. For the k-th, `Rank.pending` takes the place of Sⁿ, here
and below. Both are integrated over log t, between two times that are found first. What lies outside
them is added from the values at those ends.
"""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..laplace.goal import Estimate, Goal, Source
from ..laplace.law import Floor, Law, escapes, escaping
from ..util import checks
from ..util.arrays import Array
from ..util.labelled import dataset
from ..util.meaning import Meaning
from ..util.tables import Table, Tabulated
from .ranks import Rank
from .readings import Readings, splitting_and_mean

if TYPE_CHECKING:
    import xarray

_STEP = 2.0
"""The ratio of a panel's ends; Sⁿ falls over about one panel for n = 1,000."""
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)
_STEPS_AT_ONCE = 4
"""The search for the ends goes so far at a time, which one Krylov space can serve."""
_ROUGHLY = 0.05
"""The error of Sⁿ while the ends are sought."""
_MOST_STEPS = 120
_MOST_HALVINGS = 8
"""For the first capture. The k-th is up to √k times sharper, and gets more to match."""
_SHARE = 0.03
"""Of `tol`, for each end and for the quadrature."""
_POWER_LAW_RANGE = 1e7
"""A tail that is no steeper than 1/t so many median times later is taken to diverge."""


class _Course(NamedTuple):
    """The k-th of n searchers at some times. Axes (time, start), and then target."""

    times: Array
    survival: Array
    density: Array
    earlier: Array
    """The probability of capture by each target so far; for k = 1, to second order in it."""
    later: Array
    """Each target's share of one searcher's captures still to come."""
    never: Array
    """The probability that fewer than k are ever captured."""

    @staticmethod
    def of(law: Law, rank: Rank, times: Array) -> _Course:
        splitting, (density, later) = law.moments(0)[0], law.in_time(times)
        lost, n = escaping(splitting), rank.n
        # Early on, a coarse mesh can overshoot 1; its power must stay smooth but not overflow.
        free = (later.sum(-1) + lost).clip(0, 1 + 5 / n)
        survival, earlier = rank.pending(free), splitting - later
        if rank.k == 1:
            density = n * density * free[..., None] ** (n - 1)
            earlier = n * earlier * _mean_of_exp(n * np.log(free.clip(min=0.5)))[..., None]
        else:
            density = density * rank.slope(free)[..., None]
            earlier = earlier.clip(min=1e-300)
            earlier *= (1 - survival[..., None]) / earlier.sum(-1, keepdims=True)
        later = later.clip(min=1e-300)
        later /= later.sum(-1, keepdims=True)
        return _Course(times, survival, density, earlier, later, rank.pending(lost))

    @property
    def remaining_time(self) -> Array:
        """∫ Sⁿ dt from each time on, for the power of t that Sⁿ follows there."""
        t = self.times[:, None]
        with np.errstate(all="ignore"):
            power = t * self.density.sum(-1) / self.survival
            rest = np.where(power > 1.001, t * self.survival / (power - 1), np.inf)
        return np.where(self.survival < 1e-13, 0.0, rest)


class _Range(NamedTuple):
    """For each start: where the integrals begin and end, and the median time."""

    first: Array
    last: Array
    median: Array
    diverges: Array


def _barely_begun(rank: Rank, t: Array, gone: Array, median: Array, tol: float) -> Array:
    """Whether so few are `gone` by t that their targets and times need no integral."""
    misplaced = gone**2 if rank.k == 1 else gone
    return (t < median) & (misplaced < tol) & (gone * t < tol * median)


def _find_range(source: Source, rank: Rank, mean: Array) -> _Range:
    """Step outward from a typical time until both ends are settled, for starts with `mean` > 0."""
    moving, tol = mean > 0, _SHARE * source.tol
    finite = mean[moving & np.isfinite(mean)]
    middle = float(np.median(finite)) if len(finite) else source.time_scale
    seen: dict[int, Array] = {}

    def look(steps: range) -> None:
        times = middle * _STEP ** np.array(steps, dtype=float)

        def evaluate(law: Law) -> Array:
            course = _Course.of(law, rank, times)
            parts = [course.survival, course.remaining_time, course.never + 0 * course.survival]
            return np.concatenate([np.stack(parts, axis=-1), course.later], axis=-1)

        def roughly(law: Law) -> Array:
            return _Course.of(law, rank, times).survival[..., None]

        name, rates = f"the time scale of {rank}", 4 / times
        scale = np.array(max(_ROUGHLY / source.tol, 1))
        rough = Goal(name, roughly, lambda _: scale, rates, moment=0, in_time=True)
        source.estimate(replace(rough, sensitivity=rank.sensitivity, quiet=True))
        seen.update(zip(steps, source.glance(Goal(name, evaluate, rates=rates, moment=0))))

    look(range(-1, _STEPS_AT_ONCE - 1))
    while True:
        steps = sorted(seen)
        t = middle * _STEP ** np.array(steps, dtype=float)[:, None]
        table = np.array([seen[step] for step in steps])
        survival, remaining, never = np.moveaxis(table[..., :3], -1, 0)
        pending, gone = survival - never, np.abs(1 - survival)
        past = pending < (1 - never) / 2
        median = np.where(past.any(0), t[past.argmax(0), 0], np.inf)
        # Going back in time, captures fall at least as √t, where a rough mesh no longer shows it.
        bound = np.where(past, np.inf, (gone + _ROUGHLY) / np.sqrt(t))
        gone = np.minimum(gone, np.sqrt(t) * np.minimum.accumulate(bound[::-1])[::-1])
        begun = _barely_begun(rank, t, gone, median, tol)
        # An end is settled once the estimates of what lies beyond it stop changing.
        drift = np.abs(np.diff(table[..., 3:], axis=0, prepend=np.inf)).max(-1)
        with np.errstate(invalid="ignore"):
            fall = np.log(np.roll(survival, 1, 0).clip(min=1e-300) / survival.clip(min=1e-300))
            between = t * survival * np.log(_STEP) * _mean_of_exp(fall - np.log(_STEP))
            change = np.abs(np.roll(remaining, 1, 0) - remaining - between)
        diverges = (never > 0) | (np.isinf(remaining) & (t > _POWER_LAW_RANGE * median))
        diverges &= np.isinf(mean)
        timed = diverges | (np.fmin(change, remaining) < tol * median)
        ended = past & timed & (pending * np.minimum(drift, 1) < tol)
        ended[0] = False
        early, late = (begun.any(0) | ~moving).all(), (ended.any(0) | ~moving).all()
        if (early and late) or len(steps) > _MOST_STEPS:
            break
        if not early and (past.any(0) | ~moving).all():
            look(range(steps[0] - _STEPS_AT_ONCE, steps[0]))
        else:
            look(range(steps[-1] + 1, steps[-1] + 1 + _STEPS_AT_ONCE))
    last = np.where(ended.any(0), ended.argmax(0), len(steps) - 1)
    first = np.where(begun.any(0), len(steps) - 1 - begun[::-1].argmax(0), 0)
    first, last = (np.where(moving, each, each[moving][0]) for each in (first, last))
    median = np.where(moving & np.isfinite(median), median, t[last, 0])
    # A later capture sets in so sharply that a finer law may move it past the time found.
    earliest = t[first, 0] / (1 if rank.k == 1 else _STEP)
    return _Range(earliest, t[last, 0], median, diverges[last, np.arange(len(mean))])


def _mean_of_exp(x: Array) -> Array:
    """The mean of eʸ for y from 0 to x."""
    x = np.where(np.abs(x) < 1e-9, 1e-9, x).clip(max=600)
    return np.expm1(x) / x


def _integrals(law: Law, rank: Rank, span: _Range, tol: float) -> Array:
    """The probabilities and then the mean time, with axes (start, target + 1)."""
    count = round(np.log(span.last.max() / span.first.min()) / np.log(_STEP))
    edges = _Course.of(law, rank, span.first.min() * _STEP ** np.arange(count + 1.0))
    # This law may be finer than the one that found the range, and its earliest times are its worst.
    t = edges.times[:, None]
    begun = _barely_begun(rank, t, np.abs(1 - edges.survival), span.median, _SHARE * tol)
    span = span._replace(first=np.maximum(span.first, np.where(begun, t, 0).max(0)))
    starts = np.arange(len(span.first))
    first, last = (
        (np.abs(np.log(edges.times[:, None] / end)).argmin(0), starts)
        for end in (span.first, span.last)
    )
    splitting = edges.earlier[first]
    splitting += (edges.survival[last] - edges.never)[:, None] * edges.later[last]
    beyond = edges.remaining_time[last]
    time = span.first * (1 + edges.survival[first]) / 2
    time += np.where(np.isinf(beyond), span.last * edges.survival[last], beyond)
    low, width = np.log(edges.times[first[0].min() : -1]), np.log(_STEP)
    most_halvings = _MOST_HALVINGS + int(np.log2(float(rank.k)) / 2)
    for halvings in range(most_halvings + 1):
        t = np.exp(low[:, None] + width * np.r_[0, (_NODES + 1) / 2, 1])
        course = _Course.of(law, rank, t.ravel())
        survival = course.survival.reshape(*t.shape, -1)
        density = course.density.reshape(*survival.shape, -1)
        inside = (t[:, [1]] > span.first) & (t[:, [1]] < span.last)
        weights = t[:, 1:-1] * _WEIGHTS * width / 2
        captured = np.einsum("pq,pqsk->psk", weights, density[:, 1:-1]) * inside[..., None]
        # A panel is resolved if the captures in it add up to the fall of Sⁿ.
        miss = np.abs(captured.sum(-1) - inside * (survival[:, 0] - survival[:, -1])).max(1)
        done = (miss < _SHARE * tol) | (halvings == most_halvings) | (len(low) > 8 * count)
        splitting += captured[done].sum(0)
        time += (np.einsum("pq,pqs->ps", weights, survival[:, 1:-1]) * inside)[done].sum(0)
        width /= 2
        if not len(low := np.r_[low[~done], low[~done] + width]):
            break
    return np.column_stack([splitting, np.where(span.diverges, np.inf, time)])


class _FastestReadings:
    def __init__(self, single: Readings, rank: Rank) -> None:
        self.single, self.rank = single, rank

    def survival(self, t: ArrayLike) -> Estimate:
        """The probability that fewer than k are captured. Axes: t, starts."""
        rank, source = self.rank, self.single.source
        if rank.k == 1:
            return self.single.survival(t, rank.n)
        times = checks.non_negative_array(t, "t")
        flat = times.ravel()
        begun = flat > 0

        def evaluate(law: Law) -> Array:
            splitting, durations = law.moments(1)
            lost = escaping(splitting)
            free = np.tile(np.where(durations.sum(-1) > 0, 1.0, lost), (len(flat), 1))
            if begun.any():
                free[begun] = law.in_time(flat[begun])[1].sum(-1) + lost
            return rank.pending(free)[..., None]

        rates = np.divide(4, flat, out=np.zeros(len(flat)), where=begun)
        goal = Goal(f"the wait for {rank}", evaluate, rates=rates, moment=0, in_time=True)
        values, errors = source.estimate(replace(goal, sensitivity=rank.sensitivity))
        shape = times.shape + (() if self.single.single_start else values.shape[1:2])
        return values.reshape(shape), errors.reshape(shape)

    @cached_property
    def moments(self) -> Estimate:
        """The probabilities and then the mean time, with axes (start, target + 1)."""
        source, rank = self.single.source, self.rank

        def scale(values: Array) -> Array:
            return np.where(np.arange(values.shape[2]) == values.shape[2] - 1, abs(values), 1)

        name = str(rank)
        single = source.glance(Goal(name, splitting_and_mean))[0]
        moving = single[:, -1] > 0
        if rank.n == 1 or not moving.any():
            values, errors = source.estimate(Goal(name, splitting_and_mean, scale))
            return values[0], errors[0]
        if rank.k > 1 and escapes(single[:, :-1]).any():
            # Where so many captures are too rare to show in the time course, none is integrated.
            single[:, :-1] = self.single.splitting()[0].reshape(len(single), -1)
            chance = 1 - rank.pending(escaping(single[:, :-1]))
            rare = chance < _SHARE * source.tol
            shares = single[rare, :-1] / single[rare, :-1].sum(1, keepdims=True).clip(min=1e-300)
            single[rare, :-1], moving = shares * chance[rare, None], moving & ~rare
            if not moving.any():
                return single, np.where(np.isfinite(single), chance[:, None] * rare[:, None], 0.0)
        span = _find_range(source, rank, np.where(moving, single[:, -1], 0))
        # Each start is an entry of the argument whose s governs its median time.
        decades, decade = np.unique(np.floor(np.log10(span.median)), return_inverse=True)
        rates = np.r_[max(4, np.log(rank.n / rank.k)) / 10 ** (decades + 0.5), 1 / span.last.max()]
        own = (decade == np.arange(len(rates))[:, None])[..., None]

        def evaluate(law: Law) -> Array:
            values = np.where(moving[:, None], _integrals(law, rank, span, source.tol), single)
            # The integrals must account for every capture; how far they miss is their own error.
            miss = abs(values[:, :-1].sum(1) - 1 + rank.pending(escaping(law.moments(0)[0]))).max()
            if miss > source.tol:
                law.admit(Floor(miss, "the time course is too noisy for so many searchers"))
            return np.where(own, values, 0)

        goal = Goal(
            name, evaluate, scale, rates, moment=0, sensitivity=rank.sensitivity, in_time=True
        )
        values, errors = (each[decade, np.arange(len(decade))] for each in source.estimate(goal))
        lost = escaping(single[:, :-1])
        if lost.any():
            lost = 1 - self.single.splitting()[0].reshape(len(lost), -1).sum(1)
        miss = np.abs(values[:, :-1].sum(1) - (1 - rank.pending(lost.clip(min=0))))
        sizes = np.nan_to_num(scale(values[None])[0], posinf=0)
        return values, errors + miss[:, None] * sizes


class _Quantities:
    """The names shared by a result and its errors."""

    def __init__(self, readings: _FastestReadings, part: int) -> None:
        self._readings, self._part = readings, part

    @property
    def _moments(self) -> Array:
        values = self._readings.moments[self._part].copy()
        return values[0] if self._readings.single.single_start else values

    @property
    def splitting(self) -> Array:
        """The probability that the k-th capture is by each target. Axes: starts, targets."""
        return self._moments[..., :-1].clip(0, 1)

    @property
    def mfpt(self) -> Array:
        """The mean time to the k-th capture; inf if it diverges or may never come. Axes: starts."""
        return self._moments[..., -1][()]

    def survival(self, t: ArrayLike) -> Array:
        """The probability that fewer than k have been captured yet.

        Parameters
        ----------
        t
            One or more times since the start.

        Returns
        -------
        ndarray
            Axes: t, starts.

        Examples
        --------
        >>> import fem_resacc as fr
        >>> passage = fr.exact.shell(0, 1, start=0.5, dim=1)
        >>> passage.fastest(2).survival([0.1, 0.2]).round(3)
        array([0.225, 0.031])
        """
        return np.array(self._readings.survival(t)[self._part])[()]


class Fastest(_Quantities, Tabulated):
    """The k-th of n independent searchers to be captured. Made by `FirstPassage.fastest`.

    Attributes
    ----------
    targets : tuple
        The targets' names, in the order of the last axis.
    searchers : int
        n.
    k : int
        Which capture it is: 1 for the first, and n for the last.
    error
        The estimated absolute errors of `splitting`, `mfpt` and `survival`, under those names.

    Notes
    -----
    `tol` is relative for `mfpt`, and absolute for `splitting` and `survival`.

    Examples
    --------
    >>> import fem_resacc as fr
    >>> fr.exact.shell(1, 3, start=1.5, dim=1).fastest(10).splitting.round(4)
    array([0.9959, 0.0041])
    """

    def __init__(
        self, targets: tuple[Hashable, ...], single: Readings, searchers: int, k: int = 1
    ) -> None:
        super().__init__(_FastestReadings(single, Rank(searchers, k)), 0)
        self.targets, self.searchers, self.k = targets, searchers, k
        self.error = _Quantities(self._readings, 1)

    def __meaning__(self) -> Meaning:
        single = self._readings.single
        rest = {"targets": self.targets, "single_start": single.single_start}
        given = {"searchers": self.searchers} | ({"k": self.k} if self.k > 1 else {})
        return Meaning("Fastest", given, rest | {"source": single.source})

    def to_xarray(self) -> xarray.Dataset:
        """`splitting`, `mfpt` and their errors, with labelled axes.

        Returns
        -------
        xarray.Dataset
            With the axes "start", if there are several, and "target". Errors are NAME_error.
            The attributes are "searchers" and "k".

        Examples
        --------
        >>> import fem_resacc as fr
        >>> passage = fr.exact.shell(0, 1, start=0.5, dim=1)
        >>> passage.fastest(10).to_xarray().splitting.dims
        ('target',)
        """
        starts = () if self._readings.single.single_start else ("start",)
        axes = {"splitting": (*starts, "target"), "mfpt": starts}
        result = dataset(self, axes, {"target": self.targets})
        return result.assign_attrs(searchers=self.searchers, k=self.k)

    def _table(self) -> Table:
        values, errors = self._readings.moments
        which = "Fastest" if self.k == 1 else f"Capture {self.k}"
        title = f"{which} of {self.searchers} searchers"
        return self._readings.single.table(title, self.targets, values, errors)
