"""Solving leak_i u_i + Σ_j conductance_ij (u_i − u_j) = b_i on a graph, for many s at once.

A pivot is the sum of its leak and its conductances, never a difference, so each result keeps its
relative accuracy however short an edge or high a barrier is. That is the elimination of Grassmann,
Taksar and Heyman. What a schedule leaves goes to SuperLU, whose error is measured.
"""

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import SuperLU, splu

from ..util.arrays import Array
from .schedule import Schedule, Sums


class Core:
    """The sparse matrix of the nodes that a schedule leaves."""

    def __init__(self, plan: Schedule) -> None:
        self._plan, self._size = plan, len(plan.core)
        self._arcs = (2 * plan.core_links[:, None] + np.arange(2)).ravel()
        self._by_tail = Sums(plan.core_ends.ravel(), self._size)
        self._ordering = "MMD_AT_PLUS_A"
        self._order = np.arange(self._size)
        self._arrange(self._order)
        self.fill = 0
        """The entries of one factorisation."""

    def _arrange(self, position: Array) -> None:
        ends = position[self._plan.core_ends]
        rows, columns = np.r_[ends.ravel(), position], np.r_[ends[:, ::-1].ravel(), position]
        keys = columns.astype(np.int64) * self._size + rows
        self._entries = np.argsort(keys)
        self._rows = rows[self._entries].astype(np.int32)
        self._starts = np.r_[0, np.cumsum(np.bincount(columns))].astype(np.int32)

    def factorise(self, conductance: Array, leak: Array) -> tuple[SuperLU, Array]:
        """For one s. Also gives the order of the factors' nodes."""
        arcs = conductance.take(self._arcs)
        entries = np.r_[-arcs, leak.take(self._plan.core) + self._by_tail(arcs)][self._entries]
        matrix = csc_array((entries, self._rows, self._starts), shape=(self._size,) * 2, copy=True)
        # The diagonal dominates, so no pivoting is needed. Narrow panels suit the little fill.
        options = {"SymmetricMode": True, "Equil": False}
        factors = splu(matrix, self._ordering, 0.0, relax=1, panel_size=4, options=options)
        self.fill = factors.nnz
        return factors, self._plan.core[self._order]

    def keep_order(self, factors: SuperLU) -> None:
        """Spare later factorisations the search for an ordering."""
        if self._ordering != "NATURAL":
            self._ordering, self._order = "NATURAL", np.argsort(factors.perm_c)
            self._arrange(factors.perm_c)


class Factors:
    """`conductance` has axes (arc, s) and `leak` (node, s), which is overwritten."""

    def __init__(self, plan: Schedule, core: Core | None, conductance: Array, leak: Array) -> None:
        self._plan = plan
        arcs = np.zeros((plan.arc_count, leak.shape[1]), dtype=leak.dtype)
        arcs[: len(conductance)] = conductance
        self._steps = []
        for step in plan.rounds:
            outward, inward = arcs.take(step.arcs, 0), arcs.take(step.arcs ^ 1, 0)
            own = leak.take(step.pivots, 0)
            inverse = 1 / (own + step.by_pivot(outward))
            each = inverse.take(step.owner, 0)
            outward *= each
            detours = inward.take(step.entering, 0) * outward.take(step.leaving, 0)
            arcs[step.bypasses] += step.by_bypass(detours) if step.by_bypass else detours
            inward *= each
            leak[step.neighbours] += step.by_neighbour(inward * own.take(step.owner, 0))
            self._steps.append((step, inverse[:, None], inward[:, None], outward[:, None]))
        self._cores: list[tuple[SuperLU, Array]] = []
        self.error = 0.0
        """The relative error of SuperLU: with the leaks as the load, u is 1."""
        if core:
            self._factorise_core(core, arcs, leak)

    def _factorise_core(self, core: Core, arcs: Array, leak: Array) -> None:
        for column in range(leak.shape[1]):
            try:
                factors, nodes = core.factorise(arcs[:, column], leak[:, column])
            except RuntimeError:  # Singular to rounding.
                self.error = np.inf
                return
            core.keep_order(factors)
            self._cores.append((factors, nodes))
            miss = np.abs(factors.solve(leak[nodes, column]) - 1).max()
            self.error = max(self.error, float(np.nan_to_num(miss, nan=np.inf)))

    def solve(self, load: Array, transposed: bool) -> Array:
        """Overwrite `load`, with axes (node, column, s), by the solution."""
        own = []
        for step, inverse, inward, outward in self._steps:
            values = load.take(step.pivots, 0)
            passed = values.take(step.owner, 0)
            passed *= outward if transposed else inward
            load[step.neighbours] += step.by_neighbour(passed)
            values *= inverse
            own.append(values)
        for column, (factors, nodes) in enumerate(self._cores):
            part = load[..., column]
            part[nodes] = factors.solve(part[nodes], "T" if transposed else "N")
        for step, _, inward, outward in reversed(self._steps):
            passed = load.take(step.heads, 0)
            passed *= inward if transposed else outward
            load[step.pivots] = own.pop() + step.by_pivot(passed)
        return load
