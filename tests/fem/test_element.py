"""`Lagrange` as an element of scikit-fem's, and the tables that assembly makes of it."""

from math import factorial

import numpy as np
import pytest
import skfem
from numpy.testing import assert_allclose
from skfem.models.poisson import laplace, mass

from fem_resacc.fem.element import Lagrange, tabulate
from fem_resacc.mesh import simplex


def shuffled_mesh(dim):
    """The unit cube, with the vertices of each cell in random order."""
    kind = (skfem.MeshLine1, skfem.MeshTri1, skfem.MeshTet1)[dim - 1]
    mesh = kind().refined(3 - dim) if dim < 3 else kind.init_tensor(*[np.array([0, 1.0])] * 3)
    return kind(mesh.p, np.random.default_rng(0).permuted(mesh.t, axis=0), sort_t=False)


@pytest.mark.parametrize(("dim", "order"), [(1, 5), (2, 1), (2, 4), (3, 2), (3, 4)])
def test_scikit_fem_projects_a_polynomial_onto_itself(dim, order):
    def polynomial(x):
        return (1 + np.tensordot([1, -2, 0.5][:dim], x, 1)) ** order

    element = Lagrange(dim, order)
    basis = skfem.Basis(shuffled_mesh(dim), element, quadrature=element.quadrature)
    found = basis.project(polynomial)
    assert (order * 2 ** (3 - dim) + 1) ** dim == basis.N
    assert_allclose(basis.interpolate(found), polynomial(basis.global_coordinates()), atol=1e-10)
    x = np.random.default_rng(1).random((dim, 5))
    assert_allclose(basis.probes(x) @ found, polynomial(x), atol=1e-10)
    if dim > 1:
        rim = basis.boundary(intorder=4)
        assert_allclose(rim.interpolate(found), polynomial(rim.global_coordinates()), atol=1e-10)


def test_scikit_fem_solves_with_it_and_places_its_nodes():
    basis = skfem.Basis(skfem.MeshTri().refined(1), Lagrange(2, 3))
    harmonic = ((basis.doflocs[0] + 1j * basis.doflocs[1]) ** 3).real
    rim = basis.get_dofs().flatten()
    given = np.where(np.isin(np.arange(basis.N), rim), harmonic, 0)
    found = skfem.solve(*skfem.condense(laplace.assemble(basis), x=given, D=rim))
    assert_allclose(found, harmonic, atol=1e-12)


def test_at_order_two_it_is_scikit_fems_own_element():
    mesh = skfem.MeshTet2.init_ball(1)
    for form in laplace, mass:
        ours, theirs = (skfem.Basis(mesh, each) for each in (Lagrange(3, 2), skfem.ElementTetP2()))
        assert abs(form.assemble(ours) - form.assemble(theirs)).max() < 1e-13


@pytest.mark.parametrize("dim", [1, 2, 3])
@pytest.mark.parametrize("order", [1, 4, 8])
def test_the_table_reproduces_polynomials(dim, order):
    direction, table = np.arange(1.0, dim + 1) / dim, tabulate(dim, order)
    nodal = (simplex.nodes(dim, order)[:, 1:] @ direction) ** order
    along = table.points[:, 1:] @ direction
    assert_allclose(table.values @ nodal, along**order, atol=1e-11)
    slopes = order * along[:, None] ** (order - 1) * direction
    assert_allclose(table.gradients @ nodal, slopes, atol=1e-10)


@pytest.mark.parametrize("order", range(2, 9))
def test_lean_rules_integrate_products_of_functions_exactly(order):
    points, weights, *_ = tabulate(3, order, lean=True)
    powers = simplex.lattice(3, 2 * order)
    exact = [np.prod([float(factorial(k)) for k in row]) for row in powers]
    found = weights @ (points[:, None] ** powers).prod(2) * factorial(2 * order + 3)
    assert_allclose(found, exact, 1e-12)
    assert len(weights) < (order + 1) ** 3 and weights.min() > 0 and points.min() > 0
