"""Sums over arcs, by indices that stay while the values change with s."""

from math import prod

import numpy as np
from scipy.sparse import coo_array, csc_array

from ..util.arrays import Array

_LARGE = 10_000
"""From so many products on, one pass over them repays the making of a sparse matrix."""


class Sums:
    """Adds up the rows of arrays by a fixed index."""

    def __init__(self, index: Array, count: int) -> None:
        size = len(index)
        self._matrix = csc_array((np.ones(size), index, np.arange(size + 1)), shape=(count, size))

    def __call__(self, rows: Array) -> Array:
        flat = rows.reshape(len(rows), prod(rows.shape[1:]))
        return (self._matrix @ flat).reshape(self._matrix.shape[0], *rows.shape[1:])


class Transfer:
    """Carries a field along arcs, from its rows `sources` to `targets` among `count` rows."""

    def __init__(self, targets: Array, count: int, sources: Array) -> None:
        self._targets, self._count, self._sources = targets, count, sources
        self.sums = Sums(targets, count)

    def __call__(self, weights: Array, field: Array) -> Array:
        """`weights` has axes (arc, s), and `field` (row, column, s) or (row, column, 1)."""
        if weights.shape[1] > 1 or len(weights) * field.shape[1] < _LARGE:
            return self.sums(weights[:, None] * field.take(self._sources, 0))
        entries = weights[:, 0], (self._targets, self._sources)
        return (coo_array(entries, shape=(self._count, len(field))) @ field[..., 0])[..., None]
