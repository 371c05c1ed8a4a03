"""A goal's values on the current mesh, and how far they are from the tolerance."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..laplace.goal import Goal
from ..laplace.law import Floor
from ..laplace.outcomes import of_targets
from ..physics.problem import Problem
from ..util.arrays import Array
from .estimate import estimate, of_order_below, relative
from .level import Level
from .options import Options
from .policy import ESTIMATE

_MARGIN = 0.998
"""Keeps what refinement accepts from failing the final check by rounding."""


class Assessment(NamedTuple):
    values: Array
    errors: Array
    ratio: float
    """The largest error over what the tolerance allows."""
    curable: Array
    """Such ratios for the part that refinement can remove, with axes (argument, start)."""
    contraction: float
    obstacle: str
    """What is in the way if the tolerance is missed."""


def assess(
    goal: Goal, levels: Sequence[Level], options: Options, slowest_power: float, start_errors: Array
) -> Assessment:
    """Compare the levels, which run from the highest order down."""
    problem, tol = levels[0].problem, options.tol
    reduced = [level.law(goal.sensitivity) for level in levels]
    laws = [of_targets(law, problem.outcomes) for law in reduced]
    values = [goal.evaluate(law) for law in laws]
    scale = goal.scale_of(laws[0], values[0])
    found = estimate(values, levels[0].space.order, scale, slowest_power)
    if options.order == 1:
        found, values = of_order_below(values, found), values[1:]

    numerics = max(law.floor for law in reduced)
    floors = [
        numerics._replace(error=2 * goal.sensitivity * (numerics.error + 1e-15)),
        *_floors(problem),
    ]
    floor = sum(each.error for each in floors)
    if np.any(goal.rates):
        floor += ESTIMATE.reduction_share * options.reduction(problem.mesh.dim)
    allowed = _MARGIN * max(tol - floor, 2 * floor, ESTIMATE.least_error)
    curable = relative(found.cautious, scale * allowed)
    sizes = np.where(np.isfinite(scale) & np.isfinite(values[0]), scale, 0)
    incurable = (floor + start_errors[:, None]) * sizes
    floors.append(Floor(start_errors.max(), "a start is too near a curved target to be placed"))
    if numerics.error > ESTIMATE.void:
        incurable, curable = np.where(sizes > 0, np.inf, 0), np.zeros_like(curable)
    ratio = float(relative(found.cautious + incurable, scale * tol).max())
    errors = found.likely + incurable
    return Assessment(values[0], errors, ratio, curable.max(2), found.contraction, max(floors)[1])


def _floors(problem: Problem) -> list[Floor]:
    """The errors of the problem's statement on this mesh."""
    floors = [Floor(problem.mesh.distortion, "the boundary could not be followed more closely")]
    if problem.truncation:
        floors.append(Floor(problem.truncation.error, problem.truncation.obstacle))
    if problem.unresolved:
        floors.append(Floor(*problem.unresolved))
    return floors
