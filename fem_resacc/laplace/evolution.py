"""The time course of a discrete system from any initial state, with no solve at s = 0.

So it serves closed systems too. The transform (K + sM)⁻¹ load comes from a Krylov space at a shift
near 1/t, which grows until its last vectors no longer change the inverse.
"""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from ..linalg.costs import COSTS
from ..linalg.pencil import Pencil
from ..util.arrays import Array, batches
from .inversion import invert
from .krylov import KrylovSpace, Projection
from .law import Floor
from .reduced import (
    DRIFT_DAMPING,
    DRIFT_NOISE,
    INVERSION_NOISE,
    ROUNDING,
    TIME_NODES,
    TIME_SHIFTS,
    bromwich_line,
    is_noise,
    outgrown,
    sampled,
)
from .response import Loaded, defect_of
from .shifts import SHIFT_TIMES, grow

Reading = Callable[[Projection, Array], Array]
"""From a space and values of s to transforms with axes (s, n), whose inverses are at most 1."""

_DRIFT_RANGE = 8.0
"""The ratio of the last to the first time that one space serves, unless it is symmetric."""
_SHIFT_RATIO = 2.0
"""Shifts are powers of this, so that like times find the factors made already."""
_RESIDUAL_SHARE = 1e-2
"""A course that stalls is not done: it counts as off by this share of the residual at least."""
_FEWEST_VECTORS = 6
_SPENT = 1e-14
"""At this residual a space has nothing left to find."""
_NUMBERS_A_TIME = 1000
"""About what the inversion holds at once for each value that it returns."""


class Evolution(Loaded):
    """`floor` is the worst error of the numerics in what it has been asked."""

    def __init__(
        self,
        pencil: Pencil,
        load: Array,
        probe: csr_array,
        accuracy: float,
        *,
        forward: bool,
        restart_rate: float,
    ) -> None:
        super().__init__(pencil, accuracy)
        self.load, self.probe, self.forward = load, probe, forward
        self._restart_rate, self.floor = restart_rate, Floor(0.0, ROUNDING)

    def _admit(self, error: float, reason: str) -> None:
        self.floor = max(self.floor, Floor(min(error, 1.0), reason))

    def shifts(self, t: Array) -> Iterator[tuple[float, Array]]:
        """Share out these times among shifts."""
        system, left = self.system, np.ones(len(t), dtype=bool)
        least, best, most = SHIFT_TIMES
        while left.any():
            first = t[left].min()
            mine = left & (t <= first * (most / least if system.symmetric else _DRIFT_RANGE))
            middle = np.sqrt(first * t[mine].max())
            if not system.symmetric:
                best = float(np.clip(2.5 * system.ringing.sharpness(middle), *TIME_SHIFTS))
            exponent = np.ceil(np.log(max(least / first, best / middle)) / np.log(_SHIFT_RATIO))
            yield float(_SHIFT_RATIO**exponent), np.flatnonzero(mine)
            left &= ~mine

    def space_for(self, shift: float, t: Array, reading: Reading) -> KrylovSpace:
        """One from which this reading is accurate at these times."""
        self.pencil.expect(COSTS.solves_in_time * len(self.load))
        self._check_solver(shift)
        space, t, least = KrylovSpace(self, shift), sampled(t), np.inf
        while (residual := self._residual(space, t)) >= _SPENT:
            miss = _RESIDUAL_SHARE * residual
            if space.size >= _FEWEST_VECTORS and miss <= self.accuracy:
                miss = self._change(space, t, reading)
                least = min(least, miss)
                if miss <= max(self.accuracy, DRIFT_NOISE):
                    break
                if is_noise(least, miss):
                    self._admit(miss, INVERSION_NOISE)
                    break
            if not grow(space, self):
                self._admit(miss, outgrown(self))
                break
        self._admit(space.solver_error, "the iterative solver did not converge")
        return space

    def _check_solver(self, shift: float) -> None:
        """With the load of a searcher that is certain to end somehow, the solution is 1."""
        if self.pencil.choice.iterates:
            return
        ones = np.ones((1, self.system.stiffness.free))
        certain = self.system.load.sum(0) + shift * self.system.mass.times(ones)
        defect = defect_of(self.solve(certain, shift, reverse=self.forward))
        if self.refines_from(defect):
            defect = defect_of(self.solve(certain, shift, reverse=self.forward))
        self._admit(defect, ROUNDING)

    def _residual(self, space: KrylovSpace, t: Array) -> float:
        if space.size < 2:
            return np.inf
        s = np.outer(TIME_NODES, 1 / t).ravel()
        if not self.system.symmetric:
            s = np.r_[s, bromwich_line(t, self.system.ringing)]
        coefficients = space.coefficients(s)
        residuals = abs(space.applied(coefficients)[..., -1] * (s - space.shift))
        if self.forward:
            return float((residuals / np.linalg.norm(coefficients, axis=2).clip(min=1e-300)).max())
        # A start may lie in a tiny pocket. Its error is bounded by the residual's largest value,
        # and by the product of their norms.
        reach = abs(space.last[0]).max(1, keepdims=True).clip(max=self._probe_norm)
        return float((residuals * abs(s) * reach).max())

    @cached_property
    def _probe_norm(self) -> float:
        """About the largest value that a probe takes of a field whose norm in M is 1."""
        masses = abs(self.system.mass.diagonal()).clip(min=1e-300)
        return float(np.sqrt((self.probe.power(2) @ (1 / masses)).max()))

    def _change(self, space: KrylovSpace, t: Array, reading: Reading) -> float:
        """How much the last few vectors changed the time course."""
        now, *earlier = (
            self._inverted(space.shortened(back), t, reading)[0]
            for back in (0, 2, 3 + space.size // 12)
        )
        return float(max(abs(now[:, : len(each.T)] - each).max() for each in earlier))

    def _inverted(self, space: Projection, t: Array, reading: Reading) -> tuple[Array, Array]:
        frequencies = space.frequencies(t, self.system.ringing, self._restart_rate)
        return invert(lambda s, _: reading(space, s), t, DRIFT_DAMPING, frequencies, self.accuracy)

    def course(self, space: Projection, t: Array, reading: Reading) -> Array:
        """With axes (t, n)."""
        parts, width = [], reading(space, 1 / t[:1]).size + space.size
        for part in batches(len(t), _NUMBERS_A_TIME * width):
            values, errors = self._inverted(space, t[part], reading)
            self._admit(
                errors.max(),
                f"the time course at t = {t[part][errors.argmax()]:g} is too sharp to invert",
            )
            parts.append(values)
        self._admit(DRIFT_NOISE / 3, ROUNDING)
        return np.concatenate(parts)
