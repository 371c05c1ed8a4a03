"""Nested dissection of a partitioned graph of cells (George, 1973)."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..util.arrays import Array
from .costs import COSTS


class Front(NamedTuple):
    """The unknowns that are eliminated together, and those that they are coupled to."""

    height: int
    """0 for a leaf. Any other front joins the two latest fronts not yet joined."""
    own: slice
    border: Array
    places: Array
    """Where the border lies among the own and border unknowns of the front above."""
    breaks: list[int]
    """The ends of the runs of consecutive `places`; none spans both own and border."""
    cells: Array
    """The local matrices that a leaf sums."""


class Dissection:
    """The fronts in the order of elimination, in terms of each unknown's `rank` in that order."""

    def __init__(self, dofs: Array, free: int, parts: Array) -> None:
        depth = int(parts.max()).bit_length()
        merged = int(np.clip(round(np.log2(COSTS.leaf_unknowns * 2**depth / free)), 0, depth))
        low, high = np.full(dofs.max() + 1, 2**depth), np.zeros(dofs.max() + 1, dtype=int)
        spread = np.repeat(parts, dofs.shape[1])
        np.minimum.at(low, dofs.ravel(), spread)
        np.maximum.at(high, dofs.ravel(), spread)
        low, high, leaves = low[:free], high[:free], parts >> merged
        # An unknown is eliminated in the smallest subtree that holds all its cells. Within a
        # separator, this order keeps each subtree's share together, so `places` has long runs.
        heights = np.frexp((low ^ high) >> merged)[1]
        subtree = (low >> merged | 2**heights - 1) * (depth + 1) + heights
        self.order = np.lexsort((high >> merged, low >> merged, subtree))
        self.rank = np.append(np.argsort(self.order), free)
        self._heights, self._free = np.append(heights[self.order], -1), free

        keys = leaves[:, None] * (free + 1) + self.rank.take(dofs, mode="clip")
        keys, inverse = np.unique(keys, return_inverse=True)
        count = 2 ** (depth - merged)
        firsts = np.searchsorted(keys, np.arange(count) * (free + 1))
        self.leaf_places = inverse - firsts[leaves, None]
        """Each local unknown's place in its leaf's front; the fixed ones lie just beyond it."""
        by_leaf = np.argsort(leaves, kind="stable")
        cells = np.split(by_leaf, np.searchsorted(leaves[by_leaf], range(1, count)))
        tiers = []
        for height in range(depth - merged + 1):
            fronts, keys = self._tier(height, keys, count >> height, cells)
            tiers.append(fronts)
        self.fronts = [
            tiers[height][leaf >> height]
            for leaf in range(count)
            for height in range((leaf ^ leaf + 1).bit_length())
        ]
        sizes = [(front.own.stop - front.own.start, len(front.border)) for front in self.fronts]
        self.own_sizes, self.border_sizes = own, borders = np.array(sizes).T
        self.entries = float(own @ (own + borders) + 3 * (borders**2).max())
        """How many numbers a Cholesky factor and its work space take."""
        self.operations = float(((own + borders) ** 3.0 - borders**3.0).sum() / 3)

    def _tier(
        self, height: int, keys: Array, count: int, cells: list[Array]
    ) -> tuple[list[Front], Array]:
        """The fronts of one height, from their sorted (front, rank) keys; and the keys above."""
        front, rank = np.divmod(keys, self._free + 1)
        own, passed = self._heights[rank] == height, self._heights[rank] > height
        own_counts = np.bincount(front[own], minlength=count)
        own_starts = np.append(rank[own], 0)[np.cumsum(own_counts) - own_counts]
        front, rank = front[passed], rank[passed]
        above, inverse = np.unique((front >> 1) * (self._free + 1) + rank, return_inverse=True)
        places = inverse - np.searchsorted(above, (front >> 1) * (self._free + 1))
        last_own = self._heights[rank] == height + 1
        steps = (np.diff(places) != 1) | (np.diff(front) != 0) | np.diff(last_own)
        ends = np.append(np.flatnonzero(steps) + 1, len(front))
        bounds = np.searchsorted(front, np.arange(count + 1))
        runs = np.searchsorted(ends, bounds, side="right").tolist()
        fronts = [
            Front(
                height,
                slice(int(own_starts[i]), int(own_starts[i] + own_counts[i])),
                rank[start:stop],
                places[start:stop],
                (ends[runs[i] : runs[i + 1]] - start).tolist(),
                cells[i],
            )
            for i, (start, stop) in enumerate(pairwise(bounds.tolist()))
        ]
        return fronts, above
