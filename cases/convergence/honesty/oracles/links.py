"""Transfer matrices of (w D u′)′ = σ w u, written as conductances so that nothing cancels.

All entries are power series in σ with positive coefficients. So they keep their digits across
any barrier, and a tiny imaginary σ gives their derivative.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from fem_resacc.util.arrays import Array

LONGEST = 3.0
"""The series reach rounding in `_TERMS` terms on a piece of this many decay lengths."""
_TERMS, _DEGREE = 15, 23
_x = -np.cos(np.pi * np.arange(_DEGREE + 1) / _DEGREE)
POINTS = (_x + 1) / 2
"""Where a piece's coefficients are sampled, as shares of its length."""
_INTEGRAL = chebyshev.chebval(
    _x, chebyshev.chebint(np.linalg.inv(chebyshev.chebvander(_x, _DEGREE)), lbnd=-1, scl=0.5)
)


class Link(NamedTuple):
    """A stretch draws forward (u₀ − u₁) + σ first u₀ from its first end, and so on."""

    forward: Array
    backward: Array
    first: Array
    second: Array


def series(resistance: Array, capacity: Array) -> Array:
    """The coefficients of B, (A − 1)/σ and (E − 1)/σ in the matrix [[A, B], [C, E]].

    The arguments are length/(wD) and length × w, with axes (piece, point). The result has axes
    (3, piece, power).
    """
    level, rising, terms = np.ones_like(capacity), resistance @ _INTEGRAL, []
    for _ in range(_TERMS):
        level = ((level * capacity) @ _INTEGRAL * resistance) @ _INTEGRAL
        current = (rising * capacity) @ _INTEGRAL
        terms.append([rising[:, -1], level[:, -1], current[:, -1]])
        rising = (current * resistance) @ _INTEGRAL
    return np.moveaxis(np.array(terms), 0, -1)


def summed(coefficients: Array, sigma: Array) -> Link:
    """The links of these pieces, with axes (piece, σ)."""
    across, first, second = coefficients @ np.vander(sigma, _TERMS, increasing=True).T
    conductance = 1 / across
    return Link(conductance, conductance, first * conductance, second * conductance)


def uniform(lengths: Array, diffusivity: float, drift: float, sigma: Array) -> Link:
    """Stretches of unit cross-section with constant coefficients: a short piece, doubled."""
    steepness = np.sqrt(abs(sigma).max() / diffusivity) + abs(drift) / diffusivity
    doublings = int(np.ceil(np.log2(max(1, steepness * lengths.max() / LONGEST))))
    short = lengths[:, None] / 2**doublings
    weight = np.exp(drift / diffusivity * short * POINTS)
    g, _, first, second = summed(series(short / weight / diffusivity, short * weight), sigma)
    forward, backward, second = g, g / weight[:, -1:], second / weight[:, -1:]
    for _ in range(doublings):
        middle = first + second
        pivot = forward + backward + sigma * middle
        on, back = forward / pivot, backward / pivot
        first, second = first + on * middle, second + back * middle
        forward, backward = forward * on, backward * back
    return Link(forward, backward, first, second)
