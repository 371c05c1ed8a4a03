"""The full distribution, against the alternating sum in hundreds of digits."""

from dataclasses import dataclass

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import fem_resacc as fr
from fem_resacc.laplace.goal import ExactSource
from fem_resacc.laplace.law import Law, Transforms

shell = fr.exact.shell


def alternating_sum(renewal, mean, rate, counts):
    """P(n) from the binomial moments of a renewal transform h(s)."""
    with mp.workdps(int(mean) + 80):
        moments = [mp.mpf(1), mp.mpf(mean)]
        for r in range(2, int(4 * mean) + 200):
            moments.append(moments[-1] * (r - 1) / r * renewal((r - 1) * mp.mpf(rate)))

        def probability(n):
            total, factor = 0, mp.mpf(1)
            for r in range(n, len(moments)):
                total += factor * moments[r]
                factor = -factor * (r + 1) / (r + 1 - n)
            return float(total)

        return [probability(n) for n in counts]


@pytest.mark.parametrize("mean", [1e-4, 3, 200, 1500])
@pytest.mark.parametrize("searchers", [1, 7])
def test_poisson_deliveries_give_a_poisson_count(mean, searchers):
    stock = fr.accumulate(shell(1, 3, 1), 1 / mean, fr.Exponential(1), searchers)
    n = np.arange(12_000)
    assert_allclose(stock.pmf("inner", n), stats.poisson(searchers * mean).pmf(n), atol=1e-12)


@pytest.mark.parametrize("mean", [1 / 32, 1, 256])
@pytest.mark.parametrize(
    ("delay", "transform"),
    [
        (fr.Fixed(1), lambda s: mp.exp(-s)),
        (fr.Gamma(1, 1024), lambda s: (1 + s / 1024) ** -1024),
        (stats.uniform(0, 2), lambda s: -mp.expm1(-2 * s) / (2 * s)),
        ([0.5, 0.5, 0.5, 2.5], lambda s: (3 * mp.exp(-s / 2) + mp.exp(-2.5 * s)) / 4),
    ],
)
def test_cycles_that_are_all_delay(mean, delay, transform):
    n = np.unique(np.linspace(0, 1.4 * mean + 8, 24).astype(int)).tolist()
    expected = alternating_sum(lambda s: 1 / (1 / transform(s) - 1), mean, 1 / mean, n)
    found = fr.accumulate(shell(1, 3, 1), 1 / mean, delay).pmf("inner", n)
    assert_allclose(found, expected, atol=1e-12, rtol=0)


def test_bursts_for_which_the_alternating_sum_diverges():
    # Geometric bursts of mean 10, at 2.5 per lifetime, give a negative binomial count.
    class Bursty(fr.Gamma):
        def _transforms(self, s):
            return np.array([[0.9], [0], [0]]) + 0.1 * fr.Exponential(10)._transforms(s)

    n = np.arange(600)
    stock = fr.accumulate(shell(1, 3, 1), 0.04, Bursty(1, 1))
    assert_allclose(stock.pmf("inner", n), stats.nbinom(2.5 / 0.9, 0.1).pmf(n), atol=1e-12, rtol=0)


def test_two_targets_with_their_own_delays():
    def renewal(s):
        flux = 1 / (2 * mp.cosh(mp.sqrt(s)))
        return flux * mp.exp(-s) / (1 - flux * (1 + mp.exp(-s)))

    n = range(150, 360, 10)
    stock = fr.accumulate(shell(0, 2, 1, dim=1), 1 / 512, {"inner": 1})
    assert_allclose(stock.pmf("inner", n), alternating_sum(renewal, 256, 1 / 512, n), atol=1e-12)


@given(st.floats(1.02, 2.98), st.floats(-1.5, 3), st.floats(0.05, 100), st.integers(1, 20))
def test_moments_of_the_distribution(start, exponent, shape, searchers):
    stock = fr.accumulate(shell(1, 3, start), 10**exponent, fr.Gamma(0.2, shape), searchers)
    n = np.arange(6000)
    p = stock.pmf("inner", n)
    assert p.min() >= 0
    assert_allclose(p.sum(), 1, rtol=1e-12)
    assert_allclose(p @ n, stock.mean[0], rtol=1e-9)
    assert_allclose(p @ (n - p @ n) ** 2, stock.variance[0], rtol=1e-9)


def test_heavy_tailed_delay():
    stock = fr.accumulate(shell(1, 3, 1), 1 / 24, stats.pareto(1.5))
    expected = alternating_sum(
        lambda s: 1 / (1 / (1.5 * mp.expint(2.5, s)) - 1), 8, 1 / 24, range(30)
    )
    assert_allclose(stock.pmf("inner", range(30)), expected, atol=1e-12)


@dataclass
class Noisy(Law):
    """A law whose values carry independent relative errors."""

    law: Law
    noise: float

    def moments(self, order):
        return self.law.moments(order)

    def transforms(self, s, together=False):
        values = np.array(self.law.transforms(s))
        errors = self.noise * np.random.default_rng(0).normal(size=values.shape)
        return Transforms(*(values * (1 + errors)))


def test_noise_is_not_amplified_and_is_reported():
    def pmf(noise):
        source = ExactSource(Noisy(shell(1, 3, 1.5)._readings.source.law, noise))
        passage = fr.FirstPassage(["inner", "outer"], source, single_start=True)
        stock = fr.accumulate(passage, 1 / 400, fr.Exponential(0.5))
        return stock.pmf("inner", range(400)), stock.error.pmf("inner", range(400))

    clean = pmf(0)[0]
    assert_allclose(pmf(1e-12)[0], clean, atol=1e-11, rtol=0)
    with pytest.warns(fr.AccuracyWarning, match="own moments"):
        values, errors = pmf(1e-4)
    assert (abs(values - clean) <= errors).all()


@pytest.mark.parametrize(
    ("rate", "searchers", "target", "n", "message"),
    [
        (1e-4, 1, "inner", 0, "up to 5,000 per searcher"),
        (1 / 4900, 1, "inner", 0, "up to 5,000 per searcher"),
        (1, 10**6, "inner", 0, "means up to 20,000"),
        (1, 1, "middle", 0, "Known: 'inner', 'outer'"),
        (1, 1, "inner", -1, "counts packets"),
        (1, 1, "inner", [0, 0.5], "counts packets"),
    ],
)
def test_refusals(rate, searchers, target, n, message):
    stock = fr.accumulate(shell(1, 3, 1), rate, fr.Exponential(1), searchers)
    with pytest.raises(fr.InputError, match=message):
        stock.pmf(target, n)
