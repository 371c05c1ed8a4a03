"""Decay rates, the fastest of many searchers, and time courses that oscillate."""

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import REFERENCE
from scipy.integrate import quad
from scipy.linalg import expm
from scipy.optimize import brentq
from scipy.special import erf, jn_zeros

import fem_resacc as fr

BOTH = ["inner", "outer"]
DECAY = REFERENCE["decay rates, everything absorbing"]
FASTEST = REFERENCE["shell dim=1 radii=1,3 r0=1.5 fastest of n: splitting of inner, mfpt"]
LINE = fr.shell(1, 3, 1)


def test_decay_rates_of_plane_shapes():
    disc = fr.Search(fr.disk([0, 0], 1), ["disk"]).solve([[0.3, 0], [1, 0]], 1e-6)
    assert_allclose(disc.decay_rate, [DECAY["unit disc"], np.inf], 1e-6)
    corners = [[0, 0], [2, 0], [2, 1], [1, 1], [1, 2], [0, 2]]
    ell = fr.Search(fr.polygon(corners, "wall"), ["wall"]).solve([0.5, 0.5], 1e-6)
    assert_allclose(ell.decay_rate, DECAY["L of three unit squares (published value)"], 1e-6)


def test_decay_rate_of_the_shell():
    rate = DECAY["shell dim=3 radii=1,3"]
    assert_allclose(fr.exact.shell(1, 3, 1.5).decay_rate, rate, 1e-11)
    assert_allclose(fr.Search(fr.shell(1, 3), BOTH).solve([1.5, 0, 0], 1e-4).decay_rate, rate, 1e-4)


def test_a_start_excites_only_the_part_that_it_lies_in():
    path = nx.Graph()
    path.add_weighted_edges_from([(0, 1, 1.0), (1, 2, 5.0)], "length")
    search = fr.Search(fr.from_networkx(path), [1])
    passage = search.solve([fr.Node(0), fr.Node(2), fr.Uniform()], 1e-8)
    assert_allclose(passage.decay_rate, (np.pi / 2 / np.array([1, 5, 5])) ** 2, 1e-8)


@pytest.mark.parametrize("rate", [0.3, 40.0])
def test_decay_rate_with_resetting(rate):
    def balance(decay):
        k = np.sqrt(complex(rate - decay))
        return ((decay - rate * np.cosh(0.5 * k) / np.cosh(k)) / (rate - decay)).real

    true = brentq(balance, 1e-9, rate + np.pi**2 / 4 - 1e-9, xtol=1e-14)
    assert_allclose(fr.exact.shell(1, 3, 1.5, 1, resetting=rate).decay_rate, true, 1e-10)
    passage = fr.Search(LINE, BOTH, resetting=rate).solve(1.5, 1e-7)
    assert_allclose(passage.decay_rate, true, 1e-7)


@pytest.mark.parametrize("drift", [-12, 0, 3, 15])
def test_decay_rate_of_the_side_branch(drift):
    search = fr.Search(
        fr.side_branch(1 / 3, 2 / 3, 0.2),
        ["target"],
        drift={("source", "junction"): drift, ("junction", "target"): drift},
    )
    exact = fr.exact.side_branch(1 / 3, 2 / 3, 0.2, drift)
    assert_allclose(search.solve(fr.Node("source"), 1e-6).decay_rate, exact.decay_rate, 1e-6)


def test_decay_rates_of_infinite_domains():
    assert fr.exact.cayley_tree(2, 0.5, drift=-3).decay_rate == pytest.approx(9 / 4, 1e-12)
    assert fr.exact.cayley_tree(3, 0.5).decay_rate == 0
    assert fr.Search(fr.cayley_tree(3), ["root"]).solve(0.5).decay_rate == 0
    assert fr.Search(fr.wedge(0.5), ["lower", "upper"]).solve([1, 0.2]).decay_rate == 0
    sector = fr.exact.wedge(np.pi / 3, 1, radius=2, targets=["lower", "upper", "arc"])
    assert sector.decay_rate == pytest.approx((jn_zeros(3, 1)[0] / 2) ** 2, 1e-12)
    with pytest.raises(fr.InputError, match="continuous spectrum"):
        _ = fr.Search(fr.cayley_tree(3), ["root"], drift=-2).solve(0.5).decay_rate


@pytest.mark.parametrize("n", [2, 10, 1000])
@pytest.mark.parametrize("exact", [True, False])
def test_the_fastest_on_a_line(n, exact):
    passage = fr.exact.shell(1, 3, 1.5, 1) if exact else fr.Search(LINE, BOTH).solve(1.5, 1e-6)
    first, (inner, time) = passage.fastest(n), FASTEST[f"n={n}"]
    assert_allclose(first.splitting, [inner, 1 - inner], atol=1e-6)
    # The reference has seven decimals.
    assert_allclose(first.mfpt, time, rtol=1e-6, atol=5e-8)
    k = np.arange(1, 400, 2)
    free = (4 / (np.pi * k) * np.sin(k * np.pi / 4) * np.exp(-((k * np.pi / 2) ** 2) * time)).sum()
    assert_allclose(first.survival(time), free**n, atol=1e-6)


@pytest.mark.study
def test_the_fastest_from_several_starts():
    starts = [1.0, 1.02, fr.Uniform()]
    first = fr.Search(LINE, BOTH).solve(starts, 1e-5).fastest(50)

    def integral(free):
        return quad(lambda u: np.exp(u) * free(np.exp(u)) ** 50, -40, -2, epsabs=0)[0]

    times = [integral(lambda t: erf(0.01 / t**0.5)), integral(lambda t: 1 - 2 * (t / np.pi) ** 0.5)]
    assert_allclose(first.mfpt, [0, *times], 1e-5)
    assert_allclose(first.splitting, [[1, 0], [1, 0], [0.5, 0.5]], atol=1e-5)
    assert first.to_xarray().splitting.dims == ("start", "target")
    assert "Fastest of 50" in repr(first)


@pytest.mark.study
def test_three_searchers_on_a_half_line_have_a_mean_time_and_two_have_none():
    passage = fr.exact.cayley_tree(2, 1.0)
    true = quad(lambda u: np.exp(u) * erf(0.5 * np.exp(-u / 2)) ** 3, -30, 80, limit=200)[0]
    assert passage.fastest(3).mfpt == pytest.approx(true, 1e-6)
    assert passage.fastest(2).mfpt == np.inf


def test_the_fastest_may_escape_too():
    first = fr.Search(fr.cayley_tree(3), ["root"]).solve(0.5, 1e-5).fastest(3)
    assert (first.splitting, first.mfpt) == (pytest.approx([1 - 0.25**3], abs=1e-5), np.inf)


@pytest.mark.parametrize("assembler", ["kernels", "scikit-fem"])
def test_a_density_that_oscillates_once_a_lap(assembler):
    ring, speed, kappa, t = nx.DiGraph(), 1000, 1000 / 30, 0.026
    nx.add_cycle(ring, [0, 1], length=0.5)
    search = fr.Search(fr.from_networkx(ring), [0], drift=speed, reactivity={0: kappa})

    def by_modes(count):
        k = 2 * np.pi * np.arange(-count, count + 1)
        modes = expm((np.diag(-(k**2) - 1j * speed * k) - kappa) * t) @ np.exp(-0.5j * k)
        return kappa * modes.sum().real

    density = search.solve(fr.Node(1), assembler=assembler).density(t)
    assert density == pytest.approx([by_modes(400)], rel=1e-3)


def images(length, starts, t):
    """The densities at the two absorbing ends of an interval, with axes (t, start, end)."""
    paths = np.c_[starts, length - starts][..., None] + 2 * length * np.arange(-200, 201)
    t = t[:, None, None, None]
    return (paths * np.exp(-(paths**2) / (4 * t)) / np.sqrt(4 * np.pi * t**3)).sum(-1)


@pytest.mark.parametrize("tol", [1e-4, 1e-8])
@pytest.mark.parametrize("count", [1, 40])
def test_early_densities_meet_the_tolerance(tol, count):
    starts = np.random.default_rng(count).uniform(0.05, 1.95, count)
    means = starts * (2 - starts) / 2
    t = np.geomspace(1e-3, 10, 30) * means.mean()
    passage = fr.Search(fr.shell(1, 3, 1), ["inner", "outer"]).solve(1 + starts[:, None], tol)
    expected, root = images(2, starts, t), 1 / np.sqrt(t[:, None])
    arrivals = np.cosh(root * (1 - starts)) / np.cosh(root) / t[:, None]
    scale = np.maximum(np.maximum(expected.sum(2), arrivals), 1 / means) / 2
    assert (abs(passage.density(t) - expected) <= tol * scale[..., None]).all()


def test_the_fastest_of_many_in_a_long_box_is_not_lost_in_rounding():
    box = fr.box([0, 0], [1000, 1]).with_boundary("end", lambda x: x[0] < 1e-9)
    found = fr.Search(box, ["end"]).solve([300, 0.3], 1e-6).fastest(10_000).mfpt
    # The far end is out of reach in the time that the fastest takes.
    expected = quad(lambda t: erf(150 / np.sqrt(t)) ** 10_000, 0, 2e4, points=[2e3, 4e3])[0]
    assert found == pytest.approx(expected, rel=1e-6)
