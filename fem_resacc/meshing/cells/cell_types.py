"""The cells of mesh files: where their nodes lie, and the maps that these define."""

from dataclasses import dataclass
from functools import cache, cached_property
from itertools import product

import numpy as np

from ...util.arrays import Array

_SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]
_TRIANGLE = [(0, 0), (1, 0), (0, 1)]
CORNERS = {
    "point": np.zeros((1, 0)),
    "line": np.array([[0.0], [1.0]]),
    "triangle": np.array(_TRIANGLE, dtype=float),
    "quad": np.array(_SQUARE, dtype=float),
    "tetra": np.vstack([np.zeros(3), np.eye(3)]),
    "hexahedron": np.array([(*xy, z) for z in (0.0, 1.0) for xy in _SQUARE]),
    "prism": np.array([(*xy, z) for z in (0.0, 1.0) for xy in _TRIANGLE]),
    "pyramid": np.array([(*xy, 0.0) for xy in _SQUARE] + [(0, 0, 1)]),
}


def groups(spelling: str) -> list[list[int]]:
    """Lists of corners from one digit each: "01 12" is [[0, 1], [1, 2]]."""
    return [[int(digit) for digit in word] for word in spelling.split()]


# In the order in which Exodus numbers sides.
FACES = {
    "line": groups("0 1"),
    "triangle": groups("01 12 20"),
    "quad": groups("01 12 23 30"),
    "tetra": groups("013 123 032 021"),
    "hexahedron": groups("0154 1265 2376 0473 0321 4567"),
    "prism": groups("0143 1254 0352 021 345"),
    "pyramid": groups("014 124 234 304 0321"),
}


@dataclass(frozen=True, eq=False)
class CellType:
    """A reference cell with Lagrange nodes, corners first."""

    shape: str
    order: int
    nodes: Array

    @property
    def dim(self) -> int:
        return CORNERS[self.shape].shape[1]

    @property
    def corners(self) -> int:
        return len(CORNERS[self.shape])

    @property
    def is_simplex(self) -> bool:
        return self.corners == self.dim + 1

    @property
    def facet_degree(self) -> int:
        """The total degree of the map on a facet."""
        return self.order if self.is_simplex or self.dim == 2 else 2 * self.order

    def weights(self, points: Array) -> Array:
        """The shape functions at reference `points` (..., dim), as (..., node)."""
        return self._monomials(points) @ self._inverse

    @cached_property
    def _inverse(self) -> Array:
        return np.linalg.inv(self._monomials(self.nodes))

    @cached_property
    def _exponents(self) -> Array:
        powers = np.array(list(product(range(self.order + 1), repeat=self.dim)))
        if self.is_simplex:
            return powers[powers.sum(1) <= self.order]
        if self.shape == "prism":
            powers = powers[powers[:, :2].sum(1) <= self.order]
        if self.shape == "pyramid":
            powers = powers[powers[:, :2].max(1) + powers[:, 2] <= self.order]
        if len(powers) == len(self.nodes):
            return powers
        # Serendipity cells leave out the products of two squares.
        degrees = powers
        if self.shape == "prism":
            degrees = np.column_stack([powers[:, :2].sum(1), powers[:, 2]])
        return powers[(degrees > 1).sum(1) <= 1]

    def _monomials(self, points: Array) -> Array:
        powers = self._exponents
        values = (points[..., None, :] ** powers).prod(-1)
        if self.shape != "pyramid":
            return values
        # The rational functions of Bergot, Cohen and Duruflé (2010), polynomial on every face.
        return values / np.maximum(1 - points[..., 2:], 1e-30) ** powers[:, :2].min(1)


@cache
def cell_type(shape: str, extra: str = "") -> CellType:
    """A first-order cell, or a second-order one with a node amid each group in `extra`."""
    corners = CORNERS[shape]
    nodes = [*corners, *(corners[group].mean(0) for group in groups(extra))]
    return CellType(shape, 2 if extra else 1, np.array(nodes))
