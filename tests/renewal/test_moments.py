"""Means, Fano factors and covariances."""

import pickle

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import fem_resacc as fr

shell = fr.exact.shell


def textbook(x, rate, delays):
    """Mean and covariance on the unit interval, by the cancelling formulas in 80 digits."""
    with mp.workdps(80):
        x, rate = mp.mpf(x), mp.mpf(rate)
        k, splitting = mp.sqrt(rate), [1 - x, x]
        flux = [mp.sinh(k * p) / mp.sinh(k) for p in splitting]
        wait = [(1 + rate * d.mean / d.shape) ** -mp.mpf(d.shape) for d in delays]
        period = x * (1 - x) / 2 + mp.fdot(splitting, [d.mean for d in delays])
        mean = np.array(splitting) / (rate * period)
        half = np.outer(mean * wait, flux) / (1 - mp.fdot(wait, flux)) / 2
        covariance = half + half.T - np.outer(mean, mean) + np.diag(mean)
        return mean.astype(float), covariance.astype(float)


@given(st.floats(1e-6, 1 - 1e-6), st.floats(0, 10), st.floats(0.05, 50), st.integers(1, 9))
def test_from_slow_to_fast_decay(x, wait, shape, searchers):
    delays = [fr.Gamma(wait, shape), fr.Exponential(0.01)]
    rates = np.geomspace(1e-12, 1e6, 19) / (x * (1 - x) / 2)
    delay = dict(zip(["inner", "outer"], delays))
    stock = fr.accumulate(shell(0, 1, x, dim=1), rates, delay, searchers)
    mean, covariance = (
        searchers * np.array(a) for a in zip(*(textbook(x, r, delays) for r in rates))
    )
    variance = np.einsum("rkk->rk", covariance)
    assert_allclose(stock.mean, mean, rtol=1e-12)
    assert_allclose(stock.rate, mean * rates[:, None], rtol=1e-12)
    assert_allclose(stock.fano, variance / mean, rtol=1e-11)
    assert_allclose(stock.variance, variance, rtol=1e-11)
    assert_allclose(stock.cv, np.sqrt(variance) / mean, rtol=1e-11)
    scale = np.sqrt(variance[:, :, None] * variance[:, None])
    assert_allclose(stock.covariance / scale, covariance / scale, atol=1e-11)


def test_axes_table_and_pickle():
    stock = fr.accumulate(shell(1, 3, [1.5, 2, 2.5]), [0.5, 1, 2, 4], 0.1)
    single = fr.accumulate(shell(1, 3, 2.5), 1, 0.1)
    copy = pickle.loads(pickle.dumps(stock))
    for name in "mean", "variance", "fano", "cv", "rate", "covariance":
        assert getattr(stock, name).shape == getattr(stock.error, name).shape
        assert_allclose(getattr(copy, name)[1, 2], getattr(single, name), strict=True)
    assert stock.pmf("outer", [[0, 1]]).shape == (1, 2, 4, 3)
    assert_allclose(stock.pmf("outer", 3)[1, 2], single.pmf("outer", 3), strict=True)
    assert repr(stock).splitlines()[1].split()[:3] == ["degradation", "start", "target"]
    assert repr(single).splitlines()[3].split()[:2] == ["outer", "2.11765"]


def test_a_target_that_is_never_hit():
    stock = fr.accumulate(shell(1, 3, 1.0), 0.5, {"inner": fr.Exponential(1)})
    assert_allclose(stock.mean, [2, 0])
    assert_allclose(stock.fano, [1, 1])
    assert_allclose(stock.cv, [0.5**0.5, np.inf])
    assert_allclose(stock.pmf("outer", [0, 1]), [1, 0])


def test_infinite_mean_time():
    with pytest.warns(fr.AccuracyWarning, match="infinite"):
        stock = fr.accumulate(fr.exact.cayley_tree(2, 1.0), [1e-12, 4])
    assert not stock.mean.any() and not stock.covariance.any()
    assert_allclose(stock.fano[:, 0], 1 + 1 / np.expm1([1e-6, 2]), rtol=1e-11)
    assert_allclose(stock.pmf("root", [0, 1]), [[1, 1], [0, 0]])


@pytest.mark.parametrize(
    ("passage", "rate", "searchers", "message"),
    [
        (fr.exact.cayley_tree(3, 0.5), 1, 1, "no steady state.*0.75"),
        (shell(1, 3, [2, 3]), 1, 1, "starts on a target"),
        (shell(1, 3, 2), 0, 1, "must be positive"),
        (shell(1, 3, 2), [1, np.inf], 1, "finite"),
        (shell(1, 3, 2), [], 1, "empty"),
        (shell(1, 3, 2), 1, 1.5, "whole number"),
        ("shell", 1, 1, "search.solve"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input(passage, rate, searchers, message):
    with pytest.raises(fr.InputError, match=message):
        fr.accumulate(passage, rate, searchers=searchers)
