"""The entry point of the simulation."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any, ParamSpec

import numpy as np
from numpy.typing import ArrayLike

from ..renewal import arguments
from ..renewal.arguments import CapacityLike, DelayLike, RatesLike, RestartLike
from ..renewal.rounds import Rules
from ..results.passage import FirstPassage
from ..search import Search
from ..starts import Start
from ..states import StateLike
from ..util import checks
from ..util.arrays import Array
from ..util.errors import InputError
from .courses import Course
from .estimates import Simulation
from .histories import follow
from .origins import Origins, sampled, walked
from .runs import RUNS, watch

_MOST_SEARCHES = 30_000_000
"""Or packets. So many take a few gigabytes."""
_EARLY_RATE = 2.0
"""Over the earliest time. The searcher then makes a dozen hops by that time, whose sum is right."""

_Arguments = ParamSpec("_Arguments")


def _without_start_for_a_passage(
    function: Callable[_Arguments, Simulation],
) -> Callable[_Arguments, Simulation]:
    """After a passage the next argument is the degradation, as in `accumulate`.

    More are refused: `simulate(passage, 1.5, 1.0)` could mean a start or a delay.
    """

    @wraps(function)
    def call(*args: Any, **named: Any) -> Simulation:
        if isinstance(args[0] if args else named.get("search"), FirstPassage):
            given = len(args[1:]) + ("degradation" in named)
            if given > 1 or named.get("start") is not None or named.get("state") is not None:
                raise InputError(
                    "A passage has its start and state already; only an fr.Search takes them. "
                    "Write simulate(passage, degradation, delay=..., searchers=...), naming "
                    "every argument after the degradation."
                )
            if len(args) == 2:
                named["degradation"] = args[1]
                args = args[:1]
        return function(*args, **named)

    return call


@_without_start_for_a_passage
def simulate(
    search: Search | FirstPassage,
    start: ArrayLike | Start | Sequence[ArrayLike | Start] | None = None,
    degradation: RatesLike | None = None,
    delay: DelayLike = None,
    searchers: int = 1,
    samples: int = 200_000,
    seed: int = 0,
    *,
    t: ArrayLike | None = None,
    state: StateLike | None = None,
    restart: RestartLike = None,
    capacity: CapacityLike = None,
    cargo: ArrayLike | None = None,
) -> Simulation:
    """Play out the rounds of search, delivery and decay with random numbers.

    ``simulate(passage, degradation, ...)`` draws its searches as `FirstPassage.sample` does, on
    any domain. It gives what `accumulate` and `build_up` have no formula for.

    ``simulate(search, start, degradation, ...)`` walks each search, as a check that shares nothing
    with the solver. It covers shells in 1 to 3 dimensions and finite networks, with reactivity,
    resetting, walls, volume targets, states, and coefficients that are numbers in each region.

    A searcher that may never be captured, or whose mean time is infinite, needs `t`.

    Parameters
    ----------
    search : Search or FirstPassage
        The problem, which is not solved; or a solved one. After a passage, name every argument
        but the degradation.
    start
        For a search only: as in `Search.solve`.
    degradation, delay, searchers
        As in `accumulate`; or with `t` as in `build_up`, where the degradation may be 0.
    samples : int
        The number of searches by each searcher, from each start. Errors fall as its square root.
    seed : int
        The same seed gives the same numbers.
    t : float or array, optional
        Gives the counts at these times from empty targets, in place of the steady state.
    state
        For a search only, as in `Search.solve`: a name, or {name: probability}. Every search, and
        every reset, draws it afresh. By default the first of the search's `states`.
    restart, capacity, cargo : optional
        As in `accumulate`, in any combination. A delivery leaves as many packets as fit.

    Returns
    -------
    Simulation
        `mean`, `variance`, `fano`, `covariance`, `pmf`, `rate`, `rejected`, `splitting` and `mfpt`,
        with their standard errors in `error`. Axes: degradation or t, starts, targets.

    Examples
    --------
    A volume target of rate 4 receives a Poisson stream, so 8 packets by t = 2:

    >>> import fem_resacc as fr
    >>> search = fr.Search(fr.shell(1, 3), absorption={"bulk": 4.0})
    >>> run = fr.simulate(search, [2, 0, 0], degradation=0, t=2, samples=20_000)
    >>> bool(abs(run.mean[0] - 8) < 4 * run.error.mean[0])
    True

    Three searchers bring pairs of packets to targets that hold five:

    >>> passage = fr.exact.shell(0, 1, start=0.5, dim=1)
    >>> run = fr.simulate(passage, 4.0, searchers=3, capacity=5, cargo=2, samples=20_000)
    >>> run.rejected.round(1)
    array([0.4, 0.4])
    """
    if not isinstance(search, Search | FirstPassage):
        raise InputError(
            f"simulate needs an fr.Search, or a passage from search.solve(start) or fr.exact; not "
            f"a {type(search).__name__}."
        )
    if degradation is None or (start is None and isinstance(search, Search)):
        raise InputError(
            "Write simulate(search, start, degradation) or simulate(passage, degradation)."
        )
    times = None if t is None else checks.non_negative_array(t, "t")
    samples = checks.whole(samples, "samples", 10_000)
    checks.whole(seed, "seed")
    random = np.random.default_rng(int(seed))
    origins = _origins(search, start, state, degradation, times)
    given = search.targets, origins.starts, degradation, delay, searchers
    rules = arguments.parse_rules(
        *given, restart=restart, capacity=capacity, cargo=cargo, in_time=times is not None
    )
    _check_size(samples, rules)

    runs, summaries = [], []
    shape = RUNS, rules.searchers, samples // RUNS
    for first in range(origins.starts if rules.restart is None else 1):
        course = Course(origins, first, rules.restart, times is None, random)
        drawn = course.draw(np.full(RUNS * rules.searchers, first), shape[2])
        durations, targets = (each.reshape(shape) for each in drawn[:2])
        if times is None:
            runs.append(watch(durations, targets, rules, random))
        else:
            runs.append(follow(course, (durations, targets), rules, times.ravel(), random))
        count = len(search.targets)
        hits = [np.bincount(run.ravel(), minlength=count)[:count] / run.size for run in targets]
        mfpt = durations.mean((1, 2)) if course.has_mean else np.full(RUNS, np.inf)
        summaries.append(np.column_stack([hits, mfpt]))
    single = origins.single or rules.restart is not None
    return Simulation(rules, runs, np.array(summaries), times, single)


def _origins(
    search: Search | FirstPassage,
    start: Any,
    state: StateLike | None,
    degradation: RatesLike,
    times: Array | None,
) -> Origins:
    decay = arguments.parse_rules(
        search.targets, 1, degradation, None, 1, in_time=times is not None
    ).rates
    if isinstance(search, FirstPassage):
        return sampled(search, arguments.count_of_starts(search))
    earliest = np.inf if times is None else times[times > 0].min(initial=np.inf)
    return walked(search, start, state, decay.max() + _EARLY_RATE / earliest)


def _check_size(samples: int, rules: Rules) -> None:
    if samples * rules.searchers * max(1, rules.cargo_moments[0]) > _MOST_SEARCHES:
        product = "samples × searchers" + " × the mean cargo" * (rules.cargo is not None)
        raise InputError(f"{product} must be at most {_MOST_SEARCHES:,}; lower one.")
