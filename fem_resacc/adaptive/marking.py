"""From the numbers that miss the tolerance to the cells that are to blame."""

import numpy as np

from ..fem.indicators import indicators
from ..laplace.goal import Goal
from ..physics.problem import Problem
from ..util.arrays import Array
from .level import Level

_MOST_FIELDS = 4


def blame(problem: Problem, fine: Level, coarse: Level, goal: Goal, excess: Array) -> Array:
    """Each cell's share of the error, given error / tolerance for each argument and start."""
    total = np.zeros(len(fine.space.cells.cells))
    worst = excess.max(1).clip(max=1e6)
    rates = np.broadcast_to(goal.rates, worst.shape)
    bands = np.floor(np.log10(rates.clip(min=1e-300)) / 1.5)
    for band in np.unique(bands[worst > 1]):
        argument = np.where(bands == band, worst, 0).argmax()
        weights = excess[bands == band].max(0).clip(max=1e6)
        weights = np.where(weights > 0.6, weights, 0)
        own = {float(rates[argument])} | ({0.0} if goal.moment else set())
        shares = sum(_at_rate(problem, fine, coarse, goal, weights, s) for s in own)
        total += shares * worst[argument] / max(np.sum(shares), 1e-300)
    return total


def _at_rate(
    problem: Problem, fine: Level, coarse: Level, goal: Goal, weights: Array, s: float
) -> Array:
    (flux, tail, solver), (coarse_flux, coarse_tail, _) = (
        level.reduced.fields(s) for level in (fine, coarse)
    )
    chosen = np.flatnonzero(weights)
    starts, weights = fine.reduced.starts[chosen], weights[chosen]
    # Each field is measured against its size at the start that is worst off.
    worst = starts[[weights.argmax()]]
    flux_size, tail_size = (np.abs(worst @ each.T)[0] for each in (flux, tail))
    if not goal.conditional:
        flux_size[:], tail_size[:] = 1, tail_size.sum()
        if problem.physics.resetting:
            flux_size[:-1] = np.abs(worst @ flux[:-1].T).sum() + s * tail_size[0]
    sizes = np.r_[flux_size, tail_size if goal.moment or s else 0 * tail_size]
    mixing = np.diag(1 / np.where(sizes > 1e-150, sizes, np.inf))
    if len(mixing) > _MOST_FIELDS:
        # Random combinations keep the sum of squares, on average.
        mixing = np.random.default_rng(0).normal(size=(_MOST_FIELDS, len(mixing))) @ mixing
    fields = mixing @ np.vstack([flux, tail]), mixing @ np.vstack([coarse_flux, coarse_tail])
    dual, free = np.zeros(fine.space.size), fine.space.free
    dual[:free] = solver.solve((starts.T @ weights)[None, :free], transposed=True)[0]
    rate = s + problem.physics.resetting
    return np.nan_to_num(indicators(problem, (fine.space, coarse.space), fields, dual, rate))


def largest(shares: Array, fraction: float) -> Array:
    """The fewest items that carry this fraction of the error (Dörfler, 1996)."""
    order = np.argsort(-shares)[: np.count_nonzero(shares)]
    return order[: np.searchsorted(np.cumsum(shares[order]), fraction * shares.sum()) + 1]
