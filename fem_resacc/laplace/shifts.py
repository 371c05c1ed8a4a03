"""Which Krylov space serves which s."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array

from ..util.arrays import Array
from .krylov import KrylovSpace
from .steady import Steady

# How many times the slowest rate the space at s = 0 serves, and within what factor of its shift any
# other does. A drift's near-delays are harder to fit than sums of exponentials.
_SYMMETRIC_REACH, _DRIFT_REACH = (80.0, 12.0), (8.0, 4.0)


class Shifts:
    """Spaces are made when first needed, and the oldest are dropped when memory runs short."""

    def __init__(self, steady: Steady, probe: csr_array) -> None:
        self._steady, self._probe = steady, probe
        self.spaces: list[KrylovSpace] = []
        self._first_reach, self._reach = (
            _SYMMETRIC_REACH if steady.system.symmetric else _DRIFT_REACH
        )
        self._slowest = np.abs(steady.tail.sum(0)).max(initial=0)
        if steady.system.arc_stiffness is not None:
            # The far field would swamp a space at s = 0, so every s gets a shift of its own size.
            self._slowest = 1e150

    def _reach_of_zero(self, low: float, high: float) -> float:
        """With no factorisation to reuse, a lone s is cheaper solved by itself, unless tiny."""
        begun = any(space.size for space in self.spaces if not space.shift)
        lone = self._steady.method.iterates and low == high and not begun
        return 0.1 if lone else self._first_reach

    def covering(self, low: float, high: float) -> KrylovSpace:
        """One space for all |s| from low to high."""
        shift = 0.0
        if high * self._slowest > self._reach_of_zero(low, high):
            shift = high if low == high else np.sqrt(max(low, 1 / self._slowest) * high)
        for space in self.spaces:
            if shift / 3 <= space.shift <= shift * 3:
                return space
        steady = self._steady
        while sum(space.size + 4 for space in self.spaces) > steady.method.most_vectors / 2:
            del self.spaces[0]
        first = steady.solver(shift).solve(steady.load) if shift else steady.tail
        self.spaces.append(KrylovSpace(shift, first, steady.system, self._probe))
        return self.spaces[-1]

    def groups(self, sizes: Array) -> Iterator[tuple[KrylovSpace, Array]]:
        """Share out values of |s| among spaces, making new ones where none is near."""
        reach = self._reach_of_zero(sizes.min(initial=np.inf), sizes.max(initial=0))
        left = sizes * self._slowest > reach
        if not left.all():
            yield self.covering(0, 0), np.flatnonzero(~left)
        for space in list(self.spaces):
            mine = (
                left & (sizes <= space.shift * self._reach) & (sizes * self._reach >= space.shift)
            )
            if mine.any():
                left &= ~mine
                yield space, np.flatnonzero(mine)
        while left.any():
            mine = left & (sizes <= sizes[left].min() * self._reach**2)
            left &= ~mine
            yield self.covering(sizes[mine].min(), sizes[mine].max()), np.flatnonzero(mine)

    def grow(self, space: KrylovSpace) -> bool:
        """Add a few vectors; false if the space may grow no more."""
        steady = self._steady
        if space.size >= min(300, steady.method.most_vectors, steady.tail.shape[1] + 2):
            return False
        # Where a vector is cheap, add several between checks.
        for _ in range(1 + space.size // (8 if steady.method.costly else 4)):
            space.grow(steady.system.mass, steady.solver(space.shift).solve)
        return True
