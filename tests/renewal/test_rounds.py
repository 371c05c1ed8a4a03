"""Restarts, each target's own decay, capacities and cargo."""

from fractions import Fraction
from itertools import product

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from reference import REFERENCE
from scipy.linalg import expm, null_space
from scipy.stats import poisson

import fem_resacc as fr

DELAY = fr.Gamma(0.1, 1)
SHELL = fr.Search(fr.shell(1, 3), ["inner", "outer"])
BOTH = fr.exact.shell(1, 3, start=[1.5, 2.5])
ONE = fr.exact.shell(1, 3, start=1.5)


def entry(words):
    (found,) = (value for name, value in REFERENCE.items() if "rounds" in name and words in name)
    return found


def stream(rate):
    """A Poisson stream of deliveries."""
    return fr.Search(
        fr.from_networkx(nx.Graph([(0, 1, {"length": 1})])), absorption={"k": rate}
    ).solve(fr.Node(0))


@pytest.mark.parametrize("solved", [False, True])
def test_the_references(solved):
    both = SHELL.solve([[1.5, 0, 0], [2.5, 0, 0]], 1e-7) if solved else BOTH
    stock = fr.accumulate(both, {"inner": 0.25, "outer": 1}, DELAY, restart={"inner": 1})
    expected = entry("restart")
    assert_allclose(stock.mean, expected["mean"], 1e-6)
    assert_allclose(stock.covariance, expected["covariance"], atol=1e-6)
    assert_allclose(stock.variance, np.diag(expected["covariance"]), 1e-6)
    assert_allclose(stock.pmf("inner", range(8)), expected["pmf inner n=0..7"], atol=1e-6)

    full, (expected,) = fr.accumulate(both, 0.25, DELAY, capacity=4), entry("capacity").values()
    assert_allclose(full.pmf("inner", range(6))[:, 0], [*expected, 0], atol=1e-6)
    mean = np.arange(5) @ expected
    assert_allclose(full.mean[0, 0], mean, 1e-6)
    assert_allclose(full.variance[0, 0], (np.arange(5) - mean) ** 2 @ expected, 1e-6)

    loaded, (expected,) = (
        fr.accumulate(both, 0.25, DELAY, cargo=[1, 4, 10]),
        entry("cargo").values(),
    )
    assert_allclose([loaded.mean[0, 0], loaded.fano[0, 0]], expected, 1e-6)


@pytest.mark.parametrize(
    ("load", "capacity"), list(product([1e-3, 3.0, 900.0, 2100.0, 1e12], [1, 2, 7, 1000]))
)
def test_a_poisson_stream_fills_a_target_as_erlang_found(load, capacity):
    weights = [Fraction(1)]
    for n in range(1, capacity + 1):
        weights.append(weights[-1] * Fraction(load).limit_denominator(1000) / n)
    total = sum(weights)
    mean = sum(n * w for n, w in enumerate(weights)) / total
    fano = sum(n * n * w for n, w in enumerate(weights)) / total / mean - mean
    stock = fr.accumulate(stream(2.0), 2 / load, capacity=capacity)
    assert_allclose([stock.mean[0], stock.fano[0]], [float(mean), float(fano)], 1e-8)
    assert_allclose(stock.rejected, float(weights[-1] / total), 1e-8, 1e-20)
    assert_allclose(
        stock.pmf("k", range(capacity + 1)), [float(w / total) for w in weights], atol=1e-9
    )


def test_a_capacity_that_is_never_reached_changes_nothing():
    plain, capped = (fr.accumulate(ONE, [0.1, 3], DELAY, capacity=c) for c in (None, 10**9))
    assert_allclose(capped.fano, plain.fano, 1e-12)
    assert_allclose(capped.pmf("outer", range(30)), plain.pmf("outer", range(30)), atol=1e-12)


@pytest.mark.parametrize("degradation", [1e-12, 1e-6, 0.3, 1e4])
def test_restarts_at_copies_of_one_start_keep_every_digit(degradation):
    copies = fr.exact.shell(1, 3, start=[1.5, 1.5, 1.5])
    plain = fr.accumulate(ONE, degradation, DELAY)
    restarted = fr.accumulate(copies, degradation, DELAY, restart={"inner": 2, "outer": 1})
    assert_allclose(restarted.fano, plain.fano, 1e-10)
    assert_allclose(restarted.covariance, plain.covariance, 1e-9)


def chain(rates, restart):
    """Pieces in each of which two volume targets take the searcher at these rates."""
    graph = nx.Graph(
        [(2 * i, 2 * i + 1, {"length": 1, "region": str(i)}) for i in range(len(rates))]
    )
    absorption = {k: {str(i): row[k] for i, row in enumerate(rates)} for k in range(len(restart))}
    return fr.Search(fr.from_networkx(graph), absorption=absorption).solve(
        [fr.Node(2 * i) for i in range(len(rates))], 1e-8
    )


def master_equation(rates, restart, decay, cargo, capacity, top):
    """The generator on (start, count of target 0, count of target 1), and those three."""
    states = list(product(range(len(rates)), range(top), range(top)))
    generator = np.zeros((len(states),) * 2)
    for row, (start, *held) in enumerate(states):
        for k, step in enumerate(np.eye(2, dtype=int)):
            moves = [(restart[k], held + c * step, rates[start][k] / len(cargo)) for c in cargo]
            for to, counts, rate in [*moves, (start, held - step, decay[k] * held[k])]:
                counts = counts.clip(0, np.minimum(capacity, top - 1))
                generator[row, (to * top + counts[0]) * top + counts[1]] += rate
    return generator - np.diag(generator.sum(1)), np.array(states)


def moments(law, states):
    mean = law @ states[:, 1:]
    return mean, (states[:, 1:].T * law) @ states[:, 1:] - np.outer(mean, mean)


RATES, RESTART, DECAY = [[0.9, 0.3], [0.2, 1.1]], [0, 1], [1.6, 2.5]


@pytest.mark.parametrize(("cargo", "capacity"), [([1], [2, 3]), ([0, 1, 2], [99, 99])])
def test_all_together_against_a_master_equation(cargo, capacity):
    generator, states = master_equation(
        RATES, RESTART, DECAY, cargo, capacity, 22 if len(cargo) > 1 else 4
    )
    law = null_space(generator.T)[:, 0]
    law /= law.sum()
    mean, covariance = moments(law, states)
    rules = {
        "degradation": dict(enumerate(DECAY)),
        "restart": dict(enumerate(RESTART)),
        "cargo": cargo,
    }
    passage = chain(RATES, RESTART)
    stock = fr.accumulate(
        passage, capacity=dict(enumerate(capacity)) if len(cargo) == 1 else None, **rules
    )
    assert_allclose([stock.mean, stock.variance], [mean, np.diag(covariance)], 1e-7)
    assert_allclose(stock.pmf(1, range(4)), np.bincount(states[:, 2], law)[:4], atol=1e-8)
    if len(cargo) == 1:
        arrivals = law * np.array(RATES)[states[:, 0], 0]
        assert_allclose(stock.rejected[0], arrivals[states[:, 1] == 2].sum() / arrivals.sum(), 1e-8)
        return
    assert_allclose(stock.covariance, covariance, atol=1e-7)
    times = [0, 0.4, 60]
    early = fr.build_up(passage, times, **rules)
    for t, *found in zip(times, early.mean, early.variance):
        mean, covariance = moments(expm(generator * t)[0], states)
        assert_allclose(found, [mean, np.diag(covariance)], atol=1e-7)


@given(st.integers(2, 9), st.floats(0.2, 12))
def test_the_distribution_of_cargo_has_its_moments(size, load):
    stock = fr.accumulate(ONE, 1 / load, DELAY, searchers=2, cargo=[size, 1])
    n = np.arange(600)
    p = stock.pmf("inner", n)
    assert_allclose(
        [p.sum(), p @ n, p @ (n - stock.mean[0]) ** 2], [1, stock.mean[0], stock.variance[0]], 1e-7
    )


def test_cargo_that_does_not_decay_comes_in_multiples():
    counts = fr.build_up(stream(2.0), 1.5, 0, cargo=3)
    assert_allclose(
        [counts.mean[0], counts.variance[0]], [3 * poisson.mean(3), 9 * poisson.var(3)], 1e-6
    )


def test_hundreds_of_targets_with_a_restart_each():
    """A star whose rays are alike: after a delivery the searcher starts halfway along that ray."""
    count = 500
    star = fr.from_networkx(nx.Graph([(-1, k, {"length": 1}) for k in range(count)]))
    passage = fr.Search(star, range(count)).solve(
        [fr.OnEdge((-1, k), 0.5) for k in range(count)], 1e-6
    )
    stock = fr.accumulate(passage, [1e-9, 1.0], restart={k: k for k in range(count)})
    assert_allclose(stock.rate, 1 / (0.375 * count), 1e-6)
    # The kernel is a + b 11ᵀ, with a the way straight back and b one through the centre.
    a = np.sinh(0.5) / np.sinh(1)
    b = a / np.cosh(1) / count
    again = 1 / (1 - a) + b / ((1 - a) * (1 - a - count * b)) - 1
    assert_allclose(stock.fano[1], 1 + again - stock.mean[1], 1e-6)
    assert_allclose(stock.fano[0], 2, 1e-2)


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"degradation": {"inner": 1}}, "a rate for every target, also 'outer'"),
        ({"degradation": {"inner": 1, "outer": 0}}, "must be positive"),
        ({"restart": {"iner": 1}}, "Did you mean 'inner'"),
        ({"restart": {"inner": 2}}, "numbered from 0 to 1"),
        ({"restart": [0, 1]}, "must be a mapping"),
        ({"capacity": 0}, "whole number of at least 1"),
        ({"capacity": 2.5}, "whole number"),
        ({"cargo": [1, -1]}, "equally likely numbers"),
        ({"cargo": []}, "equally likely numbers"),
        ({"capacity": 3, "searchers": 2}, "fr.simulate"),
        ({"capacity": 3, "cargo": 2}, "fr.simulate"),
    ],
)
def test_bad_rules_are_refused(rules, message):
    with pytest.raises(fr.InputError, match=message):
        fr.accumulate(BOTH, **{"degradation": 1.0} | rules)


def test_what_has_no_formula_is_not_approximated():
    with pytest.raises(fr.InputError, match="fr.simulate"):
        _ = fr.accumulate(ONE, 1.0, capacity={"inner": 2}).covariance
    with pytest.raises(fr.InputError, match="fr.simulate"):
        fr.build_up(ONE, 1.0, 1.0, capacity=2)


def test_restarts_that_part_the_targets_for_good_have_no_one_steady_state():
    passage = chain([[1, 1], [1, 0], [0, 1]], [1, 2])
    with pytest.raises(fr.InputError, match="no one steady state"):
        fr.accumulate(passage, 1.0, restart={0: 1, 1: 2})
    assert_allclose(fr.build_up(passage, 40, 1.0, restart={0: 1, 1: 2}).mean, 0.5, 1e-6)
