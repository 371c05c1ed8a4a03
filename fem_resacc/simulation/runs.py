"""Independent runs of the whole cycle: search, deliver, wait, and decay."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ..renewal.cycle import check_pace
from ..renewal.rounds import Rules
from ..util.arrays import Array
from ..util.errors import InputError
from .courses import draw_waits, groups
from .packets import Packets, unload

RUNS = 50
_LIFETIMES = 12
"""How long a run is left to forget that it began empty."""


class Run(NamedTuple):
    """Averages over the time that one run was watched, or over its histories. All are by target."""

    histograms: list[Array]
    products: Callable[[], Array]
    """Gives the mean products of the counts, which for many targets are too large to keep."""
    offered: Array
    taken: Array
    """Packets in all that time, or in one history."""
    duration: float

    def moment(self, order: int) -> Array:
        return np.array([each @ np.arange(len(each)) ** order for each in self.histograms])


def kept_products(compute: Callable[[], Array], targets: int, size: int) -> Callable[[], Array]:
    """`compute`, which holds `size` numbers; or its result, if that is smaller."""
    return partial(np.asarray, compute()) if targets**2 <= size else compute


def check_cycles(cycles: Array, rules: Rules) -> None:
    """Refuse cycles that take no time. The last axis is one searcher's, in order."""
    check_pace(cycles.max())
    if rules.restart is not None:
        # A restart can lead to such cycles from a first one that takes time.
        check_pace(cycles[..., cycles.shape[-1] // 2 :].max(-1).min())


def watch(
    durations: Array, targets: Array, rules: Rules, random: np.random.Generator
) -> list[list[Run]]:
    """Chain searches with axes (run, searcher, search) in time; the runs for each decay rate."""
    waits = draw_waits(targets, list(rules.delays.values()), random)
    check_cycles(durations + waits, rules)
    deliveries = np.cumsum(durations + waits, axis=-1) - waits
    horizon, slowest = deliveries[..., -1].min(), rules.rates.min(1)
    check_pace(horizon)
    if (short := 2 * _LIFETIMES / (slowest.min() * horizon)) > 1:
        raise InputError(
            "The runs end before the counts settle, as packets outlive many searches. "
            f"Raise samples to about {2 * short * durations[:, 0].size:.0e}."
        )
    # Each searcher has its own head start, so that regular cycles are not in step.
    deliveries -= random.uniform(0, 0.05 * horizon, (*durations.shape[:2], 1))
    end = 0.95 * horizon
    return [
        [
            _run(unload(times.ravel(), which.ravel(), rates, rules, random), len(rates), begin, end)
            for times, which in zip(deliveries, targets)
        ]
        for rates, begin in zip(rules.rates, np.maximum(_LIFETIMES / slowest, 0.05 * horizon))
    ]


def _run(packets: Packets, count: int, begin: float, end: float) -> Run:
    births, deaths, targets, taken = packets
    events = np.concatenate([births[taken], deaths[taken]])
    order = np.argsort(events, kind="stable")
    # Time is counted in shares of the watch.
    when = (events[order].clip(begin, end) - begin) / (end - begin)
    where = np.tile(targets[taken], 2)[order].astype(np.int32)
    changes = np.where(order < taken.sum(), 1, -1).astype(np.int8)
    histograms = [
        np.bincount(_levels(changes[own]), np.diff(np.concatenate([[0], when[own], [1]])))
        for own in groups(where, count)
    ]
    products = kept_products(partial(_products, when, where, changes, count), count, len(when))
    watched = (begin <= births) & (births < end)
    offered, kept = (np.bincount(targets[e], minlength=count) for e in (watched, watched & taken))
    return Run(histograms, products, offered, kept, end - begin)


def _levels(changes: Array) -> Array:
    """The count before the first change, and after each."""
    return np.concatenate([[0], np.cumsum(changes, dtype=np.int64)])


def _products(when: Array, where: Array, changes: Array, count: int) -> Array:
    """∫ N_j N_k dt: the sum over j's changes of each, times the integral of N_k from then on."""
    products = np.zeros((count, count))
    for k, own in enumerate(groups(where, count)):
        knots = np.concatenate([[0], when[own], [1]])
        areas = _levels(changes[own]) * np.diff(knots)
        remaining = np.append(np.cumsum(areas[::-1])[::-1], 0)
        products[k] = np.bincount(where, changes * np.interp(when, knots, remaining), count)
    return (products + products.T) / 2
