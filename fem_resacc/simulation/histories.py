"""Independent histories that begin with empty targets, and their counts at given times."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from scipy.sparse import csc_array

from ..renewal.delays import Delay
from ..renewal.rounds import Rules
from ..util.arrays import Array
from ..util.errors import InputError
from .courses import Course, draw_waits, groups
from .packets import Packets, unload
from .runs import RUNS, Run, check_cycles, kept_products

_FEWEST = 20
"""Histories in one run. With fewer, the standard error of a variance is itself too uncertain."""
_MOST_OVERRUN = 20
"""Histories that take so many times the searches foreseen are caught in very quick cycles."""


def _deliveries(
    course: Course,
    delays: Sequence[Delay],
    searchers: int,
    until: float,
    cycle: float,
    random: np.random.Generator,
) -> Iterator[tuple[Array, Array, Array]]:
    """The searcher, time and target of every delivery, in rounds of about the cycles left."""
    who, clock, starts = np.arange(searchers), np.zeros(searchers), np.full(searchers, course.first)
    allowed = _MOST_OVERRUN * searchers * (1 + until / cycle)
    while len(who):
        each = 1 + int((until - clock.mean()) / cycle)
        # A round for a few searchers costs about as much as one for all the runs.
        allowed -= max(len(who), RUNS) * each
        if allowed < 0:
            raise InputError(
                "Some searchers deliver far more often than the rest, as they do when they restart "
                "on or beside a target that has no delay. Give a delay, or move that start."
            )
        durations, targets, starts = course.draw(starts, each)
        waits = draw_waits(targets, delays, random)
        restarts = clock[:, None] + np.cumsum(durations + waits, axis=1)
        times = np.column_stack([clock, restarts[:, :-1]]) + durations
        due = times <= until
        yield who[np.nonzero(due)[0]], times[due], targets[due]
        going = restarts[:, -1] <= until
        who, clock, starts = who[going], restarts[going, -1], starts[going]


def follow(
    course: Course,
    pilot: tuple[Array, Array],
    rules: Rules,
    times: Array,
    random: np.random.Generator,
) -> list[list[Run]]:
    """The runs for each time. They take about as many searches as `pilot`.

    That holds durations and targets with axes (run, searcher, search).
    """
    (durations, targets), delays = pilot, list(rules.delays.values())
    _, searchers, each = durations.shape
    cycles = durations + draw_waits(targets, delays, random)
    check_cycles(cycles, rules)
    until = float(times.max())
    cycle = float(cycles.clip(max=until or np.inf).mean())
    histories = int(each / (1 + until / cycle))
    if histories < _FEWEST:
        raise InputError(
            f"A searcher delivers about {until / cycle:.0f} times by t = {until:g}. Raise samples "
            f"to about {2 * _FEWEST * RUNS * (1 + until / cycle):.0e}, or ask for earlier times."
        )
    rounds = _deliveries(course, delays, RUNS * histories * searchers, until, cycle, random)
    who, births, where = map(np.concatenate, zip(*rounds))
    packets = unload(births, who // searchers * len(delays) + where, rules.rates[0], rules, random)
    shape = histories, len(delays)
    by_run = []
    for own in groups(packets.stores // (histories * len(delays)), RUNS):
        part = Packets(*(column[own] for column in packets))
        by_run.append([_run(part, shape, t) for t in times])
    return [list(runs) for runs in zip(*by_run)]


def _run(packets: Packets, shape: tuple[int, int], t: float) -> Run:
    """The counts at time t of one run, which has so many histories and targets."""
    histories, count = shape
    history, targets = np.divmod(packets.stores % (histories * count), count)
    offered = packets.births <= t
    taken = offered & packets.taken
    alive = taken & (t < packets.deaths)
    held = csc_array((np.ones(alive.sum(), np.int64), (history[alive], targets[alive])), shape)
    histograms = []
    for counts in np.split(held.data, held.indptr[1:-1]):
        histogram = np.bincount(counts, minlength=1)
        histogram[0] = histories - len(counts)
        histograms.append(histogram / histories)
    products = kept_products(partial(_products, held), count, held.nnz)
    totals = [np.bincount(targets[each], minlength=count) / histories for each in (offered, taken)]
    return Run(histograms, products, totals[0], totals[1], t)


def _products(held: csc_array) -> Array:
    return (held.T @ held).toarray() / held.shape[0]
