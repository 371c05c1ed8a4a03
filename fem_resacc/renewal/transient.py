"""The counts while they build up from empty targets.

With d_k = J̃_k / (1 − Σ ρ̃_i J̃_i) and h_k = ρ̃_k d_k, the transforms in t of E[M_k] and of
E[M_k (M_k − 1)] are d_k(s) / (s + γ) and 2 d_k(s) h_k(s + γ) / (s + 2γ). After many cycles the
variance is a small difference of these, so their common pole λ/s is then inverted by hand.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import exprel

from ..laplace.goal import Estimate, Goal
from ..laplace.inversion import HIGHEST_FREQUENCY, invert
from ..laplace.law import Floor, Law
from ..results.passage import FirstPassage
from ..util import checks
from ..util.arrays import Array
from ..util.meaning import Meaning
from . import arguments
from .arguments import CapacityLike, DelayLike, RestartLike
from .cycle import Cycles, Renewals
from .delays import Delay, delay_transforms
from .layout import Counted, Layout
from .many_times import at_times
from .rounds import OfRounds, Rounds, Rules, spanning, without_formula

if TYPE_CHECKING:
    import xarray

_MANY_CYCLES = 30.0
"""From here on the mean is close to the pole's part, and subtracting that loses nothing."""
_FEW_PACKETS = 1e-2
"""`tol` is relative to the total count, but to no less than this share of one packet."""
_SAMPLES_AN_OCTAVE = 32
_SHARE = 0.03
"""Of `tol`, for the inversion. It need not settle further: fixed delays put kinks in the counts."""
_INTERPOLATED = 0.01
"""Of `tol`, for the last terms of a series in log t; its error is then a few times that."""
_SMOOTH_TO = 1e-6
"""Below this `tol`, the inversion's noise would fail every such series."""


def _frequency(law: Law, delays: Sequence[Delay], t: float, period: Array, tol: float) -> float:
    """The highest frequency at which deliveries are still in step at time t.

    Each cycle damps a frequency by the modulus of its transform, and carries it on by its group
    delay, which is how fast that modulus falls with Re s.
    """
    if t < period.min():
        return 0.0
    longest = max(period[period <= t].max(), *(delay.mean for delay in delays))
    beside = np.array([0, 0.1 / longest])

    def alive(searches: Array, waits: Array) -> bool:
        on, off = (searches[:, None] * waits).sum(-1).clip(min=1e-300)
        cycles = t * beside[1] / np.log(on / off).clip(min=1e-15)
        return bool((np.maximum(cycles, 1) * np.log(on.clip(max=1)) > np.log(_SHARE * tol)).any())

    octave, highest = np.pi / longest * np.geomspace(1, 2, _SAMPLES_AN_OCTAVE), 0.0
    searches = None
    while searches is None or octave[0] * t < HIGHEST_FREQUENCY:
        # A delay's modulus can rise again. A search's is dear, and its last value bounds it.
        waits = np.abs([delay_transforms(delays, a + 1j * octave)[0] for a in beside])
        if searches is None or alive(searches, waits):
            searches = np.abs(law.transforms(beside + 1j * octave[0], together=True).flux)
            highest = octave[-1] if alive(searches, waits) else highest
        octave = 2 * octave
    return highest


def _counts(cycles: Cycles, rules: Rules, t: float, tol: float) -> Array:
    """One searcher's means and Fano factors at a time t > 0, with axes (start, 2 × target)."""
    law, delays, (decay,) = cycles.law, list(rules.delays.values()), rules.rates
    period = cycles.period if rules.restart is None else cycles.period.max(keepdims=True)
    steady = cycles.settles & (t > _MANY_CYCLES * period)
    rate, (size, pairs_in_cargo) = np.where(steady, cycles.rate, 0.0), rules.cargo_moments

    def beyond_pole(renewals: Renewals) -> Array:
        """d and h, less λ/s, on axis 1."""
        parts = [
            np.stack([renewals.first(each), renewals.again(each)], axis=1)
            for each in np.unique(steady).tolist()
        ]
        return np.where(steady, parts[-1], parts[0])

    def at(s: Array) -> Array:
        return cycles.read(beyond_pole, s, delay_transforms(delays, s), together=True)

    def transform(s: Array) -> Array:
        # A model that is right on the line of inversion alone can be wrong at t, where the
        # inversion magnifies its error. So it must be right at 1/t too.
        s = np.r_[1 / t, s]
        d, h = at(s).swapaxes(0, 1)
        following = d if rules.restart is None else h
        for each in np.unique(decay[decay > 0]):
            h = np.where(decay == each, at(s + each)[:, 1], h)
        s = s[:, None, None]
        pairs = 2 * (rate * h / s + rate * d / (s + decay) + d * h) / (s + 2 * decay)
        parts = [d / (s + decay), pairs, following / s, d / (s + 2 * decay)]
        return np.stack(parts if pairs_in_cargo else parts[:3], axis=1)[1:]

    sizes = np.abs(transform(np.array([1 / t]))[0]).sum(-1, keepdims=True) / t + 1e-300
    trend = rate * t * exprel(-decay * t)
    sizes = sizes + trend.sum(-1, keepdims=True) / (1 + trend.sum(-1, keepdims=True)) / 10
    ringing = max(group.frequencies[0] for group in law.around(np.array([t])))
    frequency = max(ringing, _frequency(law, delays, t, cycles.period, tol))
    shortest = min(cycles.period.min(), *(delay.mean or np.inf for delay in delays))
    (values,), (error,) = invert(
        lambda s, _: transform(s) / sizes,
        np.array([t]),
        law.damping,
        np.array([frequency]),
        _SHARE * tol,
        max(ringing, 2 * np.pi / shortest),
        law.front_error > 0,
    )
    if error:
        law.admit(
            Floor(10 * error, f"the counts change too abruptly near t = {t:g}", by_inversion=True)
        )
    rest, pairs, delivered, *of_pairs = values * sizes
    mean = (trend + rest).clip(min=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        clustering = np.nan_to_num((pairs - rest * (2 * trend + rest)) / mean)
    # A packet is followed by no more packets than one at t = 0 would be, which holds the ratio in
    # check where the mean is mere noise.
    most = 2 * (delivered + rate * t).clip(min=0) - mean
    fano = 1 + size * clustering.clip(-np.minimum(mean, 1), np.maximum(most, 0))
    if of_pairs:
        # Two packets of one delivery are both left with the probability e^(−2γ × its age).
        both = of_pairs[0] + rate * t * exprel(-2 * decay * t)
        fano += pairs_in_cargo / size * (both / mean.clip(min=1e-300)).clip(np.exp(-decay * t), 1)
    return np.hstack([size * mean, fano])


def _at_once(cycles: Cycles, rules: Rules) -> Array:
    """The same at t = 0, when only a search that starts on a target has delivered."""
    splitting, durations = cycles.law.moments(1)
    chance = (splitting * (durations.sum(-1, keepdims=True) == 0))[: len(cycles.rate)]
    size, pairs = rules.cargo_moments
    return np.hstack([size * chance, 1 + pairs / size - size * chance])


def _course(cycles: Cycles, rules: Rules, times: Array, tol: float) -> Array:
    """Those at all times, on a first axis."""

    def allowed(values: Array) -> Array:
        mean, fano = np.split(abs(values), 2, axis=-1)
        least = _FEW_PACKETS / (1 + rules.rates.max() * times.max())
        total = np.maximum(mean.sum(-1, keepdims=True), least)
        return _INTERPOLATED * tol * np.concatenate([total + 0 * fano, fano], axis=-1)

    rows = np.tile(_at_once(cycles, rules), (len(times), 1, 1))
    at = partial(_counts, cycles, rules, tol=tol)
    if (later := times > 0).any():
        t = times[later]
        rows[later] = at_times(at, t, allowed) if tol >= _SMOOTH_TO else [at(each) for each in t]
    return rows


class _Counts:
    """The names shared by a result and its errors."""

    def __init__(self, values: Array) -> None:
        self._values = values

    @property
    def mean(self) -> Array:
        """The mean number of packets in each target."""
        return self._values[0].copy()

    @property
    def variance(self) -> Array:
        """The variance of that number."""
        return self._values[1].copy()

    @property
    def fano(self) -> Array:
        """The Fano factor, variance / mean. While the mean is 0 it is 1, or a cargo's limit."""
        return self._values[2].copy()


class BuildUp(_Counts, OfRounds, Counted):
    """The counts of packets at given times, from empty targets. Made by `build_up`.

    Axes run: the times', the starts', the targets'. A scalar time or a single start adds no axis.

    Attributes
    ----------
    targets : tuple
        The targets' names, in the order of the last axis.
    t : array
        The times.
    error
        The estimated absolute errors of `mean`, `variance` and `fano`, under those names.

    Notes
    -----
    For `mean` and `variance`, `tol` is relative to the total over the targets, or to 0.01 packet if
    that is more. For `fano` it is relative.

    Examples
    --------
    >>> import fem_resacc as fr
    >>> fr.build_up(fr.exact.shell(1, 3, start=1.5), [0, 1], degradation=1.0).mean.shape
    (2, 2)
    """

    def __init__(
        self,
        passage: FirstPassage,
        t: ArrayLike,
        degradation: float | Mapping[Any, float],
        delay: DelayLike,
        searchers: int,
        *,
        restart: RestartLike = None,
        capacity: CapacityLike = None,
        cargo: ArrayLike | None = None,
    ) -> None:
        self.targets: tuple[Hashable, ...] = arguments.passage_of("build_up", passage).targets
        self.t = checks.non_negative_array(t, "t")
        given = self.targets, arguments.count_of_starts(passage), degradation, delay, searchers
        rules = arguments.parse_rules(
            *given, restart=restart, capacity=capacity, cargo=cargo, in_time=True
        )
        if rules.capacity is not None:
            raise without_formula("counts in time with a capacity")
        self._rounds = Rounds(passage, rules)
        flat = self._estimated()
        starts = () if self._rounds.single_start else flat[0].shape[2:3]
        values, errors = (each.reshape(3, *self.t.shape, *starts, -1) for each in flat)
        super().__init__(values)
        self.error: _Counts = _Counts(errors)
        self._layout = Layout("Build-up", rules, self.t, starts, ("mean", "variance", "fano"))

    def __meaning__(self) -> Meaning:
        meaning = super().__meaning__()
        return meaning._replace(given={**meaning.given, "t": self.t})

    def _estimated(self) -> Estimate:
        """The values and errors, with axes (quantity, t, start, target)."""
        rules, source, times = self._rounds.rules, self._rounds.source, self.t.ravel()
        # Decay makes further rates matter, which get arguments of their own.
        decays = np.r_[0, spanning(rules.rates[0])]

        def evaluate(law: Law) -> Array:
            mean, fano = np.split(_course(rules.cycles(law), rules, times, source.tol), 2, axis=-1)
            return np.tile(np.concatenate([mean, mean * fano, fano], axis=-1), (len(decays), 1, 1))

        def scale(values: Array) -> Array:
            mean, variance, fano = np.split(np.abs(values), 3, axis=-1)
            least = _FEW_PACKETS / (1 + decays.max() * np.tile(times, len(decays))[:, None, None])
            totals = (np.maximum(each.sum(-1, keepdims=True), least) for each in (mean, variance))
            return np.concatenate([*(total + 0 * fano for total in totals), fano], axis=-1)

        rates = np.divide(4, times, out=np.zeros(len(times)), where=times > 0)
        goal = Goal(
            "the build-up",
            evaluate,
            scale,
            np.add.outer(decays, rates).ravel(),
            sensitivity=1 / _FEW_PACKETS,
            in_time=True,
        )
        copies = np.array([rules.searchers, rules.searchers, 1])[:, None, None, None]
        values, errors = (
            copies * np.array(np.split(each[: len(times)], 3, axis=-1))
            for each in source.estimate(goal)
        )
        return values, errors

    def to_xarray(self) -> xarray.Dataset:
        """`mean`, `variance`, `fano` and their errors, with labelled axes.

        Returns
        -------
        xarray.Dataset
            With the axes "t" and "start", if there are several, and "target".
            Errors are NAME_error.
            Rules by target are coordinates along "target", and a cargo is an attribute.

        Examples
        --------
        >>> import fem_resacc as fr
        >>> passage = fr.exact.shell(0, 1, start=0.5, dim=1)
        >>> fr.build_up(passage, [1, 2], degradation=0).to_xarray()["mean"].dims
        ('t', 'target')
        """
        return self._dataset()


def build_up(
    passage: FirstPassage,
    t: ArrayLike,
    degradation: float | Mapping[Any, float],
    delay: DelayLike = None,
    searchers: int = 1,
    *,
    restart: RestartLike = None,
    capacity: CapacityLike = None,
    cargo: ArrayLike | None = None,
) -> BuildUp:
    """The counts at time t, when the targets are empty and a search begins at t = 0.

    Parameters
    ----------
    passage : FirstPassage
        One search, from `Search.solve` or `fem_resacc.exact`. The searcher may escape.
    t : float or array
        The times.
    degradation : float or mapping
        The decay rate γ of a packet, or ``{target: γ}``. It may be 0.
    delay : optional
        The wait between a delivery and the next search, as in `accumulate`.
    searchers : int
        The number of independent searchers.
    restart, cargo : optional
        As in `accumulate`. The first search begins at start 0.
    capacity : optional
        Refused, as no formula is exact: `simulate` takes it.

    Returns
    -------
    BuildUp
        With `mean`, `variance` and `fano`. Axes: t, starts, targets.

    Examples
    --------
    >>> import fem_resacc as fr
    >>> passage = fr.exact.shell(1, 3, start=1.5)
    >>> fr.build_up(passage, [0.1, 1, 5], 1.0, fr.Exponential(0.1)).mean[:, 0].round(4)
    array([0.1703, 0.6222, 0.8905])
    """
    return BuildUp(
        passage, t, degradation, delay, searchers, restart=restart, capacity=capacity, cargo=cargo
    )
