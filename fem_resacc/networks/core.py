"""The loops that remain after elimination, solved by SuperLU for one s at a time."""

from functools import cached_property

import numpy as np
from scipy.sparse import csc_array, csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import SuperLU, splu

from ..util.arrays import Array
from .schedule import Schedule
from .sums import Sums

_MOST_CORRECTIONS = 12
"""Each gains as many digits as the factors have, so these suffice if they have one."""
_COLUMNS = 8
"""So many are solved for at once; more would leave the cache."""
_MARGIN = 2.0
"""Other loads can fare a little worse than the one that measures the error."""


class _Pattern:
    """The core's nodes in one order, and where the entries of its matrix then lie."""

    def __init__(self, plan: Schedule, order: Array) -> None:
        self.order, self.nodes = order, plan.core[order]
        ends, diagonal = np.argsort(order).take(plan.core_ends), np.arange(len(order))
        self.tails = ends.ravel()
        self.by_tail = Sums(self.tails, len(order))
        rows, columns = np.r_[self.tails, diagonal], np.r_[ends[:, ::-1].ravel(), diagonal]
        self._entries = np.argsort(columns * len(order) + rows)
        self._rows = rows[self._entries].astype(np.int32)
        self._starts = np.r_[0, np.cumsum(np.bincount(columns))].astype(np.int32)

    def matrix(self, conductance: Array, leak: Array) -> csc_array:
        entries = np.r_[-conductance, leak + self.by_tail(conductance)][self._entries]
        return csc_array((entries, self._rows, self._starts), shape=(len(leak),) * 2, copy=True)


class Core:
    """What serves every s. SuperLU's solutions are corrected until they meet `accuracy`."""

    def __init__(self, plan: Schedule, accuracy: float) -> None:
        self._plan, self.accuracy = plan, accuracy
        self.arcs = (2 * plan.core_links[:, None] + np.arange(2)).ravel()
        self._ordering = "MMD_AT_PLUS_A"
        # SuperLU finds its ordering sooner if neighbours are near each other in memory.
        links = np.ones(len(plan.core_ends), dtype=bool), plan.core_ends.T
        graph = csr_array(links, shape=(len(plan.core),) * 2)
        self.pattern = _Pattern(plan, reverse_cuthill_mckee(graph))
        """For the next factorisation."""
        self.fill = 0
        """The entries of one factorisation."""

    def factorise(self, matrix: csc_array) -> SuperLU:
        # The diagonal dominates, so no pivoting is needed. Narrow panels suit the little fill.
        options = {"SymmetricMode": True, "Equil": False}
        factors = splu(matrix, self._ordering, 0.0, relax=1, panel_size=2, options=options)
        self.fill = factors.nnz
        if self._ordering != "NATURAL":
            # Later factorisations are spared the search for an ordering.
            self._ordering = "NATURAL"
            self.pattern = _Pattern(self._plan, self.pattern.order[np.argsort(factors.perm_c)])
        return factors


class CoreFactors:
    """For one s. Raises `RuntimeError` if the matrix is singular to rounding."""

    def __init__(self, core: Core, conductance: Array, leak: Array) -> None:
        self._pattern = pattern = core.pattern
        conductance, leak = conductance[core.arcs], leak[pattern.nodes]
        self._factors = core.factorise(pattern.matrix(conductance, leak))
        self._conductance, self._leak = conductance[:, None], leak[:, None]
        # With the leaks as the load, the solution is 1.
        ones, self._corrections = self._plain(self._leak, False), 0
        self.error = _miss(ones)
        """The relative error of `solve`."""
        while core.accuracy < self.error < 1 and self._corrections < _MOST_CORRECTIONS:
            ones += self._plain(self._leak - self._times(ones, False), False)
            self.error, self._corrections = _miss(ones), self._corrections + 1

    def solve(self, field: Array, transposed: bool) -> None:
        """Overwrite the core's rows of a load, with axes (node, column), by the solution."""
        nodes = self._pattern.nodes
        for first in range(0, field.shape[1], _COLUMNS):
            columns = field[:, first : first + _COLUMNS]
            load = columns[nodes]
            solution = self._plain(load, transposed)
            for _ in range(self._corrections):
                solution += self._plain(load - self._times(solution, transposed), transposed)
            columns[nodes] = solution

    def _plain(self, load: Array, transposed: bool) -> Array:
        return self._factors.solve(load, "T" if transposed else "N")

    @cached_property
    def _reverse(self) -> Array:
        return np.arange(len(self._conductance)) ^ 1

    def _times(self, field: Array, transposed: bool) -> Array:
        """The matrix as a sum over arcs, in which no large diagonal swallows a small leak."""
        own = field[self._pattern.tails]
        if transposed:
            flow = self._conductance * own
            net = flow - flow[self._reverse]
        else:
            net = self._conductance * (own - own[self._reverse])
        return self._leak * field + self._pattern.by_tail(net)


def _miss(ones: Array) -> float:
    return _MARGIN * float(np.nan_to_num(np.abs(ones - 1).max(), nan=np.inf))
