"""The error of a number, from its values at consecutive orders."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..util.arrays import Array
from .error_map import ErrorMap
from .policy import ESTIMATE

LARGEST_RATIO = 1e6
"""An error counts as at most this many times its scale, so that an infinite one can be weighed."""


def gap(a: Array, b: Array) -> Array:
    """|a − b|, where infinities and NaNs that agree do not differ."""
    with np.errstate(invalid="ignore"):
        difference = np.abs(a - b)
        if np.isfinite(difference).all():
            return difference
        same = (a == b) | (np.isnan(a) & np.isnan(b))
        return np.where(same, 0.0, np.nan_to_num(difference, nan=np.inf, posinf=np.inf))


def relative(error: Array, scale: Array) -> Array:
    """error / scale, where no error is no error at any scale."""
    with np.errstate(all="ignore"):
        ratio = error / scale
        if np.isfinite(ratio).all():
            return ratio
        return np.where(error == 0, 0.0, np.nan_to_num(ratio, nan=np.inf, posinf=np.inf))


class ErrorEstimate(NamedTuple):
    likely: Array
    """The best guess of the error, which users see."""
    cautious: Array
    """A pessimistic one, which must meet the tolerance."""


def from_differences(steps: Sequence[Array], order: int, slowest_power: float) -> ErrorEstimate:
    """From the steps between orders alone, the latest first: safe, but often far too high."""
    if len(steps) == 1:
        return ErrorEstimate(steps[0], 2 * steps[0])
    last, before = steps
    # The steps still to come, if the error falls as slowly as it can.
    remainder = order / min(slowest_power, ESTIMATE.slowest_power)
    likely = ESTIMATE.least_remainder * np.maximum(last, ESTIMATE.contractions[0] * before)
    cautious = remainder * np.maximum(last, ESTIMATE.least_share_of_previous * before)
    return ErrorEstimate(likely, cautious)


def from_indicators(
    steps: Sequence[Array], scale: Array, cells: ErrorMap, order: int, slowest_power: float
) -> ErrorEstimate:
    """Extrapolate the latest step over all higher orders, at the rates that the cells show."""
    last, before = steps
    contraction, remainder = _convergence(steps, scale, cells)
    if slowest_power < ESTIMATE.slowest_power:
        # Such a corner's steps are too small to stand out, but they add up.
        remainder = max(remainder, order / slowest_power)

    # Cancellation between the cells' parts can make a step small, so it has two lower bounds:
    # its forecast from the step before, and the size of a sum with random signs. Both steps can
    # cancel at one start, but not at the worst of many.
    step = np.maximum(last, ESTIMATE.least_share_of_forecast * contraction * before)
    known_scale = np.where(np.isfinite(scale) & (step > 0), scale, 0)
    random_sum = ESTIMATE.random_sum * cells.root_sum_square / np.sqrt(last.shape[1]) * known_scale

    # A step far above that size is the sum of many parts of one sign, and so is the next.
    safety = np.interp(relative(random_sum, step), ESTIMATE.cancellation, ESTIMATE.safety)
    return ErrorEstimate(remainder * step, safety * remainder * np.maximum(step, random_sum))


def _convergence(steps: Sequence[Array], scale: Array, cells: ErrorMap) -> tuple[float, float]:
    """The factor by which each order cuts the step, and the sum of all later steps over it."""
    contraction, remainder = cells.contraction, max(cells.remainder, ESTIMATE.least_remainder)
    last, before = (relative(step, scale).clip(max=LARGEST_RATIO) for step in steps)
    if last.max() <= cells.steps.sum():
        return contraction, remainder
    # The cells' parts bound a step that they explain. This one has another cause, such as the
    # dispersion of a time course, so only the values can tell how fast it falls.
    measured = np.linalg.norm(last) / max(float(np.linalg.norm(before)), 1e-300)
    contraction = float(np.clip(measured, contraction, ESTIMATE.contractions[1]))
    factor, least = ESTIMATE.unexplained
    return contraction, max(remainder, factor * contraction / (1 - contraction), least)


def of_order_below(last: Array, top: ErrorEstimate) -> ErrorEstimate:
    """The error of the second order from the top, given that of the top."""
    return ErrorEstimate(last + top.likely / 4, last + top.cautious / 2)
