"""Factors in single precision, whose solutions are corrected in double.

Those take half the memory and about half the time (Langou et al., 2006).
"""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from ..util.arrays import Array
from .cell_matrix import CellMatrix
from .direct import Solver
from .iterative import dots

_MOST_STEPS = 8
"""Two are usual. Each mode that takes far longer to decay than a cell to mix adds one."""
_MARGIN = 0.3
"""What remains is only forecast, so it is held to this share of the tolerance."""
_TINY = np.finfo(float).tiny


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
        """By flexible conjugate gradients (Notay, 2000), until the steps foretell no more."""
        solutions, residuals = np.zeros(rows.shape), rows
        directions: list[tuple[Array, Array, Array]] = []
        # The most that a step has left of the error, or missed its best length by.
        previous, miss = np.inf, 0.0
        for _ in range(_MOST_STEPS):
            step = rough.solve(residuals, transposed)
            size = (abs(step).max(1) / abs(solutions + step).max(1).clip(min=_TINY)).max()
            miss, previous = max(miss, size / previous), size
            if size == 0 or (directions and size * miss <= _MARGIN * self._tol):
                return solutions + step
            product = self._matrix.times(step, transposed)
            for earlier, its_product, energy in directions:
                overlap = dots(earlier, product) / energy
                step, product = step - overlap * earlier, product - overlap * its_product
            energy = dots(step, product)
            energy[energy == 0] = np.inf
            length = dots(step, residuals) / energy
            miss = max(miss, abs(length - 1)[length != 0].max(initial=0))
            solutions, residuals = solutions + length * step, residuals - length * product
            directions.append((step, product, energy))
        return None

    def solve(self, rows: Array, transposed: bool = False) -> Array:
        if self._rough and (found := self._corrected(self._rough, rows, transposed)) is not None:
            return found
        self._rough = None
        self._fine = self._fine or self._fallback()
        return self._fine.solve(rows, transposed)
