"""Inversion to many times from few values of a transform whose poles are real and negative.

The contour is the hyperbola of Weideman and Trefethen (2007), with their parameters for a range of
times.
"""

from collections.abc import Iterator

import numpy as np

from ..util.arrays import Array

_RANGE = 50.0
"""The ratio of the last to the first time that one contour serves."""
_ANGLE = 0.9381
"""The best for that range: the error then falls by e^−0.715 with each node."""
_NODES = 42
"""In the upper half plane, for an error near 1e-13."""


def contours(t: Array) -> Iterator[tuple[Array, Array, Array]]:
    """Groups of these times, each with values of s and weights with axes (time, s).

    The real part of weights @ transform(s) is the function at those times.
    """
    opening = 4 * _ANGLE - np.pi
    extent = np.arccosh(((np.pi - 2 * _ANGLE) * _RANGE + opening) / (opening * np.sin(_ANGLE)))
    step = extent / _NODES
    angles = 1j * step * (np.arange(_NODES) + 0.5) - _ANGLE
    groups = np.floor(np.log(t / t.min()) / np.log(_RANGE))
    for group in np.unique(groups):
        members = np.flatnonzero(groups == group)
        size = np.pi * opening / (step * _RANGE * t[members].min())
        s = size * (1 + np.sin(angles))
        yield members, s, np.exp(t[members, None] * s) * (size * step / np.pi * np.cos(angles))
