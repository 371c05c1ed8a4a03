"""States that run without diffusing."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.integrate import quad
from scipy.special import ive
from scipy.stats import poisson

import fem_resacc as fr
from fem_resacc import State

LINE = fr.shell(0, 1, dim=1)
ASSEMBLERS = "kernels", "scikit-fem"


def stop_and_go():
    states = {"run": State(0, drift=1.0), "rest": State(0)}
    return fr.Search(
        LINE, ["outer"], states=states, switching={("run", "rest"): 2, ("rest", "run"): 3}
    )


def resting_density(t):
    """Of the total time at rest: a Poisson number of exponential pauses."""
    z = 2 * np.sqrt(6 * t)
    return np.exp(z - 2 - 3 * t) * np.sqrt(6 / t) * ive(1, z)


def test_away_from_a_front_the_time_course_is_right():
    passage, t = stop_and_go().solve(0.0, 1e-6), np.array([0.3, 0.97, 1.03, 1.5, 4])
    density = [resting_density(each - 1) if each > 1 else 0 for each in t]
    later = [
        1 - poisson.pmf(0, 2) - quad(resting_density, 0, each - 1)[0] if each > 1 else 1
        for each in t
    ]
    assert_allclose(passage.survival(t), later, rtol=0, atol=1e-6)
    assert_allclose(passage.density(t)[:, 0], density, rtol=0, atol=1e-6)
    assert passage.diagnostics.assembler == "scikit-fem and exact edges"


def test_at_a_front_it_warns():
    with pytest.warns(fr.AccuracyWarning, match="fronts"):
        stop_and_go().solve(0.0).density(1.001)


@pytest.mark.parametrize("assembler", ASSEMBLERS)
def test_run_and_tumble_between_two_ends(assembler):
    """T = L / 2v + k x (L − x) / v², from both directions alike (Weiss, 1984)."""
    states = {"right": State(0, drift=2.0), "left": State(0, drift=-2.0)}
    rates = {("right", "left"): 7.0, ("left", "right"): 7.0}
    search = fr.Search(LINE, ["inner", "outer"], states=states, switching=rates)
    passage = search.solve(0.3, 1e-8, state={"right": 0.5, "left": 0.5}, assembler=assembler)
    assert_allclose(passage.mfpt, 0.25 + 7 * 0.21 / 4, 1e-8)
    assert_allclose(passage.splitting[1], (0.3 + 1 / 7) / (1 + 2 / 7), 1e-8)


@pytest.mark.parametrize("assembler", ASSEMBLERS)
def test_a_node_shares_it_out_by_area_times_speed_and_by_reactivity(assembler):
    graph = nx.DiGraph()
    for edge, area in ((0, 1), 2), ((1, 2), 1), ((1, 3), 3):
        graph.add_edge(*edge, length=1, area=area)
    running = State(0, drift={(0, 1): 1, (1, 2): 4, (1, 3): 2}, reactivity={1: 5.0, 2: 1e-3})
    search = fr.Search(fr.from_networkx(graph), [1, 2, 3], states={"run": running})
    passage = search.solve(fr.Node(0), 1e-8, assembler=assembler)
    assert_allclose(passage.splitting, np.array([10, 4, 6]) / 20, 1e-8)
    assert_allclose(passage.conditional_mfpt, [1, 1.25, 1.5], 1e-8)


def test_a_pause_at_a_closed_wall_does_not_get_it_through():
    graph = nx.DiGraph([(0, 1, {"length": 1, "region": "p"}), (1, 2, {"length": 1, "region": "q"})])
    states = {"out": State(0, drift=1.0), "rest": State(0), "back": State(0, drift=-1.0)}
    rates = {("out", "rest"): 1.0, ("rest", "out"): 2.0, ("rest", "back"): 1.0}
    walls = {("p", "q"): 0}
    search = fr.Search(
        fr.from_networkx(graph), [0, 2], permeability=walls, states=states, switching=rates
    )
    assert_allclose(search.solve(fr.OnEdge((0, 1), 0.5)).splitting, [1, 0], atol=1e-12)


def test_a_speed_that_varies_is_followed_by_elements():
    search = fr.Search(LINE, ["outer"], states={"run": State(0, drift=lambda x: 1 + 3 * x[0])})
    passage = search.solve(0.0, 1e-8)
    assert_allclose(passage.mfpt, np.log(4) / 3, 1e-8)
    assert_allclose(passage.flux(3.0), 1 / 4, atol=1e-8)


def random_search(seed, scale=1.0):
    """Three states on a network with a loop, with lengths and speeds in some unit."""
    random = np.random.default_rng(seed)
    graph = nx.MultiDiGraph()
    for edge in (0, 1), (1, 2), (2, 3), (3, 1), (2, 4), (2, 4), (5, 1):
        length, area = random.uniform(0.3, 2, 2)
        graph.add_edge(
            *edge,
            length=length * scale,
            area=area,
            region=random.choice(["p", "q"]) if edge[0] > 1 else "pq"[edge[0]],
        )

    def draw():
        return float(random.uniform(0.3, 3))

    states = {
        "a": State(draw() * scale**2, (draw() - 1) * scale, {"p": draw()}, {4: draw() * scale}),
        "b": State(
            0, {"p": draw() * scale, "q": random.choice([-1, 0, 1]) * scale}, reactivity={5: 0}
        ),
        "c": State(
            0, random.choice([-1, 0]) * scale, absorption={"sink": {"q": draw()}}, reactivity=0
        ),
    }
    rates = {("a", "b"): draw(), ("b", "a"): draw(), ("b", "c"): {"p": draw()}, ("c", "a"): draw()}
    resetting = random.choice([0, 0.5])
    return fr.Search(
        fr.from_networkx(graph), [4, 5], resetting=resetting, states=states, switching=rates
    )


@given(st.integers(0, 10**6), st.sampled_from([1e-6, 1.0, 1e4]))
@settings(max_examples=12)
def test_exact_edges_equal_elements_in_any_unit(seed, scale):
    def read(search, unit, assembler):
        starts = [fr.Node(0), fr.Node(2), fr.OnEdge((1, 2), 0.2 * unit), fr.Uniform()][
            : 1 + 3 * (seed % 2)
        ]
        passage = search.solve(
            starts, 1e-7, state={"a": 0.2, "b": 0.5, "c": 0.3}, assembler=assembler
        )
        fano = fr.accumulate(passage, 1e-3, 0.2).fano
        return np.column_stack([passage.splitting, passage.flux(1 + 2j), passage.moment(2), fano])

    exact = read(random_search(seed, scale), scale, "kernels")
    assert_allclose(exact, read(random_search(seed), 1.0, "scikit-fem"), 2e-7, 2e-7)
