"""A form's local matrices by scikit-fem's own assembly, and when that is cheap enough."""

from types import SimpleNamespace
from typing import Any

import numpy as np
from skfem import AbstractBasis, BilinearForm
from skfem.element import DiscreteField

from ..util.arrays import Array
from .element import Rule, tabulate
from .samples import Sample

_SHARE = 0.055
"""Of a refinement step's time, for each of its three orders. Together they add under 20%."""
_SET_UP, _PAIR, _POINT = 80e-6, 18e-6, 8e-9
"""Seconds that scikit-fem takes for a call, for each pair of functions, and for each point too."""
_STEP = 14e-3, 30e-3, 40e-3
"""By dimension, the seconds that a step takes however small its mesh."""
_CELL = 10e-6, 60e-6, 90e-6
"""By dimension, the seconds that it takes for each cell, at the default tolerance."""


class Allowance:
    """The time that scikit-fem may take for one system. It is modelled, so choices repeat."""

    def __init__(self, dim: int, cells: int, assembler: str) -> None:
        affordable = _SHARE * (_STEP[dim - 1] + _CELL[dim - 1] * cells)
        self._left = np.inf if assembler == "scikit-fem" else affordable

    def grants(self, rule: Rule, pieces: int, calls: int) -> bool:
        """Whether there is time left for an integral over so many pieces; if so, it is spent."""
        points, functions = tabulate(*rule).values.shape
        cost = calls * _SET_UP + functions**2 * (calls * _PAIR + _POINT * pieces * points)
        if cost > self._left:
            return False
        self._left -= cost
        return True


class _PiecewiseBasis(AbstractBasis):
    """The functions of each piece of a sample, apart from those of its neighbours.

    scikit-fem's meshes have no networks, membranes, weights or high-order curved cells, but its
    forms need only the functions and the measure at the quadrature points.
    """

    def __init__(self, sample: Sample) -> None:
        table = tabulate(*sample.rule)
        self.X, self.W = table.points[:, 1:].T, table.weights
        self.dx = sample.dx * table.weights
        self.nelems, self.Nbfun = len(self.dx), table.values.shape[1]
        numbers = np.arange(self.nelems * self.Nbfun).reshape(self.Nbfun, -1)
        self.dofs = SimpleNamespace(element_dofs=numbers, N=numbers.size)  # type: ignore[assignment]
        values = np.broadcast_to(table.values.T[:, None], (self.Nbfun, *self.dx.shape))
        if sample.pieces.side is None:
            gradients = np.einsum("aicq,qan->nicq", sample.gradients, table.gradients, order="C")
            self.basis = [(DiscreteField(*each),) for each in zip(values, gradients)]
        else:
            self.basis = [(DiscreteField(each),) for each in values]

    def default_parameters(self) -> dict[str, Any]:
        return {}


def integrate(form: BilinearForm, sample: Sample, values: dict[str, Any]) -> Array:
    """The local matrices, with axes (piece, test, trial)."""
    return form.elemental(_PiecewiseBasis(sample), **values).tolocal().swapaxes(1, 2)
