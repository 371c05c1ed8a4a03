"""Sparse tables whose values are sums of `entries`: the edges' numbers, then 1, then s."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ...util.arrays import Array, row_ids

ONE, S = -2, -1
"""The last two entries."""


class Table(NamedTuple):
    rows: Array
    columns: Array
    sums: csr_array
    """From the entries to the value at each row and column."""

    def dense(self, entries: Array, shape: tuple[int, int]) -> Array:
        """With axes (row, column, s)."""
        result = np.zeros((*shape, entries.shape[1]), dtype=entries.dtype)
        result[self.rows, self.columns] = self.sums @ entries
        return result


@dataclass
class Tally:
    """A table in the making."""

    parts: list[list[Array]] = field(default_factory=list)

    def add(self, rows: Array, columns: Array | int, entries: Array | int, factors: Array) -> None:
        """Add multiples of entries. The four arguments broadcast."""
        every = np.broadcast_arrays(rows, columns, entries, factors)
        self.parts.append([each[every[3] != 0] for each in every])

    def summed(self, count: int) -> Table:
        """`count` is the number of entries."""
        none = np.zeros(0, dtype=int)
        rows, columns, entries, factors = map(np.concatenate, zip([none] * 4, *self.parts))
        place = row_ids(np.column_stack([rows, columns]))
        first = np.unique(place, return_index=True)[1]
        sums = csr_array((1.0 * factors, (place, entries % count)), (len(first), count))
        return Table(rows[first], columns[first], sums)
