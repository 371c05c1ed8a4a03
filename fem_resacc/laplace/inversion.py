"""Numerical inversion of Laplace transforms."""

from collections.abc import Callable

import numpy as np
from scipy.special import comb

from ..util.arrays import Array

_AVERAGED = 14
_BINOMIAL = comb(_AVERAGED, np.arange(_AVERAGED + 1)) / 2**_AVERAGED
_TERMS = (20, 40, 80, 160, 320, 640, 1280)


def invert(transform: Callable[[Array], Array], t: float, damping: float) -> tuple[Array, bool]:
    """The function at time t > 0 whose transform maps a 1D array of s to axes (s, ...).

    The flag says whether the series settled. The values must be scaled to order 1 or less. Aliasing
    is e^−damping, and the transform's rounding error grows by e^(damping/2).

    The Bromwich integral is summed on a vertical line with Euler averaging (Abate and Whitt,
    1995). Unlike Talbot's contour this stays in Re s > 0, so it survives the near-delays of
    strong drift: the series is lengthened until it has resolved the pulse.
    """
    known: list[Array] = []
    for count in _TERMS:
        k = np.arange(count + _AVERAGED + 1)
        known.append(transform((damping + 2j * np.pi * k[sum(map(len, known)) :]) / (2 * t)).real)
        terms = np.moveaxis(np.concatenate(known), 0, -1) * np.where(k == 0, 0.5, (-1.0) ** k)
        sums = np.cumsum(terms, axis=-1) * (np.exp(damping / 2) / t)
        result, earlier = (sums[..., n : n + _AVERAGED + 1] @ _BINOMIAL for n in (count, count - 3))
        # Rounding in the transform can keep a long series from settling further.
        noise = np.exp(-damping) * (1 if count < 80 else 30)
        if np.all(np.abs(result - earlier) <= noise * (1 + 10 * np.abs(result))):
            return result, True
    return result, False
