"""The transposed problem: one column for each outcome, which serves every start.

Its solution u_k(x) is the flux J̃_k for a start at x, so no delta function has to be resolved.
"""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from ..linalg.iterative import Aim
from ..util.arrays import Array
from .response import Response, defect_of


class Transposed(Response):
    forward = False

    @cached_property
    def probe(self) -> csr_array:  # type: ignore[override]
        return csr_array(self.starts[:, : self.system.stiffness.free])

    def _solve_static(self, aim: Aim) -> float:
        load = self.system.load
        if load.shape[0] == 1 and self.pencil.choice.iterates:
            harmonic = np.ones(load.shape)
        else:
            harmonic = self.solve(load.toarray(), aim=aim)
        totals = harmonic.sum(0)
        defect = defect_of(1 + self.probe @ (totals - 1) if self.slack else totals)
        if not defect < 1:
            harmonic = np.nan_to_num(harmonic).clip(1e-300, 1)
        self.static = harmonic / harmonic.sum(0)
        self.load = self.mass_times(self.static) + self.system.fixed_mass
        on_targets = self.starts[:, load.shape[1] :] @ self.system.fixed.T
        splitting = self.probe @ self.static.T + on_targets
        self.splitting = splitting / splitting.sum(1, keepdims=True)
        return defect

    def read(self, field: Array, before: Array) -> Array:
        return field.transpose(1, 2, 0)

    def reach(self, vectors: Array, loads: Array) -> Array:
        return np.abs(vectors).max(1, initial=0)

    def miss(self, s: Array, residuals: Array, probed: Array, reach: Array, sizes: Array) -> float:
        # By the maximum principle, a residual's largest value bounds the error that it causes.
        nearby = residuals.T @ np.abs(probed) / sizes
        return max(nearby.max(), (residuals.T @ reach / sizes.max(1)).max())

    @property
    def slowest(self) -> float:
        return float(np.abs(self.tail.sum(0)).max(initial=0))
