"""The simulated build-up against closed forms and `build_up`."""

import networkx as nx
import numpy as np
import pytest
from scipy import stats

import fem_resacc as fr

WALLS = ["inner", "outer"]


def assert_within_errors(run, **expected):
    for name, value in expected.items():
        found, error = getattr(run, name), getattr(run.error, name)
        assert found.shape == np.shape(value)
        assert (abs(found - value) <= 4 * error + 1e-12).all(), name
        assert (error <= 0.2 * np.max(value)).all(), name


def counts(stock):
    return {name: getattr(stock, name) for name in ("mean", "variance", "fano")}


@pytest.mark.parametrize("degradation", [0, 1.5])
def test_a_volume_target_alone_fills_as_a_poisson_process(degradation):
    search, t = fr.Search(fr.shell(1, 3), absorption={"bulk": 4.0}), np.array([0.3, 2])
    run = fr.simulate(search, [2, 0, 0], degradation, searchers=2, samples=20_000, t=t)
    mean = 8 * (-np.expm1(-degradation * t) / degradation if degradation else t)[:, None]
    assert_within_errors(run, mean=mean, variance=mean, fano=np.ones((2, 1)))
    found, error = (each.pmf("bulk", 2)[0] for each in (run, run.error))
    assert abs(found - stats.poisson.pmf(2, mean[0, 0])) < 4 * error


def test_a_start_on_a_target_delivers_at_once_and_then_on_the_beat():
    search = fr.Search(fr.shell(1, 3, dim=1), "inner")
    run = fr.simulate(search, 1.0, 0, delay=1.0, samples=10_000, t=[0, 0.5, 2.5])
    assert_within_errors(run, mean=np.array([[1], [1], [3]]))
    assert np.allclose(run.variance, 0)


def test_early_counts_from_a_start_near_the_target_follow_the_half_line():
    search, t = fr.Search(fr.shell(0, 0.4, dim=1), "inner"), np.array([0.003, 0.02])
    run = fr.simulate(search, 0.02, 0, delay=1.0, samples=50_000, t=t)
    arrived = 2 * stats.norm.sf(0.02 / np.sqrt(2 * t))[:, None]
    assert_within_errors(run, mean=arrived, fano=1 - arrived)


def test_a_shell_with_resetting_and_a_delay_for_each_target():
    physics = {"reactivity": {"inner": 6.0}, "resetting": 1.0}
    delay, t = {"inner": fr.Gamma(0.1, 1), "outer": fr.Gamma(1, 3)}, [0.5, 4]
    search = fr.Search(fr.shell(1, 3, 2), WALLS, **physics)
    run = fr.simulate(search, [[1.5, 0], [0, 2.2]], 0.7, delay, samples=25_000, t=t)
    passage = fr.exact.shell(1, 3, [1.5, 2.2], 2, **physics)
    assert_within_errors(run, **counts(fr.build_up(passage, t, 0.7, delay)), mfpt=passage.mfpt)
    labelled = run.to_xarray()
    assert labelled.fano.dims == ("t", "start", "target") and labelled.mfpt.dims == ("start",)
    assert labelled.mean_error.sel(t=4, start=0, target="outer") == run.error.mean[1, 0, 1]
    assert repr(run).splitlines()[1].split()[:2] == ["t", "start"]


def test_a_wall_and_a_volume_target():
    graph = nx.Graph([(0, 1, {"length": 1, "region": "a"}), (1, 2, {"length": 0.5, "region": "b"})])
    search = fr.Search(
        fr.from_networkx(graph),
        [0],
        potential={"b": -1.0},
        permeability={("a", "b"): 2.0},
        absorption={"sink": {"b": 3.0}},
    )
    start, t, delay = fr.OnEdge((0, 1), 0.7), [0.4, 3], fr.Exponential(0.2)
    run = fr.simulate(search, start, 0, delay, samples=50_000, t=t)
    assert_within_errors(run, **counts(fr.build_up(search.solve(start, 1e-4), t, 0, delay)))


@pytest.mark.parametrize(
    ("start", "degradation", "t", "message"),
    [
        (2, [1, 2], 1, "one degradation"),
        (2, -1, 1, "degradation"),
        (2, 1, -1, "negative"),
        (2, 1, [], "empty"),
        (2, 0, 1e3, "Raise samples"),
        (2, 0, 1e-14, "too early"),
        (1, 0, 1, "starts on a target"),
    ],
)
def test_refusals(start, degradation, t, message):
    search = fr.Search(fr.shell(1, 3, dim=1), WALLS)
    with pytest.raises(fr.InputError, match=message):
        fr.simulate(search, start, degradation, samples=10_000, t=t)
