"""Finite Markov chains."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from ..util.arrays import Array

_TINY = 1e-200
"""Stands for a probability of 0 where one must divide by it."""
_LARGE = 1e50
"""Weights are scaled down from here, so that none overflows."""


def stationary(transitions: Array) -> Array:
    """The stationary law of an irreducible chain, with axes (from, to).

    No step subtracts, so rare states keep their digits (Grassmann, Taksar and Heyman, 1985).
    """
    table = transitions.clip(min=0)
    for k in range(len(table) - 1, 0, -1):
        down = max(table[k, :k].sum(), _TINY)
        table[:k, :k] += np.outer(table[:k, k], table[k, :k] / down)
        table[:k, k] /= down
    weights = np.ones(len(table))
    for k in range(1, len(table)):
        weights[k] = weights[:k] @ table[:k, k]
        if weights[k] > _LARGE:
            weights[: k + 1] /= weights[k]
    return weights / weights.sum()


def closed_classes(transitions: Array) -> list[Array]:
    """The sets of states that the chain never leaves, and within which it gets everywhere."""
    count, part = connected_components(transitions > 0, connection="strong")
    tails, heads = np.nonzero(transitions > 0)
    leaky = part[tails][part[tails] != part[heads]]
    return [np.flatnonzero(part == number) for number in np.setdiff1d(np.arange(count), leaky)]
