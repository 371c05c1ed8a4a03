"""From a stated search and its starts to a first passage."""

from typing import Any

import numpy as np

from ..domains.domain import Domain
from ..domains.network import Network
from ..laplace.goal import Goal
from ..laplace.law import Law
from ..passage import FirstPassage
from ..physics.problem import Physics
from ..readings import moment_goal
from ..starts import parse_starts
from ..util.arrays import Array
from ..util.errors import InputError
from .options import Options
from .policy import POLICY
from .source import Solution


def first_passage(domain: Domain, physics: Physics, start: Any, options: Options) -> FirstPassage:
    """Solve for the probabilities and the mean time."""
    if isinstance(domain, Network) and domain._space_dim != 1 and np.isscalar(start):
        raise InputError(f"On a network, write the start as fr.Node({start!r}).")
    starts, single = parse_starts(start, domain._space_dim or 1)
    solution = Solution(domain, physics, starts, options)
    probabilities = solution.certify(_first_goal())[0][..., :-1]
    rare = probabilities < POLICY.rare[1]
    if domain.dim < 3 and probabilities.size <= POLICY.rare_budget[0] and rare.any():
        solution.attempt(_rare_goal(), limit=POLICY.rare_budget[1])
    return FirstPassage(physics.targets, solution, single)


def _first_goal() -> Goal:
    """The probabilities and the mean times. A very short time refines only when it is read."""
    mean = moment_goal(1)

    def evaluate(law: Law) -> Array:
        return np.concatenate([law.moments(0), mean.evaluate(law)], axis=2)

    def scale(values: Array) -> Array:
        times = np.abs(values[..., -1])
        scales = np.ones_like(values)
        scales[..., -1] = np.maximum(
            times, POLICY.short_time * times[np.isfinite(times)].max(initial=0)
        )
        return scales

    return Goal("the splitting probabilities and mean time", evaluate, scale)


def _rare_goal() -> Goal:
    """Small probabilities, to their own digits."""

    def scale(values: Array) -> Array:
        return np.where((values > POLICY.rare[0]) & (values < POLICY.rare[1]), values, 1)

    return Goal("rare outcomes", lambda law: law.moments(0), scale, conditional=True, moment=0)
