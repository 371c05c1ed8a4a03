"""Connected pieces by union and find, which needs no matrix of the links."""

import numpy as np

from ...util.arrays import Array
from .compiler import kernel, part


def pieces_of(rows: Array, count: int) -> Array:
    """Number the rows, which hold nodes below `count`: alike if they have a node in common."""
    rows, pieces = np.ascontiguousarray(rows, int), np.empty(len(rows), dtype=int)
    _number(rows, np.arange(count), np.full(count, -1), pieces)
    return pieces


@kernel
def _number(rows: Array, parents: Array, numbers: Array, pieces: Array) -> None:
    for row in range(len(rows)):
        for column in range(1, rows.shape[1]):
            first, second = _root(parents, rows[row, 0]), _root(parents, rows[row, column])
            parents[max(first, second)] = min(first, second)
    count = 0
    for row in range(len(rows)):
        root = _root(parents, rows[row, 0])
        if numbers[root] < 0:
            numbers[root], count = count, count + 1
        pieces[row] = numbers[root]


@part
def _root(parents: Array, node: int) -> int:
    while parents[node] != node:
        parents[node] = parents[parents[node]]
        node = parents[node]
    return node
