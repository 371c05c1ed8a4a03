"""Lagrange elements of any order, tabulated at quadrature points."""

from functools import cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np

from ..mesh import simplex
from ..util.arrays import Array


class Tabulation(NamedTuple):
    """An element at the points of a quadrature rule, with functions as in `simplex.nodes`."""

    points: Array
    weights: Array
    values: Array
    """Axes (point, function)."""
    gradients: Array
    """Axes (point, direction, function)."""


class Rule(NamedTuple):
    """An element and a quadrature rule, as a key for cached tables."""

    dim: int
    order: int
    extra: int = 0
    """How many more Gauss points each direction has than products of two functions need."""
    lean: bool = False
    """Whether to take the fewest points that integrate those products exactly."""


@cache
def _lean_tetrahedron_rules() -> dict[int, Array]:
    """By degree, rows of a barycentric point and its weight: a third as many as Gauss's rule has.

    From H. Xiao and Z. Gimbutas, Comput. Math. Appl. 59 (2010) 663, and for degree 16 from
    J. Jaśkowiec and N. Sukumar, Int. J. Numer. Methods Eng. 122 (2021) 148, as tabulated in modepy.
    """
    with files(__package__).joinpath("tetrahedron_rules.npz").open("rb") as file:
        return {int(degree): rows for degree, rows in np.load(file).items()}


@cache
def tabulate(dim: int, order: int, extra: int = 0, lean: bool = False) -> Tabulation:
    """The table of a `Rule`."""
    points, weights = simplex.quadrature(dim, order + 1 + extra)
    if dim == 0:
        return Tabulation(points, weights, np.ones((1, 1)), np.zeros((1, 0, 1)))
    if lean and dim == 3:
        exact = [rows for degree, rows in _lean_tetrahedron_rules().items() if degree >= 2 * order]
        if exact and len(rows := min(exact, key=len)) < len(weights):
            points, weights = rows[:, :-1], rows[:, -1]
    values, gradients = simplex.basis(order, points), simplex.basis_gradient(order, points)
    return Tabulation(points, weights, values, gradients)
