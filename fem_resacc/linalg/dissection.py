"""Nested dissection of a partitioned graph of cells (George, 1973)."""

from dataclasses import dataclass

import numpy as np

from ..util.arrays import Array
from .costs import COSTS


@dataclass(frozen=True)
class Front:
    """The unknowns that are eliminated together, and those that they are coupled to."""

    own: slice
    border: Array
    cells: Array | None
    """For a leaf. Any other front joins the two latest fronts not yet joined."""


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
        # An unknown is eliminated in the smallest subtree that holds all its cells.
        height = np.frexp((low ^ high) >> merged)[1]
        node = (low >> merged | 2**height - 1) * (depth + 1) + height
        self.order = np.lexsort((high >> merged, low >> merged, node))
        self.rank = np.append(np.argsort(self.order), free)
        node, by_leaf = node[self.order], np.argsort(leaves, kind="stable")
        groups = np.split(by_leaf, np.searchsorted(leaves[by_leaf], range(1, 2**depth >> merged)))
        self.fronts: list[Front] = []
        waiting: list[Array] = []
        for leaf, cells in enumerate(groups):
            touched = self.rank.take(dofs[cells].ravel(), mode="clip")
            for level in range((leaf ^ leaf + 1).bit_length()):
                touched = np.concatenate([waiting.pop(), waiting.pop()]) if level else touched
                key = leaf * (depth + 1) + level
                own = slice(*np.searchsorted(node, [key, key + 1]).tolist())
                waiting.append(np.unique(touched[(touched >= own.stop) & (touched < free)]))
                self.fronts.append(Front(own, waiting[-1], None if level else cells))
        sizes = [(front.own.stop - front.own.start, len(front.border)) for front in self.fronts]
        own_sizes, borders = np.array(sizes, dtype=float).T
        self.entries = float(own_sizes @ (own_sizes + borders) + 3 * (borders**2).max())
        """How many numbers a Cholesky factor and its work space take."""
        self.operations = float(((own_sizes + borders) ** 3 - borders**3).sum() / 3)
