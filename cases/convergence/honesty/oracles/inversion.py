"""Inverse Laplace transforms, each made twice so that it knows its own error."""

from collections.abc import Callable

import numpy as np
from scipy.special import bdtrc

from fem_resacc.util.arrays import Array

Transform = Callable[[Array], Array]
"""From values of s to an array whose first axis is s."""
_AVERAGED = 20
"""The number of partial sums in Euler's mean."""


def _euler(transform: Transform, t: float, damping: float, terms: int) -> Array:
    k = np.arange(terms + _AVERAGED + 1)
    weights = (-1.0) ** k * np.r_[0.5, np.ones(terms), bdtrc(range(_AVERAGED), _AVERAGED, 0.5)]
    values = transform((damping / 2 + 1j * np.pi * k) / t).real
    return np.tensordot(weights, values, 1) * np.exp(damping / 2) / t


def on_line(transform: Transform, times: Array, terms: int) -> tuple[Array, Array]:
    """Values and their errors, by Abate and Whitt's Euler summation (1995).

    It sees oscillations of up to `terms` / 2 periods by each time.
    """
    first, second = (
        np.array([_euler(transform, t, damping, count) for t in times])
        for damping, count in ((22.0, terms), (25.0, 3 * terms // 2))
    )
    return second, abs(first - second)


def on_hyperbolas(transform: Transform, times: Array, nodes: int = 36) -> Array:
    """Where all poles are real: one of Weideman and Trefethen's contours (2007) for each decade."""
    angle, reach, size = 1.0236, 3.3744, 0.0871
    step = reach / nodes
    u = 1j * step * (np.arange(nodes) + 0.5) - angle
    decades, parts = np.floor(np.log10(times)), []
    for decade in np.unique(decades):
        scale = size * nodes / 10**decade
        s = scale * (1 + np.sin(u))
        weights = np.exp(np.outer(times[decades == decade], s)) * scale * np.cos(u) * step / np.pi
        parts.append(np.tensordot(weights, transform(s), 1).real)
    return np.concatenate(parts)[np.argsort(np.argsort(decades, kind="stable"))]
