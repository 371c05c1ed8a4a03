"""Our basis as an element of scikit-fem's, so that its own meshes and assembly can check ours."""

from functools import cache, lru_cache
from itertools import permutations
from math import comb

import numpy as np
from skfem.element import DiscreteField, ElementH1
from skfem.mapping import Mapping
from skfem.refdom import RefLine, RefTet, RefTri

from fem_resacc.mesh import simplex
from fem_resacc.util.arrays import Array, find_rows

_REFERENCE_CELLS = RefLine, RefTri, RefTet


class Lagrange(ElementH1):
    """The continuous nodal element of any order, for `skfem.Basis` on any mesh of simplices.

    Nodes on an edge or face are numbered from its lowest vertex, so neighbours agree however their
    cells list them. scikit-fem places `Basis.doflocs` without asking the element, so from order 3
    those are right only if each cell's vertices ascend. Its tetrahedral rules end at order 4 of
    this element; beyond that, pass `quadrature=element.quadrature`.
    """

    def __init__(self, dim: int, order: int) -> None:
        self.refdom = _REFERENCE_CELLS[dim - 1]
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
        vertices = mapping.mesh.t[: self.dim + 1].T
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
    entities += [*(cell.edges if dim == 3 else []), *(cell.facets if dim > 1 else [])]
    entities = [sorted(each, key=ranks.__getitem__) for each in entities] + [list(range(dim + 1))]
    lattice = simplex.lattice(dim, order)
    turns = []
    for entity in entities:
        own = lattice[:, entity]
        inside = np.flatnonzero((own > 0).all(1) & (own.sum(1) == order))
        turns.append(inside[np.lexsort(own[inside].T)])
    return np.concatenate(turns)
