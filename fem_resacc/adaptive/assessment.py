"""A goal's values on the current mesh, and how far they are from the tolerance."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..fem.starts.placing import Starts
from ..laplace.goal import Goal
from ..laplace.law import Floor
from ..physics.problem import Problem
from ..util.arrays import Array
from .discretisation import Discretisation
from .error_map import ErrorMap
from .estimate import (
    ErrorEstimate,
    from_differences,
    from_indicators,
    gap,
    of_order_below,
    relative,
)
from .policy import ESTIMATE
from .task import Task

_MARGIN = 0.998
"""Keeps what refinement accepts from failing the final check by rounding."""


class OrderValues(NamedTuple):
    values: Sequence[Array]
    """From the highest order down, each with axes (argument, start, column)."""
    scale: Array
    numerics: Floor
    """The error of the solvers and of the reduced model."""
    unseen: Array | float = 0.0
    """An error, relative to the scale, that refining cures although the orders may not show it."""


class Assessment(NamedTuple):
    values: Array
    errors: Array
    ratio: float
    """The largest error over what the tolerance allows."""
    curable: Array
    """Such ratios for the part that refinement can remove, with axes (argument, start)."""
    floor: Floor
    """The largest of the errors that it cannot."""


def assess(
    goal: Goal,
    by_order: OrderValues,
    task: Task,
    discretisation: Discretisation,
    error_map: Callable[[Array], ErrorMap],
) -> Assessment:
    """`error_map` takes ratios like `curable`. It is dear, and called only where it decides."""
    values, scale, numerics, unseen = by_order
    options, unknowns = task.options, discretisation.unknowns
    orders = discretisation.order, discretisation.layout.slowest_power

    # What no finer mesh removes, and so what is left for the elements.
    floors = [numerics._replace(error=2 * (numerics.error + 1e-15)), *_floors(task.problem)]
    floor = sum(each.error for each in floors)
    if np.any(goal.rates):
        floor += ESTIMATE.reduction_share * options.reduction(discretisation.mesh.dim, unknowns)
    # A small system is both the likeliest to mislead and the cheapest to improve.
    margin = np.clip(np.sqrt(ESTIMATE.small_system / unknowns), 1, ESTIMATE.small_margin)
    allowed = scale * _MARGIN * max((options.tol - floor) / margin, 2 * floor, ESTIMATE.least_error)

    # The elements' error: by the cheap estimate if that passes, and else by the sharp one.
    steps = [gap(*pair) for pair in pairwise(values)]
    error = from_differences(steps, *orders)
    curable = relative(error.cautious, allowed).max(2)
    sound = numerics.error <= ESTIMATE.most_numerical_error
    if len(steps) > 1 and sound and curable.max() > 1:
        error = from_indicators(steps, scale, error_map(curable), *orders)
    if goal.in_time and task.problem.physics.runs:
        error = ErrorEstimate(*(np.maximum(e, ESTIMATE.front_margin * sum(steps)) for e in error))
    if options.order == 1:
        error, values = of_order_below(steps[0], error), values[1:]
    sizes = np.where(np.isfinite(scale) & np.isfinite(values[0]), scale, 0)
    start_errors = task.starts.errors if isinstance(task.starts, Starts) else np.zeros(1)
    if sizes.shape[1] == 1 < len(start_errors):
        start_errors = start_errors.max(keepdims=True)
        unseen = np.max(unseen, axis=1, keepdims=True) if np.ndim(unseen) else unseen
    error = ErrorEstimate(*(part + unseen * sizes for part in error))
    curable = relative(error.cautious, allowed).max(2)

    incurable = (floor + start_errors[:, None]) * sizes
    floors.append(
        Floor(start_errors.max(), "a start is too near a curved target or rim to be placed")
    )
    if not sound:
        incurable, curable = np.where(sizes > 0, np.inf, 0), np.zeros_like(curable)
    ratio = float(relative(error.cautious + incurable, scale * options.tol).max())
    return Assessment(values[0], error.likely + incurable, ratio, curable, max(floors))


def _floors(problem: Problem) -> list[Floor]:
    """The errors of the problem's statement on this mesh."""
    floors = [Floor(problem.mesh.distortion, "the boundary could not be followed more closely")]
    if problem.truncation:
        floors.append(Floor(problem.truncation.error, problem.truncation.obstacle))
    if problem.unresolved:
        floors.append(Floor(*problem.unresolved))
    return floors
