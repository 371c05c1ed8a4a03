"""Numerical inversion of Laplace transforms."""

from collections.abc import Callable

import numpy as np
from scipy.special import comb

from ..util.arrays import Array

_AVERAGED = 14
"""Partial sums in Euler's average; each gains most of a digit on a smooth function."""
_BINOMIAL = comb(_AVERAGED, np.arange(_AVERAGED + 1)) / 2**_AVERAGED
_FEWEST_TERMS, _MOST_TERMS = 20, 1280
_LONG_SERIES, _LONG_SERIES_NOISE = 80, 30
"""Rounding in the transform can keep a series of this length from settling further than this."""
HIGHEST_FREQUENCY = np.pi * _MOST_TERMS
"""In units of 1/t."""


def invert(
    transform: Callable[[Array], Array],
    t: float,
    damping: float,
    frequency: float = 0.0,
    enough: float = 0.0,
) -> tuple[Array, float]:
    """The function at time t > 0 whose transform maps a 1D array of s to axes (s, ...).

    The Bromwich integral is summed on a vertical line with Euler averaging (Abate and Whitt,
    1995). Unlike Talbot's contour this stays in Re s > 0, so it survives the near-delays of
    strong drift: the series is lengthened until it has resolved the pulse.

    Parameters
    ----------
    transform
        Its inverse must be scaled to order 1 or less.
    damping
        Aliasing is e^−damping, and the transform's rounding error grows by e^(damping/2).
    frequency
        The highest angular frequency at which the function still oscillates. The series seems to
        settle well before it reaches such a pole, so it is summed beyond.
    enough
        An error at which a series that converges slowly, as it does near a kink, may stop.

    Returns
    -------
    The values, and their error if the series did not settle to its noise; otherwise 0.
    """
    count = min(_FEWEST_TERMS + int(frequency * t / np.pi), _MOST_TERMS)
    while True:
        k = np.arange(count + _AVERAGED + 1)
        # All at once, so that they lie on one analytic function.
        values = transform((damping + 2j * np.pi * k) / (2 * t)).real
        terms = np.moveaxis(values, 0, -1) * np.where(k == 0, 0.5, (-1.0) ** k)
        sums = np.cumsum(terms, axis=-1) * (np.exp(damping / 2) / t)
        result, earlier = (sums[..., n : n + _AVERAGED + 1] @ _BINOMIAL for n in (count, count - 3))
        if frequency * t > HIGHEST_FREQUENCY:
            return result, 1.0
        noise = np.exp(-damping) * (1 if count < _LONG_SERIES else _LONG_SERIES_NOISE)
        if np.all(np.abs(result - earlier) <= noise * (1 + 10 * np.abs(result))):
            return result, 0.0
        halfway = sums[..., count // 2 : count // 2 + _AVERAGED + 1] @ _BINOMIAL
        error = float(np.maximum(abs(result - halfway), abs(result - earlier)).max())
        if error <= enough or count == _MOST_TERMS:
            return result, error if error > enough else 0.0
        count = min(2 * count, _MOST_TERMS)
