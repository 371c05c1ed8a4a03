"""A form's local matrices by scikit-fem's own assembly."""

from types import SimpleNamespace
from typing import Any

import numpy as np
from skfem import AbstractBasis, BilinearForm
from skfem.element import DiscreteField

from ..util.arrays import Array
from .element import tabulate
from .samples import Sample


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
        if sample.gradients.size:
            gradients = np.einsum("aicq,qan->nicq", sample.gradients, table.gradients, order="C")
            self.basis = [(DiscreteField(*each),) for each in zip(values, gradients)]
        else:
            self.basis = [(DiscreteField(each),) for each in values]

    def default_parameters(self) -> dict[str, Any]:
        return {}


def integrate(form: BilinearForm, sample: Sample, values: dict[str, Any]) -> Array:
    """The local matrices, with axes (piece, test, trial)."""
    return form.elemental(_PiecewiseBasis(sample), **values).tolocal().swapaxes(1, 2)
