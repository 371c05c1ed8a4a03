"""The entry point of the simulation."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..renewal import arguments
from ..search import Search
from ..util import checks
from ..util.errors import InputError
from .estimates import Simulation
from .hops import hops_from
from .runs import RUNS, watch
from .stations import cut_up
from .tracks import lay_out
from .walk import searches

_MOST_SEARCHES = 30_000_000


def simulate(
    search: Search,
    start: Any,
    degradation: ArrayLike,
    delay: Any = None,
    searchers: int = 1,
    samples: int = 200_000,
    seed: int = 0,
) -> Simulation:
    """Simulate the cycle of search, delivery and decay, as an independent check on `accumulate`.

    Covers shells in 1 to 3 dimensions and finite networks, with reactivity, resetting, walls,
    volume targets, and coefficients that are numbers in each region.

    Parameters
    ----------
    search : Search
        The problem. It is not solved.
    start
        As in `Search.solve`.
    degradation, delay, searchers
        As in `accumulate`.
    samples : int
        The number of searches by each searcher, from each start. Errors fall as its square root.
    seed : int
        The same seed gives the same numbers.

    Returns
    -------
    Simulation
        `mean`, `variance`, `fano`, `covariance`, `pmf`, `splitting` and `mfpt`, with their standard
        errors in `error`.
    """
    if not isinstance(search, Search):
        raise InputError(f"simulate needs an fr.Search, not a {type(search).__name__}.")
    rates = arguments.degradation_rates(degradation)
    delays = list(arguments.delays_by_target(delay, search.targets).values())
    searchers = checks.whole(searchers, "searchers", 1)
    shape = RUNS, searchers, checks.whole(samples, "samples", 10_000) // RUNS
    if samples * searchers > _MOST_SEARCHES:
        raise InputError(f"samples × searchers must be at most {_MOST_SEARCHES:,}; lower one.")
    checks.whole(seed, "seed")
    random = np.random.default_rng(int(seed))

    tracks, origins, single = lay_out(search, start)
    resetting = search._physics.resetting
    stations = cut_up(tracks, rates.max() + resetting)
    runs, summaries = [], []
    for origin in origins:
        found = searches(hops_from(stations, origin), resetting, int(np.prod(shape)), random)
        durations, targets = (each.reshape(shape) for each in found)
        runs.append(watch(durations, targets, delays, rates.ravel(), random))
        hits = [(targets == k).mean((1, 2)) for k in range(len(delays))]
        summaries.append(np.column_stack([*hits, durations.mean((1, 2))]))
    shapes = rates.shape, () if single else (len(origins),)
    return Simulation(search.targets, runs, np.array(summaries), shapes)
