"""The forward and the transposed law agree with each other and with a solve at each s."""

import numpy as np
import pytest
from discrete import discretise, grid, slab
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.sparse import csr_array, eye_array
from scipy.sparse.linalg import splu

import fem_resacc as fr
from fem_resacc.fem.hierarchy import Hierarchy, cell_graph
from fem_resacc.laplace import inversion
from fem_resacc.laplace.forward import Forward
from fem_resacc.laplace.krylov import KrylovSpace
from fem_resacc.laplace.reduced import ReducedLaw
from fem_resacc.laplace.shifts import Shifts
from fem_resacc.laplace.transposed import Transposed
from fem_resacc.linalg.choice import SolverChoice
from fem_resacc.linalg.pencil import Pencil

BOTH = ["inner", "outer"]
DIRECTIONS = [Forward, Transposed]


def invert(transform, t, damping, frequency=0.0):
    found = inversion.invert(
        lambda s, _: transform(s), np.array([t]), damping, np.array([frequency])
    )
    return found[0][0], found[1][0]


def law_of(direction, space, system, starts, accuracy=1e-11, memory=1e9):
    structure = Hierarchy(space, cell_graph(space.topology))
    choice = SolverChoice(system, structure, 1, accuracy / 10, memory)
    return ReducedLaw(Shifts(direction(Pencil(lambda: system, lambda _: choice), starts, accuracy)))


def random_problem(seed, dim, order, kappa, resets, drifts):
    """A shaken mesh, and starts at a node and spread over all nodes, those on targets included."""
    random = np.random.default_rng(seed)
    points, cells = grid(dim, 3)
    points += ((points > 0) & (points < 1)) * random.uniform(-0.08, 0.08, points.shape)
    space, system = discretise(
        slab(points, cells),
        BOTH,
        order,
        diffusivity=lambda x: 1 + x[0],
        drift=random.uniform(-3, 3, dim) if drifts else None,
        potential=lambda x: np.sin(3 * x[-1]),
        reactivity=kappa and {"outer": kappa},
        resetting=1.5 * resets,
    )
    starts = [np.eye(space.size)[random.integers(space.free)], random.dirichlet([1] * space.size)]
    return space, system, csr_array(starts)


problems = st.builds(
    random_problem,
    st.integers(0, 2**32 - 1),
    st.integers(1, 3),
    st.integers(2, 3),
    st.sampled_from([None, 0.7]),
    st.booleans(),
    st.booleans(),
)


def lost_probability(space, system, starts):
    """1 − ΣJ̃ − sQ̃: J̃ from each reduced law, and Q̃ = ∫p from a solve of SciPy's at each s."""
    s = np.array([0.3, 7, 400])
    volumes = system.mass.times(np.ones((1, space.size)))[0]
    matrices = [(system.stiffness.sparse + each * system.mass.sparse).T.tocsc() for each in s]
    sources = starts[:, : space.free].toarray().T
    free = np.array([volumes @ splu(matrix).solve(sources) for matrix in matrices])
    fluxes = [law_of(each, space, system, starts).transforms(s).flux for each in DIRECTIONS]
    return np.abs(1 - np.sum(fluxes, axis=-1) - s[:, None] * free).max(axis=(1, 2))


@given(problems)
@settings(max_examples=15)
def test_probability_is_conserved_on_any_mesh(problem):
    assert lost_probability(*problem).max() < 1e-9


def test_corrupted_krylov_coefficients_lose_probability(monkeypatch):
    sound = KrylovSpace.coefficients
    monkeypatch.setattr(KrylovSpace, "coefficients", lambda space, s: 1.0001 * sound(space, s))
    assert lost_probability(*random_problem(0, 2, 2, 0.7, False, True)).min() > 1e-6


@given(problems)
@settings(max_examples=15)
def test_the_forward_law_equals_the_transposed(problem):
    forward, transposed = (law_of(each, *problem) for each in DIRECTIONS)
    assert_allclose(forward.moments(3), transposed.moments(3), rtol=1e-9, atol=1e-14)
    s = np.array([0, 1e-9, 0.3, 7, 3 + 40j, 1e4])
    assert_allclose(forward.transforms(s), transposed.transforms(s), rtol=1e-8, atol=1e-9)
    t = np.array([0.05, 0.6])
    assert_allclose(forward.in_time(t), transposed.in_time(t), atol=1e-5)


@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize("rates", [[1e-7], [3.0], [2 + 3j], [0.5, 40.0]])
def test_iteration_gives_the_transforms_that_factors_give(direction, rates):
    space, system = discretise(slab(*grid(3, 4)), BOTH, 4)
    starts = eye_array(space.size, format="csr")[[97, 1500]]
    iterated, factorised = (
        law_of(direction, space, system, starts, 1e-8, memory) for memory in (1e5, 1e9)
    )
    rates = np.array(rates)
    assert_allclose(iterated.transforms(rates), factorised.transforms(rates), atol=1e-8)


@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize("drift", [None, [3.0, -1.0]])
def test_the_reduced_model_equals_a_direct_solve_at_each_s(direction, drift):
    space, system = discretise(fr.shell(1, 3, 2), BOTH, 3, drift=drift, reactivity={"outer": 4})
    chosen = np.arange(0, space.free, 47)
    law = law_of(direction, space, system, eye_array(space.size, format="csr")[chosen])
    rates = np.r_[0, np.geomspace(1e-6, 1e5, 23), 2 + 30j, 5j]
    for s, found in zip(rates, law.transforms(rates).flux):
        matrix = (system.stiffness.sparse + s * system.mass.sparse).tocsc()
        direct = splu(matrix).solve((system.load - s * system.fixed_mass).toarray().T)
        assert_allclose(found, direct[chosen], atol=1e-9)


@pytest.mark.parametrize("direction", DIRECTIONS)
def test_without_room_for_a_basis_the_answers_are_the_same(direction):
    problem = random_problem(0, 2, 4, 0.7, False, False)
    short, ample = (law_of(direction, *problem, memory=memory) for memory in (0, 1e9))
    s, t = np.geomspace(0.1, 1e4, 11), np.array([0.003, 0.05, 0.6])
    assert_allclose(short.transforms(s), ample.transforms(s), atol=1e-9)
    assert_allclose(short.in_time(t), ample.in_time(t), atol=1e-7)
    assert_allclose(short.fields(7.0)[1], ample.fields(7.0)[1], rtol=1e-8)
    assert all(space.basis is None for space in short._shifts.spaces)


@pytest.mark.parametrize("t", [1e-3, 0.3, 1.0, 1.02, 40.0])
@pytest.mark.parametrize("peclet", [1, 1000])
def test_inversion_resolves_a_travelling_pulse(t, peclet):
    def transform(s):
        return np.exp(-2 * s / (1 + np.sqrt(1 + 4 * s / peclet)))

    density, error = invert(transform, t, 23.0)
    exact = np.sqrt(peclet / (4 * np.pi * t**3)) * np.exp(-peclet * (1 - t) ** 2 / (4 * t))
    assert error == 0
    assert density == pytest.approx(exact, abs=1e-8 / t)


@pytest.mark.parametrize("frequency", [3.0, 150.0, 2000.0])
def test_inversion_follows_an_oscillation_that_it_is_told_of(frequency):
    value, error = invert(lambda s: 1 / s + s / (s**2 + frequency**2), 1.0, 23.0, frequency)
    assert (value, error) == (pytest.approx(1 + np.cos(frequency), abs=1e-7), 0)


def test_inversion_owns_up_to_an_oscillation_that_is_too_fast():
    assert invert(lambda s: 1 / s + s / (s**2 + 1e10), 1.0, 23.0, 1e5)[1] >= 1
