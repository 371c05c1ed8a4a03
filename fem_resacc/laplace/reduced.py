"""The law of a discrete system, at any s for almost nothing."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from math import factorial

import numpy as np

from ..util.arrays import Array, batches
from ..util.ringing import Ringing
from .decay import lowest_rates
from .inversion import HIGHEST_FREQUENCY
from .krylov import KrylovSpace, Projection
from .law import Floor, Law, TimeGroup, Transforms, time_course
from .response import Loaded
from .shifts import MOST_VECTORS, Shifts, grow

ROUNDING = "rounding errors prevent it, as they do when capture takes exponentially long"
INVERSION_NOISE = "the inversion to time amplifies rounding errors"
_UNCONVERGED = "the iterative solver did not converge"
TIME_NODES = np.array([1, 3 + 5j])
"""Where a symmetric system's space must have converged, in units of 1/t, to be right at time t."""
_SAME_TIME = np.array([1.15, 1.4])
"""The earliest time is also checked at these multiples, as one change can be small by chance."""
_FEWEST_VECTORS = 6
"""Fewer say nothing of how a time course converges."""
_CHANGE_SHARE = 0.4
"""The error that remains, over the change that the last few vectors made."""
_RESIDUAL_SHARE = 1e-2
"""A course that stalls is not done: it counts as off by this share of the residual at least."""
_SPENT, _MODES_NOISE = 1e-15, 1e-12
"""At this residual a space has nothing left to find, and a change this small is rounding."""
TIME_SHIFTS = 6.0, 80.0
"""The range of the shift for time t, in units of 1/t: from smooth decay to the sharpest pulse."""
DRIFT_DAMPING = 19.0
"""Schur forms carry more rounding error than eigenvalues do, which the inversion amplifies."""
DRIFT_NOISE = 3e-8
"""The inversion's noise at that damping."""
_MOST_NOISE = 1e-6
"""It is up to this where states of very unequal densities share one space."""
_NOISE_GROWTH = 10.0
"""A change that has risen by this factor will not fall again, as it does after a plateau."""
_LEAST_ACCURACY = 1e-13
"""Residuals below this are rounding."""
_SAMPLED = 8
"""How many values of s or t stand for a range when convergence is checked."""


def sampled(t: Array) -> Array:
    """A few of these times, ascending, with the first and the last."""
    return np.unique(np.quantile(t, np.linspace(0, 1, _SAMPLED), method="nearest"))


def bromwich_line(t: Array, ringing: Ringing) -> Array:
    """A few s of the inversion at these times, up to the highest frequency."""
    highest = (ringing.frequencies(t) * t).clip(1, HIGHEST_FREQUENCY)
    return ((DRIFT_DAMPING / 2 + 1j * np.geomspace(1, highest, _SAMPLED)) / t).ravel()


def is_noise(least: float, change: float) -> bool:
    """Whether a time course's change with its space is rounding, which more vectors worsen.

    `least` is the smallest change so far.
    """
    return least < _MOST_NOISE and change > _NOISE_GROWTH * least


def outgrown(loaded: Loaded) -> str:
    """Why a space that may grow no more is too small."""
    if loaded.system.ringing.has_fronts:
        return "no element follows the fronts of a running state; give it some diffusion"
    if loaded.pencil.choice.most_vectors >= MOST_VECTORS:
        return "the time course is too sharp for the reduced model in s"
    return "the reduced model in s outgrew its memory; raise max_memory"


class ReducedLaw(Law):
    """Answers from Krylov spaces at a few shifts, each grown until it meets the accuracy asked.

    The spaces are kept by `shifts`. A law is made for one reading, and `floor` is the worst error
    of the numerics in what it has been asked.
    """

    def __init__(
        self,
        shifts: Shifts,
        finite_moments: float = np.inf,
        restart_rate: float = 0.0,
        sensitivity: float = 1.0,
        ceilings: Callable[[], Array] = lambda: np.array(np.inf),
    ) -> None:
        """In an infinite domain, moments from the order `finite_moments` on diverge.

        `ceilings` gives those of `lowest_rates`.
        """
        shifts.sharpen(sensitivity)
        self._shifts, self._response, self._restart_rate = shifts, shifts.response, restart_rate
        self._finite_moments, self._ceilings = finite_moments, ceilings
        self._sensitivity = sensitivity
        self._accuracy = max(self._response.accuracy / sensitivity, _LEAST_ACCURACY)
        self._symmetric = self._response.system.symmetric
        self._static = self._response.probed(self._response.static)
        self._start_tail = self._response.read(
            self._response.probed(self._response.tail), self._static
        )[0]
        self.floor = Floor(self._response.error, ROUNDING)
        if not self._symmetric:
            self.damping = DRIFT_DAMPING

    def admit(self, floor: Floor) -> None:
        self.floor = max(self.floor, floor)

    def _moment(self, order: int) -> Array:
        response = self._response
        if order >= self._finite_moments:
            return np.where(self._start_tail > 0, np.inf, 0.0)
        if order == 1 and response.system.arc_stiffness is None:
            return self._start_tail
        fields = (response.probed(response.derivative(j)) for j in (order, order - 1))
        return factorial(order) * response.read(*fields)[0]

    def moments(self, order: int) -> Array:
        return np.array([self._response.splitting, *map(self._moment, range(1, order + 1))])

    def decay_rates(self) -> Array:
        if self._finite_moments < np.inf:
            return np.where(self._start_tail.any(1), 0.0, np.inf)
        rates, floor = lowest_rates(self._response, self._accuracy, self._ceilings())
        self.admit(floor)
        return rates

    def _remainders(self, space: Projection, s: Array, coefficients: Array) -> tuple[Array, Array]:
        """The tail and the excess, from the coordinates of w(s)."""
        probed = space.probed[:, : coefficients.shape[2]]
        w = coefficients @ probed
        x = self._static - s[:, None] * w if self._response.forward else w
        tail = self._response.read(w, x)
        if space.shift:
            return tail, (self._start_tail - tail) / np.where(s == 0, np.nan, s)[:, None, None]
        return tail, self._response.read(space.applied(coefficients)[..., :-1] @ probed, w)

    def _miss(self, space: KrylovSpace, s: Array) -> float:
        """The largest error, relative to Q̃(s) and to its change from Q̃(0)."""
        if not self._start_tail.any():
            return 0.0
        coefficients = space.coefficients(s)
        tail, excess = self._remainders(space, s, coefficients)
        residuals = np.abs(space.applied(coefficients)[..., -1] * (s - space.shift))
        survival, change = np.abs(tail.sum(2)), np.abs(excess.sum(2) * s[:, None])
        # Away from 0 the change is a difference, which cannot be known better than its terms.
        sizes = np.fmin(survival, change + (1e-4 if space.shift else 0) * survival) + 1e-300
        return self._response.miss(
            s, residuals, space.probed[:, -1], self._response.reach(*space.last), sizes
        )

    def _grow_until(self, space: KrylovSpace, miss: Callable[[], float]) -> None:
        while (missing := miss() if space.size > 1 else np.inf) > self._accuracy:
            if not grow(space, self._response):
                self.admit(Floor(min(missing * self._sensitivity, 1.0), outgrown(self._response)))
                break

    def _converge(self, space: KrylovSpace, s: Array) -> None:
        if len(s) > 2 * _SAMPLED and self._symmetric:
            # The residual varies smoothly, and is largest at the ends and nearest the poles.
            order = np.argsort(np.abs(s))[np.linspace(0, len(s) - 1, _SAMPLED).astype(int)]
            s = s[np.r_[order, np.abs(s.imag).argmax()]]
        if not space.shift or (s != space.shift).any():
            self._grow_until(space, partial(self._miss, space, s))
        self.admit(Floor(space.solver_error, _UNCONVERGED))

    def _from_space(self, space: Projection, s: Array) -> Transforms:
        tail, excess = self._remainders(space, s, space.coefficients(s))
        return Transforms(self._response.splitting - s[:, None, None] * tail, tail, excess)

    def transforms(self, s: Array, together: bool = False) -> Transforms:
        values = np.zeros((3, len(s), *self._start_tail.shape), dtype=np.result_type(s, float))
        sizes = np.abs(s)
        groups: Iterable[tuple[KrylovSpace, Array]] = self._shifts.groups(sizes)
        if together:
            groups = [(self._shifts.covering(sizes.min(), sizes.max()), np.arange(len(s)))]
        for space, mine in groups:
            self._converge(space, s[mine])
            for part in batches(len(mine), self._start_tail.size):
                for whole, found in zip(values, self._from_space(space, s[mine[part]])):
                    whole[mine[part]] = found
        if self._finite_moments < np.inf:
            return Transforms(values[0], *self._beyond_the_cut(s[:, None, None], values[1]))
        return Transforms(*values)

    def _beyond_the_cut(self, s: Array, tail: Array) -> tuple[Array, Array]:
        """The remainders about the infinite domain's own moments, which the cut one lacks."""
        mean, half_second = self._moment(1), self._moment(2) / 2
        tail = np.where(s == 0, mean, tail)
        difference = np.nan_to_num(mean, posinf=0) - np.where(np.isinf(tail), 0, tail)
        cancels = (s == 0) | (np.isfinite(half_second) & (np.abs(difference) < 1e-8 * mean))
        excess = np.where(cancels, half_second, difference / np.where(s == 0, 1, s))
        return tail, np.where(np.isinf(mean), np.inf, excess)

    def _time_groups(self, t: Array) -> Iterator[tuple[KrylovSpace, Array]]:
        sharpness = 0 if self._symmetric else self._response.system.ringing.sharpness(t)
        for space, mine in self._shifts.groups(np.clip(2.5 * sharpness, *TIME_SHIFTS) / t):
            if self._symmetric:
                self._converge(space, np.outer(1 / t[mine], TIME_NODES).ravel())
                self._converge_in_time(space, t[mine])
            else:
                self._converge_with_drift(space, t[mine])
            yield space, mine

    def _converge_with_drift(self, space: KrylovSpace, t: Array) -> None:
        """Find every mode that still oscillates at these times, then resolve the sharpest pulse."""
        t = sampled(t)
        self._converge(space, bromwich_line(t, self._response.system.ringing))
        changes = [np.inf]

        def miss() -> float:
            changes.append(self._change_in_time(space, t))
            if not is_noise(min(changes), changes[-1]):
                return changes[-1]
            self.admit(Floor(changes[-1] * self._sensitivity, INVERSION_NOISE))
            return 0.0

        self._grow_until(space, miss)

    def _frequencies(self, space: KrylovSpace, t: Array) -> Array:
        return space.frequencies(t, self._response.system.ringing, self._restart_rate)

    def _change_in_time(self, space: KrylovSpace, t: Array) -> float:
        """How much the last few vectors changed the time course, beyond the inversion's noise."""
        frequencies = self._frequencies(space, t)

        def course(each: Projection) -> Array:
            return time_course(partial(self._from_space, each), t, self.damping, frequencies)[0]

        now, change = course(space), 0.0
        # One earlier course can agree through cancellation, so a second is tried before stopping.
        for back in 1 + space.size // 8, min(3 + space.size // 8, space.size - 1):
            moved = np.abs(now - course(space.shortened(back))) / (1 + np.abs(now))
            if (change := max(change, float(moved.max()))) > max(self._accuracy, DRIFT_NOISE):
                break
        return change if change >= DRIFT_NOISE and space.last[0].any() else 0.0

    def around(self, t: Array) -> Iterator[TimeGroup]:
        for space, mine in self._time_groups(t):
            yield TimeGroup(
                mine, partial(self._from_space, space), self._frequencies(space, t[mine])
            )

    def in_time(self, t: Array) -> tuple[Array, Array]:
        if not self._symmetric:
            return super().in_time(t)
        density, later = np.zeros((2, len(t), *self._start_tail.shape))
        for space, mine in self._shifts.for_times(t):
            self._converge_in_time(space, t[mine])
            density[mine], later[mine] = self._summed_modes(space, t[mine])
        return density, later

    def _summed_modes(self, space: Projection, t: Array) -> tuple[Array, Array]:
        rates, amplitudes = space.modes()
        decays = np.exp(-t[:, None] * rates[:, None])
        w, slope, bend = (decays * rates[:, None] ** j @ amplitudes for j in range(3))
        return self._response.read(slope, bend), self._response.read(w, slope)

    def _converge_in_time(self, space: KrylovSpace, t: Array) -> None:
        """Grow a symmetric system's space until its last vectors no longer change the course.

        The residual at any one s overstates the error at late times, and understates it early.
        """
        t = sampled(t)
        beside = np.r_[t, t[0] * _SAME_TIME]

        def course(each: Projection) -> Array:
            density, later = self._summed_modes(each, beside)
            return np.array([density * beside[:, None, None], later])

        def change() -> float:
            residual = self._miss(space, np.outer(1 / t, TIME_NODES).ravel())
            if residual < _SPENT:
                return 0.0
            if space.size < _FEWEST_VECTORS:
                return np.inf
            now = course(space)
            earlier = (course(space.shortened(back)) for back in (2, 3 + space.size // 16))
            moved = np.maximum(*(abs(now - each) for each in earlier))
            # A sensitive goal amplifies errors only while few searchers have arrived.
            slack = ((self._response.splitting - now[1]) * self._sensitivity).clip(min=1)
            worst = _CHANGE_SHARE * float(((moved - _MODES_NOISE) / slack).max())
            return max(worst, _RESIDUAL_SHARE * residual / max(self._sensitivity, 1))

        self._grow_until(space, change)
        self.admit(Floor(space.solver_error, _UNCONVERGED))

    def fields(self, s: float) -> tuple[Array, Array, float]:
        """x(s) and w(s) at the free unknowns for a real s, and a nearby shift that has a solver."""
        response, shift = self._response, 0.0
        tail = response.derivative(1) if self._finite_moments > 1 else response.tail
        if s > 0:
            space, _ = next(self._shifts.groups(rate := np.array([s])))
            if space.basis is not None:
                self._converge(space, rate)
            if space.basis is None:
                shift, tail = s, response.solve(response.load, s)
            else:
                coefficients, shift = space.coefficients(rate), space.shift
                tail = (coefficients @ space.basis[:, : coefficients.shape[2]])[:, 0]
        return response.static - s * tail, tail, shift
