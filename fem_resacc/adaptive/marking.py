"""From the numbers that miss the tolerance to the cells that cause their error."""

import numpy as np

from ..fem.indicators import indicators
from ..laplace.goal import Goal
from ..laplace.response import Response
from ..linalg.iterative import Aim
from ..physics.outcomes import Kind
from ..util.arrays import Array
from .estimate import LARGEST_RATIO
from .level import Level
from .policy import POLICY


def governing_rates(goal: Goal, ratios: Array, slowest: float) -> Array:
    """For each argument that fails badly, the s at which to look for its error; otherwise NaN."""
    rates = np.broadcast_to(goal.rates, len(ratios))
    rates = np.where(rates * slowest < POLICY.nearly_static, 0.0, rates)
    return np.where(
        ratios.max(1) > max(1, POLICY.weighed_rates * min(ratios.max(), LARGEST_RATIO)),
        rates,
        np.nan,
    )


def cell_errors(fine: Level, coarse: Level, goal: Goal, ratios: Array, rates: Array) -> Array:
    """Each cell's part in the step between two orders, on the scale of `tol`.

    `ratios` are error / tolerance for each argument and start, and `rates` are `governing_rates`.
    """
    ratios = ratios.clip(max=LARGEST_RATIO) / min(ratios.max(), LARGEST_RATIO)
    ratios = np.broadcast_to(ratios, (len(ratios), fine.starts.shape[0]))
    worst = ratios.max(1)
    bands = np.floor(np.log10(rates.clip(min=1e-300)) / POLICY.band_decades)
    found = []
    for band in np.unique(bands[~np.isnan(bands)]):
        argument = np.where(bands == band, worst, 0).argmax()
        weights = ratios[bands == band].max(0)
        weights = np.where(weights > POLICY.weighed * weights.max(), weights, 0)
        weights /= np.linalg.norm(weights)
        own = {float(rates[argument])} | ({0.0} if goal.moment else set())
        found.append(np.mean([_at_rate(fine, coarse, goal, weights, s) for s in own], axis=0))
    return np.max(found, axis=0)


def _at_rate(fine: Level, coarse: Level, goal: Goal, weights: Array, s: float) -> Array:
    """The indicators of the outcomes' fields, weighted by the density from the failing starts."""
    response, free = fine.response, fine.space.free
    x, w, shift = fine.law().fields(s)
    mixing = _mixing(fine, goal, x, w, int(weights.argmax()), s)
    density = np.zeros(fine.space.size)
    if response.forward:
        density[:free] = weights @ x
        fields = _solved_mixtures(response, mixing, shift)
        rougher = fine.space.interpolated(fields, coarse.space)
    else:
        load = (weights @ response.starts)[None, :free]
        # For a uniform start the density is like the time to any target.
        guess = w.sum(0, keepdims=True)
        density[:free] = response.solve(load, shift, True, Aim(POLICY.dual_accuracy, guess=guess))[
            0
        ]
        fields = _mixtures(response, mixing, x, w)
        rougher = _mixtures(coarse.response, mixing, *coarse.law().fields(s)[:2])
    spaces = fine.space, coarse.space
    return np.nan_to_num(indicators(fine.problem, spaces, (fields, rougher), density, s))


def _mixing(level: Level, goal: Goal, x: Array, w: Array, start: int, s: float) -> Array:
    """A few combinations, with axes (flux or tail, combination, outcome).

    Each field is measured against its size at the start that is worst off.
    """
    response = level.response
    tail = response.read(response.probed(w), response.probed(x))[0, start]
    sizes = np.abs([response.splitting[start] - s * tail, tail])
    if not goal.conditional:
        ending = np.array([outcome.kind != Kind.RESTART for outcome in level.problem.outcomes])
        total = 1.0 if ending.all() else sizes[0, ending].sum() + s * sizes[1].sum()
        sizes[0], sizes[1] = np.where(ending, total, 1), sizes[1].sum()
    if not (goal.moment or np.any(goal.rates)):
        sizes[1] = 0
    factors = 1 / np.where(sizes > 1e-150, sizes, np.inf)[:, None]
    if sizes.size <= POLICY.mixed_fields:
        return factors * np.eye(sizes.size).reshape(sizes.size, 2, -1).swapaxes(0, 1)
    # Random combinations keep the sum of squares, on average. The last is the total time.
    mixing = np.random.default_rng(0).normal(size=(2, POLICY.mixed_fields, len(tail)))
    mixing[:, :-1] /= np.sqrt(POLICY.mixed_fields - 1)
    mixing[0, -1], mixing[1, -1] = 0, 1
    return factors * mixing


def _mixtures(response: Response, mixing: Array, flux: Array, tail: Array) -> Array:
    """Combinations of a transposed response's fields, at all unknowns."""
    return np.hstack([mixing[0] @ flux + mixing[1] @ tail, mixing[0] @ response.system.fixed])


def _solved_mixtures(response: Response, mixing: Array, shift: float) -> Array:
    """The same for a forward response, which has no such fields, at a shift that it solves at."""
    system = response.system

    def flux_load(weights: Array) -> Array:
        return weights @ system.load - shift * (weights @ system.fixed_mass)

    # The tail solves (K + σM) w = M u(0), so one solve gives it and the flux together.
    static = response.solve(mixing[1] @ system.load, reverse=True)
    load = flux_load(mixing[0]) + system.mass.times(static) + mixing[1] @ system.fixed_mass
    return np.hstack([response.solve(load, shift, reverse=True), mixing[0] @ system.fixed])


def largest(shares: Array, fraction: float) -> Array:
    """The fewest items that carry this fraction of the error (Dörfler, 1996)."""
    order = np.argsort(-shares)[: np.count_nonzero(shares)]
    return order[: np.searchsorted(np.cumsum(shares[order]), fraction * shares.sum()) + 1]
