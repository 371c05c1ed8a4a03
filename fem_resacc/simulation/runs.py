"""Independent runs of the whole cycle: search, deliver, wait, and decay."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..renewal.cycle import check_pace
from ..renewal.delays import Delay, sampled_waits
from ..util.arrays import Array
from ..util.errors import InputError

RUNS = 50
_LIFETIMES = 12
"""How long a run is left to forget that it began empty."""


class Run(NamedTuple):
    """Averages over the time that one run was watched, or over its histories."""

    counts: Array
    products: Array
    histograms: list[Array]

    @staticmethod
    def of(held: Array, share: Array) -> "Run":
        """From counts with axes (state, target), and each state's weight."""
        return Run(share @ held, (held.T * share) @ held, [np.bincount(n, share) for n in held.T])


def draw_waits(targets: Array, delays: Sequence[Delay], random: np.random.Generator) -> Array:
    """The delay after each of these deliveries."""
    waits = np.zeros(targets.shape)
    for k, delay in enumerate(delays):
        waits[targets == k] = sampled_waits(delay, random, int((targets == k).sum()))
    return waits


def watch(
    durations: Array,
    targets: Array,
    delays: Sequence[Delay],
    rates: Array,
    random: np.random.Generator,
) -> list[list[Run]]:
    """Chain searches with axes (run, searcher, search) in time; the runs for each decay rate."""
    waits = draw_waits(targets, delays, random)
    deliveries = np.cumsum(durations + waits, axis=-1) - waits
    horizon = deliveries[..., -1].min()
    check_pace(horizon)
    if (short := 2 * _LIFETIMES / (rates.min() * horizon)) > 1:
        raise InputError(
            "The runs end before the counts settle, as packets outlive many searches. "
            f"Raise samples to about {2 * short * durations[:, 0].size:.0e}."
        )
    # Each searcher has its own head start, so that regular cycles are not in step.
    deliveries -= random.uniform(0, 0.05 * horizon, (*durations.shape[:2], 1))
    end = 0.95 * horizon
    return [
        [
            _run(times.ravel(), which.ravel(), len(delays), rate, (begin, end), random)
            for times, which in zip(deliveries, targets)
        ]
        for rate, begin in zip(rates, np.maximum(_LIFETIMES / rates, 0.05 * horizon))
    ]


def _run(
    births: Array,
    targets: Array,
    count: int,
    rate: float,
    watched: tuple[float, float],
    random: np.random.Generator,
) -> Run:
    deaths = births + random.exponential(1 / rate, len(births))
    events = np.concatenate([births, deaths])
    order = np.argsort(events, kind="stable")
    changes = np.zeros((len(events) + 1, count), dtype=np.int32)
    changes[np.arange(1, len(changes)), np.tile(targets, 2)[order]] = np.where(
        order < len(births), 1, -1
    )
    held = np.cumsum(changes, axis=0)
    share = np.diff(events[order].clip(*watched), prepend=watched[0], append=watched[1])
    return Run.of(held[share > 0], share[share > 0] / share.sum())
