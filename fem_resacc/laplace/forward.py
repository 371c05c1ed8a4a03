"""The forward problem: one column for each start, which serves every outcome.

Its solution p(s) is the searcher's density. The flux into target k is a boundary integral, taken
in its consistent form ⟨p₀, w_k⟩ − a(p, w_k), where w_k is 1 on the target and 0 at all other
nodes. With the system's loads that is ⟨p₀, w_k⟩ + p·(load_k − s fixed_mass_k). It equals what the
transposed problem gives, to rounding, and converges faster than an integral of ∇p·n.
"""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, vstack

from ..linalg.iterative import Aim
from ..util.arrays import Array
from .response import Response, defect_of


class Forward(Response):
    forward = True

    @cached_property
    def probe(self) -> csr_array:  # type: ignore[override]
        return csr_array(vstack([self.system.load, self.system.fixed_mass]))

    def _solve_static(self, aim: Aim) -> float:
        system, free = self.system, self.system.stiffness.free
        self.static = self.solve(self.starts[:, :free].toarray(), aim=aim)
        splitting = (system.load @ self.static.T).T + self.starts[:, free:] @ system.fixed.T
        defect = defect_of(splitting.sum(1))
        if not (self.slack or self.pencil.choice.iterates):
            # A pocket that rounding has sealed takes no probability, but would take much time.
            certain = self.solve(system.load.sum(0)[None], reverse=True)
            defect = max(defect, defect_of(certain))
        if not defect < 1:
            self.static = np.abs(np.nan_to_num(self.static))
            splitting = np.abs(np.nan_to_num(splitting)).clip(1e-300, 1)
        self.splitting = splitting / splitting.sum(1, keepdims=True)
        self.load = self.mass_times(self.static)
        return defect

    def read(self, field: Array, before: Array) -> Array:
        count = self.splitting.shape[1]
        return (field[..., :count] + before[..., count:]).swapaxes(0, 1)

    def reach(self, vectors: Array, loads: Array) -> Array:
        return np.abs(loads).sum(1)

    def miss(self, s: Array, residuals: Array, probed: Array, reach: Array, sizes: Array) -> float:
        # A residual's error is at most its own outflow, or else the probability that it holds.
        outflow = np.abs(self.read(probed[:, None], -s[:, None] * probed[:, None])).sum(2)
        return (residuals.T * np.maximum(outflow, np.abs(s)[:, None] * reach) / sizes).max()

    @property
    def slowest(self) -> float:
        """The mean age of a searcher that is still free, E[T²] / 2 E[T], for the worst start."""
        ages, times = (np.abs(each).sum(1) for each in (self.mass_times(self.tail), self.load))
        return float((ages / times.clip(min=1e-300)).max())
