"""Nested dissection into tiers of fronts, which are padded and stacked by size."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array

from ..util.arrays import Array, ranges

_CUTS_A_TIER = 2
"""A front joins four of the tier below. Joining two would copy more, and eight compute more."""
_STACK_COST = 25_000
"""What one more stack costs in calls, in entries of a front."""


class Stack(NamedTuple):
    """Fronts of one size. Their unknowns are their own, or on their border; -1 pads either."""

    own: Array
    border: Array

    @property
    def width(self) -> int:
        """One more than they have, for the unknowns that are not free."""
        return self.own.shape[1] + self.border.shape[1] + 1


class Tier(NamedTuple):
    stacks: list[Stack]
    targets: list[tuple[Array, Array]]
    """For each stack of the tier below, where its rows begin and its columns lie in this tier.

    That is in one flat array of all fronts.
    """


def _stacked(owns: Array, borders: Array, fronts: Array) -> list[Array]:
    """Split the fronts, which are sorted by size, for as long as that saves enough padding."""

    def entries(order: Array) -> Array:
        widths = np.maximum.accumulate(owns[order]) + np.maximum.accumulate(borders[order])
        return widths**2 * np.arange(1, len(order) + 1)

    first, second = entries(fronts), entries(fronts[::-1])[::-1]
    split = first[:-1] + second[1:]
    if not len(split) or split.min() + _STACK_COST > first[-1]:
        return [fronts]
    parts = np.split(fronts, [split.argmin() + 1])
    return [stack for part in parts for stack in _stacked(owns, borders, part)]


def _joined(below: list[Array], groups: list[Array], free: int) -> tuple[Tier, list[Array]]:
    """The tier whose fronts sum these groups of matrices; and each of its stacks' groups."""
    keys = np.concatenate([(g[:, None] * free + d)[d >= 0] for g, d in zip(groups, below)])
    keys, inverse = np.unique(keys, return_inverse=True)
    front, unknown = np.divmod(keys, free)
    shared, count = np.bincount(unknown)[unknown] > 1, max(each.max() for each in groups) + 1
    sizes, column = [], np.empty(len(keys), dtype=int)
    for chosen in ~shared, shared:
        sizes.append(np.bincount(front[chosen], minlength=count))
        column[chosen] = ranges(sizes[-1])[1]
    present = np.unique(np.concatenate(groups))
    members = _stacked(sizes[0], sizes[1], present[np.argsort((sizes[0] + sizes[1])[present])])

    own, width, start, listed = np.zeros((4, count), dtype=int)
    entries, ends = 0, [0]
    for fronts in members:
        own[fronts] = sizes[0][fronts].max()
        width[fronts] = size = own[fronts[0]] + sizes[1][fronts].max() + 1
        start[fronts] = entries + size**2 * np.arange(len(fronts))
        listed[fronts] = ends[-1] + size * np.arange(len(fronts))
        entries += size**2 * len(fronts)
        ends.append(ends[-1] + size * len(fronts))
    column += shared * own[front]
    table = np.full(ends[-1], -1)
    table[listed[front] + column] = unknown
    stacks = []
    for fronts, (first, last) in zip(members, pairwise(ends)):
        rows = table[first:last].reshape(len(fronts), -1)
        stacks.append(Stack(rows[:, : own[fronts[0]]], rows[:, own[fronts[0]] : -1]))

    targets, taken = [], 0
    for group, dofs in zip(groups, below):
        columns, real = np.repeat(width[group, None] - 1, dofs.shape[1], axis=1), dofs >= 0
        columns[real] = column[inverse[taken : (taken := taken + real.sum())]]
        targets.append((start[group, None] + width[group, None] * columns, columns))
    return Tier(stacks, targets), members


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
        stacks, below, groups = [self.cells], [self.cells.border], [parts]
        while any((each >= 0).any() for each in below):
            tier, members = _joined(below, groups, free)
            self.tiers.append(tier)
            stacks += tier.stacks
            below = [stack.border for stack in tier.stacks]
            groups = [each >> _CUTS_A_TIER for each in members]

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
