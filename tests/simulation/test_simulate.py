"""The simulation against the closed forms, the solver and the renewal formulas."""

import pickle

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import fem_resacc as fr
from fem_resacc.simulation.hops import hops_from
from fem_resacc.simulation.stations import cut_up
from fem_resacc.simulation.tracks import lay_out

WALLS = ["inner", "outer"]


def interval(**physics):
    return fr.Search(fr.shell(1, 3, dim=1), WALLS, **physics)


def looped_network(**physics):
    graph = nx.MultiGraph()
    graph.add_edge("a", "b", length=0.6, area=2.0, region="slow")
    graph.add_edge("a", "b", length=0.9, area=0.5, region="fast")
    graph.add_edge("b", "c", length=0.7, region="fast")
    graph.add_edge("c", "a", length=0.5, area=3.0, region="fast")
    graph.add_edge("c", "d", length=0.4, region="slow")
    graph.add_edge("b", "e", length=0.5, area=0.3, region="fast")
    graph.add_edge("a", "f", length=0.3, region="slow")
    graph.add_edge("x", "y", length=1.0, region="slow")
    return fr.Search(
        fr.from_networkx(graph),
        ["d", "e", "b"],
        diffusivity={"slow": 0.5, "fast": 2.0},
        drift={("c", "b"): 3.0, ("a", "f"): -2.0},
        potential={"slow": 0.4},
        reactivity={"b": 0.7, "d": 5.0},
        **physics,
    )


def assert_agrees(search, start, passage, *arguments, samples=100_000):
    run = fr.simulate(search, start, *arguments, samples=samples)
    stock = fr.accumulate(passage, *arguments)
    names = dict.fromkeys(["mean", "variance", "fano", "covariance"], stock)
    for name, theory in (names | {"splitting": passage, "mfpt": passage}).items():
        found, error, expected = (getattr(each, name) for each in (run, run.error, theory))
        assert found.shape == expected.shape
        assert (abs(found - expected) <= 4 * error + 1e-12).all(), name
    assert (run.error.fano < 0.05 * run.fano).all()
    n = np.arange(40)
    for target in search.targets:
        expected = stock.pmf(target, n)
        scores = abs(run.pmf(target, n) - expected) <= 4 * run.error.pmf(target, n)
        assert scores[expected > 0.003].all()


def test_walls_and_volume_targets_on_a_network():
    search = looped_network(
        permeability={("slow", "fast"): 2.0}, absorption={"all": 0.2, "some": {"fast": 1.0}}
    )
    start = fr.OnEdge(("a", "f"), 0.1)
    assert_agrees(search, start, search.solve(start, 1e-6), 1.0, fr.Exponential(0.1))


def test_a_volume_target_alone_is_an_exponential_clock():
    search = fr.Search(fr.shell(1, 3), absorption={"bulk": 4.0})
    run = fr.simulate(search, [2, 0, 0], 1.0, samples=20_000)
    assert abs(run.mfpt - 0.25) < 4 * run.error.mfpt and abs(run.fano - 1) < 4 * run.error.fano


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_shells(dim):
    search = fr.Search(fr.shell(1, 3, dim), WALLS)
    delay = {"inner": fr.Gamma(0.1, 1), "outer": fr.Gamma(1, 3)}
    passage = fr.exact.shell(1, 3, 1.5, dim)
    assert_agrees(search, [1.5, 0, 0][:dim], passage, [0.25, 3], delay)


def test_reactivity_resetting_and_several_searchers():
    physics = {"diffusivity": 2.0, "reactivity": {"inner": 6.0}, "resetting": 2.0}
    search = fr.Search(fr.shell(1, 3, 2), WALLS, **physics)
    passage = fr.exact.shell(1, 3, [1, 2.2], 2, **physics)
    starts = [fr.Uniform("inner"), fr.OnSphere(2.2)]
    assert_agrees(search, starts, passage, 1.0, stats.lognorm(1, scale=0.1), 3, samples=30_000)


def test_searchers_with_regular_cycles_are_not_in_step():
    search = fr.Search(fr.shell(1, 3, dim=1), "inner")
    assert_agrees(search, 1.0, fr.exact.shell(1, 3, 1, 1, targets="inner"), 2.0, 1.0, 4)


def test_side_branch_with_drift():
    search = fr.Search(fr.side_branch(1 / 3, 2 / 3, 1), "target", drift={"backbone": 2.0})
    passage = fr.exact.side_branch(1 / 3, 2 / 3, 1, 2.0)
    assert_agrees(search, fr.Node("source"), passage, 1.0, [0.1, 0.4, 0.0])


def test_network_with_loops():
    search = looped_network()
    starts = [fr.Node("f"), fr.OnEdge(("c", "b"), 0.23)]
    assert_agrees(search, starts, search.solve(starts, tol=1e-6), 0.5, 0.2, samples=50_000)


def test_the_nodes_of_a_uniform_start_count_alike_whatever_their_areas():
    graph = nx.Graph([(0, 1, {"length": 1, "area": 1}), (1, 2, {"length": 2, "area": 9})])
    nx.set_node_attributes(graph, {0: (-1, 0), 1: (0, 0), 2: (2, 0)}, "pos")
    network = fr.from_networkx(graph).with_boundary("ends", lambda x: abs(x[0]) > 0.5)
    run = fr.simulate(fr.Search(network, [1]), fr.Uniform("ends"), 1.0, samples=10_000)
    assert abs(run.mfpt - (1**2 / 2 + 2**2 / 2) / 2) < 4 * run.error.mfpt


def test_uniform_start_with_resetting():
    search = interval(drift=-1.5, resetting=1.0)
    assert_agrees(search, fr.Uniform(), search.solve(fr.Uniform(), tol=1e-6), 1.0)


@pytest.mark.parametrize("dim", [1, 2, 3])
@pytest.mark.parametrize(("inner", "start"), [(1, 1.5), (1, 1.01), (0.01, 0.05)])
@pytest.mark.parametrize("rate", [0.1, 30])
def test_hops_have_no_visible_bias(dim, inner, start, rate):
    """The walk's own transform, found without sampling, against the diffusion's."""
    search = fr.Search(fr.shell(inner, 3, dim), WALLS)
    tracks, origins, _ = lay_out(search, [start, 0, 0][:dim])
    hops = hops_from(cut_up(tracks, rate), origins[0])
    size = hops.source.max() + 1
    for s, tolerance in (0, 1e-11), (rate, 1e-5):
        weights = hops.probability * np.exp(-s * hops.shift) * (1 + s * hops.scale) ** -hops.shape
        moves = np.zeros((size, size + 2))
        np.add.at(moves, (hops.source, hops.destination), weights)
        flux = np.linalg.solve(np.eye(size) - moves[:, :size], moves[:, [-1, -2]])[hops.entries[0]]
        assert_allclose(flux, fr.exact.shell(inner, 3, start, dim).flux(s), atol=tolerance, rtol=0)


def test_standard_errors_match_the_scatter_between_seeds():
    search, stock = interval(), fr.accumulate(fr.exact.shell(1, 3, 1.5, 1), 1.0)
    runs = [fr.simulate(search, 1.5, 1.0, samples=10_000, seed=seed) for seed in range(30)]
    for name in "mean", "fano":
        scores = [(getattr(r, name) - getattr(stock, name)) / getattr(r.error, name) for r in runs]
        assert 0.7 < np.sqrt(np.mean(np.square(scores))) < 1.3


def test_seed_table_and_pickle():
    first, again, other = (fr.simulate(interval(), 2, 1, samples=10_000, seed=s) for s in (1, 1, 2))
    assert_array_equal(pickle.loads(pickle.dumps(first)).fano, again.fano)
    assert (first.fano != other.fano).all()
    assert "inner" in repr(first) and "±" in repr(first).splitlines()[2]


@pytest.mark.parametrize(
    ("search", "start", "rate", "message"),
    [
        (lambda: fr.Search(fr.disk([0, 0], 1, name="rim"), "rim"), [0, 0], 1, "covers"),
        (lambda: fr.Search(fr.disk([0, 0], 1).surface(), absorption={"a": 1}), [1, 0], 1, "covers"),
        (lambda: fr.Search(fr.outside(fr.disk([0, 0], 1)), "disk"), [2, 0], 1, "covers"),
        (lambda: fr.Search(fr.cayley_tree(3), "root"), 0.5, 1, "generations"),
        (lambda: fr.Search(fr.shell(1, 3, 2), WALLS, drift=[1, 0]), [2, 0], 1, "drift"),
        (lambda: fr.Search(fr.shell(1, 3, 2), WALLS), [0.5, 0], 1, "outside"),
        (lambda: fr.Search(fr.shell(1, 3, 2), WALLS), fr.OnSphere(2, [0.1, 0]), 1, "origin"),
        (lambda: interval(diffusivity=lambda x: x[0]), 2, 1, "function"),
        (lambda: interval(reactivity={"inner": lambda x: x[0]}), 2, 1, "function"),
        (lambda: interval(absorption={"bulk": lambda x: x[0]}), 2, 1, "function"),
        (lambda: fr.Search(fr.shell(1, 3, 2), WALLS, np.diag([1, 2])), [2, 0], 1, "anisotropy"),
        (interval, 4, 1, "outside"),
        (interval, 1, 1, "starts on a target"),
        (interval, 2, 1e-4, "Raise samples"),
        (interval, 2, 1e6, "hops"),
        (lambda: fr.Search(fr.shell(1, 3, 1), "inner", drift=30), 2, 1, "hops"),
        (lambda: fr.exact.shell(1, 3, 2), 2, 1, "fr.Search"),
    ],
)
def test_refusals(search, start, rate, message):
    with pytest.raises(fr.InputError, match=message):
        fr.simulate(search(), start, rate, samples=10_000)
