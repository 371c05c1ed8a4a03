"""The size of the coefficients in each cell."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ..mesh import simplex
from ..mesh.mesh import Mesh
from ..mesh.splitting import Subdivision
from ..util.arrays import Array, batches
from .coefficients import MeshCoefficient
from .steep import STEEP
from .supports import Sinks, Support
from .values import unflattened

_SAMPLES = 2000
"""In all, on a coarse mesh. These give sizes only; it is the survey that finds detail."""
_RULES = 3, 60
"""The fewest and most points along each direction of a cell."""


class CoefficientBounds(NamedTuple):
    """The size of a state's coefficients in each of its places."""

    diffusivity: Array
    """The smallest, in any direction."""
    speed: Array
    """The largest drift, that of the potential included."""
    absorption: Array
    """The largest rate of the volume targets together."""
    steep: bool
    """Whether the potential must be treated as a drift."""


def _number(values: Array) -> Array:
    return values[..., 0]


def _length(vectors: Array) -> Array:
    return np.linalg.norm(vectors, axis=-1)


def _least_eigenvalue(values: Array) -> Array:
    """Up to a factor of the dimension, from below: 1 / trace(D⁻¹)."""
    if values.shape[-1] == 1:
        return values[..., 0]
    matrices = unflattened(values)
    return simplex.determinant(matrices) / np.einsum("...ii", simplex.cofactors(matrices))


def _extremes(
    mesh: Mesh, support: Support, coefficient: MeshCoefficient, size: Callable[[Array], Array]
) -> tuple[Array, Array]:
    """The least and the greatest `size` of the coefficient in each place."""
    if not coefficient.functions:
        sizes = size(coefficient.constants)
        return sizes, sizes
    low, high = np.empty((2, len(support.cells)))
    dim = mesh.dim if support.sides is None else mesh.dim - 1
    count = (_SAMPLES / max(len(low), 1)) ** (1 / max(dim, 1))
    rule = simplex.quadrature(dim, int(np.clip(count, *_RULES)))[0]
    for whole in support.pieces(Subdivision.of(mesh)):
        for part in batches(len(whole.cells), 8 * len(rule)):
            pieces = whole.taken(part)
            positions = partial(mesh.coordinates, pieces.cells, pieces.in_cells(rule))
            sizes = size(coefficient(pieces.places, positions))
            low[pieces.places], high[pieces.places] = sizes.min(1), sizes.max(1)
    return low, high


def largest(mesh: Mesh, support: Support, coefficient: MeshCoefficient) -> Array:
    """The greatest value in each place."""
    return _extremes(mesh, support, coefficient, _number)[1]


def coefficient_bounds(
    mesh: Mesh,
    everywhere: Support,
    diffusivity: MeshCoefficient,
    drift: MeshCoefficient,
    potential: MeshCoefficient,
    absorption: Sinks | None,
) -> CoefficientBounds:
    slowest = _extremes(mesh, everywhere, diffusivity, _least_eigenvalue)[0]
    speed = _extremes(mesh, everywhere, drift, _length)[1]
    rate: Array = np.zeros(len(everywhere.cells))
    steep = False
    if absorption:
        rates = largest(mesh, absorption.support, absorption.rate)
        places = absorption.support.cells
        if everywhere.sides is not None:
            places = everywhere.numbers(mesh)[places, absorption.support.sides]
        rate = np.bincount(places, rates, len(rate))
    if (varying := potential.source >= 0).any():
        low, high = _extremes(mesh, everywhere, potential, _number)
        steep = bool(high[varying].max() - low[varying].min() > STEEP) and everywhere.sides is None
        speed = speed + slowest * (high - low) / mesh.diameters[everywhere.cells]
    return CoefficientBounds(slowest, speed, rate, steep)
