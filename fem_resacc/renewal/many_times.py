"""A time course at many times from its values at few, wherever it is smooth in log t."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from ..util.arrays import Array

_NODES = chebpts1(12)
_TO_SERIES = np.linalg.inv(chebvander(_NODES, len(_NODES) - 1))
_TAIL = 3
"""So many last coefficients must all be negligible, as one can be small by chance."""
_FEWEST = 2 * len(_NODES)
"""Fewer times are not worth a try that may fail."""
_WIDEST = 8.0
"""The ratio of a panel's ends. In a wider one, a whole rise could hide between the nodes."""


def at_times(
    function: Callable[[float], Array], t: Array, allowed: Callable[[Array], Array]
) -> Array:
    """With a first axis of these t > 0. `allowed` gives the errors that values may have."""
    first, last = t.min(), t.max()
    if len(t) < _FEWEST or first == last:
        return np.array([function(each) for each in t])
    middle, half = (np.log(first) + np.log(last)) / 2, np.log(last / first) / 2
    if last <= _WIDEST * first:
        values = np.array([function(each) for each in np.exp(middle + half * _NODES)])
        series = np.tensordot(_TO_SERIES, values, 1)
        if (abs(series[-_TAIL:]) <= allowed(values).min(0)).all():
            return np.tensordot(chebvander((np.log(t) - middle) / half, len(series) - 1), series, 1)
    late = t > (last / _WIDEST if last > _WIDEST * first else np.exp(middle))
    if late.all() or not late.any():
        return np.array([function(each) for each in t])
    parts = np.concatenate([at_times(function, t[own], allowed) for own in (~late, late)])
    return parts[np.argsort(np.argsort(late, kind="stable"))]
