"""The law of a searcher that nothing captures."""

import numpy as np

from ..util.arrays import Array
from .law import Law, Transforms


class ClosedLaw(Law):
    """Its arrays have no targets."""

    def __init__(self, starts: int) -> None:
        self._starts = starts

    def moments(self, order: int) -> Array:
        return np.zeros((order + 1, self._starts, 0))

    def transforms(self, s: Array, together: bool = False) -> Transforms:
        return Transforms(*np.zeros((3, len(s), self._starts, 0), dtype=s.dtype))

    def decay_rates(self) -> Array:
        return np.zeros(self._starts)

    def in_time(self, t: Array) -> tuple[Array, Array]:
        none = np.zeros((len(t), self._starts, 0))
        return none, none
