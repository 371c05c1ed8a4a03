"""Taylor remainders of exp and log, accurate down to zero, for real and complex arguments."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy import special

from ..util.arrays import Array

_NEAR = 0.125
_POWERS = np.arange(18)
_EXP_SERIES = 1 / special.factorial(_POWERS)


def _patched(x: Array, formula: Callable[[Array], Array], series: Array) -> Array:
    near = np.abs(x) < _NEAR
    values = formula(np.where(near, 1.0, x))
    if near.any():
        values[near] = polyval(-x[near], series)
    return values


def exp_first(x: Array) -> Array:
    """(1 − e⁻ˣ) / x."""
    return _patched(x, lambda x: -np.expm1(-x) / x, _EXP_SERIES[1:12])


def exp_second(x: Array) -> Array:
    """(e⁻ˣ − 1 + x) / x²."""
    return _patched(x, lambda x: (1 + np.expm1(-x) / x) / x, _EXP_SERIES[2:13])


def log_first(x: Array) -> Array:
    """ln(1 + x) / x."""
    return _patched(x, lambda x: np.log1p(x) / x, 1 / (_POWERS + 1))


def log_second(x: Array) -> Array:
    """(x − ln(1 + x)) / x²."""
    return _patched(x, lambda x: (1 - np.log1p(x) / x) / x, 1 / (_POWERS + 2))
