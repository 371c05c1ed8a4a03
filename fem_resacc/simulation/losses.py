"""Sites from which no hops lead to a target, where a walk would never end."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

from ..util.arrays import Array
from ..util.errors import InputError
from .hops import Hops


def with_losses(hops: Hops, sites: int, targets: int, resetting: float) -> Hops:
    """The hops that a search can take. At a hopeless site it is given up, or awaits a reset."""
    # The site after the last stands for every capture.
    heads, entries = (np.where(each < 0, sites, each) for each in (hops.destination, hops.entries))
    hopeful = _reached(heads, hops.source, np.array([sites]), sites + 1)
    if not hopeful[entries].any():
        raise InputError(
            "The start can never be captured: from its state, no motion and no switch leads to a "
            "target. Start in another state, or add a switching rate or a reactivity."
        )
    visited = _reached(hops.source, heads, entries, sites + 1)
    kept, is_safe = (visited & hopeful)[hops.source], hopeful[visited].all()
    limbo = sites if resetting else -1 - targets
    destination = np.where(hopeful[heads], hops.destination, limbo)
    laws = hops.source, destination, hops.probability, hops.shift, hops.shape, hops.scale
    columns = [each[kept] for each in laws]
    if resetting and not is_safe:
        pause = limbo, limbo, 1.0, 1 / resetting, 1.0, 0.0
        columns = [np.append(column, value) for column, value in zip(columns, pause)]
    source, destination, probability, shift, shape, scale = columns
    return Hops(
        source,
        destination,
        probability,
        shift,
        shape,
        scale,
        entries=np.where(hopeful[entries], hops.entries, limbo),
        entry_probability=hops.entry_probability,
        advice=hops.advice,
        lost=None if resetting or is_safe else targets,
    )


def _reached(tails: Array, heads: Array, origins: Array, count: int) -> Array:
    """Whether each of `count` sites is at the end of a path from one of the origins."""
    links = np.append(tails, np.full(len(origins), count)), np.append(heads, origins)
    graph = csr_array((np.ones(len(links[0]), dtype=bool), links), (count + 1, count + 1))
    reached = np.zeros(count + 1, dtype=bool)
    reached[breadth_first_order(graph, count, return_predecessors=False)] = True
    return reached[:-1]
