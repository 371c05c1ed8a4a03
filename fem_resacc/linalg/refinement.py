"""Iterative refinement with the residual in differences, Σ K_ij (x_j − x_i) + leak_i x_i.

Rounding the diagonal of K acts as a spurious leak, which swamps the true one when escape is slow:
a tiny target, a barrier, very short edges. The difference form has no diagonal.
"""

import numpy as np

from ..util.arrays import Array
from .direct import Solver
from .system import System

_MOST_STEPS = 40
"""Enough for an error that merely halves at each step."""
_LEAST_GAIN = 0.8
"""Steps that shrink more slowly than this are rounding noise."""
_SMALL_STEP = 1e-8
"""After so small a relative step, what remains is about its square."""


def refined_solve(
    solver: Solver, system: System, shift: float, rows: Array, transposed: bool
) -> Array:
    """Solve with K + shift M, of which `solver` holds inexact factors."""
    solutions, previous = solver.solve(rows, transposed), np.inf
    flows = transposed and not system.symmetric
    for _ in range(_MOST_STEPS):
        products = [
            system.stiffness.times_in_differences(x, flows) + system.reaction * x for x in solutions
        ]
        residuals = rows - products
        if shift:
            residuals -= shift * system.mass.times(solutions, transposed)
        step = solver.solve(residuals, transposed)
        size = (np.abs(step).max(1) / np.abs(solutions).max(1).clip(min=1e-300)).max()
        if not size < previous:
            break
        solutions, previous = solutions + step, _LEAST_GAIN * size
        if size < _SMALL_STEP:
            break
    return solutions
