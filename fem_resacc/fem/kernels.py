"""The weak forms' local matrices, for many cells at once.

Each is a few matrix products over the tabulated element; scikit-fem's own assembly, which loops
over pairs of functions, gives the same matrices. Coefficients have axes (cell, point, ...), with a
single point where they are constant in a cell. Results have axes (cell, test, trial).
"""

from functools import cache

import numpy as np

from ..mesh import simplex
from ..util.arrays import Array, batches
from .element import tabulate


class CellGeometry:
    """What the forms need of the map from the reference cell."""

    def __init__(self, tangents: Array) -> None:
        cofactors = simplex.cofactors(tangents)
        determinant = (cofactors[..., 0, :] * tangents[..., 0, :]).sum(-1)
        self.dim, self.volume = tangents.shape[-1], np.abs(determinant)
        # Row a is the gradient of reference coordinate a.
        self.gradients = cofactors / determinant[..., None, None]


@cache
def _products(dim: int, order: int, form: str) -> Array:
    """The integrals of products of functions and derivatives over the reference cell."""
    _, weights, values, gradients = tabulate(dim, order)
    test = gradients if form == "diffusion" else values[:, None]
    trial = values[:, None] if form == "mass" else gradients
    products = np.tensordot(test * weights[:, None, None], trial, (0, 0)).swapaxes(1, 2)
    return products.reshape(-1, values.shape[1] ** 2)


def _integrate(dim: int, order: int, form: str, factor: Array) -> Array:
    """∫ Σ_ab test_a factor_ab trial_b, for a factor with axes (cell, point, a, b)."""
    _, weights, values, gradients = tabulate(dim, order)
    count, width = len(factor), values.shape[1]
    if factor.shape[1] == 1:
        return (factor.reshape(count, -1) @ _products(dim, order, form)).reshape(-1, width, width)
    if form == "mass":
        table = (values * weights[:, None])[:, :, None] * values[:, None]
        return np.tensordot(factor[:, :, 0, 0], table, 1)
    test = (gradients if form == "diffusion" else values[:, None]) * weights[:, None, None]
    test = test.reshape(-1, width).T
    result = np.empty((count, width, width))
    for part in batches(count, test.size, 1_500_000):
        block = factor[part].transpose(1, 2, 0, 3).reshape(len(weights), -1, dim)
        trial = (block @ gradients).reshape(test.shape[1], -1)
        result[part] = (test @ trial).reshape(width, -1, width).swapaxes(0, 1)
    return result


def mass(cells: CellGeometry, order: int, weight: Array) -> Array:
    """∫ weight u w."""
    return _integrate(cells.dim, order, "mass", (weight * cells.volume)[..., None, None])


def diffusion(cells: CellGeometry, order: int, diffusivity: Array) -> Array:
    """∫ D ∇u·∇w."""
    g = cells.gradients
    metric = sum(g[..., :, None, i] * g[..., None, :, i] for i in range(cells.dim))
    factor = metric * (diffusivity * cells.volume)[..., None, None]
    return _integrate(cells.dim, order, "diffusion", factor)


def advection(cells: CellGeometry, order: int, velocity: Array) -> Array:
    """∫ (v·∇u) w."""
    along = (cells.gradients * velocity[:, :, None]).sum(-1) * cells.volume[..., None]
    return _integrate(cells.dim, order, "advection", along[:, :, None])
