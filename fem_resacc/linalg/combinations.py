"""Local matrices that are combinations of a few shared ones (Kirby and Logg, 2006).

That of a straight cell with constant coefficients takes a few numbers at any order, not hundreds.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..util.arrays import Array


@dataclass(frozen=True, eq=False)
class Combinations:
    """Stands for an array with axes (cell, test, trial), which indexing by cells makes."""

    weights: Array
    """Axes (cell, shared matrix)."""
    shared: Array
    irregular: Array
    """The ascending cells that have a part of their own, as curved ones do."""
    own: Array

    def __len__(self) -> int:
        return len(self.weights)

    @cached_property
    def _slots(self) -> Array:
        slots = np.full(len(self), -1, dtype=np.int32)
        slots[self.irregular] = np.arange(len(self.irregular))
        return slots

    def __getitem__(self, cells: Array | slice) -> Array:
        local, slots = np.tensordot(self.weights[cells], self.shared, 1), self._slots[cells]
        local[slots >= 0] += self.own[slots[slots >= 0]]
        return local

    def plus(self, factor: float, other: "Combinations") -> "Combinations":
        """`other` has the same irregular cells."""
        weights = np.hstack([self.weights, factor * other.weights])
        shared = np.concatenate([self.shared, other.shared])
        return Combinations(weights, shared, self.irregular, self.own + factor * other.own)

    def scaled(self, factors: Array) -> "Combinations":
        """By one factor for each cell."""
        own = self.own * factors[self.irregular, None, None]
        return Combinations(self.weights * factors[:, None], self.shared, self.irregular, own)

    def diagonals(self) -> Array:
        diagonals = self.weights @ np.einsum("kii->ki", self.shared)
        diagonals[self.irregular] += np.einsum("cii->ci", self.own)
        return diagonals

    def between(self, functions: Array) -> Array:
        """The matrices between fewer functions, which are given as columns."""
        shared, own = (functions.T @ each @ functions for each in (self.shared, self.own))
        return Combinations(self.weights, shared, self.irregular, own)[:]

    def apply(self, part: slice, values: Array, transposed: bool, out: Array) -> None:
        """Those of a range of cells, to values with axes (cell, trial, column)."""
        count, width, columns = values.shape
        shared = self.shared.transpose((1, 0, 2) if transposed else (2, 0, 1)).reshape(width, -1)
        each = values.swapaxes(1, 2).reshape(-1, width) @ shared
        each = each.reshape(count, columns, -1, width)
        np.matmul(self.weights[part, None, None], each, out=out.swapaxes(1, 2)[:, :, None])
        slots = slice(*np.searchsorted(self.irregular, [part.start, part.stop]))
        cells, own = self.irregular[slots] - part.start, self.own[slots]
        out[cells] += (own.swapaxes(1, 2) if transposed else own) @ values[cells]
