"""Coefficients, drift and time courses, against closed forms and quadrature."""

import warnings

import networkx as nx
import numpy as np
import pytest
from discrete import with_ends
from numpy.testing import assert_allclose
from scipy.integrate import quad
from scipy.special import i0e, i1e

import fem_resacc as fr
from cases.convergence.honesty.oracles.closed_forms import channel_flux, channel_mfpt, line_mfpt

BOTH = ["inner", "outer"]


def channel(kind):
    """The unit interval in one of its guises, and the map from x to a start in it."""
    if kind == "interval":
        return fr.shell(0, 1, 1), lambda x: x[:, None]
    if kind == "strip":
        return with_ends(fr.box([0, 0], [1, 0.3])), lambda x: np.column_stack([x, 0 * x + 0.1])
    graph = nx.DiGraph([("inner", "middle"), ("middle", "outer")])
    nx.set_node_attributes(graph, {"inner": [0, 0], "middle": [0.4, 0], "outer": [1, 0]}, "pos")
    return fr.from_networkx(graph), lambda x: np.column_stack([x, 0 * x])


def along(kind, speed):
    return [speed, 0] if kind == "strip" else speed


kinds = pytest.mark.parametrize("kind", ["interval", "strip", "network"])


@pytest.mark.parametrize(("sphere", "dim", "tol"), [(fr.disk, 2, 1e-7), (fr.ball, 3, 1e-4)])
def test_a_layered_medium(sphere, dim, tol):
    centre = np.zeros(dim)
    cell = sphere(centre, 2, "rim") | sphere(centre, 1, "core")
    passage = fr.Search(cell, ["rim"], {"core": 0.1, "rim": 3}).solve(centre, tol)
    assert passage.mfpt == pytest.approx((3 / 3 + 1 / 0.1) / (2 * dim), rel=tol)


@kinds
def test_a_harmonic_potential_and_its_force(kind):
    domain, at = channel(kind)
    start = at(np.array([0.7]))
    exact = line_mfpt(0.7, lambda x: 12 * (x - 0.6) ** 2, lambda x: 2.0 + 0 * x, ())

    def force(x):
        speed = -2 * 24 * (x[0] - 0.6)
        return np.array([speed, 0 * speed]) if kind == "strip" else speed

    for physics in {"potential": lambda x: 12 * (x[0] - 0.6) ** 2}, {"drift": force}:
        passage = fr.Search(domain, ["inner"], 2.0, **physics).solve(start, 1e-6)
        assert_allclose(passage.mfpt, exact, 1e-6)


def test_a_potential_that_jumps_between_regions():
    cell = fr.disk([0, 0], 2, "rim") | fr.disk([0, 0], 1, "well")
    passage = fr.Search(cell, ["rim"], potential={"well": -3, "rim": 0}).solve([0, 0], 1e-7)
    assert passage.mfpt == pytest.approx(1 + np.expm1(3) * np.log(2) / 2, rel=1e-7)


@kinds
def test_a_peclet_number_of_1000_leaves_no_wiggles(kind):
    domain, at = channel(kind)
    x = np.r_[np.geomspace(1e-5, 0.02, 30), np.linspace(0.03, 0.999, 30)]
    passage = fr.Search(domain, BOTH, drift=along(kind, 1000)).solve(at(x), 1e-5)
    assert_allclose(passage.splitting, channel_flux(0, x, 1000), rtol=0, atol=1e-5)
    assert_allclose(passage.flux(2000), channel_flux(2000, x, 1000), rtol=0, atol=1e-5)
    assert_allclose(passage.mfpt, channel_mfpt(x, 1000), 1e-5)
    assert passage.splitting.min() >= 0 and passage.splitting.max() <= 1


@kinds
@pytest.mark.parametrize("peclet", [15, 60, 1000])
def test_against_the_drift_the_time_is_right_or_warned_of(kind, peclet):
    domain, at = channel(kind)
    search = fr.Search(domain, ["inner"], drift=along(kind, peclet))
    with warnings.catch_warnings(record=True, category=fr.AccuracyWarning, action="always") as said:
        time = search.solve(at(np.array([1.0])), max_unknowns=20_000).mfpt[0]
    assert not said or peclet > 30
    if not said:
        logarithm = peclet + np.log1p(-(1 + peclet) * np.exp(-peclet)) - 2 * np.log(peclet)
        assert np.log(time) == pytest.approx(logarithm, abs=1e-3)


def image_series(t, x, drift):
    """The density of exit through 0 from the unit interval, by the method of images."""
    distances = x + 2 * np.arange(-40, 41)[:, None]
    exponents = -(distances**2) / (4 * t) - drift * x / 2 - drift**2 * t / 4
    return (distances * np.exp(exponents)).sum(0) / np.sqrt(4 * np.pi * t**3)


@kinds
@pytest.mark.parametrize("drift", [0, -12])
def test_densities_from_the_rise_to_the_tail(kind, drift):
    domain, at = channel(kind)
    passage = fr.Search(domain, BOTH, drift=along(kind, drift)).solve(at(np.array([0.3])), 1e-5)
    t = np.geomspace(2e-3, 2, 25)
    exact = np.column_stack([image_series(t, 0.3, drift), image_series(t, 0.7, -drift)])
    density = passage.density(t)[:, 0]
    assert density.min() >= 0
    assert_allclose(density, exact, rtol=0, atol=1e-5 * exact.max())
    if not drift:
        assert_allclose(density[-5:], exact[-5:], 1e-3)


@pytest.mark.parametrize("resetting", [0, 3])
def test_densities_integrate_to_the_splitting_and_the_moments(resetting):
    search = fr.Search(
        fr.side_branch(1, 0.5, 0.8),
        ["target", "tip"],
        diffusivity={"backbone": 2, "branch": 0.7},
        drift={"backbone": 1.5},
        reactivity={"tip": 4},
        resetting=resetting,
    )
    passage = search.solve(fr.Node("source"), 1e-7)
    step = 0.12
    t = np.exp(np.arange(-5.5, 4, step))
    weighted = passage.density(t) * (step * t[:, None])
    assert_allclose(weighted.sum(0), passage.splitting, atol=1e-6)
    assert_allclose(t @ weighted, passage.splitting * passage.conditional_mfpt, 1e-5)
    assert_allclose(t**2 @ weighted.sum(1), passage.moment(2), 1e-4)
    assert_allclose(t[0] + step * t @ passage.survival(t), passage.mfpt, 1e-3)


def test_higher_moments_in_a_disc():
    passage = fr.Search(fr.disk([0, 0], 1), ["disk"]).solve([0, 0], 1e-7)
    # From the series of 1 / I₀(√s).
    assert_allclose([passage.moment(j) for j in (1, 2, 3)], [1 / 4, 3 / 32, 19 / 384], 1e-7)


def test_resetting_on_a_line():
    passage = fr.Search(fr.shell(0, 2, 1), ["inner"], resetting=9).solve(0.5, 1e-8)
    assert passage.mfpt == pytest.approx((np.cosh(6) / np.cosh(4.5) - 1) / 9, rel=1e-8)


def test_a_drift_that_circulates_changes_no_radial_answer():
    search = fr.Search(fr.shell(1, 3, 2), BOTH, drift=lambda x: 5 * np.array([-x[1], x[0]]))
    passage = search.solve([0, 1.5], 1e-6)
    assert_allclose(passage.flux([0, 2]), fr.exact.shell(1, 3, 1.5, 2).flux([0, 2]), atol=1e-6)


def test_a_diffusivity_that_varies_with_the_radius():
    search = fr.Search(fr.shell(1, 3, 2), BOTH, lambda x: np.exp(-np.hypot(*x)))
    near, whole = (quad(lambda r: np.exp(r) / r, 1, end)[0] for end in (2, 3))
    assert search.solve([0, -2], 1e-6).splitting[1] == pytest.approx(near / whole, abs=1e-6)


@pytest.mark.parametrize("rate", [1e3, 1e6, 1e10])
def test_searchers_enter_a_strong_sink_within_a_thin_layer(rate):
    cell = fr.disk([0, 0], 2, "cell") | fr.disk([0, 0], 1, "core")
    passage = fr.Search(cell, [], absorption={"sink": {"core": rate}}).solve([2, 0], 1e-4)
    k = np.sqrt(rate)
    true = 2 * np.log(2) - 3 / 4 + 1 / rate + 1.5 / k * i0e(k) / i1e(k)
    assert passage.mfpt == pytest.approx(true, rel=1e-4)
