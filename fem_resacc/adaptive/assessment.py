"""A goal's values on the current mesh, and how far they are from the tolerance."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..laplace.goal import Goal
from ..laplace.law import Floor
from ..physics.problem import Problem
from ..util.arrays import Array
from .error_map import ErrorMap
from .estimate import blind_estimate, estimate, gap, of_order_below, relative
from .options import Options
from .plan import Plan
from .policy import ESTIMATE

_MARGIN = 0.998
"""Keeps what refinement accepts from failing the final check by rounding."""


class Comparison(NamedTuple):
    values: Sequence[Array]
    """From the highest order down, each with axes (argument, start, column)."""
    scale: Array
    numerics: Floor
    """The error of the solvers and of the reduced model."""


class Assessment(NamedTuple):
    values: Array
    errors: Array
    ratio: float
    """The largest error over what the tolerance allows."""
    curable: Array
    """Such ratios for the part that refinement can remove, with axes (argument, start)."""
    obstacle: str
    """What is in the way if the tolerance is missed."""


def assess(
    goal: Goal,
    found: Comparison,
    plan: Plan,
    options: Options,
    start_errors: Array,
    error_map: Callable[[Array], ErrorMap],
) -> Assessment:
    """`error_map` takes ratios like `curable`. It is dear, and called only where it decides."""
    values, scale, numerics = found
    problem, tol = plan.problem, options.tol
    rounding = numerics._replace(error=2 * (numerics.error + 1e-15))
    floors = [rounding, *_floors(problem)]
    floor = sum(each.error for each in floors)
    if np.any(goal.rates):
        floor += ESTIMATE.reduction_share * options.reduction(problem.mesh.dim, plan.unknowns)
    # A small system is both the likeliest to mislead and the cheapest to improve.
    margin = np.clip(np.sqrt(ESTIMATE.small_system / plan.unknowns), 1, ESTIMATE.small_margin)
    allowed = scale * _MARGIN * max((tol - floor) / margin, 2 * floor, ESTIMATE.least_error)

    steps = [gap(*pair) for pair in pairwise(values)]
    error = blind_estimate(steps, plan.order, plan.slowest_power)
    curable = relative(error.cautious, allowed).max(2)
    sound = numerics.error <= ESTIMATE.void
    if len(steps) > 1 and sound and curable.max() > 1:
        error = estimate(steps, scale, error_map(curable), plan.order, plan.slowest_power)
        curable = relative(error.cautious, allowed).max(2)
    if options.order == 1:
        error, values = of_order_below(steps[0], error), values[1:]
        curable = relative(error.cautious, allowed).max(2)

    sizes = np.where(np.isfinite(scale) & np.isfinite(values[0]), scale, 0)
    incurable = (floor + start_errors[:, None]) * sizes
    floors.append(Floor(start_errors.max(), "a start is too near a curved target to be placed"))
    if not sound:
        incurable, curable = np.where(sizes > 0, np.inf, 0), np.zeros_like(curable)
    ratio = float(relative(error.cautious + incurable, scale * tol).max())
    return Assessment(values[0], error.likely + incurable, ratio, curable, max(floors).reason)


def _floors(problem: Problem) -> list[Floor]:
    """The errors of the problem's statement on this mesh."""
    floors = [Floor(problem.mesh.distortion, "the boundary could not be followed more closely")]
    if problem.truncation:
        floors.append(Floor(problem.truncation.error, problem.truncation.obstacle))
    if problem.unresolved:
        floors.append(Floor(*problem.unresolved))
    return floors
