"""Lagrange elements of any order, for scikit-fem."""

from functools import cache, lru_cache
from importlib.resources import files
from itertools import permutations
from math import comb
from typing import NamedTuple

import numpy as np
from skfem.element import DiscreteField, ElementH1
from skfem.mapping import Mapping
from skfem.refdom import RefLine, RefTet, RefTri

from ..mesh import simplex
from ..util.arrays import Array, find_rows

_REFERENCE_CELLS = RefLine, RefTri, RefTet


class Lagrange(ElementH1):
    """The continuous nodal element of any order, for `skfem.Basis` on any mesh of simplices.

    Nodes on an edge or face are numbered from its lowest vertex, so neighbours agree however their
    cells list them. scikit-fem places `Basis.doflocs` without asking the element, so from order 3
    those are right only if each cell's vertices ascend. Its tetrahedral rules end at order 4 of
    this element; beyond that, pass `quadrature=element.quadrature`.
    """

    def __init__(self, dim: int, order: int) -> None:
        self.refdom = _REFERENCE_CELLS[dim - 1]  # type: ignore[assignment]
        self.maxdeg = order
        self.nodal_dofs = 1
        self.edge_dofs = order - 1 if dim == 3 else 0
        self.facet_dofs = comb(order - 1, dim - 1) if dim > 1 else 0
        self.interior_dofs = comb(order - 1, dim)
        self.dofnames = ["u"] * (1 + self.edge_dofs + self.facet_dofs + self.interior_dofs)
        self.nodes = _nodes_in_turn(order, tuple(range(dim + 1)))
        """For each function, its number in `simplex.nodes`."""
        self.doflocs = simplex.nodes(dim, order)[self.nodes, 1:]

    @property
    def quadrature(self) -> tuple[Array, Array]:
        """A rule that integrates products of two functions exactly."""
        points, weights = simplex.quadrature(self.dim, self.maxdeg + 1)
        return points[:, 1:].T, weights

    def lbasis(self, X: Array, i: int | Array) -> tuple[Array, Array]:
        """Function `i` and its gradient at reference points X; an array gives many at once."""
        values, gradients = self._all_at(X)
        return values[..., self.nodes[i]], gradients[..., self.nodes[i]]

    def gbasis(
        self, mapping: Mapping, X: Array, i: int, tind: Array | None = None
    ) -> tuple[DiscreteField]:
        vertices = mapping.mesh.t[: self.dim + 1].T  # type: ignore[attr-defined]
        ranks = (vertices if tind is None else vertices[tind]).argsort(1).argsort(1)
        orderings = list(permutations(range(self.dim + 1)))
        nodes = np.array([_nodes_in_turn(self.maxdeg, each)[i] for each in orderings])
        node = nodes[find_rows(ranks, np.array(orderings))][:, None, None]
        values, gradients = self._all_at(X if X.ndim == 3 else X[:, None])
        value = np.take_along_axis(values, node, -1)[..., 0]
        slope = np.take_along_axis(gradients, node[None], -1)[..., 0]
        return (DiscreteField(value, np.einsum("ijkl,ikl->jkl", mapping.invDF(X, tind), slope)),)

    def _all_at(self, X: Array) -> tuple[Array, Array]:
        return _all_functions(self.maxdeg, X.shape, X.astype(float).tobytes())


@lru_cache(maxsize=1)
def _all_functions(order: int, shape: tuple[int, ...], data: bytes) -> tuple[Array, Array]:
    """Cached, as scikit-fem asks for one function at a time at the same points."""
    X = np.frombuffer(data).reshape(shape)
    points = np.moveaxis(np.concatenate([1 - X.sum(0, keepdims=True), X]), 0, -1)
    return simplex.basis(order, points), np.moveaxis(simplex.basis_gradient(order, points), -2, 0)


@cache
def _nodes_in_turn(order: int, ranks: tuple[int, ...]) -> Array:
    """The nodes in scikit-fem's order, on a cell whose vertices' numbers have these ranks."""
    dim = len(ranks) - 1
    cell = _REFERENCE_CELLS[dim - 1]
    entities = [[vertex] for vertex in range(dim + 1)]
    entities += [*(cell.edges if dim == 3 else []), *(cell.facets if dim > 1 else [])]  # type: ignore[misc]
    entities = [sorted(each, key=ranks.__getitem__) for each in entities] + [list(range(dim + 1))]
    lattice = simplex.lattice(dim, order)
    turns = []
    for entity in entities:
        own = lattice[:, entity]
        inside = np.flatnonzero((own > 0).all(1) & (own.sum(1) == order))
        turns.append(inside[np.lexsort(own[inside].T)])
    return np.concatenate(turns)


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
    element = Lagrange(dim, order)
    values, gradients = element.lbasis(points[:, 1:].T, np.argsort(element.nodes))
    tables = (np.ascontiguousarray(each) for each in (values, gradients.swapaxes(0, 1)))
    return Tabulation(points, weights, *tables)
