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


class Estimate(NamedTuple):
    likely: Array
    """The best guess of the error, which users see."""
    cautious: Array
    """A pessimistic one, which must meet the tolerance."""


def blind_estimate(steps: Sequence[Array], order: int, slowest_power: float) -> Estimate:
    """From the differences between orders alone, the latest first: safe, but often far too high."""
    if len(steps) == 1:
        return Estimate(steps[0], 2 * steps[0])
    remainder = order / min(slowest_power, ESTIMATE.slowest_power)
    likely = np.maximum(steps[0], ESTIMATE.contractions[0] * steps[1])
    return Estimate(
        ESTIMATE.least_remainder * likely,
        remainder * np.maximum(steps[0], ESTIMATE.blind_chance * steps[1]),
    )


def estimate(
    steps: Sequence[Array], scale: Array, cells: ErrorMap, order: int, slowest_power: float
) -> Estimate:
    """The latest step, or its forecast where that is larger, times all that the cells foretell."""
    last, before = steps
    contraction, remainder = cells.contraction, max(cells.remainder, ESTIMATE.least_remainder)
    sizes = [relative(each, scale).clip(max=LARGEST_RATIO) for each in steps]
    if sizes[0].max() > cells.steps.sum():
        # The cells' parts bound a step that they explain. This one has another cause, such as the
        # dispersion of a time course, so only the values can tell how fast it falls.
        measured = np.linalg.norm(sizes[0]) / max(float(np.linalg.norm(sizes[1])), 1e-300)
        contraction = float(np.clip(measured, contraction, ESTIMATE.contractions[1]))
        factor, least = ESTIMATE.unexplained
        remainder = max(remainder, factor * contraction / (1 - contraction), least)
    step = np.maximum(last, ESTIMATE.chance * contraction * before)
    if slowest_power < ESTIMATE.slowest_power:
        # Such a corner's steps are too small to stand out, but they add up.
        remainder = max(remainder, order / slowest_power)
    # Both steps can be small by chance, where their signs change; but not at the worst of many.
    known = np.where(np.isfinite(scale) & (step > 0), scale, 0)
    scatter = ESTIMATE.scatter * cells.scatter / np.sqrt(last.shape[1]) * known
    # A step far above the scatter is the sum of many parts of one sign, and so is the next.
    safety = np.interp(relative(scatter, step), ESTIMATE.coherent, ESTIMATE.safety)
    return Estimate(remainder * step, safety * remainder * np.maximum(step, scatter))


def of_order_below(last: Array, top: Estimate) -> Estimate:
    """The error of the second order from the top, given that of the top."""
    return Estimate(last + top.likely / 4, last + top.cautious / 2)
