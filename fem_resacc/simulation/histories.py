"""Independent histories that begin with empty targets, and their counts at given times."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeAlias

import numpy as np

from ..renewal.cycle import check_pace
from ..renewal.delays import Delay
from ..util.arrays import Array
from ..util.errors import InputError
from .runs import RUNS, Run, draw_waits

Searches: TypeAlias = Callable[[int], tuple[Array, Array]]
"""Draws the durations and targets of so many searches."""
_FEWEST = 20
"""Histories in one run. With fewer, the standard error of a variance is itself too uncertain."""


def _deliveries(
    draw: Searches,
    delays: Sequence[Delay],
    searchers: int,
    until: float,
    cycle: float,
    random: np.random.Generator,
) -> Iterator[tuple[Array, Array, Array]]:
    """The searcher, time and target of every delivery, in rounds of about the cycles left."""
    who, clock = np.arange(searchers), np.zeros(searchers)
    while len(who):
        shape = len(who), 1 + int((until - clock.mean()) / cycle)
        durations, targets = (each.reshape(shape) for each in draw(shape[0] * shape[1]))
        waits = draw_waits(targets, delays, random)
        restarts = clock[:, None] + np.cumsum(durations + waits, axis=1)
        times = np.column_stack([clock, restarts[:, :-1]]) + durations
        due = times <= until
        yield who[np.nonzero(due)[0]], times[due], targets[due]
        going = restarts[:, -1] <= until
        who, clock = who[going], restarts[going, -1]


def follow(
    draw: Searches,
    pilot: tuple[Array, Array],
    delays: Sequence[Delay],
    times: Array,
    degradation: float,
    random: np.random.Generator,
) -> list[list[Run]]:
    """The runs for each time. They take about as many searches as `pilot`.

    That holds durations and targets with axes (run, searcher, search).
    """
    durations, targets = pilot
    _, searchers, each = durations.shape
    cycles = durations + draw_waits(targets, delays, random)
    check_pace(cycles.max())
    until = float(times.max())
    cycle = float(cycles.clip(max=until or np.inf).mean())
    histories = int(each / (1 + until / cycle))
    if histories < _FEWEST:
        raise InputError(
            f"A searcher delivers about {until / cycle:.0f} times by t = {until:g}. Raise samples "
            f"to about {2 * _FEWEST * RUNS * (1 + until / cycle):.0e}, or ask for earlier times."
        )
    rounds = _deliveries(draw, delays, RUNS * histories * searchers, until, cycle, random)
    who, births, where = map(np.concatenate, zip(*rounds))
    deaths = np.full(len(births), np.inf)
    if degradation:
        deaths = births + random.exponential(1 / degradation, len(births))
    store, shape = who // searchers * len(delays) + where, (RUNS, histories, len(delays))
    runs = []
    for t in times:
        held = np.bincount(store[(births <= t) & (t < deaths)], minlength=np.prod(shape))
        runs.append([Run.of(n, np.full(histories, 1 / histories)) for n in held.reshape(shape)])
    return runs
