"""The loops that remain after elimination, solved by SuperLU for one s at a time."""

from functools import cached_property

import numpy as np
from scipy.sparse import csc_array, csr_array
from scipy.sparse.csgraph import depth_first_order, reverse_cuthill_mckee
from scipy.sparse.linalg import SuperLU, splu

from ..util.arrays import Array
from .schedule import Schedule
from .sums import Sums

_MOST_CORRECTIONS = 12
"""Each gains as many digits as the factors have, so these suffice if they have one."""
_MARGIN = 2.0
"""Other loads can fare a little worse than the one that measures the error."""


class Core:
    """The pattern of the matrix. SuperLU's solutions are corrected until they meet `accuracy`."""

    def __init__(self, plan: Schedule, accuracy: float) -> None:
        self.nodes, self.ends, self.accuracy = plan.core, plan.core_ends, accuracy
        self.arcs = (2 * plan.core_links[:, None] + np.arange(2)).ravel()
        self.by_tail = Sums(self.ends.ravel(), len(self.nodes))
        self._ordering = "MMD_AT_PLUS_A"
        # SuperLU finds its ordering sooner if neighbours are near each other in memory.
        links = csr_array((np.ones(len(self.ends), bool), self.ends.T), (len(self.nodes),) * 2)
        self._arrange(reverse_cuthill_mckee(links))
        self.fill = 0
        """The entries of one factorisation."""

    def _arrange(self, order: Array) -> None:
        position = _inverse(order)
        ends = position.take(self.ends)
        rows, columns = np.r_[ends.ravel(), position], np.r_[ends[:, ::-1].ravel(), position]
        self._order = order
        self._entries = np.argsort(columns * len(position) + rows)
        self._rows = rows[self._entries].astype(np.int32)
        self._starts = np.r_[0, np.cumsum(np.bincount(columns))].astype(np.int32)

    def factorise(self, conductance: Array, leak: Array) -> tuple[SuperLU, Array]:
        """The factors, and the node at each position in them."""
        entries = np.r_[-conductance, leak + self.by_tail(conductance)][self._entries]
        matrix = csc_array((entries, self._rows, self._starts), shape=(len(leak),) * 2, copy=True)
        # The diagonal dominates, so no pivoting is needed. Narrow panels suit the little fill.
        options = {"SymmetricMode": True, "Equil": False}
        factors = splu(matrix, self._ordering, 0.0, relax=1, panel_size=4, options=options)
        self.fill, order = factors.nnz, self._order
        if self._ordering != "NATURAL":
            # Later factorisations are spared the search for an ordering.
            self._ordering = "NATURAL"
            self._arrange(order[_inverse(factors.perm_c)[_postorder(factors.L)]])
        return factors, order


def _inverse(order: Array) -> Array:
    position = np.empty(len(order), dtype=np.int64)
    position[order] = np.arange(len(order))
    return position


def _postorder(lower: csc_array) -> Array:
    """The columns of a factor, with each subtree of its elimination tree in one run.

    That order has the same fill in wider supernodes, and halves SuperLU's time.
    """
    count, rows = lower.shape[0], lower.indices
    columns = np.repeat(np.arange(count, dtype=rows.dtype), np.diff(lower.indptr))
    parents = np.minimum.reduceat(np.where(rows > columns, rows, count), lower.indptr[:-1])
    tree = csr_array((np.ones(count), (parents, np.arange(count))), (count + 1,) * 2)
    return depth_first_order(tree, count, return_predecessors=False)[:0:-1]


class CoreFactors:
    """For one s. Raises `RuntimeError` if the matrix is singular to rounding."""

    def __init__(self, core: Core, conductance: Array, leak: Array) -> None:
        self._core = core
        self._conductance, self._leak = conductance[core.arcs, None], leak[core.nodes, None]
        self._factors, self._order = core.factorise(self._conductance[:, 0], self._leak[:, 0])
        # With the leaks as the load, the solution is 1.
        ones, self._corrections = self._plain(self._leak, False), 0
        self.error = _miss(ones)
        """The relative error of `solve`."""
        while core.accuracy < self.error < 1 and self._corrections < _MOST_CORRECTIONS:
            ones += self._plain(self._leak - self._times(ones, False), False)
            self.error, self._corrections = _miss(ones), self._corrections + 1

    def solve(self, field: Array, transposed: bool) -> None:
        """Overwrite the core's rows of a load, with axes (node, column), by the solution."""
        load = field.take(self._core.nodes, 0)
        solution = self._plain(load, transposed)
        for _ in range(self._corrections):
            solution += self._plain(load - self._times(solution, transposed), transposed)
        field[self._core.nodes] = solution

    def _plain(self, load: Array, transposed: bool) -> Array:
        solution = np.empty_like(load)
        ordered = load.take(self._order, 0)
        solution[self._order] = self._factors.solve(ordered, "T" if transposed else "N")
        return solution

    @cached_property
    def _reverse(self) -> Array:
        return np.arange(len(self._conductance)) ^ 1

    def _times(self, field: Array, transposed: bool) -> Array:
        """The matrix as a sum over arcs, in which no large diagonal swallows a small leak."""
        own = field[self._core.ends.ravel()]
        if transposed:
            flow = self._conductance * own
            net = flow - flow[self._reverse]
        else:
            net = self._conductance * (own - own[self._reverse])
        return self._leak * field + self._core.by_tail(net)


def _miss(ones: Array) -> float:
    return _MARGIN * float(np.nan_to_num(np.abs(ones - 1).max(), nan=np.inf))
