"""Lagrange elements of any order, for scikit-fem."""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import eval_legendre
from skfem.element import ElementH1
from skfem.refdom import RefLine, RefTet, RefTri

from ..mesh import simplex
from ..util.arrays import Array


class Lagrange(ElementH1):
    """The nodal element on `simplex.nodes`. Cells must list their vertices in ascending order."""

    def __init__(self, dim: int, order: int) -> None:
        self.refdom = (RefLine, RefTri, RefTet)[dim - 1]  # type: ignore[assignment]
        self.maxdeg = order
        self.doflocs = simplex.nodes(dim, order)[:, 1:]

    def lbasis(self, X: Array, i: int | slice) -> tuple[Array, Array]:
        """Function `i` and its gradient at reference points X; a slice gives many at once."""
        points = np.moveaxis(np.concatenate([1 - X.sum(0, keepdims=True), X]), 0, -1)
        values = simplex.basis(self.maxdeg, points)[..., i]
        gradients = np.moveaxis(simplex.basis_gradient(self.maxdeg, points), -2, 0)[..., i]
        return values, gradients


class Tabulation(NamedTuple):
    """An element at the points of a quadrature rule."""

    points: Array
    weights: Array
    values: Array
    """Axes (point, function)."""
    gradients: Array
    """Axes (point, direction, function)."""


@cache
def tabulate(dim: int, order: int) -> Tabulation:
    points, weights = simplex.quadrature(dim, order + 1)
    if dim == 1 and order % 2:
        # Gauss points miss a jump in a coefficient near a cell's end. With Lobatto points on
        # every other order, the comparison of orders sees it.
        points = simplex.nodes(1, order + 1)
        weights = 1 / eval_legendre(order + 1, 2 * points[:, 0] - 1) ** 2
        points, weights = 0.5 + (points - 0.5) * (1 - 1e-14), weights / weights.sum()
    values, gradients = Lagrange(dim, order).lbasis(points[:, 1:].T, slice(None))
    return Tabulation(points, weights, values, np.ascontiguousarray(gradients.swapaxes(0, 1)))
