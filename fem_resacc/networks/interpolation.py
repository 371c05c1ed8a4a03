"""Transforms at many real s from their values at few.

They are positive, and analytic but on the negative axis. So their logarithms are smooth in
log(s + λ), for λ near the slowest rate of decay, and a Chebyshev series soon reaches rounding.
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial.chebyshev import chebpts2, chebvander
from scipy.fft import dct

from ..util.arrays import Array

AMPLIFICATION = 5.0
"""The error over that of the values: the Lebesgue constant of 100 points, and 1 for the tail."""
_DIGITS = 16
"""The first degree aims at these, by the distance of the negative axis."""
_LEAST_DEGREE = 8
_TAIL = 3
"""So many last coefficients must all be negligible, as one can be small by chance."""
_MOST_SHARE = 0.5
"""Of the values asked for, the most to compute in the hope of sparing the rest."""


def interpolated(
    function: Callable[[Array], tuple[Array, float]], s: Array, shift: float
) -> Array | None:
    """The function at these s ≥ 0; None if it would be no quicker, or less accurate, than calls.

    `function` gives values, whose first axis is that of s, and their relative error.
    """
    x = np.log1p(s / shift)
    middle, half = (x.max() + x.min()) / 2, np.ptp(x) / 2
    if not 0 < half < np.inf:
        return None
    degree = max(int(np.ceil(_DIGITS * np.log(10) / np.arcsinh(np.pi / half))), _LEAST_DEGREE)
    if degree > _MOST_SHARE * len(s):
        return None

    def at(nodes: Array) -> tuple[Array, float]:
        return function(shift * np.expm1((middle - half * nodes).clip(min=0)))

    values, noise = at(chebpts2(degree + 1))
    series, tail = _series(values)
    # Twice the degree gives twice the digits, and uses the same values again.
    if tail**2 <= noise < tail:
        between, noise = at(chebpts2(2 * degree + 1)[1::2])
        values = np.insert(values, np.arange(degree) + 1, between, axis=0)
        series, tail = _series(values)
    if not tail <= noise:
        return None
    logs = np.tensordot(chebvander((x - middle) / half, len(series) - 1), series, 1)
    return values[0] * np.exp(logs, out=logs)


@np.errstate(all="ignore")
def _series(values: Array) -> tuple[Array, float]:
    """The coefficients of log(values / values[0]), and the last ones' size; NaN on underflow."""
    logs = np.where(values.any(0), np.log(values / values[0]), 0)
    series = dct(logs, 1, axis=0) / (len(values) - 1)
    series[[0, -1]] /= 2
    return series, float(np.abs(series[-_TAIL:]).max())
