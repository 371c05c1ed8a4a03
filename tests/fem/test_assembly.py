"""Both assemblers give the same system, and that of the weak form as scikit-fem states it."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
import skfem
from discrete import discretise, grid, slab, stated
from numpy.testing import assert_allclose
from reference import REFERENCE
from scipy.sparse.linalg import spsolve
from skfem.helpers import dot, grad, mul

import fem_resacc as fr
from fem_resacc.domains.domain import mesh_domain
from fem_resacc.fem import forms, kernels
from fem_resacc.fem.assembly import Assembler
from fem_resacc.fem.element import Lagrange
from fem_resacc.fem.terms import Term, terms_of
from fem_resacc.fem.weights import Weights
from fem_resacc.mesh import simplex
from fem_resacc.mesh.axis import Axis
from fem_resacc.mesh.mesh import make_mesh, revolved, with_nodes


def tensor(x):
    return np.eye(len(x)).reshape(len(x), len(x), *[1] * (x.ndim - 1)) + x[:, None] * x


def drift(x):
    return np.cos(x[::-1]) + x


def scalar(x):
    return 2 + np.sin(3 * x[0])


def bend(x):
    """Quadratic, so that scikit-fem's curved meshes can follow it exactly."""
    return x + 0.15 * np.roll(x, 1, axis=-1) ** 2


def placed(place, points, cells, *names):
    """The mesh of second order that is the image of a straight one."""
    nodes = place(simplex.nodes(points.shape[1], 2) @ points[np.sort(cells)])
    return with_nodes(make_mesh(place(points), cells, *names), 2, np.arange(len(cells)), nodes)


def halves(dim, count=2, place=bend):
    """A bent cube of the regions "a" and "b", with the ends "inner" and "outer"."""
    points, cells = grid(dim, count)
    flat = slab(points, cells)._geometry.default_mesh
    left = points[cells, 0].mean(1) < 0.5
    regions = {"a": np.flatnonzero(left), "b": np.flatnonzero(~left)}
    ends = {name: flat.boundaries[name] for name in ("inner", "outer")}
    return placed(place, points, cells, regions, ends)


def network():
    graph = nx.DiGraph()
    for edge, region, area in zip(
        [("inner", 1), (1, 2), (1, 3), (2, 3), (3, "outer")], "abbbb", [1, 2, 3, 4, 5]
    ):
        graph.add_edge(*edge, region=region, area=area)
    nx.set_node_attributes(graph, {n: [i, i % 2] for i, n in enumerate(graph)}, "pos")
    return fr.from_networkx(graph)


def dome(x):
    return np.concatenate([x, (x**2).sum(-1, keepdims=True)], axis=-1)


DOMAINS = {
    "interval": lambda: mesh_domain(halves(1)),
    "plane": lambda: mesh_domain(halves(2)),
    "straight": lambda: mesh_domain(halves(3, place=lambda x: x)),
    "space": lambda: mesh_domain(halves(3)),
    "membrane": lambda: mesh_domain(halves(2, place=dome)),
    "network": network,
}


def everything(kind, steep=False):
    """Physics with every term, and with functions unless the cells are straight."""
    walls = {"permeability": {("a", "b"): 3.0 if kind == "straight" else scalar}, "resetting": 0.7}
    if kind == "straight":
        return walls | {
            "diffusivity": [[2, 0.5, 0], [0.5, 1, 0.2], [0, 0.2, 3]],
            "drift": [1, -2, 0.5],
            "potential": {"a": 1.5},
            "reactivity": {"outer": 2.0},
            "absorption": {"bulk": 1.0, "half": {"b": 2.0}},
        }
    return walls | {
        "diffusivity": scalar if kind == "network" else tensor,
        "drift": scalar if kind == "network" else drift,
        "potential": {"a": scalar, "b": lambda x: (200 if steep else 1) * x[0] ** 2},
        "reactivity": {"outer": scalar},
        "absorption": {"bulk": scalar, "half": {"b": 2.0}},
    }


def assert_same(first, second):
    for name in "stiffness", "mass":
        one, other = getattr(first, name).local[:], getattr(second, name).local[:]
        assert_allclose(one, other, rtol=0, atol=1e-12 * abs(one).max())
    assert abs(first.load - second.load).max() <= 1e-12 * abs(first.load).max()


@pytest.mark.parametrize("kind", DOMAINS)
@pytest.mark.parametrize("order", [1, 3])
def test_the_kernels_equal_scikit_fem_for_every_term(kind, order):
    physics = everything(kind, steep=order == 1)
    problem, space = stated(DOMAINS[kind](), ["inner", "outer"], order, **physics)
    terms = list(terms_of(problem))
    declared = {each for each in vars(forms).values() if isinstance(each, skfem.BilinearForm)}
    assert {term.form for term in terms} == declared
    assert_same(*(Assembler(problem, space, each).system() for each in ("kernels", "scikit-fem")))


@pytest.mark.parametrize("kind", ["interval", "plane", "space", "membrane", "network"])
def test_so_they_do_for_the_couplings_of_states(kind):
    domain = DOMAINS[kind]()
    on = 2 if kind == "network" else "outer" if kind == "interval" else "boundary"
    states = {
        "free": fr.State(),
        "still": fr.State(0, drift=scalar if domain.dim == 1 else 0, permeability={("b", "a"): 0}),
        "bound": fr.State(scalar, drift=drift if domain.dim > 1 else 0, reactivity=2.0, on=on),
    }
    rates = {("free", "still"): scalar, ("still", "free"): {"a": 2}}
    rates |= {("free", "bound"): scalar, ("bound", "free"): 3}
    targets = ["inner"] if kind == "interval" else ["inner", "outer"]
    physics = everything(kind) | {"reactivity": scalar, "states": states, "switching": rates}
    problem, space = stated(domain, targets, 2, **physics)
    systems = [Assembler(problem, space, each).system() for each in ("kernels", "scikit-fem")]
    assert_same(*systems)
    # All that the equations lose arrives at an outcome.
    lost = systems[0].stiffness.times(np.ones((1, space.size)))[0]
    assert_allclose(lost, systems[0].load.sum(0), atol=1e-10)


def test_so_they_do_around_an_axis_and_without_tables(monkeypatch):
    monkeypatch.setattr(kernels, "_LARGEST_TABLE", 0)
    mesh = revolved(halves(2, place=lambda x: bend(x) + 1), Axis(np.zeros(3), np.eye(3)[2]))
    problem, space = stated(mesh_domain(mesh), ["inner", "outer"], 2, **everything("space"))
    assert_same(*(Assembler(problem, space, each).system() for each in ("kernels", "scikit-fem")))


@pytest.mark.parametrize(("dim", "order"), [(1, 4), (2, 3), (3, 2)])
def test_the_system_is_the_weak_form_on_scikit_fems_own_mesh(dim, order):
    points, cells = grid(dim, 4 - dim)
    if dim == 1:
        ours, theirs = make_mesh(points, cells), skfem.MeshLine1(points.T, cells.T)
    else:
        ours = placed(bend, points, cells)
        straight = (skfem.MeshTri1, skfem.MeshTet1)[dim - 2](points.T.copy(), cells.T.copy())
        curved = (skfem.MeshTri2, skfem.MeshTet2)[dim - 2].from_mesh(straight)
        theirs = type(curved)(bend(curved.doflocs.T).T.copy(), curved.t)

    @skfem.BilinearForm
    def forward(p, w, at):
        x = np.asarray(at.x)
        flux = dot(mul(tensor(x), grad(p)), grad(w)) - p * dot(drift(x), grad(w))
        return (flux + scalar(x) * p * w) * np.exp(-x[0])

    physics = {"diffusivity": tensor, "drift": drift, "potential": lambda x: x[0]}
    space, system = discretise(mesh_domain(ours), [], order, absorption={"a": scalar}, **physics)
    element = Lagrange(dim, order)
    basis = skfem.Basis(theirs, element, quadrature=element.quadrature)
    number = np.empty(space.size, dtype=int)
    number[basis.element_dofs.T] = space.blocks[0].dofs[:, element.nodes]
    weighted_mass = skfem.BilinearForm(lambda p, w, at: p * w * np.exp(-at.x[0])).assemble(basis)
    unit = system.mass.sparse.sum() / weighted_mass.sum()
    for matrix, expected in (
        (system.stiffness, forward.assemble(basis)),
        (system.mass, weighted_mass),
    ):
        found = matrix.sparse.toarray()[np.ix_(number, number)]
        assert_allclose(found.T / unit, expected.toarray(), atol=1e-11)


@pytest.mark.parametrize("dim", [1, 2])
def test_a_default_solve_calls_scikit_fem(dim, monkeypatch):
    assembled, assemble = [], skfem.BilinearForm._assemble

    def spy(form, *arguments, **keywords):
        assembled.append(form)
        return assemble(form, *arguments, **keywords)

    monkeypatch.setattr(skfem.BilinearForm, "_assemble", spy)
    fr.Search(fr.shell(1, 3, dim), ["inner"]).solve([1.5, 0][:dim])
    assert assembled


@pytest.mark.parametrize("kind", ["interval", "plane", "network"])
def test_on_request_nothing_else_assembles(kind, monkeypatch):
    search = fr.Search(DOMAINS[kind](), ["inner", "outer"], **everything(kind))
    expected = search.solve(fr.Uniform(), 1e-2).splitting
    monkeypatch.delattr(kernels, "integrate")
    assert_allclose(search.solve(fr.Uniform(), 1e-2, assembler="scikit-fem").splitting, expected)


@pytest.mark.parametrize("kind", ["interval", "space", "network"])
def test_a_loss_without_an_outcome_is_refused(kind):
    problem, space = stated(DOMAINS[kind](), ["inner", "outer"], 2, **everything(kind))
    terms = list(terms_of(problem))
    stray = Term(forms.reaction, lambda at: {"rate": at.constant(1e-4)})
    orphaned = [
        [replace(term, outcome=None) if term is chosen else term for term in terms]
        for chosen in terms
        if chosen.outcome is not None
    ]
    assert len(orphaned) == 3
    for each in [*terms, stray], *orphaned:
        with pytest.raises(RuntimeError, match="without feeding an outcome"):
            Assembler(problem, space).system(each)


@pytest.mark.parametrize(
    "physics",
    [
        {"drift": [1e12, 0]},
        {"diffusivity": {"a": 1e-30, "b": 1e30}, "resetting": 1e-40},
        {"potential": lambda x: 3000 * x[0] ** 2, "reactivity": {"inner": 1e20}},
        {"potential": {"a": 600}, "permeability": {("a", "b"): 1e9}, "absorption": {"c": 1e14}},
        {"diffusivity": [[1, 1 - 1e-9], [1 - 1e-9, 1]]},
    ],
)
def test_hard_problems_pass_the_check_of_losses(physics):
    thin = mesh_domain(halves(2, place=lambda x: bend(x) * [1, 1e-7]))
    system = discretise(thin, ["inner"], 10, **physics)[1]
    assert np.isfinite(system.stiffness.local[:]).all()


@pytest.mark.parametrize(("slope", "step"), [(0, 0), (3, 2), (3, 40), (40, 2)])
def test_the_forward_solution_gives_the_true_density(slope, step):
    """Weak absorption leaves Boltzmann's distribution, which integrates to the mean time."""
    line = mesh_domain(halves(1, 40, place=lambda x: x))
    potential = {"a": lambda x: slope * x[0], "b": lambda x: slope * x[0] + step}
    problem, space = stated(line, [], 6, potential=potential, absorption={"decay": 1e-4})
    start = np.zeros(space.free)
    start[space.blocks[0].dofs[0, 0]] = 1
    solution = spsolve(Assembler(problem, space).system().stiffness.sparse.T.tocsc(), start)
    cells, (points, weights) = np.arange(40), simplex.quadrature(1, 6)
    found, x = (
        Weights(problem, space)
        .density(solution, 0, cells.repeat(6), np.tile(points, (40, 1)))
        .reshape(40, 6),
        problem.mesh.positions(cells, points),
    )
    boltzmann = np.exp(-slope * x[..., 0] - step * (x[..., 0] > 0.5))
    assert_allclose(found, 1e4 * boltzmann / (boltzmann @ weights).mean(), 2e-4)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_nested_tetrahedra_converge_at_twice_the_order(order):
    searches = (fr.Search(slab(*grid(3, count)), ["inner", "outer"]) for count in (5, 10))
    fluxes = [
        search.solve(fr.Uniform(), tol=1, order=order, mesh_size=2).flux(4).sum()
        for search in searches
    ]
    coarse, fine = abs(np.array(fluxes) - np.tanh(1))
    assert np.log2(coarse / fine) == pytest.approx(2 * order, rel=0.05)


@pytest.mark.study
@pytest.mark.parametrize("assembler", ["kernels", "scikit-fem"])
def test_a_real_spine_matches_its_reference_with_either_assembler(data, assembler):
    expected = next(value for name, value in REFERENCE.items() if "steps_spine_tets" in name)
    spine = fr.read(data / "steps_spine_tets.mesh").restrict("3")
    passage = fr.Search(spine, ["2"]).solve(fr.Uniform(), 2e-3, assembler=assembler)
    assert passage.mfpt == pytest.approx(expected["mfpt"], rel=4e-3)
    assert_allclose(passage.flux(1), expected["flux(1)"], 2e-3)
