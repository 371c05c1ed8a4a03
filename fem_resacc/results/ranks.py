"""The k-th capture among n independent searchers, in terms of one searcher.

If each is free with probability S, fewer than k are captured with the binomial probability
I_S(n − k + 1, k), where I is the regularised incomplete beta function.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import betainc, betaln, xlog1py, xlogy

from ..util.arrays import Array


class Rank(NamedTuple):
    n: int
    k: int

    def __str__(self) -> str:
        return f"the fastest of {self.n}" if self.k == 1 else f"capture {self.k} of {self.n}"

    def pending(self, free: Array) -> Array:
        """The probability that fewer than k are captured, if each is free with this one."""
        if self.k == 1:
            return free**self.n
        return betainc(float(self.n - self.k + 1), float(self.k), free.clip(0, 1))

    def slope(self, free: Array) -> Array:
        """The derivative of `pending`."""
        if self.k == 1:
            return self.n * free ** (self.n - 1)
        after, before, free = float(self.n - self.k), float(self.k - 1), free.clip(0, 1)
        return np.exp(xlogy(after, free) + xlog1py(before, -free) - betaln(after + 1, before + 1))

    @property
    def sensitivity(self) -> float:
        """The largest slope: how many times an error in one searcher's law is amplified."""
        if self.k == 1:
            return self.n
        return float(self.slope(np.array((self.n - self.k) / (self.n - 1))))
