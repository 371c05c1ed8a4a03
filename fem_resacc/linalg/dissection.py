"""Nested dissection of a mesh's cells (George, 1973), with METIS choosing the cuts."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from ..util.arrays import Array

_LEAF_UNKNOWNS = 110


def bisect_cells(facet_ids: Array) -> Array:
    """Each cell's part. Read from the top, a part's bits say which half it took at each cut."""
    import pymetis

    count, width = facet_ids.shape
    pointers = np.arange(0, facet_ids.size + 1, width)
    incidence = csr_array((np.ones(facet_ids.size), facet_ids.ravel(), pointers))
    graph = csr_array(incidence @ incidence.T)
    graph.setdiag(0)
    graph.eliminate_zeros()
    parts = 2 ** int(np.log2(max(2, count / max(3, np.sqrt(count) / 12))))
    adjacency = pymetis.CSRAdjacency(graph.indptr, graph.indices)
    return np.array(pymetis.part_graph(parts, adjacency, recursive=True)[1])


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
        merged = int(np.clip(round(np.log2(_LEAF_UNKNOWNS * 2**depth / free)), 0, depth))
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
