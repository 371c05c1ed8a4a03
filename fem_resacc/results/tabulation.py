"""Each target's curve of captures, at times that are chosen so that samples meet `tol`.

The times first spread from a typical one, until a power law describes what comes before them and a
`Tail` what comes after. Panels are then halved until cubics follow the curves. Late errors are
weighted by t / T, so that the mean time T is right too.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..laplace.goal import ExactSource, Goal, Source
from ..laplace.law import Law, escapes
from ..util.arrays import Array
from ..util.errors import warn_accuracy
from .readings import splitting_goal
from .sampling import Sampler, at_once, bezier_steps
from .tails import Fall, Tail

_NAME = "the capture times to sample"
_FINEST_TOL = 1e-6
"""It takes 1e12 samples to see such an error, and the noise of a time course is not far below."""
_SHARE = 0.1
"""Of `tol`, for each end and for the cubics."""
_NOISE = 1e-8
"""A weighted probability below this may be the inversion's rounding."""
_SLOPE_NOISE = 1e-10
"""The rounding of t × a density. Unlike that of a later capture, it does not fall with time."""
_NUDGE = 0.01
"""The step in log t of a difference that stands in for the density: exact for a power law."""
_STEP = 4.0
"""The ratio of successive times as they spread. An earlier time needs a finer mesh."""
_LATE_STEPS = 4
"""Late times are added so many at once, as each batch can mesh an infinite domain anew."""
_MOST_STEPS = 60
"""In each direction: 36 decades."""
_SLOWEST_ONSET = 0.4
"""From t = 0 captures grow at least as √t, so a flatter curve has not reached its beginning."""
_INSTANT = 1e-12
"""A curve that is still flat at this share of the typical time has an atom at t = 0."""
_STEADY = 0.1
"""A tail without a mean is followed until its steepness changes by this share in a step."""
_PROBES = np.array([1, 4, 1e2, 1e4, 1e8, 1e16, 1e32, 1e64, 1e128])
"""Two tails are compared at these multiples of the time at which the later begins."""
_MOST_HALVINGS, _HALVINGS_AT_FRONTS = 14, 8
"""The inversion blurs a front over about 1% of its time, which 8 halvings of a step resolve."""
_MOST_TIMES = 2000
"""Only noise asks for more."""
_MEAN_MISS = 2.0
"""In units of `tol`. The table's mean and the law's may each be off by one."""
_MOST_EXTENSIONS = 4
"""Batches of late times that seek a rare slow search which the mean time shows: 10 decades."""
_MOST_TUNING = 0.02
"""Of a power-law tail's mean. An error in the mean time that needs more has another cause."""
_UNCHECKED = 1e6
"""The scale of the slopes, whose errors matter only through the values at other times."""


class _Curves(NamedTuple):
    """At ascending times. Axes: time, start, target."""

    times: Array
    earlier: Array
    later: Array
    """The probabilities of capture before and after."""
    slope: Array
    """t × the density."""

    def at(self, index: Array | slice) -> "_Curves":
        return _Curves(*(each[index] for each in self))

    def joined(self, other: "_Curves") -> "_Curves":
        both = _Curves(*map(np.concatenate, zip(self, other)))
        return both.at(np.argsort(both.times))

    def tail(self, start: int, last: int, has_mean: bool) -> Tail:
        """From time number `last` on, as the course since about a step before suggests."""
        before = np.abs(np.log(self.times[:last] * _STEP / self.times[last])).argmin()
        pair = np.array([before, last])
        later, slope = self.later[pair, start].sum(-1), self.slope[pair, start].sum(-1)
        return Tail.through(self.times[pair], later, slope, has_mean)


def samplers_for(source: Source) -> list[Sampler]:
    """One for each start."""
    splitting = source.glance(splitting_goal())[0]
    means = np.zeros(len(splitting))
    if splitting.size:
        splitting = source.estimate(splitting_goal())[0][0]
        means = source.estimate(Goal(_NAME, _mean_of_captures, np.abs, quiet=True))[0][0, :, 0]
    moving = means > 0
    tabulated = iter(_Tabulation(source, means).samplers() if moving.any() else [])
    return [
        next(tabulated) if moves else at_once(row, bool(escapes(row)))
        for row, moves in zip(splitting, moving)
    ]


def _mean_of_captures(law: Law) -> Array:
    return law.moments(1)[1].sum(-1)[None, :, None]


class _Tabulation:
    """Of the starts whose captures take time."""

    def __init__(self, source: Source, means: Array) -> None:
        self.source, self.moving, self.means = source, means > 0, means[means > 0]
        self.tol = max(source.tol, _FINEST_TOL)
        self.allowed = _SHARE * self.tol
        self.has_mean = np.isfinite(self.means)
        finite = self.means[self.has_mean]
        self.typical = float(np.median(finite)) if len(finite) else source.time_scale
        self.has_fronts = False
        self.doubts: list[str] = []

    def samplers(self) -> list[Sampler]:
        curves = self._spread_early(self._estimated(self.typical * _STEP ** np.arange(3.0)))
        coarse = self._spread_late(curves)
        samplers = self._completed(coarse)
        for _ in range(_MOST_EXTENSIONS):
            if self._mean_misses(samplers).min() > -_MEAN_MISS * self.tol:
                break
            coarse = self._spread_late(self._extended(coarse))
            samplers = self._completed(coarse)
        miss = np.abs(self._mean_misses(samplers)).max()
        if miss > _MEAN_MISS * self.tol:
            self.doubts.append(f"their mean is off by {miss:.0e} of the mean time")
        if self.doubts:
            reasons = "; and ".join(dict.fromkeys(self.doubts))
            warn_accuracy(f"tol={self.tol:g} may not be met for {_NAME}: {reasons}.")
        return samplers

    def _weights(self, times: Array) -> Array:
        """How much an error in the probability of a later capture counts: (time, start)."""
        return np.maximum(1, times[:, None] / self.means)

    def _goal(self, times: Array) -> Goal:
        """The columns are the three curves of each target, and then the total of `later`."""
        noisy = np.zeros((len(times), len(self.moving)), dtype=bool)
        noisy[:, self.moving] = _SLOPE_NOISE * self._weights(times) > self.allowed

        def evaluate(law: Law) -> Array:
            self.has_fronts = law.front_error > 0
            density, later = law.in_time(times)
            slope = density * times[:, None, None]
            if (late := noisy.any(1)).any():
                differenced = _differenced_slope(law, times[late], later[late])
                slope[late] = np.where(noisy[late, :, None], differenced, slope[late])
            parts = law.moments(0) - later, later, slope
            values = np.concatenate([*parts, later.sum(-1, keepdims=True)], axis=-1)
            values[:, ~self.moving] = 0
            return values

        def scale(values: Array) -> Array:
            sizes = np.ones(values.shape)
            sizes[..., 2 * (values.shape[-1] // 3) : -1] = _UNCHECKED
            sizes[:, self.moving, -1] = 1 / self._weights(times)
            return sizes * (self.tol / self.source.tol)

        return Goal(_NAME, evaluate, scale, 4 / times, quiet=True, in_time=True)

    def _curves(self, times: Array, values: Array) -> _Curves:
        return _Curves(times, *np.split(values[:, self.moving, :-1], 3, axis=-1))

    def _estimated(self, times: Array, quiet: bool = True) -> _Curves:
        return self._curves(times, self.source.estimate(replace(self._goal(times), quiet=quiet))[0])

    def _glanced(self, times: Array) -> _Curves:
        return self._curves(times, self.source.glance(self._goal(times)))

    def _spread_early(self, curves: _Curves) -> _Curves:
        begun = np.zeros(len(self.means), dtype=bool)
        for _ in range(_MOST_STEPS):
            begun |= self._has_beginning(curves)
            if begun.all():
                return curves
            curves = curves.joined(self._estimated(curves.times[:1] / _STEP))
        self.doubts.append(f"some searches end before t = {curves.times[0]:.0e}")
        return curves

    def _has_beginning(self, curves: _Curves) -> Array:
        """For each start, whether a power of t gives the captures before the first time."""
        earlier, slope = curves.earlier[:3].sum(-1), curves.slope[:3].sum(-1)
        powers = slope / earlier.clip(min=_SLOPE_NOISE)
        is_power = (powers.min(0) > _SLOWEST_ONSET) & (
            earlier[0] * np.ptp(powers, axis=0) < self.allowed * powers[0]
        )
        is_flat = (slope[0] < self.allowed) & (slope[0] < slope[1] + _SLOPE_NOISE)
        is_atom = is_flat & (curves.times[0] < _INSTANT * self.typical)
        # The law's own error may be most of `tol`, and the power law takes most of what is there.
        return (np.abs(earlier[0]) < self.tol / 2) | is_power | is_atom

    def _extended(self, curves: _Curves) -> _Curves:
        times = curves.times[-1] * _STEP ** np.arange(1.0, 1 + _LATE_STEPS)
        return curves.joined(self._estimated(times))

    def _spread_late(self, curves: _Curves) -> _Curves:
        for _ in range(_MOST_STEPS // _LATE_STEPS):
            if all(self._has_end(curves, start) for start in range(len(self.means))):
                return curves
            curves = self._extended(curves)
        self.doubts.append(f"their tail has not settled by t = {curves.times[-1]:.0e}")
        return curves

    def _has_end(self, curves: _Curves, start: int) -> bool:
        """Whether the last time has nothing after it, or the same tail as the time before."""
        last, has_mean = len(curves.times) - 1, self.has_mean[start]
        times, later = curves.times[-2:], curves.later[-2:, start]
        totals, weights = later.sum(-1), self._weights(times)[:, start]
        before, left = totals * weights
        if left < _NOISE or (has_mean and left < min(before, self.allowed)):
            return True
        old, new = (curves.tail(start, each, has_mean) for each in (last - 1, last))
        carried = float(old.share_after(times[1:])[0])
        miss = np.abs(carried * later[0] - later[1]).sum() * weights[1]
        if has_mean:
            old_mean = old._replace(begins=new.begins).mean
            if old.fall is Fall.EXPONENTIAL:
                old_mean = new.begins + old.mean - old.begins
            miss += totals[1] * abs(old_mean - new.mean) / self.means[start]
            return bool(miss < self.allowed)
        probes = new.begins * _PROBES
        miss += np.abs(
            totals[0] * old.share_after(probes) - totals[1] * new.share_after(probes)
        ).max()
        return bool(miss < self.allowed and abs(old.steepness / new.steepness - 1) < _STEADY)

    def _last_times(self, curves: _Curves) -> Array:
        """For each start, the number of the time at which its tail begins."""
        left = curves.later.sum(-1) * self._weights(curves.times)
        matters = left > np.where(self.has_mean, self.allowed, _NOISE)
        matters[0] = True
        return np.minimum(len(left) - matters[::-1].argmax(0), len(left) - 1)

    def _completed(self, coarse: _Curves) -> list[Sampler]:
        curves = coarse.at(slice(self._last_times(coarse).max() + 1))
        if isinstance(self.source, ExactSource):
            curves = self._halved(curves)
        else:
            # The mesh has changed as the times spread, and the curves must come from one law.
            curves = self._halved(self._glanced(curves.times))
            if not self.has_fronts:
                curves = self._estimated(curves.times, quiet=False)
        return [self._sampler(curves, *each) for each in enumerate(self._last_times(curves))]

    def _halved(self, curves: _Curves) -> _Curves:
        """With further times, until the cubic of each panel predicts its middle."""
        panels = np.arange(len(curves.times) - 1)
        for _ in range(_HALVINGS_AT_FRONTS if self.has_fronts else _MOST_HALVINGS):
            low, high = curves.at(panels), curves.at(panels + 1)
            middle = self._glanced(np.sqrt(low.times) * np.sqrt(high.times))
            misses = _cubic_misses(low, middle, high) * self._weights(middle.times)
            rough = middle.times[misses.max(1) > self.tol]
            curves = curves.joined(middle)
            if not len(rough):
                return curves
            if len(curves.times) > _MOST_TIMES:
                break
            places = np.searchsorted(curves.times, rough)
            panels = np.r_[places - 1, places]
        near = middle.times[misses.max(1).argmax()]
        self.doubts.append(
            f"a running state arrives in a front near t = {near:.3g}, blurred over about 1%"
            if self.has_fronts
            else f"the time course near t = {near:.3g} is too sharp or too noisy to tabulate"
        )
        return curves

    def _sampler(self, curves: _Curves, start: int, last: int) -> Sampler:
        has_mean, kept = bool(self.has_mean[start]), slice(last + 1)
        times, later, slope = (
            curves.times[kept],
            curves.later[kept, start],
            curves.slope[kept, start],
        )
        tail = curves.tail(start, last, has_mean)
        if has_mean and later[-1].sum() * self._weights(times)[-1, start] < _NOISE:
            tail = Tail(Fall.EXPONENTIAL, tail.begins, max(tail.steepness, 1))
        splitting = curves.earlier[0, start] + later[0]
        may_escape = bool(escapes(splitting))
        sampler = Sampler.of(
            times, splitting, later, slope, tail, may_escape=may_escape, has_mean=has_mean
        )
        if has_mean and tail.fall is Fall.POWER:
            # The mean of a heavy tail hangs on its power, which the mean time gives more exactly.
            wanted = tail.mean + (self.means[start] - sampler.mean) / later[-1].sum()
            if abs(wanted / tail.mean - 1) < _MOST_TUNING:
                tail = tail._replace(steepness=wanted / (wanted - tail.begins))
        return sampler._replace(tail=tail)

    def _mean_misses(self, samplers: list[Sampler]) -> Array:
        """The relative errors of the samplers' mean times; 0 where there is none."""
        pairs = zip(samplers, self.means)
        return np.array([each.mean / mean - 1 if each.has_mean else 0.0 for each, mean in pairs])


def _differenced_slope(law: Law, times: Array, later: Array) -> Array:
    """t × the densities, from the probabilities of later capture around these times."""
    around = law.in_time(np.r_[times * np.exp(-_NUDGE), times * np.exp(_NUDGE)])[1]
    before, after = np.split(around, 2)
    by_logs = later * np.log(before.clip(min=1e-300) / after.clip(min=1e-300))
    return np.where(np.minimum(before, after) > 0, by_logs, before - after) / (2 * _NUDGE)


def _cubic_misses(low: _Curves, middle: _Curves, high: _Curves) -> Array:
    """How far the cubics of whole panels are off, over all targets. Axes: panel, start.

    Those of their halves are some 16 times closer. The slope shows an error that is odd about the
    middle, whose peak is a seventh of its slope there.
    """
    width = np.log(high.times / low.times)[:, None, None]
    first, second, third = bezier_steps(
        low.later - high.later, width * low.slope, width * high.slope
    )
    value_miss = low.later - (7 * first + 4 * second + third) / 8 - middle.later
    slope_miss = 3 * (first + 2 * second + third) / 4 - width * middle.slope
    return np.maximum(np.abs(value_miss), np.abs(slope_miss) / 7).sum(-1)
