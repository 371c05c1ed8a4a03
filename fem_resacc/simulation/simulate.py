"""The entry point of the simulation."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..physics.scheme import parse_shares
from ..renewal import arguments
from ..renewal.arguments import DelayLike
from ..search import Search, physics_of
from ..starts import Start
from ..states import StateLike
from ..util import checks
from ..util.arrays import Array
from ..util.errors import InputError
from .estimates import Simulation
from .grid import grid_for
from .histories import follow
from .hops import Hops, hops_from
from .layers import lay_out_states
from .runs import RUNS, watch
from .stations import cut_up
from .switching import hops_in_states
from .tracks import lay_out
from .walk import searches

_MOST_SEARCHES = 30_000_000
_EARLY_RATE = 2.0
"""Over the earliest time. The searcher then makes a dozen hops by that time, whose sum is right."""


def simulate(
    search: Search,
    start: ArrayLike | Start | Sequence[ArrayLike | Start],
    degradation: ArrayLike,
    delay: DelayLike = None,
    searchers: int = 1,
    samples: int = 200_000,
    seed: int = 0,
    *,
    t: ArrayLike | None = None,
    state: StateLike | None = None,
) -> Simulation:
    """Simulate the cycle of search, delivery and decay, as a check on `accumulate` or `build_up`.

    Covers shells in 1 to 3 dimensions and finite networks, with reactivity, resetting, walls,
    volume targets, states, and coefficients that are numbers in each region. A searcher that may
    switch to a state in which it is never captured has no steady state, and needs `t`.

    Parameters
    ----------
    search : Search
        The problem. It is not solved.
    start
        As in `Search.solve`.
    degradation, delay, searchers
        As in `accumulate`; or with `t` as in `build_up`, where the degradation may be 0.
    samples : int
        The number of searches by each searcher, from each start. Errors fall as its square root.
    seed : int
        The same seed gives the same numbers.
    t : float or array, optional
        Gives the counts at these times from empty targets, in place of the steady state.
    state
        As in `Search.solve`: a name, or {name: probability}. Every search, and every reset, draws
        it afresh. By default the first of the search's `states`.

    Returns
    -------
    Simulation
        `mean`, `variance`, `fano`, `covariance`, `pmf`, `splitting` and `mfpt`, with their standard
        errors in `error`. Axes: degradation or t, starts, targets.

    Examples
    --------
    A volume target of rate 4 receives a Poisson stream, so 8 packets by t = 2:

    >>> import fem_resacc as fr
    >>> search = fr.Search(fr.shell(1, 3), absorption={"bulk": 4.0})
    >>> run = fr.simulate(search, [2, 0, 0], degradation=0, t=2, samples=20_000)
    >>> bool(abs(run.mean[0] - 8) < 4 * run.error.mean[0])
    True
    """
    if not isinstance(search, Search):
        raise InputError(f"simulate needs an fr.Search, not a {type(search).__name__}.")
    rates, times = _rates_and_times(degradation, t)
    delays = list(arguments.delays_by_target(delay, search.targets).values())
    searchers = checks.whole(searchers, "searchers", 1)
    shape = RUNS, searchers, checks.whole(samples, "samples", 10_000) // RUNS
    if samples * searchers > _MOST_SEARCHES:
        raise InputError(f"samples × searchers must be at most {_MOST_SEARCHES:,}; lower one.")
    checks.whole(seed, "seed")
    random = np.random.default_rng(int(seed))

    resetting = physics_of(search).resetting
    earliest = np.inf if times is None else times[times > 0].min(initial=np.inf)
    chains, single = _chains(search, start, state, rates.max() + resetting + _EARLY_RATE / earliest)
    runs, summaries = [], []
    for hops in chains:
        draw = partial(searches, hops, resetting, random=random)
        if hops.lost is not None and times is None:
            raise InputError(
                "The searcher may be lost for good, in a state or a place from which it is never "
                "captured, so there is no steady state. Give t= for the counts at those times, or "
                "add a way back or resetting."
            )
        durations, targets = (each.reshape(shape) for each in draw(int(np.prod(shape))))
        if times is None:
            runs.append(watch(durations, targets, delays, rates.ravel(), random))
        else:
            pilot = durations, targets
            runs.append(follow(draw, pilot, delays, times.ravel(), float(rates), random))
        hits = [(targets == k).mean((1, 2)) for k in range(len(delays))]
        mfpt = durations.mean((1, 2)) if hops.lost is None else np.full(RUNS, np.inf)
        summaries.append(np.column_stack([*hits, mfpt]))
    argument = ("degradation", rates) if times is None else ("t", times)
    return Simulation(search.targets, runs, np.array(summaries), argument, single)


def _chains(
    search: Search, start: Any, state: StateLike | None, rate: float
) -> tuple[Iterator[Hops], bool]:
    """The hops from each start, which resolve the time 1/rate; and whether the start is single."""
    physics = physics_of(search)
    shares = parse_shares(physics, state)
    if physics.is_plain:
        tracks, departures, single = lay_out(search, start)
        return map(partial(hops_from, cut_up(tracks, rate)), departures), single
    layers, by_state, single = lay_out_states(search, start, shares)
    grid = grid_for(layers, rate)
    return (hops_in_states(grid, each, shares, physics.resetting) for each in by_state), single


def _rates_and_times(degradation: ArrayLike, t: ArrayLike | None) -> tuple[Array, Array | None]:
    if t is None:
        return arguments.degradation_rates(degradation), None
    rate = checks.non_negative_array(degradation, "degradation")
    if rate.ndim:
        raise InputError("With t, simulate takes one degradation rate; its first axis is time.")
    return rate, checks.non_negative_array(t, "t")
