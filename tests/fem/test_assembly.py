"""The batched kernels give the matrices of scikit-fem's own assembly, on curved cells too."""

from types import SimpleNamespace

import numpy as np
import pytest
import skfem
from discrete import discretise, grid, slab
from numpy.testing import assert_allclose
from skfem.helpers import dot, grad

import fem_resacc as fr
from fem_resacc.domains.domain import MeshDomain
from fem_resacc.fem.element import Lagrange, tabulate
from fem_resacc.mesh import simplex
from fem_resacc.mesh.mesh import make_mesh


def diffusivity(x):
    return 2 + np.sin(3 * x[0])


def drift(x):
    return np.cos(x[::-1]) + x


@skfem.BilinearForm
def stiffness(u, w, at):
    return diffusivity(at.x) * dot(grad(u), grad(w)) - dot(drift(at.x), grad(u)) * w


@skfem.BilinearForm
def mass(u, w, _):
    return u * w


def bend(x):
    """Quadratic, so that scikit-fem's curved meshes can follow it exactly."""
    return x + 0.15 * np.roll(x, 1, axis=-1) ** 2


def scikit_fem_mesh(points, cells):
    dim = points.shape[1]
    if dim == 1:
        return skfem.MeshLine1(points.T, cells.T)
    straight = (skfem.MeshTri1, skfem.MeshTet1)[dim - 2](points.T.copy(), cells.T.copy())
    curved = (skfem.MeshTri2, skfem.MeshTet2)[dim - 2].from_mesh(straight)
    return type(curved)(bend(curved.doflocs.T).T.copy(), curved.t)


@pytest.mark.parametrize("dim", [1, 2, 3])
@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_the_system_equals_scikit_fems(dim, order):
    points, cells = grid(dim, 4 - dim)
    if dim == 1:
        ours = make_mesh(points, cells)
    else:
        nodes = bend(simplex.nodes(dim, 2) @ points[cells])
        ours = make_mesh(bend(points), cells, order=2, nodes=nodes)
    space, system = discretise(
        MeshDomain(ours),
        ["boundary"],
        order,
        diffusivity=diffusivity,
        drift=drift,
        reactivity={"boundary": 1e-300},
    )
    table = tabulate(dim, order)
    basis = skfem.CellBasis(
        scikit_fem_mesh(points, cells),
        Lagrange(dim, order),
        quadrature=(table.points[:, 1:].T, table.weights),
        dofs=SimpleNamespace(element_dofs=space.dofs.T, N=space.size),
        disable_doflocs=True,
    )
    for form, matrix in (stiffness, system.stiffness), (mass, system.mass):
        assert_allclose(matrix.sparse.toarray(), form.assemble(basis).toarray(), atol=1e-11)


def test_constant_coefficients_take_a_short_cut_to_the_same_matrices():
    cube, velocity = slab(*grid(3, 2)), np.array([1.0, -2.0, 0.5])
    _, constant = discretise(cube, ["inner"], 3, diffusivity=2.0, drift=velocity)
    _, sampled = discretise(
        cube,
        ["inner"],
        3,
        diffusivity=lambda x: 2 + 0 * x[0],
        drift=lambda x: velocity[:, None] + 0 * x,
    )
    assert_allclose(constant.stiffness.local, sampled.stiffness.local, atol=1e-12)


@pytest.mark.parametrize("dim", [1, 2, 3])
@pytest.mark.parametrize("order", [1, 4, 8])
def test_the_element_reproduces_polynomials(dim, order):
    direction = np.arange(1.0, dim + 1) / dim
    points = np.random.default_rng(0).dirichlet(np.ones(dim + 1), 20)
    nodal = (simplex.nodes(dim, order)[:, 1:] @ direction) ** order
    along = points[:, 1:] @ direction
    assert_allclose(simplex.basis(order, points) @ nodal, along**order, atol=1e-11)
    slopes = order * along[:, None] ** (order - 1) * direction
    assert_allclose(simplex.basis_gradient(order, points) @ nodal, slopes, atol=1e-10)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_nested_tetrahedra_converge_at_twice_the_order(order):
    searches = (fr.Search(slab(*grid(3, count)), ["inner", "outer"]) for count in (5, 10))
    fluxes = [
        search.solve(fr.Uniform(), tol=1, order=order, mesh_size=2).flux(4).sum()
        for search in searches
    ]
    coarse, fine = abs(np.array(fluxes) - np.tanh(1))
    assert np.log2(coarse / fine) == pytest.approx(2 * order, rel=0.05)
