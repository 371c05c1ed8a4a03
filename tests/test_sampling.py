"""Random searches from a passage, against closed forms."""

import pickle

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

import fem_resacc as fr
from fem_resacc.laplace.goal import ExactSource
from fem_resacc.laplace.law import Law
from fem_resacc.results.passage import samplers_of

WALLS = ["inner", "outer"]
N = 200_000


def assert_shares(events, expected):
    """Within 4.5 standard errors, and the default tol for an event that is not rare."""
    expected = np.asarray(expected)
    spread = np.sqrt(abs(expected * (1 - expected)) / len(events))
    assert (abs(events.mean(0) - expected) <= 4.5 * spread + 1e-3 * expected + 1e-9).all()


def test_times_and_targets_follow_the_series_of_an_interval():
    times, targets = fr.exact.shell(0, 1, 0.3, dim=1).sample(N, seed=0)
    t, m = np.array([0.005, 0.03, 0.1, 0.6]), np.pi * np.arange(1, 200)[:, None]
    for target, distance in enumerate([0.3, 0.7]):
        later = (2 / m * np.sin(m * distance) * np.exp(-(m**2) * t)).sum(0)
        assert_shares((times[:, None] > t) & (targets[:, None] == target), later)


def test_starts_on_and_very_near_a_target():
    starts = np.array([0, 1e-6, 0.5])
    passage = fr.Search(fr.shell(0, 1, dim=1), WALLS).solve(starts)
    times, targets = passage.sample(N, seed=0)
    assert times.shape == targets.shape == (N, 3)
    assert not times[:, 0].any() and not targets[:, 0].any()
    t = np.array([1e-13, 1e-12, 1e-9])
    assert_shares(times[:, [1]] < t, special.erfc(1e-6 / np.sqrt(4 * t)))
    assert_allclose([each.mean for each in samplers_of(passage)], starts * (1 - starts) / 2, 1e-3)


def test_open_space_has_escapes_and_a_power_law():
    search = fr.Search(fr.outside(fr.ball([0, 0, 0], 1, name="ball")), "ball")
    times, targets = search.solve([2, 0, 0]).sample(N, seed=0)
    assert_array_equal(np.isinf(times), targets == -1)
    t = np.array([0.1, 1, 100, 1e4, 1e6])
    assert_shares(targets == -1, 0.5)
    assert_shares((times[:, None] > t) & (targets[:, None] == 0), special.erf(0.5 / t**0.5) / 2)


def test_the_open_plane_has_a_logarithmic_tail():
    times, _ = fr.Search(fr.outside(fr.disk([0, 0], 1)), "disk").solve([2, 0]).sample(N, seed=0)
    t = np.array([1e20, 1e100, 1e250])
    assert np.isfinite(times).all()
    assert_shares(times[:, None] > t, 2 * np.log(2) / (np.log(4 * t) - 2 * np.euler_gamma))


def test_a_heavy_tail_carries_the_mean_of_a_wedge():
    passage = fr.Search(fr.wedge(1.2), ["lower", "upper"]).solve([np.cos(0.6), np.sin(0.6)])
    (sampler,) = samplers_of(passage)
    assert sampler.mean == pytest.approx((1 / np.cos(1.2) - 1) / 4, rel=1e-3)
    assert sampler.tail.steepness == pytest.approx(np.pi / 2.4, rel=0.01)


def test_the_mean_with_resetting():
    passage = fr.exact.shell(1, 3, 1, 2, reactivity={"inner": 2.0}, resetting=2.0)
    times, _ = passage.sample(N, seed=0)
    assert samplers_of(passage)[0].mean == pytest.approx(passage.mfpt, rel=1e-6)
    assert abs(times.mean() - passage.mfpt) < 4 * stats.sem(times)


def two_states(a, b, there, back):
    switching = {("a", "b"): there, ("b", "a"): back}
    return fr.Search(fr.shell(0, 1, 1), "outer", states={"a": a, "b": b}, switching=switching)


def test_a_rare_long_pause_is_found_by_its_share_of_the_mean():
    passage = two_states(fr.State(1), fr.State(0), 1e-7, 1e-7).solve(0)
    assert samplers_of(passage)[0].mean == pytest.approx(2 * 0.5, rel=1e-3)


def test_a_start_on_a_target_is_an_atom_for_the_state_that_moves():
    passage = two_states(fr.State(1), fr.State(0), 1, 2).solve(1, state={"a": 0.5, "b": 0.5})
    t = np.array([1e-15, 0.5])
    assert_shares(passage.sample(N, seed=0)[0][:, None] > t, np.exp(-2 * t) / 2)


def test_the_atom_of_a_front_is_blurred_and_warned_of():
    passage = two_states(fr.State(0, 1.0), fr.State(0), 1, 2).solve(0.3)
    with pytest.warns(fr.AccuracyWarning, match="front"):
        times, _ = passage.sample(N, seed=0)
    assert (times < 0.68).mean() < 1e-3
    assert (times < 0.715).mean() == pytest.approx(np.exp(-0.7), abs=0.02)
    assert abs(times.mean() - 0.7 * 1.5) < 4 * stats.sem(times)


def test_hundreds_of_targets():
    lengths = np.linspace(1, 3, 300)
    graph = nx.Graph([(0, k + 1, {"length": length}) for k, length in enumerate(lengths)])
    passage = fr.Search(fr.from_networkx(graph), list(range(1, 301))).solve(fr.Node(0))
    times, targets = passage.sample(N, seed=0)
    shares = 1 / lengths / (1 / lengths).sum()
    assert stats.chisquare(np.bincount(targets), N * shares).pvalue > 1e-3
    assert abs(times.mean() - shares @ lengths**2 / 2) < 4 * stats.sem(times)


def test_without_a_target_all_escape():
    class Closed(Law):
        transforms = None

        def moments(self, order):
            return np.zeros((order + 1, 2, 0))

    times, targets = fr.FirstPassage((), ExactSource(Closed()), single_start=False).sample(3)
    assert times.shape == (3, 2) and np.isinf(times).all() and (targets == -1).all()


def test_seeds_and_the_kept_table():
    passage = fr.Search(fr.shell(0, 1, dim=1), WALLS).solve(0.5)
    first, steps = passage.sample(5, seed=1), len(passage.diagnostics.steps)
    assert_array_equal(pickle.loads(pickle.dumps(passage)).sample(5, 1), first)
    assert_array_equal(passage.sample(5, np.random.default_rng(1)), first)
    assert (passage.sample(5)[0] != first[0]).all() and passage.sample(0)[0].shape == (0,)
    assert len(passage.diagnostics.steps) == steps
    for wrong in [(-1,), (2.5,), (1, -1), (1, "a")]:
        with pytest.raises(fr.InputError):
            passage.sample(*wrong)
