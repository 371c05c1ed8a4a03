"""Nested dissection into tiers of fronts, which are padded to one size and stacked."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array

from ..util.arrays import Array, ranges

_CUTS_A_TIER = 2
"""A front joins four of the tier below. Joining two would copy more, and eight compute more."""


class Stack(NamedTuple):
    """Fronts of one size. Their unknowns are their own, or on their border; -1 pads either."""

    own: Array
    border: Array

    @property
    def width(self) -> int:
        """One more than they have, for the unknowns that are not free."""
        return self.own.shape[1] + self.border.shape[1] + 1


class Tier(NamedTuple):
    stack: Stack
    rows: Array
    """Where the rows of each matrix below begin, in one flat array of all fronts."""
    columns: Array
    """Where its columns lie in its front."""


def _joined(below: Array, groups: Array, free: int) -> Tier:
    """The tier whose fronts, numbered from 0, sum these groups of matrices."""
    keys, inverse = np.unique((groups[:, None] * free + below)[below >= 0], return_inverse=True)
    front, unknown = np.divmod(keys, free)
    shared, count = np.bincount(unknown)[unknown] > 1, groups.max() + 1
    tables, column = [], np.empty(len(keys), dtype=int)
    for chosen in ~shared, shared:
        sizes = np.bincount(front[chosen], minlength=count)
        column[chosen] = ranges(sizes)[1]
        tables.append(np.full((count, sizes.max()), -1))
        tables[-1][front[chosen], column[chosen]] = unknown[chosen]
    stack = Stack(*tables)
    column[shared] += stack.own.shape[1]
    columns = np.full(below.shape, stack.width - 1)
    columns[below >= 0] = column[inverse]
    return Tier(stack, (groups[:, None] * stack.width + columns) * stack.width, columns)


class Tiers:
    """The order of elimination, for any matrix on these unknowns."""

    def __init__(self, dofs: Array, free: int, parts: Array, cells: int, inner: int) -> None:
        """The last `inner` unknowns of the first `cells` local matrices must belong to no other.

        The remaining matrices must be zero there.
        """
        dofs, rim = np.where(dofs < free, dofs, -1), dofs.shape[1] - inner
        dofs[cells:, rim:] = -1
        self.cells = Stack(dofs[:, rim:], dofs[:, :rim])
        self.tiers: list[Tier] = []
        stacks = [self.cells]
        while (stacks[-1].border >= 0).any():
            present, groups = np.unique(parts, return_inverse=True)
            self.tiers.append(_joined(stacks[-1].border, groups, free))
            stacks.append(self.tiers[-1].stack)
            parts = present >> _CUTS_A_TIER

        # Vectors are laid out stack by stack, padding included, and end in a 0 for padded borders.
        layout = np.concatenate([*(stack.own.ravel() for stack in stacks), [-1]])
        self.length, rank = len(layout), np.empty(free + 1, dtype=int)
        rank[layout] = np.arange(self.length)
        rank[-1] = self.length - 1
        self.rank = rank[:-1]
        ends = np.cumsum([0, *(stack.own.size for stack in stacks)]).tolist()
        self.owns = [slice(*pair) for pair in pairwise(ends)]
        self.borders = [rank[stack.border] for stack in stacks]
        self.summations = [_summation(border.ravel()) for border in self.borders]


def _summation(border: Array) -> tuple[Array, csc_array]:
    """The distinct unknowns among these, and the matrix that sums values onto them."""
    unknowns, rows = np.unique(border, return_inverse=True)
    entries = np.ones(len(rows)), rows, np.arange(len(rows) + 1)
    return unknowns, csc_array(entries, (len(unknowns), len(rows)))
