"""How `tol` is shared among the sources of error."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class ErrorBudget:
    """What each step may add to a result's relative error. The elements get what is left.

    A step whose accuracy is cheap gets a small share, and one whose accuracy is dear a large one.
    """

    tol: float

    @property
    def geometry(self) -> float:
        """For curved boundaries. Following them more closely takes a finer first mesh."""
        return self.tol / 10

    @property
    def truncation(self) -> float:
        """For cutting off an infinite domain; the cost grows as the logarithm of this."""
        return self.tol / 10

    @property
    def specks(self) -> float:
        """The part of a spread start that may lie where no target can be reached."""
        return min(self.tol / 10, 1e-3)

    @property
    def iteration(self) -> float:
        """The relative residual of an iterative solve. The error can be a hundred times larger."""
        return float(np.clip(self.tol * 1e-3, 1e-13, 1e-6))

    @property
    def early_stop(self) -> float:
        """For iteration that stops when the values at the starts have settled."""
        return self.tol / 50

    def reduction(self, cheap: bool) -> float:
        """For the reduced model in s, by whether more vectors cost next to nothing."""
        return max(self.tol * (1e-4 if cheap else 5e-2), 1e-13)

    def exchange_layers(self, dim: int) -> float:
        """For leaving the layers between states unresolved. Only in 3D are they dear."""
        return self.tol / 30 if dim == 3 else 0.0

    def sphere_quadrature(self, dim: int) -> float:
        """For a start spread over a circle or a sphere, whose points grow in number as 1/√this."""
        return max(self.tol / 30, 1e-8) if dim == 3 else max(self.tol * 1e-3, 1e-13)
