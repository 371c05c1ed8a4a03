"""Halving a graph of cells again and again, so that few links are cut."""

from functools import cached_property
from importlib.util import find_spec

import numpy as np
from scipy.sparse import csr_array

from ..util.arrays import Array

_IMBALANCE = 1, 1, 150
"""By dimension, in thousandths. Unequal halves allow smaller cuts, but need more padding in 2D."""


class CellGraph:
    """Cells, linked where they share a facet. All orders on a mesh share its one partition."""

    def __init__(self, facet_ids: Array, centres: Array) -> None:
        self._facet_ids, self._centres = facet_ids, centres

    @property
    def dim(self) -> int:
        return self._facet_ids.shape[1] - 1

    def subset(self, cells: Array) -> "CellGraph":
        return CellGraph(self._facet_ids[cells], self._centres[cells])

    @cached_property
    def parts(self) -> Array:
        """Each cell's part. Read from the top, its bits say which half it took at each cut."""
        count = len(self._facet_ids)
        # A large mesh is solved at a low order, and then needs more cells to fill a front.
        cuts = int(np.log2(max(2, count / max(3, np.sqrt(count) / 12))))
        return self._by_metis(cuts) if find_spec("pymetis") else self._by_planes(cuts)

    def _by_metis(self, cuts: int) -> Array:
        import pymetis

        ids = self._facet_ids
        pointers = np.arange(0, ids.size + 1, ids.shape[1])
        incidence = csr_array((np.ones(ids.size), ids.ravel(), pointers))
        graph = csr_array(incidence @ incidence.T)
        graph.setdiag(0)
        graph.eliminate_zeros()
        adjacency = pymetis.CSRAdjacency(graph.indptr, graph.indices)
        options = pymetis.Options(ufactor=_IMBALANCE[self.dim - 1])
        return np.array(pymetis.part_graph(2**cuts, adjacency, recursive=True, options=options)[1])

    def _by_planes(self, cuts: int) -> Array:
        """Where METIS has no wheel: halve each part across the axis that cuts the fewest links."""
        ids = self._facet_ids
        slots = np.argsort(ids.ravel(), kind="stable")
        shared = np.flatnonzero(np.diff(ids.ravel()[slots]) == 0)
        first, second = slots[shared] // ids.shape[1], slots[shared + 1] // ids.shape[1]
        parts = np.zeros(len(ids), dtype=int)
        for cut in range(cuts):
            sizes = np.bincount(parts, minlength=2**cut)
            middles = np.cumsum(sizes) - sizes / 2
            halves = np.array(
                [np.argsort(np.lexsort((x, parts))) >= middles[parts] for x in self._centres.T]
            )
            inner = parts[first] == parts[second]
            severed = [
                np.bincount(parts[first], inner & (half[first] != half[second]), 2**cut)
                for half in halves
            ]
            parts = 2 * parts + halves[np.argmin(severed, axis=0)[parts], np.arange(len(parts))]
        return parts
