"""The law of a discrete system, at any s for almost nothing.

With u(s) = u(0) − s w(s), the field w solves (K + sM) w = M u(0). It is the `tail` of a law: its
sum over outcomes is Q̃ = ∫p, without cancellation, and ΣJ̃ + sQ̃ = 1 holds on any mesh.
"""

from collections.abc import Iterator
from copy import copy
from math import factorial
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from ..arrays import Array, batches
from ..fem.system import System
from .direct import Solver
from .krylov import KrylovSpace
from .law import Law, Transforms
from .solvers import Method, Polished

_FIRST_REACH = 80.0
"""The space at s = 0 serves up to this many times the slowest rate."""
_REACH = 12.0
"""Any other serves within this factor of its shift."""
_MOST_VECTORS = 300
# Where a space must have converged, in units of 1/t, to be right at time t.
_TIME_NODES = np.array([1, 3 + 5j])


class ReducedLaw(Law):
    """Krylov spaces at a few shifts, each grown until its residual is below `accuracy`."""

    def __init__(
        self,
        system: System,
        starts: csr_array,
        method: Method,
        accuracy: float,
        finite_moments: float = np.inf,
    ) -> None:
        self.system, self._method, self._accuracy = system, method, accuracy
        self._finite_moments = finite_moments
        self._spaces: list[KrylovSpace] = []
        self._solvers: dict[float, Solver] = {}
        self._polish, self._error = False, 0.0
        self.unconverged = 0.0
        """The worst residual of a space that was cut short, since this was last set to 0."""
        harmonic = self._harmonic()
        if not self._defect(harmonic) <= accuracy / 10 and not method.iterates:
            self._polish = True
            harmonic = self._harmonic()
        self._error = self._defect(harmonic)
        harmonic = harmonic if self._error < 0.5 else np.nan_to_num(harmonic).clip(1e-300, 1)
        self._splitting = harmonic / harmonic.sum(0)
        self._load = system.mass.times(np.hstack([self._splitting, system.fixed.toarray()]))
        self._tail = self.solver(0).solve(self._load)
        if self._error > 0.5:
            # Singular to rounding: the size is a lower bound, and the sign is noise.
            self._tail = np.abs(self._tail)
        self._moments: list[Array] = []
        self._slowest = np.abs(self._tail.sum(0)).max(initial=0)
        if system.arc_stiffness is not None:
            # The far field would swamp a space at s = 0, so every s gets a shift of its own size.
            self._slowest = 1e150
        self._read_at(starts)

    def _harmonic(self) -> Array:
        if len(self.system.load) == 1 and self._method.iterates:
            return np.ones_like(self.system.load)
        return self.solver(0).solve(self.system.load)

    @staticmethod
    def _defect(harmonic: Array) -> float:
        """The probabilities must add up to 1: how far they miss measures the solver's error."""
        return float(np.nan_to_num(np.abs(harmonic.sum(0) - 1), nan=np.inf).max(initial=0))

    @property
    def error(self) -> float:
        """The relative error of the linear algebra, which no finer mesh will cure."""
        return max([self._error, *(getattr(s, "residual", 0.0) for s in self._solvers.values())])

    def at(self, starts: csr_array) -> "ReducedLaw":
        """The same solution and factorisations, read at other starts."""
        other = copy(self)
        other._solvers, other._spaces = self._solvers, []
        other._read_at(starts)
        return other

    def _read_at(self, starts: csr_array) -> None:
        free = self._splitting.shape[1]
        self.starts, self._probe = starts, csr_array(starts[:, :free])
        splitting = self._probe @ self._splitting.T + starts[:, free:] @ self.system.fixed.T
        self._start_splitting = splitting / splitting.sum(1, keepdims=True)
        self._start_tail = self._probe @ self._tail.T

    def __getstate__(self) -> dict[str, Any]:
        """Factorisations don't pickle; they are made again when needed."""
        return self.__dict__ | {"_solvers": {}}

    def solver(self, shift: float) -> Solver:
        """The solver of K + shift M. Only that at 0 and the latest are kept, to bound memory."""
        system = self.system
        if shift not in self._solvers:
            self._error = self.error
            self._solvers = {key: each for key, each in self._solvers.items() if key == 0}
            matrix = system.stiffness.plus(shift, system.mass) if shift else system.stiffness
            self._solvers[shift] = self._method(matrix, system.symmetric)
        if self._polish and shift == 0:
            return Polished(self._solvers[0], system.stiffness, system.reaction)
        return self._solvers[shift]

    def _moment_field(self, order: int) -> Array:
        """(−1)ʲ u⁽ʲ⁾(0) / j! for j = `order` ≥ 1, by the recurrence K u⁽ʲ⁾ = −j M u⁽ʲ⁻¹⁾."""
        system = self.system
        while (j := len(self._moments) + 1) <= order:
            load = system.mass.times(self._moments[-1]) if j > 1 else self._load
            if system.arc_stiffness is not None:
                matrix = system.stiffness.plus(-j, system.arc_stiffness)
                self._moments.append(self._method(matrix, False).solve(load))
            else:
                self._moments.append(self.solver(0).solve(load) if j > 1 else self._tail)
        return self._moments[order - 1]

    def _moment(self, order: int) -> Array:
        if order >= self._finite_moments:
            return np.where(self._start_tail > 0, np.inf, 0.0)
        return factorial(order) * (self._probe @ self._moment_field(order).T)

    def moments(self, order: int) -> Array:
        return np.array([self._start_splitting, *map(self._moment, range(1, order + 1))])

    def _space(self, low: float, high: float, reach: float = _REACH) -> KrylovSpace:
        """A space for |s| from low to high."""
        shift = 0.0
        if high * self._slowest > _FIRST_REACH:
            shift = high if low == high else np.sqrt(max(low, 1 / self._slowest) * high)
            reach = max(reach, 3 * high / shift) if reach < _REACH else reach
        for space in self._spaces:
            if space.shift == shift or (
                shift and high / reach <= space.shift <= shift**2 / high * reach
            ):
                return space
        first = self.solver(shift).solve(self._load) if shift else self._tail
        system = self.system
        self._spaces.append(KrylovSpace(shift, first, system.mass, system.symmetric, self._probe))
        return self._spaces[-1]

    def _groups(self, sizes: Array) -> Iterator[tuple[KrylovSpace, Array]]:
        """Share out values of |s| among spaces, making new ones where none is near."""
        left = np.ones(len(sizes), dtype=bool)
        if (mine := sizes * self._slowest <= _FIRST_REACH).any():
            left &= ~mine
            yield self._space(0, 0), np.flatnonzero(mine)
        for space in list(self._spaces):
            if (
                mine := left & (sizes <= space.shift * _REACH) & (sizes * _REACH >= space.shift)
            ).any():
                left &= ~mine
                yield space, np.flatnonzero(mine)
        while left.any():
            mine = left & (sizes <= sizes[left].min() * _REACH**2)
            left &= ~mine
            yield self._space(sizes[mine].min(), sizes[mine].max()), np.flatnonzero(mine)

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

    def _converge(self, space: KrylovSpace, s: Array) -> None:
        if len(s) > 16 and self.system.symmetric:
            # The residual varies smoothly, and is largest at the ends and nearest the poles.
            order = np.argsort(np.abs(s))[np.linspace(0, len(s) - 1, 8).astype(int)]
            s = s[np.r_[order, np.abs(s.imag).argmax()]]
        while space.size < 2 or (shortfall := self._shortfall(space, s)) > self._accuracy:
            if space.size >= _MOST_VECTORS:
                self.unconverged = max(self.unconverged, min(shortfall, 1.0))
                return
            for _ in range(1 + space.size // (8 if self._method.costly else 3)):
                space.grow(self.system.mass, self.solver(space.shift).solve)

    def transforms(self, s: Array, together: bool = False) -> Transforms:
        shape = (len(s), *self._start_tail.shape)
        tail, excess = (np.zeros(shape, dtype=np.result_type(s, float)) for _ in range(2))
        sizes = np.abs(s)
        groups: Any = self._groups(sizes)
        if together:
            groups = [(self._space(sizes.min(), sizes.max(), reach=1), np.arange(len(s)))]
        for space, mine in groups:
            if space.shift and (s[mine] == space.shift).all():
                values = self._probe @ space.first.T
                tail[mine], excess[mine] = values, (self._start_tail - values) / space.shift
                continue
            self._converge(space, s[mine])
            for part in batches(len(mine), tail[0].size):
                _, *values = self._evaluate(space, s[mine[part]])
                tail[mine[part]], excess[mine[part]] = (each.transpose(1, 2, 0) for each in values)
        flux = self._start_splitting - s[:, None, None] * tail
        if self._finite_moments < np.inf:
            tail, excess = self._beyond_the_cut(s[:, None, None], tail)
        return Transforms(flux, tail, excess)

    def _beyond_the_cut(self, s: Array, tail: Array) -> tuple[Array, Array]:
        """The remainders about the infinite domain's own moments, which the cut one lacks."""
        mean, half_second = self._moment(1), self._moment(2) / 2
        tail = np.where(s == 0, mean, tail)
        difference = np.nan_to_num(mean, posinf=0) - np.where(np.isinf(tail), 0, tail)
        cancels = (s == 0) | (np.isfinite(half_second) & (np.abs(difference) < 1e-8 * mean))
        excess = np.where(cancels, half_second, difference / np.where(s == 0, 1, s))
        return tail, np.where(np.isinf(mean), np.inf, excess)

    def in_time(self, t: Array) -> tuple[Array, Array]:
        if not self.system.symmetric:
            return super().in_time(t)
        density, later = np.zeros((2, len(t), *self._start_tail.shape))
        for space, mine in self._groups(6 / t):
            self._converge(space, np.outer(1 / t[mine], _TIME_NODES).ravel())
            rates, amplitudes = space.modes()
            decays = np.exp(-t[mine, None] * rates[:, None])
            later[mine] = (decays @ amplitudes).transpose(1, 2, 0)
            density[mine] = (decays * rates[:, None] @ amplitudes).transpose(1, 2, 0)
        return density, later

    def fields(self, s: float) -> tuple[Array, Array, Solver]:
        """u(s) and w(s) at every unknown, for a real s, and the solver of a nearby shift."""
        shift, splitting = 0.0, self._splitting
        tail = self._moment_field(1) if self._finite_moments > 1 else self._tail
        if s > 0:
            space, _ = next(self._groups(rate := np.array([s])))
            shift, tail = space.shift, space.first
            if s != shift:
                self._converge(space, rate)
                tail = (space.coefficients(rate) @ space.basis[:, : space.size])[:, 0]
        fixed = self.system.fixed.toarray()
        return (
            np.hstack([splitting - s * tail, fixed]),
            np.hstack([tail, 0 * fixed]),
            self.solver(shift),
        )
