"""Where the error lies and how fast it falls, from the cells' indicators at two pairs of orders.

Indicators have no sign, so unlike the differences of the results they are seldom small by chance.
And each cell has a rate of its own, so a singularity is not hidden by the smooth majority.
"""

from typing import NamedTuple

import numpy as np

from ..util.arrays import Array
from .discretisation import Discretisation
from .policy import ESTIMATE


class ErrorMap(NamedTuple):
    steps: Array
    """Each cell's part in the change from the order below, on the scale of `tol`."""
    contractions: Array
    """The factor by which one more order cuts its error."""
    contraction: float
    """The factor by which the latest step was smaller than the one before."""

    @staticmethod
    def of(
        discretisation: Discretisation, steps: Array, earlier: Array, least: Array | float = 0.0
    ) -> "ErrorMap":
        """`least` bounds each cell's contraction from below, where theory does."""
        order, (low, high) = discretisation.order, ESTIMATE.contractions
        steps = np.maximum(steps, least * earlier)
        # One cell's rate is noisy, and a rate near 1 would outweigh all others.
        crawling = min(high, (1 - 1 / order) ** ESTIMATE.slowest_power)
        contractions = (steps / earlier.clip(min=1e-300)).clip(low, crawling)
        # At a singularity the error falls as a known power of the order, and ever more slowly.
        powers = 2 * discretisation.layout.strengths
        slowest = np.where(np.isfinite(powers), (1 - 1 / order) ** powers, 0).clip(max=high)
        contraction = float(np.clip(steps.sum() / max(earlier.sum(), 1e-300), low, high))
        return ErrorMap(steps, np.maximum(contractions, slowest), contraction)

    @property
    def errors(self) -> Array:
        """What all later steps add up to, in each cell."""
        return self.steps * self.contractions / (1 - self.contractions)

    @property
    def remainder(self) -> float:
        """The whole error over the latest step."""
        return float(self.errors.sum() / max(self.steps.sum(), 1e-300))

    @property
    def root_sum_square(self) -> float:
        """The size of a step whose cells' parts have random signs."""
        return float(np.linalg.norm(self.steps))
