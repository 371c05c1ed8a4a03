"""Which Krylov space serves which s."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..linalg.costs import COSTS
from ..util.arrays import Array
from .krylov import KrylovSpace
from .response import Loaded, Response


class _Reach(NamedTuple):
    """How far a space serves before its vectors cost more than a new factorisation."""

    of_zero: float
    """The largest s for the space at 0, in units of the slowest rate."""
    of_shift: float
    """The factor between any other shift and the s that it serves."""


_SYMMETRIC = _Reach(80.0, 12.0)
_DRIFT = _Reach(8.0, 4.0)
"""A drift's near-delays are harder to fit than sums of exponentials."""
_LONE = 0.5
"""With no factors to reuse, a lone s above this many slowest rates is cheaper solved by itself.
Below, its difference from s = 0 would amplify the iteration's error."""
_LATE = 0.3
"""From this share of the slowest time scale on, the space at 0 serves a time course."""
SHIFT_TIMES = 1.0, 6.0, 400.0
"""The least, the best and the largest product of a shift and a time that it serves."""
_SAME_SHIFT = 3.0
"""Shifts within this factor converge alike."""
MOST_VECTORS = 300
"""The projection's own algebra grows as the cube of this."""


class Shifts:
    """Spaces are made when first needed, and the oldest are dropped when memory runs short."""

    def __init__(self, response: Response) -> None:
        self.response, self._choice = response, response.pencil.choice
        self.spaces: list[KrylovSpace] = []
        self._reach = _SYMMETRIC if response.system.symmetric else _DRIFT
        # On a self-similar cut the far field would swamp a space at 0, so every s gets a shift.
        self.slowest = response.slowest if response.system.arc_stiffness is None else 1e150

    def sharpen(self, sensitivity: float, exactly: bool = False) -> None:
        """As `Response.sharpen`."""
        if self.response.sharpen(sensitivity, exactly):
            self.spaces.clear()

    def _reach_of_zero(self, low: float, high: float) -> float:
        begun = any(space.size for space in self.spaces if not space.shift)
        lone = self._choice.iterates and low == high and not begun
        return _LONE if lone else self._reach.of_zero

    def covering(self, low: float, high: float) -> KrylovSpace:
        """One space for all |s| from low to high."""
        shift = 0.0
        if high * self.slowest > self._reach_of_zero(low, high):
            shift = high if low == high else np.sqrt(max(low, 1 / self.slowest) * high)
        return self._at(shift)

    def _at(self, shift: float) -> KrylovSpace:
        alike = [shift / _SAME_SHIFT <= each.shift <= shift * _SAME_SHIFT for each in self.spaces]
        if any(alike):
            kept = (each for each, same in zip(self.spaces, alike) if same)
            return min(kept, key=lambda each: abs(each.shift - shift))
        while sum(space.stored for space in self.spaces) > self._choice.most_vectors / 2:
            del self.spaces[0]
        self.spaces.append(KrylovSpace(self.response, shift, None if shift else self.response.tail))
        return self.spaces[-1]

    def groups(self, sizes: Array) -> Iterator[tuple[KrylovSpace, Array]]:
        """Share out values of |s| among spaces, making new ones where none is near."""
        factor = self._reach.of_shift
        reach = self._reach_of_zero(sizes.min(initial=np.inf), sizes.max(initial=0))
        left = sizes * self.slowest > reach
        if not left.all():
            yield self.covering(0, 0), np.flatnonzero(~left)
        for shift in [space.shift for space in self.spaces]:
            mine = left & (sizes <= shift * factor) & (sizes * factor >= shift)
            if mine.any():
                left &= ~mine
                yield self._at(shift), np.flatnonzero(mine)
        while left.any():
            mine = left & (sizes <= sizes[left].min() * factor**2)
            left &= ~mine
            yield self.covering(sizes[mine].min(), sizes[mine].max()), np.flatnonzero(mine)

    def for_times(self, t: Array) -> Iterator[tuple[KrylovSpace, Array]]:
        """The same for the time course of a symmetric system, which is a sum of modes."""
        left = np.ones(len(t), dtype=bool)
        if t.min(initial=np.inf) >= _LATE * self.slowest:
            yield self.covering(0, 0), np.flatnonzero(left)
            return
        t, (least, best, most) = np.minimum(t, self.slowest), SHIFT_TIMES
        while left.any():
            first = t[left].min()
            fits = [each.shift for each in self.spaces if least / 2 <= each.shift * first <= most]
            last = min(t[left].max(), first * most / least)
            shift = min(fits, default=max(least / first, best / np.sqrt(first * last)))
            mine = left & (t <= max(most / shift, first) * (1 + 1e-9))
            left &= ~mine
            yield self._at(shift), np.flatnonzero(mine)


def grow(space: KrylovSpace, loaded: Loaded) -> bool:
    """Add a few vectors; false if the space may grow no more."""
    size = loaded.load.shape[1]
    most = min(MOST_VECTORS, size + 2)
    if not loaded.system.symmetric:
        most = min(most, loaded.pencil.choice.most_vectors)
    room = most - space.size
    # Where a vector is cheap, add several between checks.
    for _ in range(min(room, 1 + space.size // (4 if size < COSTS.cheap_vectors else 12))):
        space.grow()
    return room > 0
