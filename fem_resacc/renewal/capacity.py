"""Targets that fill up, for one searcher and single packets (Takács, 1962).

With h_j = h_kk(jγ), a packet finds a target of capacity c full with the probability 1 / S, where

    S = Σ_j C(c, j) / (h_1 … h_j),

and the mean and variance follow from that. No term of S is negative.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..util.arrays import Array
from ..util.errors import InputError

MOST_LEVELS = 5_000
"""The largest capacity that a target may come near."""
_NEVER_FULL = 50.0
"""From this log S on, the rest of the sum changes nothing."""
_FIRST_LEVELS = 16
_SATURATED = 2.0
"""Where the mean without a capacity is so many times that, the plain formulas cancel."""
_TINY = 1e-300


class Filling(NamedTuple):
    mean: Array
    fano: Array
    rejected: Array


def filling(offered: Array, capacity: Array, at_levels: Callable[[Array], Array]) -> Filling:
    """`offered` is the mean M without a capacity, with axes (start, target).

    For an array of j, `at_levels` gives h_j and h_j − M/j, with axes (j, 2, start, target).
    """
    levels = np.arange(1.0, min(capacity.max(), _FIRST_LEVELS) + 2)
    table = at_levels(levels)
    while True:
        steps = (capacity - levels[:, None] + 1).clip(min=0)[:, None] / levels[:, None, None]
        with np.errstate(divide="ignore"):
            logs = np.cumsum(np.log(steps) - np.log(table[:, 0].clip(min=_TINY)), axis=0)
        if ((logs.max(0) > _NEVER_FULL) | (capacity <= levels[-1])).all():
            break
        if levels[-1] >= MOST_LEVELS:
            raise InputError(
                f"A capacity of over {MOST_LEVELS:,} packets that is nearly reached is too large "
                "to sum over. Count packets in larger units, or use fr.simulate."
            )
        more = np.arange(levels[-1] + 1, min(4 * levels[-1], capacity.max(), MOST_LEVELS) + 1)
        levels, table = np.r_[levels, more], np.concatenate([table, at_levels(more)])
    terms = np.exp(logs.clip(max=2 * _NEVER_FULL))
    return _moments(offered, capacity, terms, table[0, 1], table[1, 1])


def _moments(offered: Array, capacity: Array, terms: Array, first: Array, second: Array) -> Filling:
    """From the terms of S − 1, and the first two h_j − M/j."""
    accepted = terms.sum(0)
    total = 1 + accepted
    mean = offered * accepted / total
    fano = 1 + first - (capacity - mean) / accepted
    # The same for a target that is nearly always full, with what cancels taken out by hand.
    later, rest = terms[1:].sum(0), terms[2:].sum(0)
    correction = capacity * later + 2 * second * terms[1] - offered * rest
    vacant = ((1 + first) * terms[0] + correction) / total
    variance = (1 + first) * (capacity * accepted + first * terms[0]) - offered * correction
    variance = variance / total + vacant * (capacity - 1 - first - vacant)
    saturated = (offered > _SATURATED * capacity) & (accepted < 1)
    fano = np.where(saturated, variance / np.where(saturated, mean, 1), fano)
    return Filling(mean, fano, 1 / total)
