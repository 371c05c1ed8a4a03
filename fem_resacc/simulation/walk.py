"""Many single searches at once."""

import numpy as np
from scipy.sparse import csc_array, eye_array
from scipy.sparse.linalg import splu

from ..util.arrays import Array, batches
from ..util.errors import InputError
from .hops import Hops

_MOST_HOPS = 2e9


def searches(
    hops: Hops, resetting: float, count: int, random: np.random.Generator
) -> tuple[Array, Array]:
    """The durations and targets of independent searches."""
    each = _hops_per_search(hops, resetting)
    if not 0 <= each * count <= _MOST_HOPS:
        raise InputError(
            f"These {count:,} searches would take about {abs(each):.0e} hops each, past the limit "
            f"of {_MOST_HOPS:.0e} in all. Use fewer samples, or a smaller or quicker problem."
            + hops.advice
        )
    first = np.searchsorted(hops.source, hops.source)
    running = np.cumsum(hops.probability)
    # A site's hops divide the unit interval that begins at its number.
    thresholds = hops.source + (running - hops.probability - (running - hops.probability)[first])
    durations, targets = np.zeros(count), np.zeros(count, dtype=np.int32)
    for part in batches(count, 1, 250_000):
        who = np.arange(part.start, part.stop)
        site = random.choice(hops.entries, len(who), p=hops.entry_probability)
        clock = np.zeros(len(who))
        while True:
            if (done := site < 0).any():
                durations[who[done]], targets[who[done]] = clock[done], -1 - site[done]
                who, site, clock = who[~done], site[~done], clock[~done]
            if not len(who):
                break
            draw = np.minimum(site + random.random(len(who)), np.nextafter(site + 1.0, 0))
            hop = np.searchsorted(thresholds, draw, "right") - 1
            site = hops.destination[hop]
            time = hops.shift[hop] + hops.scale[hop] * random.standard_gamma(hops.shape[hop])
            if resetting:
                alarm = random.exponential(1 / resetting, len(who))
                reset = alarm < time
                site[reset] = random.choice(hops.entries, reset.sum(), p=hops.entry_probability)
                time = np.minimum(time, alarm)
            clock += time
    if hops.lost is not None:
        durations[targets == hops.lost] = np.inf
    return durations, targets


def _hops_per_search(hops: Hops, resetting: float) -> float:
    """The expected work, so that a hopeless run is refused before it starts."""
    size, free = hops.source.max(initial=0) + 1, hops.destination >= 0
    completed = hops.probability * np.exp(-resetting * hops.shift)
    completed *= (1 + resetting * hops.scale) ** -hops.shape
    moves = csc_array((completed[free], (hops.source[free], hops.destination[free])), (size, size))
    captured = np.bincount(hops.source[~free], completed[~free], size)
    try:
        totals = splu(eye_array(size, format="csc") - moves).solve(np.c_[np.ones(size), captured])
    except RuntimeError:
        return np.inf
    at_entry = np.where(hops.entries[:, None] < 0, [0, 1], totals[hops.entries.clip(min=0)])
    work, success = hops.entry_probability @ at_entry
    return float(work / max(success, 1e-100))
