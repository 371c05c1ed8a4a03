"""`fr.convergence` on an interval with drift, whose mean time is known."""

import pickle

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal

import fem_resacc as fr

SEARCH = fr.Search(fr.shell(0, 1, dim=1), ["outer"], drift=2.0)
# From the reflecting end, T = L/v − D (1 − e^(−vL/D)) / v².
TIME = 1 / 2 + np.expm1(-2) / 4
SIZES = [1 / 2, 1 / 4, 1 / 8]


@pytest.fixture(scope="module")
def study():
    return fr.convergence(SEARCH, 0.0, SIZES, exact=TIME)


def test_rates_errors_and_unknowns(study):
    assert_allclose(study.rates[:, -1], [2, 4, 6], atol=0.05)
    assert_array_equal(study.errors, abs(study.values - TIME))
    assert_array_equal(study.unknowns, np.outer([1, 2, 3], [2, 4, 8]) + 1)


def test_order_one_is_the_three_point_scheme(study):
    # Central differences give each cell the ratio q in the place of e^(−vh/D).
    cells = np.array([2, 4, 8])
    q = (1 - 1 / cells) / (1 + 1 / cells)
    assert_allclose(study.values[0], 1 / 2 - (1 - q**cells) / 4, rtol=1e-12)


def test_without_a_known_answer_the_errors_are_the_same(study):
    blind = fr.convergence(SEARCH, 0.0, SIZES)
    assert_allclose(blind.errors, study.errors, rtol=0.04)
    assert abs(blind.reference - TIME) < blind.floor < study.errors.min()


def test_without_a_known_answer_a_singular_rate_is_not_overstated():
    search = fr.Search(fr.wedge(3 * np.pi / 2, radius=1), ["lower", "upper", "arc"])
    rates = fr.convergence(search, fr.Uniform(), [1 / 4, 1 / 8], orders=2).fitted_rates
    assert_allclose(rates, [4 / 3], rtol=0.05)


def test_rates_go_by_the_meshes_that_were_really_used(study):
    # Intervals are halved, so 0.3 and 0.26 both give four cells.
    uneven = fr.convergence(SEARCH, 0.0, [0.125, 0.3, 0.26], orders=[2], exact=TIME)
    assert_array_equal(uneven.mesh_sizes, [0.3, 0.26, 0.125])
    assert_allclose(uneven.rates, [[np.nan, study.rates[1, 1]]])


def test_rounding_errors_give_no_rate():
    search = fr.Search(fr.shell(0, 1, dim=1), ["outer"])
    exact = fr.convergence(
        search, 0.3, SIZES, [2], exact=fr.exact.shell(0, 1, 0.3, 1, 1, ["outer"])
    )
    assert exact.errors.max() < 1e-13
    assert np.isnan(exact.rates).all() and np.isnan(exact.fitted_rates).all()
    assert exact.plot(Figure().subplots()).get_legend_handles_labels()[1] == ["order 2"]


def test_table_plot_and_pickle(study):
    lines = repr(pickle.loads(pickle.dumps(study))).splitlines()
    assert len(lines) == 2 + 9
    assert lines[4].split() == [
        "1",
        "0.125",
        "9",
        f"{study.errors[0, 2]:.2e}",
        f"{study.rates[0, 1]:.2f}",
    ]
    ax = Figure().subplots()
    assert study.plot(ax) is ax
    assert_array_equal([line.get_ydata() for line in ax.lines], study.errors)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"search": SEARCH.domain}, "takes a fr.Search"),
        ({"mesh_sizes": [0.5, 0.5]}, "two or more"),
        ({"mesh_sizes": [0.5, -1]}, "must be positive"),
        ({"orders": []}, "at least one order"),
        ({"orders": [1.5]}, "whole number"),
        ({"orders": [1, 11]}, "at most 10"),
        ({"quantity": "mfpt"}, "lambda p: p.mfpt"),
        ({"quantity": lambda passage: passage}, "quantity must be made of"),
        ({"exact": [1, 2]}, "exact has shape"),
        ({"exact": np.inf}, "must be finite"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(fr.InputError, match=message):
        fr.convergence(**{"search": SEARCH, "start": 0.0, "mesh_sizes": SIZES} | arguments)


@pytest.mark.parametrize("exact", [None, 3 * TIME + 1 / 5])
def test_a_start_in_a_state(exact):
    # Bound for two thirds of its time, after a first wait of 1/5.
    states = {"free": fr.State(), "bound": fr.State(diffusivity=0, drift=0)}
    rates = {("free", "bound"): 10, ("bound", "free"): 5}
    search = fr.Search(SEARCH.domain, ["outer"], drift=2.0, states=states, switching=rates)
    study = fr.convergence(search, 0.0, SIZES, [1], exact=exact, state="bound")
    assert_allclose(study.reference, 3 * TIME + 1 / 5, rtol=1e-4)
    assert_allclose(study.rates[:, -1], 2, atol=0.1)
    assert_array_equal(study.unknowns, [[6, 10, 18]])
