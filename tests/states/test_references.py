"""Searches with states, against answers that were computed without this package."""

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import REFERENCE

import fem_resacc as fr
from fem_resacc import State

RATES = {("a", "b"): 2, ("b", "a"): 5}
GATE = {("open", "shut"): 4, ("shut", "open"): 1}
AT_REST = {"open": 0.2, "shut": 0.8}


def entry(words):
    (found,) = (value for name, value in REFERENCE.items() if "states" in name and words in name)
    return found


def assert_meets(passage, expected, tol):
    stock = fr.accumulate(passage, 1.0, fr.Gamma(0.1, 1))
    for name in "flux(1)", "flux(10)":
        assert_allclose(passage.flux(float(name[5:-1])), expected[name], rtol=0, atol=tol)
    assert_allclose(passage.splitting, expected["splitting"], rtol=0, atol=tol)
    assert_allclose(passage.mfpt, expected["mfpt"], tol)
    assert_allclose(passage.conditional_mfpt, expected["conditional_mfpt"], tol)
    assert_allclose(stock.mean, expected["mean"], rtol=0, atol=tol * sum(expected["mean"]))
    assert_allclose(stock.fano, expected["fano"], tol)


def motor(domain, targets, reactivity):
    states = {
        "paused": State(0.1, reactivity=reactivity),
        "forward": State(0, drift=1.0),
        "backward": State(0, drift=-0.8),
    }
    pausing = {("forward", "paused"): 1, ("backward", "paused"): 2}
    leaving = {("paused", "forward"): 1.5, ("paused", "backward"): 0.7}
    return fr.Search(domain, targets, reactivity=0, states=states, switching=pausing | leaving)


@pytest.mark.parametrize("assembler", ["auto", "kernels"])
@pytest.mark.parametrize(("words", "b"), [("interval", State(0.2, 3)), ("immobile", State(0))])
def test_an_interval(words, b, assembler):
    states = {"a": State(), "b": b}
    search = fr.Search(fr.shell(0, 1, dim=1), ["outer"], states=states, switching=RATES)
    assert_meets(search.solve(0.3, 1e-6, assembler=assembler), entry(words), 1e-6)


@pytest.mark.parametrize(
    ("dim", "symmetry", "tol"), [(2, True, 1e-6), (3, True, 1e-6), (3, False, 1e-3)]
)
def test_a_gated_shell(dim, symmetry, tol):
    states = {"open": State(), "shut": State(0.25, reactivity=0)}
    search = fr.Search(fr.shell(1, 3, dim), ["inner"], states=states, switching=GATE)
    passage = search.solve([1.5, 0, 0][:dim], tol, state=AT_REST, symmetry=symmetry)
    assert_meets(passage, entry(f"shell dim={dim}"), tol)
    if symmetry:
        route = passage.diagnostics
        assert (route.mesher, route.assembler) == ("Gmsh through pygmsh", "scikit-fem")


@pytest.mark.parametrize(("dim", "tol"), [(2, 1e-6), (3, 1e-4)])
def test_sliding_on_the_wall_of_a_ball(dim, tol):
    ball = (fr.disk, fr.ball)[dim - 2]([0] * dim, 2, name="wall")
    bound = State(0.2, on="wall", absorption={"site": lambda x: 0.7 * (1 + x[0] / 2)})
    rates = {("bulk", "bound"): 3, ("bound", "bulk"): 4}
    search = fr.Search(ball, states={"bulk": State(1.5), "bound": bound}, switching=rates)
    start = [1.2 * np.cos(2), 1.2 * np.sin(2), 0][:dim]
    assert_meets(search.solve(start, tol), entry(f"ball dim={dim}"), tol)


def test_the_capacitance_of_a_gated_ball():
    states = {"open": State(), "shut": State(reactivity=0)}
    search = fr.Search(fr.outside(fr.ball([0, 0, 0], 1)), ["ball"], states=states, switching=GATE)
    passage = search.solve(fr.OnSphere(2), 1e-7, state=AT_REST)
    assert_allclose(2 * passage.splitting, entry("outside")["capacitance"], 1e-6)


@pytest.mark.parametrize(("assembler", "route"), [("auto", "exact edges"), ("scikit-fem",) * 2])
def test_a_motor_on_three_edges(assembler, route):
    graph = nx.DiGraph()
    for first, second, length, area in (1, 2, 1, 1), (2, 3, 2, 1), (2, 4, 0.5, 3):
        graph.add_edge(first, second, length=length, area=area)
    search = motor(fr.from_networkx(graph), [3, 4, 2], 0.5)
    passage = search.solve(fr.Node(1), 1e-6, assembler=assembler)
    assert_meets(passage, entry("edges 1-2"), 1e-6)
    assert passage.diagnostics.assembler == route


def test_a_motor_on_a_neuron(data):
    neuron, expected = fr.read(data / "single_cell_allen.swc"), entry("single_cell_allen")
    sites = sorted({*neuron.tips, *(n for n in neuron.boundaries if n % 16 == 0)} - {1})
    passage = motor(neuron, sites, 0.02).solve(fr.Node(1), 1e-6)
    assert (len(sites), sites[passage.splitting.argmax()]) == (356, expected["its node"])
    found = passage.mfpt, passage.splitting.max(), passage.flux(1e-3).sum()
    names = "mfpt", "largest splitting", "sum of flux(1e-3)"
    assert_allclose(found, [expected[name] for name in names], 1e-5)
