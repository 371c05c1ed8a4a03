"""The exact law on networks, against closed forms, high precision and finite elements."""

import pickle

import mpmath as mp
import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import expm

import fem_resacc as fr
from fem_resacc.domains.network import make_network
from fem_resacc.networks.edges import EdgeFunctions


def divided_difference(function, nodes):
    if len(nodes) == 1:
        return function(nodes[0])
    earlier, later = (divided_difference(function, part) for part in (nodes[:-1], nodes[1:]))
    return (earlier - later) / (nodes[-1] - nodes[0])


@pytest.mark.parametrize("peclet", [0, 1.4, 1.5, 3000])
@pytest.mark.parametrize("decay", [0, 0.9, 1.1, 1e4])
def test_remainders_on_an_edge_on_both_sides_of_each_threshold(peclet, decay):
    s = np.array([1e-9, 0.99j, 1.01, 3 + 20j, 1e4])
    edge = EdgeFunctions(np.ones(1), np.array([float(peclet)]), np.array([float(decay)]))
    with mp.workdps(160):
        p, step = mp.mpf(peclet), mp.mpf(10) ** -25
        functions = (
            lambda y: mp.sqrt(y) * mp.coth(mp.sqrt(y)),
            lambda y: mp.exp(p) * mp.sqrt(y) / mp.sinh(mp.sqrt(y)),
        )
        for depth, order in (0, 0), (0, 2), (1, 1), (2, 2):
            nodes = [p**2] * depth + [p**2 + decay] * order
            nodes = [node + (i + 2) * step for i, node in enumerate(nodes)]
            expected = [
                [complex(divided_difference(f, [*nodes, p**2 + decay + z])) for z in s.tolist()]
                for f in functions
            ]
            assert_allclose(edge.remainders(s, depth)[order][:, 0], expected, rtol=1e-10)


@settings(max_examples=8)
@given(st.integers(0, 2**32 - 1))
def test_random_graphs_agree_with_finite_elements(seed):
    random, graph = np.random.default_rng(seed), nx.MultiDiGraph()
    tree = [(int(random.integers(max(0, node - 2), node)), node) for node in range(1, 12)]
    for u, v in tree + random.integers(12, size=(random.integers(8), 2)).tolist():
        length, area = random.uniform(0.2, 2), random.choice([1.0, 1, 1, 2])
        graph.add_edge(u, v, length=length, area=area, region="b" if v % 4 == 1 else "a")
    targets = [0, 7, 11][: random.integers(4)]
    search = fr.Search(
        fr.from_networkx(graph),
        targets,
        diffusivity={"a": 1, "b": 0.4},
        drift={"a": random.choice([0, -0.5, 0.3]), "b": random.choice([0, 1.5])},
        potential={"b": random.normal()},
        reactivity=dict.fromkeys(targets[:1], 2.0),
        absorption={"sink": {"b": random.choice([0.1, 5])}} if seed % 2 or not targets else None,
        resetting=random.choice([0, 0.3]),
    )
    starts = [fr.Uniform("b"), fr.OnEdge((0, 1, 0), 0.1), fr.Node(5), fr.Uniform(), fr.Uniform(3)]
    starts = [starts[i] for i in random.permutation(5)[: random.integers(1, 6)]]
    exact, elements = search.solve(starts), search.solve(starts, 1e-7, order=7)
    assert exact.unknowns <= 13 < elements.unknowns
    for read in (
        lambda passage: passage.splitting,
        lambda passage: passage.moment(3),
        lambda passage: passage.survival(2.0),
        lambda passage: passage.flux([0.1, 2 + 3j]),
        lambda passage: fr.accumulate(passage, [1e-9, 0.3, 20]).fano,
    ):
        assert_allclose(read(exact), read(elements), rtol=1e-6, atol=1e-7)


@pytest.mark.parametrize("speed", [0, 1e-7, -30, 2, 1e5])
def test_the_side_branch_with_any_drift(speed):
    search = fr.Search(fr.side_branch(1 / 3, 2 / 3, 1), ["target"], drift={"backbone": speed})
    passage, exact = (
        search.solve(fr.Node("source"), 1e-10, assembler="kernels"),
        fr.exact.side_branch(1 / 3, 2 / 3, 1, drift=speed),
    )
    assert passage.mfpt == pytest.approx(exact.mfpt, rel=1e-10)
    assert_allclose(passage.flux([0.01, 50]), exact.flux([0.01, 50]), rtol=1e-10)


@pytest.mark.parametrize("alike", [True, False])
def test_a_chain_of_short_edges_in_any_order_is_an_interval(alike):
    count, random = 20_000, np.random.default_rng(0)
    lengths = 10 ** random.uniform(-10, 0, count)
    ends = random.permuted(np.column_stack([np.arange(count), np.arange(count) + 1]), axis=1)
    areas = np.ones(count) if alike else 1 + 1e-14 * (np.arange(count) % 2)
    order = random.permutation(count)
    chain = make_network(range(count + 1), ends[order], (lengths / lengths.sum())[order], areas)
    passage = fr.Search(chain, [0]).solve(fr.Node(count), 1e-10)
    assert (passage.unknowns == 2) == alike
    assert_allclose([passage.mfpt, passage.moment(2)], [1 / 2, 5 / 12], rtol=1e-11)
    assert_allclose(passage.flux([1, 900])[:, 0], 1 / np.cosh([1, 30]), rtol=1e-11)


@pytest.mark.parametrize("height", [0, 25, 200])
@pytest.mark.parametrize("targets", [["out"], ["out", "also out"]])
def test_a_barrier_behind_a_loopy_core_loses_no_digits(height, targets):
    graph = nx.grid_2d_graph(7, 7)
    nx.set_edge_attributes(graph, 1.0, "length")
    graph.add_edge((0, 0), "out", length=1.0, region="neck")
    graph.add_edge((0, 0), "also out", length=1.0, region="neck")
    # With two targets the forward problem is solved.
    search = fr.Search(fr.from_networkx(graph), targets, potential={"neck": height})
    passage = search.solve(fr.Node((0, 0)), 1e-10)
    expected = 84 * np.exp(height) + 1.5 if len(targets) == 1 else 42 * np.exp(height) + 0.5
    assert passage.mfpt == pytest.approx(expected, rel=1e-10)
    if height:
        assert passage.flux(1 / passage.mfpt).sum() == pytest.approx(0.5, rel=1e-9)


def test_many_starts_and_targets_at_once_equal_each_start_alone():
    graph = nx.random_regular_graph(3, 40, seed=0)
    nx.set_edge_attributes(graph, 0.7, "length")
    search, rates = fr.Search(fr.from_networkx(graph), range(10), drift=0.4), [1e-8, 1e-2, 5]
    starts = [fr.Node(node) for node in range(10, 22)]
    together = fr.accumulate(search.solve(starts), rates)
    alone = fr.accumulate(search.solve(starts[3]), rates)
    assert_allclose(together.fano[:, 3], alone.fano, rtol=1e-9)


@pytest.mark.parametrize("resetting", [0, 1e-12], ids=["on a contour", "on a line"])
def test_time_courses_on_an_interval(resetting):
    t = np.geomspace(1e-3, 20, 15)
    search = fr.Search(fr.side_branch(0.4, 0.6, 0), ["target"], resetting=resetting)
    passage = search.solve(fr.Node("source"), 1e-8, assembler="kernels")
    k = np.pi * (np.arange(200) + 0.5)
    modes = 2 * np.sin(k) * np.exp(-np.outer(t, k**2))
    assert_allclose(passage.survival(t), modes @ (1 / k), atol=1e-9)
    assert_allclose(passage.density(t)[:, 0], modes @ k, atol=1e-8)
    assert passage.unknowns == 2


def test_a_drift_around_a_ring_brings_the_searcher_back_in_pulses():
    speed, rate, t = 400, 20.0, np.linspace(0.02, 0.03, 5)
    ring = make_network("ab", np.array([[0, 1], [1, 0]]), np.array([0.5, 0.5]))
    search = fr.Search(ring, ["a"], drift=speed, reactivity={"a": rate})
    # Fourier modes, with the reactive node as a perturbation of rank one.
    k = 2 * np.pi * np.arange(-150, 151)
    rates, modes = np.linalg.eig(np.diag(k**2 + 1j * speed * k) + rate)
    weights = rate * modes.sum(0) * np.linalg.solve(modes, np.exp(-0.5j * k))
    expected = (np.exp(-np.outer(t, rates)) @ weights).real
    assert_allclose(search.solve(fr.Node("b"), 1e-6).density(t)[:, 0], expected, rtol=0.01)


def test_a_result_pickles_and_maps():
    graph = nx.complete_graph(5)
    nx.set_node_attributes(graph, {i: (np.cos(i), np.sin(i)) for i in graph}, "pos")
    nx.set_edge_attributes(graph, 1.0, "length")
    passage = pickle.loads(pickle.dumps(fr.Search(fr.from_networkx(graph), [0]).solve(fr.Node(1))))
    # By symmetry the inner edges are dead ends of length 1/2, three at each node.
    expected = 1 / (np.cosh(1) + 3 * np.sinh(1) * np.tanh(0.5))
    assert passage.flux(1.0) == pytest.approx(expected, rel=1e-12)
    assert fr.field(passage, "mfpt").values.max() == pytest.approx(2 + 1 / 8, rel=0.02)


def test_every_tip_of_a_real_neuron(data):
    neuron = fr.read(data / "single_cell_allen.swc")
    tips = [tip for tip in neuron.tips if tip != 1]
    passage = fr.Search(neuron, tips).solve(fr.Node(1))
    assert len(tips) == 56 and tips[passage.splitting.argmax()] == 557
    assert_allclose(
        [passage.mfpt, passage.splitting.max(), passage.splitting.min(), passage.flux(1e-4).sum()],
        [3450.92144382, 0.103703257027, 3.36851390423e-07, 0.7503900387],
        rtol=1e-9,
    )


def _long_ring(count=2000):
    """Of length 2 with one target, and with cross-sections that keep its edges from merging."""
    ends = np.column_stack([np.arange(count), (np.arange(count) + 1) % count])
    areas = 1 + 1e-14 * (np.arange(count) % 2)
    return fr.Search(make_network(range(count), ends, np.full(count, 2 / count), areas), [0])


@pytest.mark.parametrize("highest, spared", [(30, True), (1e4, True), (1e7, False)])
def test_many_rates_are_interpolated_only_to_rounding(highest, spared, monkeypatch):
    """The flux is cosh(x √s) / cosh √s at x from the far side; at the highest s it underflows."""
    solved, remainders = [], EdgeFunctions.remainders

    def counted(self, s, depth=0):
        solved.extend(s)
        return remainders(self, s, depth)

    monkeypatch.setattr(EdgeFunctions, "remainders", counted)
    rates = np.r_[0, np.geomspace(1e-6, highest, 199)]
    passage = _long_ring().solve([fr.Node(1000), fr.Node(100)], 1e-10)
    root, x = np.sqrt(rates)[:, None], np.array([0, 0.9])
    expected = np.exp(root * (x - 1)) * (1 + np.exp(-2 * root * x)) / (1 + np.exp(-2 * root))
    assert_allclose(passage.flux(rates)[..., 0], expected, rtol=1e-10, atol=1e-300)
    assert (len(solved) < len(rates)) == spared


def test_interpolated_statistics_equal_those_of_each_rate_alone():
    graph = nx.random_regular_graph(3, 1500, seed=0)
    nx.set_edge_attributes(graph, 0.7, "length")
    search = fr.Search(fr.from_networkx(graph), range(3), drift=0.4, resetting=1e-3)
    passage = search.solve([fr.Node(700), fr.Uniform()], 1e-8)
    rates = np.geomspace(1e-5, 1e-2, 80)
    together, alone = fr.accumulate(passage, rates), fr.accumulate(passage, rates[::19])
    assert_allclose(together.fano[::19], alone.fano, rtol=1e-10)


@pytest.mark.parametrize(("growth", "edges"), [(1.3, 200), (2, 24), (2, 80), (9, 30)])
def test_survival_where_the_cross_section_keeps_growing(growth, edges):
    """Against finite volumes, extrapolated from two sizes."""
    t, areas = np.array([1.0, 10.0]), float(growth) ** np.arange(edges)

    def by_volumes(cuts):
        area = areas[:60].repeat(cuts)
        left, right = np.array([area[:-1], area[1:]]) * 2 * cuts**2 / (area[:-1] + area[1:])
        rates = np.diag(-left - right) + np.diag(right[:-1], 1) + np.diag(left[1:], -1)
        return np.array([expm(rates * each).sum(1)[2 * cuts - 1] for each in t])

    chain = nx.Graph((n, n + 1, {"length": 1, "area": area}) for n, area in enumerate(areas))
    passage = fr.Search(fr.from_networkx(chain), [0, edges]).solve(fr.Node(2))
    assert_allclose(passage.survival(t), (4 * by_volumes(8) - by_volumes(4)) / 3, atol=1e-5)
