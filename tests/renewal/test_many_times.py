"""A build-up at many times is interpolated only where that is accurate."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fem_resacc as fr
from fem_resacc.renewal.many_times import at_times


@pytest.mark.parametrize(
    ("function", "most_calls"),
    [
        (lambda t: -np.expm1(-t), 100),
        (lambda t: abs(t - 3.3), 400),
        (lambda t: np.floor(t) + 0.01 * np.sin(40 * t), 3000),
    ],
)
def test_kinks_and_steps_are_not_smoothed_over(function, most_calls):
    t, calls = np.random.default_rng(0).uniform(0, 20, 1000), []
    found = at_times(
        lambda x: calls.append(x) or np.array([function(x)]), t, lambda v: 1e-5 + 0 * v
    )
    assert_allclose(found[:, 0], function(t), atol=1e-4)
    assert len(calls) < most_calls


@pytest.mark.parametrize("delay", [fr.Exponential(0.1), 0.7])
def test_a_long_build_up_agrees_with_the_closed_form(delay):
    t, passage = np.linspace(0, 8, 201), fr.Search(fr.shell(1, 3, 1), ["inner", "outer"]).solve(1.5)
    found = fr.build_up(passage, t, 0.5, delay)
    exact = fr.exact.shell(1, 3, 1.5, dim=1)
    expected = fr.build_up(exact, t[3::28], 0.5, delay)
    assert_allclose(found.mean[3::28], expected.mean, 1e-3, 1e-5)
    assert_allclose(found.fano[3::28], expected.fano, 1e-3)
