"""The loops that remain after elimination, solved by SuperLU for one s at a time."""

from functools import cached_property

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import SuperLU, splu

from ..util.arrays import Array
from .schedule import Schedule, Sums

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
        self._arrange(np.arange(len(self.nodes)))
        self.fill = 0
        """The entries of one factorisation."""

    def _arrange(self, position: Array) -> None:
        ends = position[self.ends]
        rows, columns = np.r_[ends.ravel(), position], np.r_[ends[:, ::-1].ravel(), position]
        self._position = position
        self._entries = np.argsort(columns.astype(np.int64) * len(position) + rows)
        self._rows = rows[self._entries].astype(np.int32)
        self._starts = np.r_[0, np.cumsum(np.bincount(columns))].astype(np.int32)

    def factorise(self, conductance: Array, leak: Array) -> tuple[SuperLU, Array]:
        """The factors, and each node's position in them."""
        entries = np.r_[-conductance, leak + self.by_tail(conductance)][self._entries]
        matrix = csc_array((entries, self._rows, self._starts), shape=(len(leak),) * 2, copy=True)
        # The diagonal dominates, so no pivoting is needed. Narrow panels suit the little fill.
        options = {"SymmetricMode": True, "Equil": False}
        factors = splu(matrix, self._ordering, 0.0, relax=1, panel_size=4, options=options)
        self.fill, position = factors.nnz, self._position
        if self._ordering != "NATURAL":
            # Later factorisations are spared the search for an ordering.
            self._ordering = "NATURAL"
            self._arrange(factors.perm_c)
        return factors, position


class CoreFactors:
    """For one s. Raises `RuntimeError` if the matrix is singular to rounding."""

    def __init__(self, core: Core, conductance: Array, leak: Array) -> None:
        self._core = core
        self._conductance, self._leak = conductance[core.arcs, None], leak[core.nodes, None]
        self._factors, self._position = core.factorise(self._conductance[:, 0], self._leak[:, 0])
        # With the leaks as the load, the solution is 1.
        ones, self._corrections = self._plain(self._leak, False), 0
        self.error = _miss(ones)
        """The relative error of `solve`."""
        while core.accuracy < self.error < 1 and self._corrections < _MOST_CORRECTIONS:
            ones += self._plain(self._leak - self._times(ones, False), False)
            self.error, self._corrections = _miss(ones), self._corrections + 1

    def solve(self, load: Array, transposed: bool) -> Array:
        """With axes (node of the core, column)."""
        solution = self._plain(load, transposed)
        for _ in range(self._corrections):
            solution += self._plain(load - self._times(solution, transposed), transposed)
        return solution

    def _plain(self, load: Array, transposed: bool) -> Array:
        ordered = np.empty_like(load)
        ordered[self._position] = load
        return self._factors.solve(ordered, "T" if transposed else "N")[self._position]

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
