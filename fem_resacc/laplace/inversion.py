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
_BACK = np.array([1, 2, 3])
"""A sum is compared with those so many terms shorter. Any one of them can agree by chance."""
_HARMONICS = 16
"""Between half so many and all of them, the sum for a train of steps moves by about its error."""
HIGHEST_FREQUENCY = np.pi * _MOST_TERMS
"""In units of 1/t."""


def invert(
    transform: Callable[[Array, Array], Array],
    times: Array,
    damping: float,
    frequencies: Array,
    enough: float = 0.0,
    fundamental: float = np.inf,
    has_fronts: bool = False,
) -> tuple[Array, Array]:
    """A function at times t > 0, from its transform.

    The Bromwich integral is summed on a vertical line with Euler averaging (Abate and Whitt,
    1995). Unlike Talbot's contour this stays in Re s > 0, so it survives the near-delays of
    strong drift: the series is lengthened until it has resolved the pulse.

    Parameters
    ----------
    transform
        From 1D arrays of s, and of the t that each serves, to axes (s, ...). All of one call must
        lie on one analytic function, whose inverse is scaled to order 1 or less.
    damping
        Aliasing is e^−damping, and the transform's rounding error grows by e^(damping/2).
    frequencies
        For each time, the highest angular frequency at which the function still oscillates. The
        series seems to settle well before it reaches such a pole, so it is summed beyond.
    enough
        An error at which a series that converges slowly, as it does near a kink, may stop.
    fundamental
        If given, the higher frequencies are only its harmonics, as those of a train of steps are.
        A series that passes many of them shows its own error, even if it cannot pass all.
    has_fronts
        Whether the function has jumps or atoms. Euler's average damps only those near t = 0, so the
        sums are then also averaged over a window that grows with the series. That converges at any
        time which is about 1% or more away from them.

    Returns
    -------
    The values with axes (t, ...); and for each time 0, or its error if the series did not settle.
    """
    turns = frequencies * times
    counts = np.minimum(_FEWEST_TERMS + turns / np.pi, _MOST_TERMS).astype(int)
    results: dict[int, Array] = {}
    errors, pending = np.zeros(len(times)), np.arange(len(times))
    while len(pending):
        # Series of like length are summed together, which saves calls.
        group = pending[counts[pending] < 2 * counts[pending].min()]
        count = int(counts[group].max())
        found, settled, error = _summed(transform, times[group], damping, count, has_fronts)
        results.update(zip(group, found))
        settled &= turns[group] <= HIGHEST_FREQUENCY
        errors[group] = np.where(settled | (error <= enough), 0.0, error)
        done = (errors[group] == 0) | (count == _MOST_TERMS)
        counts[group], pending = min(2 * count, _MOST_TERMS), np.setdiff1d(pending, group[done])
    errors[np.minimum(turns, _HARMONICS * fundamental * times) > HIGHEST_FREQUENCY] = 1.0
    return np.array([results[i] for i in range(len(times))]), errors


def _summed(
    transform: Callable[[Array, Array], Array],
    times: Array,
    damping: float,
    count: int,
    has_fronts: bool,
) -> tuple[Array, Array, Array]:
    """For each time: the sum of so many terms, whether it settled to its noise, and its error."""
    average = _BINOMIAL
    if has_fronts:
        window = np.kaiser(count + 1, damping)
        average = np.convolve(average, window / window.sum())
    k = np.arange(count + len(average))
    s = (damping + 2j * np.pi * k) / (2 * times[:, None])
    values = transform(s.ravel(), times.repeat(len(k))).real
    terms = values.reshape(*s.shape, -1) * np.where(k == 0, 0.5, (-1.0) ** k)[:, None]
    sums = np.cumsum(terms, axis=1) * (np.exp(damping / 2) / times[:, None, None])
    result, halfway, *earlier = (
        average @ sums[:, n : n + len(average)] for n in (count, count // 2, *(count - _BACK))
    )
    change = np.abs(result - np.array(earlier)).max(0)
    noise = np.exp(-damping) * (1 if count < _LONG_SERIES else _LONG_SERIES_NOISE)
    settled = (change <= noise * (1 + 10 * np.abs(result))).all(1)
    error = np.maximum(abs(result - halfway), change).max(1)
    return result.reshape(len(times), *values.shape[1:]), settled, error
