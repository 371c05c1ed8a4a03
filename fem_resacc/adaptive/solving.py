"""From a stated search and its starts to a first passage."""

from typing import Any

import numpy as np

from ..domains.geometry import Geometry
from ..domains.graph import Graph
from ..laplace.goal import Goal
from ..physics.scheme import parse_shares
from ..physics.statement import Physics
from ..results.passage import FirstPassage
from ..results.readings import splitting_and_mean
from ..starts import parse_starts
from ..util.arrays import Array
from .options import Options
from .policy import POLICY
from .solution import Solution


def first_passage(
    geometry: Geometry, physics: Physics, start: Any, state: Any, options: Options
) -> FirstPassage:
    """Solve for the probabilities and the mean time."""
    starts, single = parse_starts(start, geometry.space_dim, isinstance(geometry, Graph))
    solution = Solution(geometry, physics, starts, parse_shares(physics, state).tolist(), options)
    probabilities = solution.estimate(_first_goal())[0][..., :-1]
    rare = probabilities < POLICY.rare[1]
    if geometry.dim < 3 and probabilities.size <= POLICY.rare_budget[0] and rare.any():
        solution.attempt(_rare_goal(), limit=POLICY.rare_budget[1])
    return FirstPassage(physics.targets, solution, single)


def _first_goal() -> Goal:
    """The probabilities and the mean times. A very short time refines only when it is read."""

    def scale(values: Array) -> Array:
        times = np.abs(values[..., -1])
        scales = np.ones_like(values)
        scales[..., -1] = np.maximum(
            times, POLICY.short_time * times[np.isfinite(times)].max(initial=0)
        )
        return scales

    return Goal("the splitting probabilities and mean time", splitting_and_mean, scale)


def _rare_goal() -> Goal:
    """Small probabilities, to their own digits."""

    def scale(values: Array) -> Array:
        return np.where((values > POLICY.rare[0]) & (values < POLICY.rare[1]), values, 1)

    return Goal("rare outcomes", lambda law: law.moments(0), scale, conditional=True, moment=0)
