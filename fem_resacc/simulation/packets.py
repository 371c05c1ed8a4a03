"""From deliveries to packets: how many each brings, when they decay, and which find room."""

from heapq import heappush, heapreplace
from typing import NamedTuple

import numpy as np

from ..renewal.rounds import Rules
from ..util.arrays import Array, batches

_PYTHON_NUMBERS = 16
"""A packet in Python's lists takes the memory of about so many numbers in an array."""


class Packets(NamedTuple):
    """Every packet that is offered."""

    births: Array
    deaths: Array
    stores: Array
    """The number of the target, plus that of the history times the number of targets."""
    taken: Array
    """False for one that is turned away."""


def unload(
    times: Array, stores: Array, rates: Array, rules: Rules, random: np.random.Generator
) -> Packets:
    """The packets of these deliveries. `rates` holds each target's decay rate, which may be 0."""
    if rules.cargo is not None:
        sizes = random.choice(rules.cargo, len(times))
        times, stores = times.repeat(sizes), stores.repeat(sizes)
    targets, deaths = stores % len(rates), np.full(len(times), np.inf)
    if rates.any():
        lifetimes = np.divide(1, rates, out=np.full(len(rates), np.inf), where=rates > 0)
        deaths = times + lifetimes[targets] * random.standard_exponential(len(times))
    taken = np.ones(len(times), dtype=bool)
    if rules.capacity is not None:
        (limited,) = np.nonzero(np.isfinite(rules.capacity)[targets])
        order = limited[np.lexsort((times[limited], stores[limited]))]
        room = rules.capacity[targets[order]]
        taken[order] = _find_room(times[order], deaths[order], stores[order], room)
    return Packets(times, deaths, stores, taken)


def _find_room(births: Array, deaths: Array, stores: Array, capacities: Array) -> Array:
    """Whether each packet is taken. They come store by store, in order of time."""
    taken = np.ones(len(births), dtype=bool)
    # A heap of the times at which the places that have been used fall free.
    places: list[float] = []
    current = -1
    for part in batches(len(births), _PYTHON_NUMBERS):
        columns = (each[part].tolist() for each in (births, deaths, stores, capacities))
        refused = []
        for number, (birth, death, store, capacity) in enumerate(zip(*columns), part.start):
            if store != current:
                current, places = store, []
            if places and places[0] <= birth:
                heapreplace(places, death)
            elif len(places) < capacity:
                heappush(places, death)
            else:
                refused.append(number)
        taken[refused] = False
    return taken
