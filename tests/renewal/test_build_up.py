"""The counts on their way from empty targets to the steady state."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import REFERENCE
from scipy.stats import invgauss

import fem_resacc as fr

BOTH = ["inner", "outer"]
DELAY = fr.Exponential(0.1)


@pytest.mark.parametrize("tol", [None, 1e-4])
def test_the_shell(tol):
    search = fr.Search(fr.shell(1, 3), BOTH)
    passage = search.solve([1.5, 0, 0], tol) if tol else fr.exact.shell(1, 3, 1.5)
    true = REFERENCE["shell dim=3 radii=1,3 r0=1.5 build-up of inner: mean, variance"].values()
    stock = fr.build_up(passage, [0.1, 1, 5], 1.0, DELAY)
    assert_allclose(np.c_[stock.mean[:, 0], stock.variance[:, 0]], list(true), tol or 1e-7)


@pytest.mark.parametrize("decay", [1e-7, 1.0, 30.0])
@pytest.mark.parametrize("delay", [None, {"inner": 0.3, "outer": fr.Gamma(1, 3)}])
def test_it_tends_to_the_steady_state(decay, delay):
    passage = fr.Search(fr.shell(1, 3, 1), BOTH, drift=0.7).solve([1.5, 2.2], 1e-6)
    late = fr.build_up(passage, 60 / min(decay, 1), decay, delay, searchers=3)
    steady = fr.accumulate(passage, decay, delay, searchers=3)
    assert_allclose(late.mean, steady.mean, atol=2e-6 * steady.mean.sum(1).min())
    assert_allclose(late.fano, steady.fano, 2e-6)


@pytest.mark.parametrize("delay", [0.0, 0.05])
def test_nearly_regular_deliveries_without_decay(delay):
    """On a half-line, n searches in a row take an inverse Gaussian time."""
    speed, t = 60.0, np.array([0.015, 0.22, 1.0])
    n = np.arange(1, 800)[:, None]
    arrived = invgauss.cdf(t - (n - 1) * delay, 2 / (speed * n), scale=n**2 / 2)
    mean, square = arrived.sum(0), ((2 * n - 1) * arrived).sum(0)
    stock = fr.build_up(fr.exact.cayley_tree(2, 1.0, drift=-speed), t, 0, delay)
    assert_allclose(stock.mean[:, 0], mean, 1e-6)
    assert_allclose(stock.variance[:, 0], square - mean**2, 1e-5, 1e-6)


def test_deliveries_too_regular_to_follow_are_warned_of():
    with pytest.warns(fr.AccuracyWarning, match="too abruptly"):
        fr.build_up(fr.exact.cayley_tree(2, 1.0, drift=-200), 0.45, 0, 0.4)


def test_a_start_beside_the_target_with_a_smooth_delay_is_nearly_a_poisson_process():
    passage = fr.Search(fr.shell(0, 1, 1), BOTH).solve(1e-7, 1e-6)
    stock = fr.build_up(passage, [0.15, 0.7], 0, DELAY)
    assert_allclose(stock.mean[:, 0], [2.5, 8], 1e-5)
    assert_allclose(stock.variance[:, 0], [1.5, 7], 1e-5)


def test_a_searcher_that_can_escape_leaves_a_geometric_count():
    passage = fr.Search(fr.cayley_tree(3), ["root"]).solve(0.5, 1e-6)
    stock = fr.build_up(passage, 500, 0)
    assert_allclose([stock.mean, stock.fano], [[3], [4]], 1e-6)


def test_escapes_from_a_deep_well_are_a_poisson_process():
    cell = fr.disk([0, 0], 1, "cell") | fr.disk([0, 0], 0.5, "well")
    passage = fr.Search(cell, ["cell"], potential={"well": -24}).solve([0.1, 0], 1e-5)
    stock = fr.build_up(passage, 2 * np.exp(24) * np.log(2) / 8, 0)
    assert_allclose([stock.mean, stock.fano], [[2], [1]], 1e-5)


def test_axes_and_the_first_moments():
    stock = fr.build_up(fr.exact.shell(1, 3, [1.5, 2]), [0, 1e-5], 1.0)
    assert stock.mean.shape == stock.error.fano.shape == (2, 2, 2)
    assert_allclose(stock.mean, 0, atol=1e-12)
    assert_allclose(stock.fano, 1, atol=1e-9)
    assert stock.to_xarray().fano.dims == ("t", "start", "target")
    assert "Fano factor" in repr(stock)


@pytest.mark.parametrize(
    "arguments, cause",
    [((-1, 1), "t must not"), ((1, -1), "degradation"), ((1, [1, 2]), "one degradation")],
)
def test_bad_input(arguments, cause):
    with pytest.raises(fr.InputError, match=cause):
        fr.build_up(fr.exact.shell(1, 3, 1.5), *arguments)
