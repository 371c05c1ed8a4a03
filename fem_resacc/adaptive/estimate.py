"""The error of a number, from its values at consecutive orders."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Array

_POWERS = np.geomspace(1.3, 60, 100)


def _gap(a: Array, b: Array) -> Array:
    with np.errstate(invalid="ignore"):
        same = (a == b) | (np.isnan(a) & np.isnan(b))
        return np.where(same, 0.0, np.nan_to_num(np.abs(a - b), nan=np.inf, posinf=np.inf))


def relative(error: Array, scale: Array) -> Array:
    """error / scale, where no error is no error at any scale."""
    with np.errstate(all="ignore"):
        return np.where(error == 0, 0.0, np.nan_to_num(error / scale, nan=np.inf, posinf=np.inf))


def estimate(values: Sequence[Array], order: int, scale: Array) -> tuple[Array, float]:
    """The error of `values[0]`, of this order, and the factor by which an order cuts errors.

    Errors are taken to fall as a power of the order, fitted to the last two steps. That is true of
    singular solutions, and pessimistic for smooth ones, whose errors fall geometrically.
    """
    last = _gap(values[0], values[1])
    if len(values) == 2:
        return last, 0.5
    before = _gap(values[1], values[2])
    sizes = [np.linalg.norm(relative(gap, scale).clip(max=1e6)) for gap in (last, before)]
    contraction = float(np.clip(sizes[0] / max(sizes[1], 1e-300), 0.15, 0.95))
    errors = (order - np.arange(3.0)[:, None]) ** -_POWERS
    contractions = (errors[1] - errors[0]) / (errors[2] - errors[1])
    rest = np.interp(-contraction, -contractions, errors[0] / (errors[1] - errors[0]))
    # Two orders can agree by chance, at a point where their difference changes sign.
    step = np.maximum(last, 0.6 * contraction * before)
    # Among many starts the worst decides, and it is no accident; a lone start gets more margin.
    least = 1.0 if last.shape[1] < 100 else 0.35
    return max(least, 1.5 * rest) * step, contraction


def error_of_lower(values: Sequence[Array], error: Array) -> Array:
    """The error of `values[1]`, given that of `values[0]`."""
    return _gap(values[0], values[1]) + error / 2
