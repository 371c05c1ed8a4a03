"""The error of a number, from its values at consecutive orders."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..util.arrays import Array
from .policy import ESTIMATE

_POWERS = np.geomspace(1.3, 60, 100)
"""The powers of the order that are tried: from a crack's to those that mimic smoothness."""
LARGEST_RATIO = 1e6
"""An error counts as at most this many times its scale, so that an infinite one can be weighed."""


def _gap(a: Array, b: Array) -> Array:
    with np.errstate(invalid="ignore"):
        same = (a == b) | (np.isnan(a) & np.isnan(b))
        return np.where(same, 0.0, np.nan_to_num(np.abs(a - b), nan=np.inf, posinf=np.inf))


def relative(error: Array, scale: Array) -> Array:
    """error / scale, where no error is no error at any scale."""
    with np.errstate(all="ignore"):
        return np.where(error == 0, 0.0, np.nan_to_num(error / scale, nan=np.inf, posinf=np.inf))


class Estimate(NamedTuple):
    likely: Array
    """The best guess of the error, which users see."""
    cautious: Array
    """A pessimistic one, which must meet the tolerance."""
    contraction: float
    """The factor by which one more order cuts the error."""


def estimate(
    values: Sequence[Array], order: int, scale: Array, slowest_power: float = np.inf
) -> Estimate:
    """The error of `values[0]`, of this order, from the one or two orders below it.

    Errors are taken to fall as a power of the order, fitted to the last two steps. That is true of
    singular solutions, and pessimistic for smooth ones, whose errors fall geometrically.
    """
    last = _gap(values[0], values[1])
    if len(values) == 2:
        return Estimate(last, 2 * last, 0.5)
    before = _gap(values[1], values[2])
    sizes = [
        float(np.linalg.norm(relative(gap, scale).clip(max=LARGEST_RATIO)))
        for gap in (last, before)
    ]
    contraction = float(np.clip(sizes[0] / max(sizes[1], 1e-300), *ESTIMATE.contractions))
    errors = (order - np.arange(3.0)[:, None]) ** -_POWERS
    contractions = (errors[1] - errors[0]) / (errors[2] - errors[1])
    rest = np.interp(-contraction, -contractions, errors[0] / (errors[1] - errors[0]))
    if slowest_power < _POWERS[0]:
        # Such a corner's steps are too small to stand out in the fit, but they add up.
        rest = max(rest, order / slowest_power / ESTIMATE.remainder)

    def guess(least_rest: float, least_contraction: float) -> Array:
        step = np.maximum(last, ESTIMATE.chance * max(contraction, least_contraction) * before)
        return max(least_rest, ESTIMATE.remainder * rest) * step

    relief, least = ESTIMATE.crowd_relief
    share = max(least, 1 - relief * np.log10(last.shape[1]))
    low, high = ESTIMATE.cautious_contractions
    cautious = guess(share, high if order > 3 else low)
    return Estimate(guess(ESTIMATE.likely_share, 0), cautious, contraction)


def of_order_below(values: Sequence[Array], top: Estimate) -> Estimate:
    """The error of `values[1]`, given that of `values[0]`."""
    last = _gap(values[0], values[1])
    return Estimate(last + top.likely / 4, last + top.cautious / 2, top.contraction)
