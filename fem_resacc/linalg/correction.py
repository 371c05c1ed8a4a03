"""Factors in single precision, whose solutions are corrected in double.

Those take half the memory and about half the time (Langou et al., 2006).
"""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from ..util.arrays import Array
from .cell_matrix import CellMatrix
from .direct import Solver

_LEAST_GAIN = 0.03
"""If a correction is a larger share of the one before, single precision is too coarse."""
_MARGIN = 0.01
"""What remains is only forecast, so it is held to this share of the tolerance."""


class Corrected:
    """Uses the `rough` solver while corrections converge fast, and from then on the `fallback`."""

    def __init__(
        self,
        matrix: CellMatrix,
        rough: Callable[[], Solver],
        fallback: Callable[[], Solver],
        tol: float,
    ) -> None:
        self._matrix, self._fallback, self._tol = matrix, fallback, tol
        self._rough: Solver | None = None
        self._fine: Solver | None = None
        with suppress(ArithmeticError):
            self._rough = rough()
        if not self._rough:
            self._fine = fallback()

    @property
    def residual(self) -> float:
        return self._fine.residual if self._fine else 0.0

    def _corrected(self, rough: Solver, rows: Array, transposed: bool) -> Array | None:
        solutions, previous = rough.solve(rows, transposed), 1.0
        sizes = np.abs(solutions).max(1).clip(min=np.finfo(float).tiny)
        while True:
            step = rough.solve(rows - self._matrix.times(solutions, transposed), transposed)
            solutions += step
            size = (np.abs(step).max(1) / sizes).max()
            if size * size <= _MARGIN * self._tol * previous:
                return solutions
            if not size < _LEAST_GAIN * previous:
                return solutions if size <= self._tol else None
            previous = size

    def solve(self, rows: Array, transposed: bool = False) -> Array:
        if self._rough and (found := self._corrected(self._rough, rows, transposed)) is not None:
            return found
        self._rough = None
        self._fine = self._fine or self._fallback()
        return self._fine.solve(rows, transposed)
