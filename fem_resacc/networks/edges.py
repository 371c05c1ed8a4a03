"""The exact solution on an edge, and its Taylor remainders in s, free of cancellation.

An edge of length L has the time τ = L²/D, the half Péclet number p = |v| L / 2D, and the decay
δ = a τ at a total rate a of absorption and resetting. With y = q² = p² + δ + s τ, all of its
admittances follow from two functions, which share the first axis of every array here:

    own = q coth q,        across = eᵖ q / sinh q.

Integrals along the edge need their divided differences (f(p²) − f(y)) / (y − p²), taken `depth`
times. The remainders of any f are f⁰ = f(s) and fʲ⁺¹ = (fʲ(0) − fʲ(s)) / s, so that fʲ(0) is the
coefficient of (−s)ʲ.
"""

from functools import cached_property

import numpy as np
from scipy.special import comb, zeta

from ..util.arrays import Array, batches

_NEAR = 0.1
"""Series serve up to this share of their radius. Beyond it a subtraction loses about one digit."""
_SHORT = 2.0
"""Below this y, the recurrences in 1/y lose digits, and the series about y = 0 takes over."""
_RADIUS = np.pi**2
"""Of that series: the first pole is at y = −π²."""
_DIGITS = 16


class EdgeFunctions:
    """The two functions on many edges."""

    def __init__(self, time: Array, peclet: Array, decay: Array) -> None:
        self._time = time
        # Edges that only diffuse differ in nothing but their time, and share one series.
        alike = not peclet.any() and not decay.any()
        self._peclet, self._decay = (peclet[:1], decay[:1]) if alike else (peclet, decay)
        self._base = self._peclet**2 + self._decay
        # Far from its poles, `across` falls as an exponential and so varies faster than `own`.
        self._reach = np.stack([_NEAR * self._base, np.sqrt(self._base) / 2]).clip(min=1)
        self._series: dict[int, Array] = {}

    def coefficient(self, order: int, depth: int = 0) -> Array:
        """Of (−s)^order, with axes (function, edge, 1)."""
        return (self._taylor(order + 1, depth)[order] * self._time**order)[..., None]

    def remainders(self, s: Array, depth: int = 0) -> list[Array]:
        """Those of order 0, 1 and 2, each with axes (function, edge, s)."""
        time = self._time[:, None]
        z = time * s
        # The largest |s τ| at which the series is used.
        reach = np.maximum(self._reach, _NEAR * self._decay) if depth else self._reach
        size = np.abs(z) / reach[..., None]
        near = size <= 1
        terms = _terms(_NEAR * size.max(where=near, initial=0))
        series = self._taylor(terms + 2, depth)[..., None]
        found = _horner(series, -z if near.all() else np.where(near, -z, 0))
        if not near.all():
            with np.errstate(all="ignore"):
                far = self._closed_form(z, depth)
                for order, values in enumerate(found):
                    if order:
                        far = (series[order - 1] - far) / z
                    np.copyto(values, far, where=~near)
        found[1] *= time
        found[2] *= time**2
        return found

    def _closed_form(self, z: Array, depth: int) -> Array:
        peclet, rate = self._peclet[:, None], self._decay[:, None] + z
        values = _functions(peclet, rate)
        for level in range(depth):
            values = (self._anchors[level, ..., None] - values) / rate
        return values

    @cached_property
    def _anchors(self) -> Array:
        """The functions and their first divided differences at y = p²."""
        return _coefficients(self._peclet, np.zeros_like(self._peclet), 2)

    def _taylor(self, count: int, depth: int) -> Array:
        """The coefficients of (−s τ)ʲ for j < count, with axes (j, function, edge)."""
        if len(self._series.get(depth, ())) < count:
            if depth:
                self._series[depth] = self._divided(count, depth)
            else:
                self._series[0] = _coefficients(self._peclet, self._decay, count)
        return self._series[depth][:count]

    def _divided(self, count: int, depth: int) -> Array:
        """Divide a series by δ + s τ, from its far end where δ is small, else from its first."""
        small = self._decay <= self._reach
        decay = np.where(small, self._decay, 0)
        extra = _terms(_NEAR * (decay / self._reach).max())
        series = self._taylor(count + extra, depth - 1)
        result = np.empty((count, *series.shape[1:]))
        term = np.zeros(series.shape[1:])
        for j in reversed(range(count + extra - 1)):
            term = series[j + 1] + decay * term
            if j < count:
                result[j] = term
        if not small.all():
            term, decay = self._anchors[depth - 1], np.where(small, 1, self._decay)
            for j in range(count):
                term = (term - series[j]) / decay
                np.copyto(result[j], term, where=~small)
        return result


def _terms(ratio: float) -> int:
    """How many terms of a geometric series reach rounding."""
    return int(np.ceil(_DIGITS / -np.log10(ratio))) if ratio else 1


def _horner(series: Array, t: Array) -> list[Array]:
    """The sums of a series in t from its terms 0, 1 and 2 on, over those powers of t."""
    second = np.empty((2, *t.shape[-2:]), dtype=t.dtype)
    second[...] = series[-1]
    for term in series[-2:1:-1]:
        second *= t
        second += term
    first = second * t + series[1]
    return [first * t + series[0], first, second]


def _functions(peclet: Array, rate: Array) -> Array:
    """At y = p² + rate, for |y| that is not small."""
    q = np.sqrt(peclet**2 + rate)
    echo = np.exp(-2 * q)
    factor = q / (1 - echo)
    return np.stack([factor * (1 + echo), 2 * factor * np.exp(-rate / (peclet + q))])


def _coefficients(peclet: Array, decay: Array, count: int) -> Array:
    result = np.empty((count, 2, len(peclet)))
    for part in batches(len(peclet), count + _DIGITS, 500_000):
        p, rate, table = peclet[part], decay[part], result[..., part]
        short = p**2 + rate < _SHORT
        if short.any():
            table[...] = _shifted(np.where(short, p**2 + rate, 0), count)
            table[:, 1] *= np.exp(np.where(short, p, 0))
        if not short.all():
            table[..., ~short] = _recurrence(p[~short], rate[~short], count)
    return result


def _shifted(base: Array, count: int) -> Array:
    """The series of q coth q and q / sinh q about y = 0, moved to y = base."""
    powers = np.arange(_terms(2 * base.max() / _RADIUS) + 1)
    orders = np.arange(count)[:, None]
    n = orders + powers
    size = 2 * zeta(2.0 * n) / _RADIUS**n * comb(n, orders)
    weights = np.stack([-size, size * (1 - 2.0 ** (1 - 2 * n))], axis=1)
    monomials = np.ones((len(powers), len(base)))
    for power in powers[1:]:
        np.multiply(monomials[power - 1], -base, out=monomials[power])
    return (weights.reshape(2 * count, -1) @ monomials).reshape(count, 2, -1)


def _recurrence(peclet: Array, decay: Array, count: int) -> Array:
    """From 2y H′ = H − G² and 2y G′ = G (1 − H), with H = q coth q and G = q / sinh q."""
    table = np.empty((count, 2, len(peclet)))
    table[0] = _functions(peclet, decay)
    unscaled, base = np.exp(-2 * peclet), peclet**2 + decay
    for j in range(count - 1):
        mixed, square = np.einsum("jfe,je->fe", table[: j + 1], table[j::-1, 1])
        table[j + 1] = (2 * j - 1) * table[j] + np.stack([unscaled * square, mixed])
        table[j + 1] /= 2 * (j + 1) * base
    return table
