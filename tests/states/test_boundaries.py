"""States that live on a boundary."""

import networkx as nx
import numpy as np
import pytest
from discrete import grid, slab
from numpy.testing import assert_allclose

import fem_resacc as fr
from fem_resacc import State


def capped(dim, angle=0.4):
    ball = (fr.disk, fr.ball)[dim - 2]
    pole = np.eye(dim)[-1]
    return ball(0 * pole, 1, name="wall").with_patch("cap", ball(pole, 2 * np.sin(angle / 2)))


@pytest.mark.parametrize("kappa", [np.inf, 3.0])
@pytest.mark.parametrize(
    ("dim", "symmetry", "tol"), [(2, True, 1e-6), (3, True, 1e-6), (3, False, 1e-2)]
)
def test_a_state_that_never_leaves_slides_to_the_rim(dim, symmetry, tol, kappa):
    states = {"a": State(), "b": State(0.5, on="wall", reactivity=kappa)}
    search = fr.Search(capped(dim), ["cap"], states=states, switching={("a", "b"): 1.0})
    start = [np.sin(2), np.cos(2)] if dim == 2 else [0, np.sin(2), np.cos(2)]
    passage = search.solve(start, tol, state="b", symmetry=symmetry)
    if dim == 2:
        expected = (np.pi - 0.4) ** 2 - (np.pi - 2) ** 2 + (np.pi - 0.4) / kappa
    else:
        expected = 4 * np.log(np.sin(1) / np.sin(0.2)) + 1 / np.tan(0.2) / kappa
    assert_allclose(passage.mfpt, expected, tol)


@pytest.mark.parametrize("sliding", [0, 0.7])
def test_a_sticky_wall_adds_its_capacity_to_the_volume(sliding):
    """The flux through each sphere is what lies beyond it, the wall's κ/λ × area included."""
    states = {"a": State(), "b": State(sliding, on="outer")}
    search = fr.Search(
        fr.shell(1, 2), ["inner"], states=states, switching={("a", "b"): 3, ("b", "a"): 5}
    )
    free = 5 / 6 + 0.6 * 4 * (1 - 1 / 2)
    assert_allclose(search.solve([0, 2, 0], 1e-6).mfpt, free, 1e-6)
    assert_allclose(search.solve(fr.Uniform(), 1e-6, state="b").mfpt, free + 0.2, 1e-6)


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_so_it_does_on_a_given_mesh(dim):
    states = {"a": State(), "b": State(1.0, on="outer")}
    search = fr.Search(
        slab(*grid(dim, 2)), ["inner"], states=states, switching={("a", "b"): 3, ("b", "a"): 5}
    )
    passage = search.solve([1, 0.3, 0.5][:dim], state={"a": 0.5, "b": 0.5})
    assert_allclose(passage.mfpt, 0.5 + 0.6 + 0.1, 1e-3)


def test_binding_at_a_patch_and_capture_there_is_a_reactivity():
    """A bound searcher is taken with the probability 1/4, so κ = 8 acts as κ = 2."""
    plain = fr.Search(capped(2), ["cap"], reactivity=2.0, absorption={"decay": 1.0}).solve(
        [0, 0], 1e-6
    )
    for on, rate in ("cap", 8.0), (["wall", "cap"], {"cap": 8.0}):
        bound = State(on=on, absorption={"taken": 1.0})
        states = {"a": State(absorption={"decay": 1.0}), "b": bound}
        search = fr.Search(capped(2), states=states, switching={("a", "b"): rate, ("b", "a"): 3.0})
        assert search.targets == ("decay", "taken")
        assert_allclose(search.solve([0, 0], 1e-5).splitting, plain.splitting[::-1], atol=1e-5)


def test_only_the_tangential_drift_acts():
    """Along the floor of a box, with the closed form of an interval."""
    floor = fr.box([0, 0], [1, 1]).with_boundary("floor", lambda x: x[1] < 1e-9)
    floor = floor.with_boundary("end", lambda x: x[0] > 1 - 1e-9)
    states = {"a": State(), "b": State(1.0, drift=[2, 50], on="floor")}
    passage = fr.Search(floor, ["end"], states=states).solve([0, 0], 1e-6, state="b")
    assert_allclose(passage.mfpt, 1 / 2 - (1 - np.exp(-2)) / 4, 1e-6)


def test_a_running_searcher_binds_at_a_node_in_competition_with_the_edge():
    graph = nx.DiGraph([(0, 1, {"length": 1}), (1, 2, {"length": 3})])
    states = {"a": State(0, drift=2.0), "b": State(on=1)}
    search = fr.Search(
        fr.from_networkx(graph), [2], states=states, switching={("a", "b"): 6.0, ("b", "a"): 0.5}
    )
    assert_allclose(search.solve(fr.Node(0), 1e-6).mfpt, 2 + 3 * 2, 1e-6)
    assert_allclose(search.solve(fr.Node(1), 1e-6, state="b").mfpt, 1.5 + 4 * 2, 1e-6)
