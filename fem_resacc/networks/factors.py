"""Solving leak_i u_i + Σ_j conductance_ij (u_i − u_j) = b_i on a graph, for many s at once.

A pivot is the sum of its leak and its conductances, never a difference, so each result keeps its
relative accuracy however short an edge or high a barrier is. That is the elimination of Grassmann,
Taksar and Heyman. What a schedule leaves goes to SuperLU, whose error is measured.
"""

import numpy as np

from ..util.arrays import Array
from .core import Core, CoreFactors
from .schedule import Schedule


class Factors:
    """`conductance` has axes (arc, s) and `leak` (node, s), which is overwritten."""

    def __init__(self, plan: Schedule, core: Core | None, conductance: Array, leak: Array) -> None:
        arcs = np.zeros((plan.arc_count, leak.shape[1]), dtype=leak.dtype)
        arcs[: len(conductance)] = conductance
        self._steps = []
        for step in plan.rounds:
            outward, inward = arcs.take(step.arcs, 0), arcs.take(step.arcs ^ 1, 0)
            own = leak.take(step.pivots, 0)
            inverse = 1 / (own + step.to_pivots.sums(outward))
            each = inverse.take(step.owner, 0)
            outward *= each
            detours = inward.take(step.entering, 0) * outward.take(step.leaving, 0)
            arcs[step.bypasses] += step.by_bypass(detours) if step.by_bypass else detours
            inward *= each
            leak[step.neighbours] += step.to_neighbours.sums(inward * own.take(step.owner, 0))
            self._steps.append((step, inverse[:, None], inward, outward))
        self._cores: list[CoreFactors] = []
        self.error = 0.0
        """The relative error of the core's solutions."""
        if core:
            try:
                self._cores = [CoreFactors(core, *pair) for pair in zip(arcs.T, leak.T)]
                self.error = max(each.error for each in self._cores)
            except RuntimeError:
                self.error = np.inf

    def solve(self, load: Array, transposed: bool) -> Array:
        """Overwrite `load`, with axes (node, column, s), by the solution."""
        own = []
        for step, inverse, inward, outward in self._steps:
            values = load.take(step.pivots, 0)
            load[step.neighbours] += step.to_neighbours(outward if transposed else inward, values)
            values *= inverse
            own.append(values)
        for column, factors in enumerate(self._cores):
            factors.solve(load[..., column], transposed)
        for step, _, inward, outward in reversed(self._steps):
            values = own.pop()
            values += step.to_pivots(inward if transposed else outward, load)
            load[step.pivots] = values
        return load
