"""Finding the boxes that overlap, by walking two bounding-volume trees a level at a time."""

from collections.abc import Iterator

import numpy as np

from ...util.arrays import Array

_BATCH = 100_000


class BoxTree:
    """The bounding boxes of point sets with axes (set, point, axis), in a complete binary tree."""

    def __init__(self, sets: Array, margin: float = 0.0) -> None:
        # NumPy reduces slowly along short rows, so the sets run along the last axis.
        columns = np.ascontiguousarray(sets.transpose(1, 2, 0))
        low, high = columns.min(0) - margin, columns.max(0) + margin
        dim, count = low.shape
        self.depth = (count - 1).bit_length()
        # Empty boxes fill the tree. They sit among the real ones, which keeps it balanced.
        spare = np.linspace(0, count - 1, 2**self.depth - count).astype(int)
        self.order = _bisected(columns.mean(0).take(np.r_[np.arange(count), spare], axis=1))
        empty = np.full((dim, len(spare)), np.inf)
        self.low = [np.hstack([low, empty]).take(self.order, axis=1)]
        self.high = [np.hstack([high, -empty]).take(self.order, axis=1)]
        for _ in range(self.depth):
            self.low.insert(0, np.minimum(self.low[0][:, ::2], self.low[0][:, 1::2]))
            self.high.insert(0, np.maximum(self.high[0][:, ::2], self.high[0][:, 1::2]))

    def pairs(self, other: "BoxTree") -> Iterator[tuple[Array, Array]]:
        """Batches of overlapping boxes, one from each tree. Within one tree, each pair once."""
        stack = [(0, 0, np.zeros(1, dtype=int), np.zeros(1, dtype=int))]
        while stack:
            mine, theirs, i, j = stack.pop()
            if other is self and mine == theirs:
                keep = i < j if mine == self.depth else i <= j
                i, j = i[keep], j[keep]
            for axis in range(len(self.low[0])):
                keep = self.low[mine][axis][i] <= other.high[theirs][axis][j]
                keep &= other.low[theirs][axis][j] <= self.high[mine][axis][i]
                i, j = i[keep], j[keep]
            if mine == self.depth and theirs == other.depth:
                yield self.order[i], other.order[j]
                continue
            if mine < self.depth and (mine <= theirs or theirs == other.depth):
                mine, i, j = mine + 1, (2 * i[:, None] + [0, 1]).ravel(), j.repeat(2)
            else:
                theirs, i, j = theirs + 1, i.repeat(2), (2 * j[:, None] + [0, 1]).ravel()
            for start in range(0, len(i), _BATCH):
                stack.append((mine, theirs, i[start : start + _BATCH], j[start : start + _BATCH]))


def _bisected(centres: Array) -> Array:
    """An order of 2ⁿ points (axis, point) that halves each run of them along its widest axis."""
    dim, count = centres.shape
    order, length = np.arange(count), count
    while length > 2:
        runs = centres.reshape(dim, -1, length)
        keys = runs[np.ptp(runs, axis=2).argmax(0), np.arange(count // length)]
        halves = np.argpartition(keys, length // 2, axis=1) + np.arange(0, count, length)[:, None]
        order, centres = order[halves.ravel()], centres.take(halves.ravel(), axis=1)
        length //= 2
    return order
