"""Simulated searchers with states, against reference values, closed forms and the solver."""

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse import csc_array, eye_array
from scipy.sparse.linalg import splu

import fem_resacc as fr
from fem_resacc import State
from fem_resacc.search import physics_of
from fem_resacc.simulation.origins import hop_makers

GATE = {"open": 0.2, "shut": 0.8}


def rates(**given):
    """Between states whose names are single letters."""
    return {tuple(pair): rate for pair, rate in given.items()}


def pair(a, b, ab=2, ba=5, targets="outer", **physics):
    states, switching = {"a": a, "b": b}, rates(ab=ab, ba=ba)
    return fr.Search(fr.shell(0, 1, 1), targets, states=states, switching=switching, **physics)


def gated(dim):
    states = {"open": State(), "shut": State(0.25, reactivity=0)}
    switching = {("open", "shut"): 4, ("shut", "open"): 1}
    return fr.Search(fr.shell(1, 3, dim), "inner", states=states, switching=switching)


def network(*edges):
    graph = nx.MultiDiGraph()
    for tail, head, length, area, region in edges:
        graph.add_edge(tail, head, length=length, area=area, region=region)
    return fr.from_networkx(graph)


def motor():
    return fr.Search(
        network((1, 2, 1, 1, "all"), (2, 3, 2, 1, "all"), (2, 4, 0.5, 3, "all")),
        [3, 4, 2],
        reactivity=0,
        states={"p": State(0.1, reactivity=0.5), "f": State(0, 1.0), "b": State(0, -0.8)},
        switching=rates(pf=1.5, fp=1, pb=0.7, bp=2),
    )


def sticky(dim):
    states = {
        "f": State(),
        "s": State(0.3, on="outer", absorption={"uptake": 0.5}),
        "w": State(on=["inner", "outer"]),
    }
    switching = rates(fs=3, sf=2, sw=1, wf={"inner": 1, "outer": 3}, fw={"inner": 0.5})
    return fr.Search(fr.shell(1, 2, dim), "inner", reactivity=2, states=states, switching=switching)


def everything(resetting):
    domain = network(
        ("a", "b", 0.6, 2, "slow"),
        ("a", "b", 0.9, 0.5, "fast"),
        ("b", "c", 0.7, 1, "fast"),
        ("a", "c", 0.5, 3, "fast"),
        ("c", "d", 0.4, 1, "slow"),
        ("b", "e", 0.5, 0.3, "fast"),
        ("a", "f", 0.3, 1, "slow"),
    )
    walls = {("slow", "fast"): 2}
    states = {
        "p": State({"slow": 0.5, "fast": 2}, {("c", "b"): 3}, {"slow": 0.4}, permeability=walls),
        "f": State(0, {"slow": 1, "fast": 2}, potential={"fast": 0.7}),
        "b": State(0, {"slow": -1.5}, reactivity=0),
        "i": State(0),
        "n": State(on=["a", "c", "f"], absorption={"sink": 0.3}, potential={"slow": 1}),
    }
    switching = rates(pf=1, fp={"slow": 2, "fast": 1}, fb=1, bp=2, bi=1, fi=0.5, ib=1)
    switching |= rates(ip={"slow": 1, "fast": 3}, pn=1, np=2, fn={"a": 0.5}, nb={"slow": 1})
    return fr.Search(
        domain,
        ["d", "e", "b"],
        reactivity={"b": 0.7, "d": 5},
        absorption={"sink": {"slow": 0.2}},
        resetting=resetting,
        states=states,
        switching=switching,
    )


def unsampled(search, start, state):
    """The walk's own splitting probabilities, mean time and J̃(1)."""
    resetting, targets = physics_of(search).resetting, len(search.targets)
    hops = hop_makers(search, start, state, 1 + resetting)[0][0]()
    size = hops.source.max() + 1 + targets

    def flux(s):
        z = s + resetting
        weights = hops.probability * np.exp(-z * hops.shift) * (1 + z * hops.scale) ** -hops.shape
        moves = csc_array((weights, (hops.source, hops.destination % size)), (size, size))
        captured = np.eye(size, targets, targets - size, dtype=complex)[:, ::-1]
        by_site = splu(eye_array(size, format="csc") - moves).solve(captured)
        once = hops.entry_probability @ by_site[hops.entries]
        return once / (1 - resetting * (1 - once.sum()) / z)

    near_zero = flux(1e-6j)
    return near_zero.real, -1e6 * near_zero.imag.sum(), flux(1 + 0j).real


def assert_unbiased(found, splitting, mfpt, flux, absolute=1e-5, relative=1e-4):
    assert_allclose(found[0], splitting, atol=absolute, rtol=0)
    assert_allclose(found[1], mfpt, rtol=relative)
    assert_allclose(found[2], flux, atol=absolute, rtol=0)


def assert_within_errors(run, **expected):
    for name, value in expected.items():
        assert (abs(getattr(run, name) - value) <= 4 * getattr(run.error, name) + 1e-12).all(), name


@pytest.mark.parametrize(
    ("search", "start", "state", "expected"),
    [
        (lambda: pair(State(), State(0.2, 3)), 0.3, None, (1, 0.395071192, 0.703078684)),
        (lambda: pair(State(), State(0)), 0.3, "a", (1, 0.637, 0.608104361)),
        (lambda: gated(2), [1.5, 0], GATE, (1, 7.481336883, 0.211293849)),
        (lambda: gated(3), [1.5, 0, 0], GATE, (1, 13.489220976, 0.162281842)),
        (
            motor,
            fr.Node(1),
            None,
            ([0.21225487, 0.59875374, 0.18899139], 5.8563724, [8.96573e-4, 0.02334515, 0.01780379]),
        ),
    ],
)
def test_bias_against_reference_values(search, start, state, expected):
    assert_unbiased(unsampled(search(), start, state), *expected)


@pytest.mark.parametrize(
    ("search", "start", "state"),
    [
        (lambda: sticky(1), 1.3, None),
        (lambda: sticky(1), 2.0, "s"),
        (lambda: sticky(2), fr.Uniform(), {"f": 0.3, "w": 0.7}),
        (lambda: everything(0), fr.OnEdge(("a", "f"), 0.1), dict.fromkeys("pfbi", 0.25)),
        (lambda: everything(0), fr.Node("c"), dict.fromkeys("nfbi", 0.25)),
        (lambda: everything(0.7), fr.Uniform("fast"), dict.fromkeys("nfbi", 0.25)),
        (lambda: pair(State(), State(0), ba=0, resetting=1), 0.3, None),
        (lambda: pair(State(), State(0)), 1.0, {"a": 0.5, "b": 0.5}),
    ],
)
def test_bias_against_the_solver(search, start, state):
    passage = search().solve(start, state=state, tol=1e-5)
    expected = passage.splitting, passage.mfpt, passage.flux(1)
    assert_unbiased(unsampled(search(), start, state), *expected)


@pytest.mark.parametrize(
    "search",
    [
        lambda: pair(State(), State(0), 200, 100),
        lambda: pair(State(), State(reactivity=0), 200, 100),
        lambda: pair(State(0, 1), State(0, -1), 30, 30),
        lambda: pair(State(0, -1), State(0.1), 5, 5),
    ],
)
def test_bias_of_many_switches(search):
    passage = search().solve(0.3, tol=1e-6)
    expected = passage.splitting, passage.mfpt, passage.flux(1)
    assert_unbiased(unsampled(search(), 0.3, None), *expected, absolute=4e-5, relative=3e-4)


def test_the_counts_of_a_motor():
    run = fr.simulate(motor(), fr.Node(1), 1.0, fr.Gamma(0.1, 1), samples=30_000, state="p")
    assert_within_errors(
        run,
        splitting=[0.212255, 0.598754, 0.188991],
        mfpt=5.856372,
        mean=[0.0356349, 0.1005232, 0.0317293],
        fano=[0.965213, 0.921543, 0.985099],
    )


def test_several_starts_and_resetting_draw_the_state_afresh():
    search, state = pair(State(), State(0), ba=0, resetting=2), {"a": 0.6, "b": 0.4}
    run = fr.simulate(search, [0.3, 0.9], 1.0, samples=10_000, state=state)
    passage = search.solve([0.3, 0.9], state=state)
    assert_within_errors(run, mfpt=passage.mfpt, fano=fr.accumulate(passage, 1.0).fano)


def test_a_run_takes_distance_over_speed():
    search = fr.Search(fr.shell(0, 1, 1), "outer", states={"run": State(0, 2.0)})
    run = fr.simulate(search, 0.3, 0, t=[0.349, 0.351, 1.0], samples=10_000)
    assert_allclose(run.mfpt, 0.35)
    assert_allclose(run.mean[:, 0], [0, 1, 2])


def test_a_pause_at_a_closed_wall_does_not_cross_it():
    search = fr.Search(
        network((0, 1, 1, 1, "left"), (1, 2, 1, 1, "right")),
        [0, 2],
        permeability={("left", "right"): 0},
        states={"r": State(0, 1), "i": State(0), "l": State(0, -1)},
        switching=rates(ri=2, ir=1, il=1, li=1),
    )
    assert_allclose(unsampled(search, fr.OnEdge((0, 1), 0.5), None)[0], [1, 0], atol=1e-9)


def test_a_searcher_that_may_be_lost_has_counts_in_time_only():
    search = pair(State(), State(0), ba=0)
    with pytest.raises(fr.InputError, match="lost for good"):
        fr.simulate(search, 0.3, 1.0)
    run = fr.simulate(search, 0.3, 0, t=30, samples=100_000)
    captured = np.cosh(0.3 * np.sqrt(2)) / np.cosh(np.sqrt(2))
    assert_within_errors(run, splitting=captured, mean=captured / (1 - captured))
    assert run.mfpt == np.inf and "±" in repr(run)


def test_one_named_state_is_no_state():
    plain, named = (
        fr.simulate(fr.Search(fr.shell(1, 2), "inner", states=states), [2, 0, 0], 1, samples=10_000)
        for states in (None, {"only": State()})
    )
    assert_array_equal(plain.fano, named.fano)


def stuck_in_a_shell():
    return fr.Search(fr.shell(1, 2), "inner", states={"a": State(), "b": State(0)})


@pytest.mark.parametrize(
    ("search", "start", "state", "message"),
    [
        (lambda: pair(State(), State(0), 1e9, 1e9), 0.3, None, "switching is too fast"),
        (lambda: pair(State(), State(1e-9, 1)), 0.3, None, "slow a state"),
        (lambda: pair(State(), State(0), 3e4, 3e4), 0.3, None, "fast switching"),
        (lambda: pair(State(), State(0), lambda x: x[0]), 0.3, None, "function"),
        (lambda: pair(State(), State(0)), 0.3, "c", "state"),
        (lambda: pair(State(), State(0), ba=0), 0.3, "b", "never be captured"),
        (stuck_in_a_shell, [1.5, 0, 0], "b", "never be captured"),
        (lambda: sticky(3), [1, 0, 0], "s", "off the boundary"),
        (lambda: sticky(1), 1.5, "s", "off the boundary"),
        (lambda: fr.Search(fr.shell(1, 2, 1), "inner"), 1.5, "a", "with states"),
    ],
)
def test_refusals(search, start, state, message):
    with pytest.raises(fr.InputError, match=message):
        fr.simulate(search(), start, 1.0, state=state)
