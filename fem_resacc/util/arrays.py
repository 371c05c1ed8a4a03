"""The array type, and index arithmetic that NumPy lacks."""

from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

Array: TypeAlias = NDArray[Any]


def row_ids(rows: Array) -> Array:
    """Number the distinct rows of a non-negative integer array, in lexicographic order."""
    key = np.zeros(len(rows), dtype=np.int64)
    for column in rows.T:
        width = int(column.max(initial=0)) + 1
        if (int(key.max(initial=0)) + 1) * width >= 2**62:
            key = np.unique(key, return_inverse=True)[1]
        key = key * width + column
    return np.unique(key, return_inverse=True)[1]


def find_rows(rows: Array, table: Array) -> Array:
    """The index in `table` of each row, or -1."""
    ids = row_ids(np.concatenate([table, rows]))
    position = np.full(ids.max(initial=-1) + 1, -1)
    position[ids[: len(table)]] = np.arange(len(table))
    return position[ids[len(table) :]]


def ranges(counts: Array) -> tuple[Array, Array]:
    """All pairs (i, j) with j < counts[i], as two arrays."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]


def components(count: int, first: Array, second: Array) -> Array:
    """The component of each of `count` nodes, where `first[i]` is linked to `second[i]`."""
    graph = coo_array((np.ones(len(first), dtype=bool), (first, second)), shape=(count, count))
    return connected_components(graph, directed=False)[1].astype(np.int64)


def holders(ids: Array) -> tuple[Array, Array]:
    """For each number up to the largest in a table, a row and a column that hold it; or row -1."""
    place = np.full(ids.max() + 1, -1)
    place[ids.ravel()] = np.arange(ids.size)
    return np.divmod(place, ids.shape[1])


class Groups:
    """Items by the number of their group."""

    def __init__(self, group: Array, count: int) -> None:
        self._order, self._sizes = np.argsort(group, kind="stable"), np.bincount(group, None, count)
        self._starts = np.cumsum(self._sizes) - self._sizes

    def members(self, groups: Array) -> tuple[Array, Array]:
        """All pairs (i, item) in which the item belongs to `groups[i]`."""
        owner, offset = ranges(self._sizes[groups])
        return owner, self._order[self._starts[groups][owner] + offset]


def batches(count: int, numbers_each: int, numbers: int = 2_000_000) -> Iterator[slice]:
    """Slices of range(count) whose temporaries hold about `numbers` values."""
    step = max(1, numbers // max(1, numbers_each))
    return (slice(start, min(start + step, count)) for start in range(0, count, step))
