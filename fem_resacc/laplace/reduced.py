"""The law of a discrete system, at any s for almost nothing.

With u(s) = u(0) − s w(s), the field w solves (K + sM) w = M u(0). It is the `tail` of a law: its
sum over outcomes is Q̃ = ∫p, without cancellation, and ΣJ̃ + sQ̃ = 1 holds on any mesh.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from math import factorial

import numpy as np
from scipy.sparse import csr_array

from ..linalg.direct import Solver
from ..util.arrays import Array, batches
from .krylov import KrylovSpace
from .law import Law, Transform, Transforms, time_course
from .shifts import Shifts
from .steady import Steady

# Where a symmetric system's space must have converged, in units of 1/t, to be right at time t.
_TIME_NODES = np.array([1, 3 + 5j])


class ReducedLaw(Law):
    """Krylov spaces at a few shifts, each grown until its residual is below `accuracy`."""

    def __init__(
        self, steady: Steady, starts: csr_array, accuracy: float, finite_moments: float = np.inf
    ) -> None:
        self.steady, self.starts = steady, starts
        self._accuracy, self._finite_moments = accuracy, finite_moments
        free = steady.tail.shape[1]
        self._probe = csr_array(starts[:, :free])
        self._shifts = Shifts(steady, self._probe)
        splitting = self._probe @ steady.splitting.T + starts[:, free:] @ steady.system.fixed.T
        self._splitting = splitting / splitting.sum(1, keepdims=True)
        self._start_tail = self._probe @ steady.tail.T
        if not steady.system.symmetric:
            # Schur forms carry more rounding error than eigenvalues do.
            self.damping = 19.0
        self.unconverged = 0.0
        """The worst residual of a space that was cut short, since this was last set to 0."""

    def at(self, starts: csr_array) -> "ReducedLaw":
        """The same solution and factorisations, read at other starts."""
        return ReducedLaw(self.steady, starts, self._accuracy, self._finite_moments)

    def _moment(self, order: int) -> Array:
        if order >= self._finite_moments:
            return np.where(self._start_tail > 0, np.inf, 0.0)
        return factorial(order) * (self._probe @ self.steady.moment(order).T)

    def moments(self, order: int) -> Array:
        return np.array([self._splitting, *map(self._moment, range(1, order + 1))])

    def _evaluate(self, space: KrylovSpace, s: Array) -> tuple[Array, Array, Array]:
        """The coordinates of w(s), and the tail and excess as (outcome, s, start)."""
        coefficients = space.coefficients(s)
        tail = coefficients @ space.probed[:, :-1]
        if space.shift:
            excess = (self._start_tail.T[:, None] - tail) / np.where(s == 0, np.nan, s)[:, None]
        else:
            excess = space.applied(coefficients)[..., :-1] @ space.probed[:, :-1]
        return coefficients, tail, excess

    def _shortfall(self, space: KrylovSpace, s: Array) -> float:
        """The largest residual, relative to Q̃(s) and to its change from Q̃(0).

        By the maximum principle, a residual's largest value bounds the error that it causes.
        """
        coefficients, tail, excess = self._evaluate(space, s)
        residual = np.abs(space.applied(coefficients)[..., -1] * (s - space.shift)).T
        survival, change = np.abs(tail.sum(0)), np.abs(excess.sum(0) * s[:, None])
        size = np.fmin(survival, change + (1e-4 if space.shift else 0) * survival) + 1e-300
        if not self._start_tail.any():
            return 0.0
        nearby = (residual @ np.abs(space.probed[:, -1]) / size).max()
        return max(nearby, (residual @ space.peak / size.max(1)).max())

    def _grow_until(self, space: KrylovSpace, shortfall: Callable[[], float]) -> None:
        while (missing := shortfall() if space.size > 1 else np.inf) > self._accuracy:
            if not self._shifts.grow(space):
                self.unconverged = max(self.unconverged, min(missing, 1.0))
                return

    def _converge(self, space: KrylovSpace, s: Array) -> None:
        if len(s) > 16 and self.steady.system.symmetric:
            # The residual varies smoothly, and is largest at the ends and nearest the poles.
            order = np.argsort(np.abs(s))[np.linspace(0, len(s) - 1, 8).astype(int)]
            s = s[np.r_[order, np.abs(s.imag).argmax()]]
        self._grow_until(space, partial(self._shortfall, space, s))

    def _from_space(self, space: KrylovSpace, s: Array) -> Transforms:
        if not space.size:
            tail = np.broadcast_to(self._probe @ space.first.T, (len(s), *self._splitting.shape))
            excess = (self._start_tail - tail) / space.shift
        else:
            tail, excess = (each.transpose(1, 2, 0) for each in self._evaluate(space, s)[1:])
        return Transforms(self._splitting - s[:, None, None] * tail, tail, excess)

    def transforms(self, s: Array, together: bool = False) -> Transforms:
        values = np.zeros((3, len(s), *self._splitting.shape), dtype=np.result_type(s, float))
        sizes = np.abs(s)
        groups: Iterable[tuple[KrylovSpace, Array]] = self._shifts.groups(sizes)
        if together:
            groups = [(self._shifts.covering(sizes.min(), sizes.max()), np.arange(len(s)))]
        for space, mine in groups:
            if not space.shift or (s[mine] != space.shift).any():
                self._converge(space, s[mine])
            for part in batches(len(mine), self._splitting.size):
                values[:, mine[part]] = self._from_space(space, s[mine[part]])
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
        system = self.steady.system
        sharpness = 0 if system.symmetric else np.sqrt(system.drift_rate * t)
        for space, mine in self._shifts.groups(np.clip(2.5 * sharpness, 6, 80) / t):
            if system.symmetric:
                self._converge(space, np.outer(1 / t[mine], _TIME_NODES).ravel())
            else:
                # No few values of s tell whether a drift's sharp pulse is resolved.
                self._converge(space, np.array([space.shift / 2 or 1 / t[mine].min()]))
                some = np.unique(np.quantile(t[mine], np.linspace(0, 1, 7), method="nearest"))
                self._grow_until(space, partial(self._change_in_time, space, some))
            yield space, mine

    def _change_in_time(self, space: KrylovSpace, t: Array) -> float:
        """How much the last few vectors changed the time course, beyond the inversion's noise."""
        now, before = (
            np.array(
                [time_course(partial(self._from_space, each), time, self.damping)[0] for time in t]
            )
            for each in (space, space.shortened())
        )
        change = (np.abs(now - before) / (1 + np.abs(now))).max()
        if change < 3e-8 or not space.peak.any():
            return 0.0
        # These vectors are many, so the surplus accuracy of cheap systems is given up.
        return float(change) / (1 if self.steady.method.costly else 100)

    def around(self, t: Array) -> Iterator[tuple[Array, Transform]]:
        return ((mine, partial(self._from_space, space)) for space, mine in self._time_groups(t))

    def in_time(self, t: Array) -> tuple[Array, Array]:
        if not self.steady.system.symmetric:
            return super().in_time(t)
        density, later = np.zeros((2, len(t), *self._splitting.shape))
        for space, mine in self._time_groups(t):
            rates, amplitudes = space.modes()
            decays = np.exp(-t[mine, None] * rates[:, None])
            later[mine] = (decays @ amplitudes).transpose(1, 2, 0)
            density[mine] = (decays * rates[:, None] @ amplitudes).transpose(1, 2, 0)
        return density, later

    def fields(self, s: float) -> tuple[Array, Array, Solver]:
        """u(s) and w(s) at every unknown, for a real s, and the solver of a nearby shift."""
        steady, shift = self.steady, 0.0
        tail = steady.moment(1) if self._finite_moments > 1 else steady.tail
        if s > 0:
            space, _ = next(self._shifts.groups(rate := np.array([s])))
            shift, tail = space.shift, space.first
            if s != shift:
                self._converge(space, rate)
                tail = (space.coefficients(rate) @ space.basis[:, : space.size])[:, 0]
        fixed = steady.system.fixed.toarray()
        flux = np.hstack([steady.splitting - s * tail, fixed])
        return flux, np.hstack([tail, 0 * fixed]), steady.solver(shift)
