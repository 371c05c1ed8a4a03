"""Restarts, own decay rates, capacities and cargo: the simulation against formulas."""

import pickle

import networkx as nx
import numpy as np
import pytest
from reference import REFERENCE
from scipy import linalg

import fem_resacc as fr

WALLS = ["inner", "outer"]
LINE = fr.Search(fr.shell(1, 3, dim=1), WALLS)
GATED = fr.Search(
    fr.shell(1, 3, dim=1),
    WALLS,
    states={"open": fr.State(), "shut": fr.State(0.5, reactivity=0)},
    switching={("open", "shut"): 1, ("shut", "open"): 2},
)
STARTS = [1.5, 2.7]
DELAY = {"inner": fr.Gamma(0.3, 2), "outer": 0.2}
OWN = {"inner": 0.4, "outer": 1.5}
RESTART = {"inner": 1}
ALL = {"degradation": OWN, "restart": RESTART, "delay": DELAY}
RULES = {
    "restart": (LINE, {"degradation": [0.5, 2], "restart": RESTART}),
    "own decay": (LINE, {"degradation": OWN, "searchers": 2}),
    "cargo": (LINE, {"degradation": 1.0, "cargo": [0, 1, 4], "delay": DELAY}),
    "capacity": (LINE, {"degradation": 0.5, "capacity": {"inner": 3}}),
    "all with cargo": (LINE, ALL | {"cargo": 3, "searchers": 2}),
    "all with capacity": (LINE, ALL | {"capacity": 2}),
    "states with cargo": (GATED, ALL | {"cargo": [1, 3]}),
    "states with capacity": (GATED, ALL | {"capacity": 2}),
}


def assert_close(run, **expected):
    for name, value in expected.items():
        found, error = getattr(run, name), getattr(run.error, name)
        assert found.shape == np.shape(value), name
        assert (abs(found - value) <= 4.5 * error + 1e-12).all(), name
        assert (error <= 0.1 * np.max(value) + 1e-12).all(), name


def assert_pmf(run, target, expected):
    found, error = (each.pmf(target, range(len(expected))) for each in (run, run.error))
    assert (abs(found - expected) <= 4.5 * error)[np.array(expected) > 0.003].all()


def members(result, names):
    return {name: getattr(result, name) for name in names.split()}


@pytest.mark.parametrize("name", RULES)
def test_the_steady_formulas(name):
    search, rules = RULES[name]
    run = fr.simulate(search, STARTS, samples=40_000, **rules)
    stock = fr.accumulate(search.solve(STARTS, 1e-4), **rules)
    assert_close(run, **members(stock, "mean variance fano rate rejected"))
    if "capacity" not in rules:
        assert_close(run, covariance=stock.covariance)
    for target in WALLS:
        assert_pmf(run, target, stock.pmf(target, range(20)))


@pytest.mark.parametrize("name", [name for name in RULES if "capacity" not in name])
def test_the_formulas_in_time(name):
    search, rules = RULES[name]
    if name == "restart":
        rules = rules | {"degradation": {"inner": 0, "outer": 1}}
    run = fr.simulate(search, STARTS, samples=40_000, t=[1, 4], **rules)
    counts = fr.build_up(search.solve(STARTS), [1, 4], **rules)
    assert_close(run, **members(counts, "mean variance fano"))


def test_a_passage_meets_the_reference():
    name = "rounds: shell dim=3 radii=1,3, restart at r=2.5 after inner and at r=1.5 after outer"
    expected = REFERENCE[name + ", degradation inner 0.25, outer 1"]
    passage = fr.exact.shell(1, 3, [1.5, 2.5])
    rates, delay = {"inner": 0.25, "outer": 1}, fr.Exponential(0.1)
    run = fr.simulate(passage, rates, delay=delay, restart=RESTART, samples=50_000)
    assert_close(run, mean=expected["mean"], covariance=expected["covariance"])
    assert_pmf(run, "inner", expected["pmf inner n=0..7"])
    assert run.to_xarray().degradation.dims == ("target",) and "inner" in repr(run)


@pytest.mark.parametrize("solved", [False, True])
def test_poisson_cargo_into_a_capacity_is_a_markov_chain(solved):
    capacity, sizes, arrivals, decay, t = 4, [1, 3], 2 * 1.5, 1.2, 0.7
    n, generator = np.arange(capacity + 1), np.zeros((capacity + 1, capacity + 1))
    for size in sizes:
        np.add.at(generator, (n, np.minimum(n + size, capacity)), arrivals / len(sizes))
    generator += np.diag(decay * n[1:], -1)
    generator -= np.diag(generator.sum(1))
    fitting = np.mean([np.minimum(size, capacity - n) for size in sizes], axis=0)

    search = fr.Search(fr.shell(0, 1, dim=1), absorption={"bulk": 1.5})
    given = (search.solve(0.5),) if solved else (search, 0.5)
    rules = {"searchers": 2, "capacity": capacity, "cargo": sizes, "samples": 20_000}
    steady = linalg.expm(50 * generator)[0]
    course = np.array([linalg.expm(u * generator)[0] for u in t * (np.arange(100) + 0.5) / 100])
    for time, now, average in (None, steady, steady), (t, linalg.expm(t * generator)[0], course):
        run = fr.simulate(*given, decay, t=time, **rules)
        taken = np.mean(average @ fitting)
        assert_close(run, mean=[now @ n], rate=[arrivals * taken], rejected=[1 - taken / 2])
        assert_pmf(run, "bulk", now)
        assert "rejected_error" in run.to_xarray()


@pytest.mark.parametrize("t", [None, [1, 3]])
def test_a_passage_and_a_search_agree_on_all_rules_together(t):
    rules = ALL | {"capacity": {"inner": 4}, "cargo": [1, 3], "searchers": 2, "samples": 20_000}
    walked = fr.simulate(LINE, STARTS, t=t, **rules)
    drawn = pickle.loads(pickle.dumps(fr.simulate(LINE.solve(STARTS), t=t, seed=1, **rules)))
    for name in "mean", "covariance", "rate", "rejected", "splitting", "mfpt":
        error = np.hypot(getattr(walked.error, name), getattr(drawn.error, name))
        assert (abs(getattr(walked, name) - getattr(drawn, name)) <= 4.5 * error).all(), name


def test_a_passage_that_may_escape_needs_times():
    passage = fr.exact.cayley_tree(3, [0.5, 1])
    run = fr.simulate(passage, 0.3, delay=0.1, t=[1, 5], samples=40_000)
    counts = fr.build_up(passage, [1, 5], 0.3, 0.1)
    assert_close(run, **members(counts, "mean variance"), splitting=passage.splitting)
    assert np.isinf(run.mfpt).all()
    with pytest.raises(fr.InputError, match="no steady state"):
        fr.simulate(passage, 0.3)


@pytest.mark.parametrize("t", [None, 30])
def test_the_covariance_of_many_targets(t):
    star = nx.Graph([(0, k, {"length": 1}) for k in range(1, 61)])
    passage = fr.Search(fr.from_networkx(star), list(range(1, 61))).solve(fr.Node(0))
    run = pickle.loads(pickle.dumps(fr.simulate(passage, 0.5, t=t, samples=70_000)))
    total = fr.accumulate(fr.exact.shell(0, 1, 0, dim=1, targets="outer"), 0.5)
    assert np.allclose(np.diag(run.covariance), run.variance)
    assert run.covariance.sum() == pytest.approx(total.variance[0], rel=0.15 if t else 0.03)


@pytest.mark.parametrize("t", [None, 1])
def test_a_restart_on_a_target_needs_a_delay(t):
    with pytest.raises(fr.InputError, match="starts on a target"):
        fr.simulate(LINE, [2, 1], 1.0, samples=10_000, t=t, restart=RESTART)


@pytest.mark.parametrize(
    ("given", "named", "message"),
    [
        ((1.5, 1.0), {}, "has its start"),
        ((1.0, None, 3), {}, "has its start"),
        ((1.5,), {"degradation": 1.0}, "has its start"),
        ((), {"start": 1.5}, "has its start"),
        ((1.0,), {"state": "free"}, "has its start"),
        ((), {}, "degradation"),
        ((1.0,), {"restart": {"inner": 1}}, "numbered from 0"),
        ((1.0,), {"cargo": 10**6}, "mean cargo"),
    ],
)
def test_refusals_of_a_passage(given, named, message):
    with pytest.raises(fr.InputError, match=message):
        fr.simulate(fr.exact.shell(1, 3, 1.5), *given, **named)


def test_an_infinite_mean_time_has_no_steady_run():
    with pytest.raises(fr.InputError, match="mean search time is infinite"):
        fr.simulate(fr.exact.wedge(2.0, 1.0), 1.0)
