"""From a formula for J̃(s) to a whole law, by differences taken in extended precision."""

import threading
from abc import abstractmethod
from collections.abc import Callable, Hashable, Sequence
from functools import cache
from math import ceil, comb, inf, log10
from typing import Any

import numpy as np

from ..laplace.goal import ExactSource
from ..laplace.law import Law, Transforms
from ..results.passage import FirstPassage
from ..util import checks
from ..util.arrays import Array
from ..util.errors import InputError
from ..util.meaning import Meaning

Formula = Callable[[float], list[Any]]
"""From a start to each target's J̃, at one s."""

NUDGE = 2.0**-80
"""Moves a Bessel order off the integers, where two series solutions coincide."""

# Covers what the formulas cancel themselves: the nudge, and a start one ulp from a boundary.
_GUARD = 45
_DIGITS = 20
_MOST_LOSS = 2e3
_local = threading.local()


def _context() -> Any:
    """This thread's own mpmath context, so that nobody else's precision is touched."""
    if not hasattr(_local, "context"):
        import mpmath

        _local.context = mpmath.MPContext()
    return _local.context


class ClosedForm(Law):
    """A law given by its flux alone.

    Parameters
    ----------
    starts : array
        One coordinate for each start.
    captured : array of bool
        With axes (start, target): whether that start lies on that absorbing target.
    time : float
        A typical time of the problem.
    stiffness : float
        An upper bound on log₁₀ of the slowest relaxation time over `time`.
    """

    def __init__(self, starts: Array, captured: Array, time: float, stiffness: float) -> None:
        self._starts, self._captured = starts.ravel(), captured
        self.time, self._stiffness = time, ceil(max(stiffness, 0))
        self._moments = np.zeros((0, *captured.shape))

    @abstractmethod
    def _formula(self, mp: Any, s: Any) -> Formula:
        """J̃ at s, in the precision of the mpmath context `mp`."""

    @abstractmethod
    def _quick(self, s: Array) -> tuple[Array, Array]:
        """J̃ in doubles, with axes (s, start, target), and the size of the terms that cancelled.

        Entries that are not finite, or that cancel too far, are recomputed from `_formula`.
        """

    @abstractmethod
    def _decay_rate(self, mp: Any) -> Callable[[float], float]:
        """From a start off the targets to its decay rate."""

    def decay_rates(self) -> Array:
        with (mp := _context()).workdps(_DIGITS + _GUARD + self._stiffness):
            at = self._decay_rate(mp)
            pairs = zip(self._starts, self._captured.sum(1))
            return np.array([inf if captured else at(start) for start, captured in pairs])

    def _derivatives(self, mp: Any, order: int, digits: int) -> Callable[[float], list[list[Any]]]:
        """From a start to its moments 0 … order for each target, good to `digits` digits."""
        # The extra digits of each order allow for captures far quicker than the typical time.
        precision = digits + _GUARD + self._stiffness + order * (digits + self._stiffness + 20)
        with mp.workdps(precision):
            step = mp.mpf(10) ** -(digits + self._stiffness) / self.time
            formulas = [self._formula(mp, j * step) for j in range(order + 1)]

        def at(start: float) -> list[list[Any]]:
            with mp.workdps(precision):
                return [
                    [
                        sum((-1) ** j * comb(n, j) * flux[j] for j in range(n + 1)) / step**n
                        for n in range(order + 1)
                    ]
                    for flux in zip(*(formula(start) for formula in formulas))
                ]

        return at

    def __meaning__(self) -> Meaning:
        """All that it was made with, but not the moments that it has found since."""
        parts = {name.lstrip("_"): part for name, part in vars(self).items() if name != "_moments"}
        return Meaning(type(self).__name__.lstrip("_"), {}, parts)

    def moments(self, order: int) -> Array:
        if order >= len(self._moments):
            moments = np.zeros((order + 1, *self._captured.shape))
            moments[0] = self._captured
            at = self._derivatives(_context(), order, _DIGITS)
            for i in np.flatnonzero(~self._captured.any(1)):
                moments[:, i] = np.array(at(self._starts[i]), dtype=float).T
            self._moments = moments
        return self._moments[: order + 1].copy()

    def transforms(self, s: Array, together: bool = False) -> Transforms:
        splitting, durations = self.moments(1)
        values = np.zeros((3, len(s), *splitting.shape), dtype=np.result_type(s, float))
        with np.errstate(all="ignore"):
            flux, size = self._quick(s)
            column = s[:, None, None]
            tail = (splitting - flux) / column
            excess = np.where(np.isinf(durations), inf, (durations - tail) / column)
            values[:] = flux, tail, excess
            least = abs(np.where(np.isinf(durations), tail, excess * column) * column)
            sound = np.isfinite(size) & (size <= _MOST_LOSS * abs(flux))
            pending: Any = ~(sound & (size + splitting <= _MOST_LOSS * least)).all(-1)
        on_target = self._captured.any(1)
        values[:, :, on_target] = 0
        values[0][:, on_target] = self._captured[on_target]
        pending[:, on_target] = False
        if (zero := s == 0).any():
            values[:, zero] = (self.moments(2) / np.array([1, 1, 2])[:, None, None])[:, None]
            pending[zero] = False
        self._fill(values, s, pending)
        return Transforms(*values)

    def _fill(self, values: Array, s: Array, pending: Array) -> None:
        """Compute the pending (s, start) with enough digits to survive both subtractions."""
        mp = _context()
        splitting, durations = self.moments(1)
        times = np.divide(durations, splitting, np.full_like(splitting, inf), where=durations > 0)
        shortest = min(self.time, times.min())
        number = complex if np.iscomplexobj(values) else lambda value: float(value.real)
        at_zero = cache(lambda digits: cache(self._derivatives(mp, 1, digits)))
        for j in np.flatnonzero(pending.any(1)):
            lost = max(0.0, -2 * (log10(abs(s[j])) + log10(shortest)))
            digits = _DIGITS + 20 * (1 + int(lost // 20))
            with mp.workdps(digits + _GUARD + self._stiffness):
                rate = mp.mpc(s[j]) if s[j].imag else mp.mpf(s[j].real)
                formula = self._formula(mp, rate)
                for i in np.flatnonzero(pending[j]):
                    start = self._starts[i]
                    for k, (flux, known) in enumerate(zip(formula(start), at_zero(digits)(start))):
                        tail = (known[0] - flux) / rate
                        excess = inf if mp.isinf(known[1]) else number((known[1] - tail) / rate)
                        values[:, j, i, k] = number(flux), number(tail), excess


def threshold(holds: Callable[[float], bool], guess: float) -> float:
    """The rate at which `holds` first fails. It need only be right up to twice that rate.

    `guess` must be below twice the threshold. A problem's solution at s = −λ is positive
    everywhere just as long as λ is below its lowest eigenvalue, which makes such a condition.
    """
    low = guess
    while not holds(low):
        low /= 2
    while holds(2 * low):
        low *= 2
    high = 2 * low
    while low < (middle := (low + high) / 2) < high:
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low


def as_passage(law: ClosedForm, targets: Sequence[Hashable], starts: Array) -> FirstPassage:
    return FirstPassage(targets, ExactSource(law, law.time), single_start=starts.ndim == 0)


def checked_starts(start: Any, meaning: str, least: float, most: float) -> Array:
    """A number or a 1D array within the bounds; rounding just past one is put back on it."""
    starts = checks.finite_array(start, "start")
    if starts.ndim > 1 or starts.size == 0:
        raise InputError(f"start must be {meaning}, or a non-empty 1D array of them.")
    outside = (starts < least * (1 - 1e-14)) | (starts > most * (1 + 1e-14))
    if outside.any():
        raise InputError(
            f"The start {starts[outside][0]:g} is outside the domain: it is {meaning}, "
            f"from {least:g} to {most:g}."
        )
    return np.asarray(starts.clip(least, most))


def checked_targets(targets: Any, known: Sequence[str]) -> tuple[str, ...]:
    names = tuple(targets) if isinstance(targets, list | tuple) else (targets,)
    for name in names:
        if not isinstance(name, str) or name not in known:
            raise checks.unknown_name("target", name, known)
    if not names or len(set(names)) < len(names):
        raise InputError(f"Name at least one target, and each once: {checks.listing(known)}.")
    return names
