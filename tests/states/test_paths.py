"""Only the states and places that a searcher can get to count."""

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import gamma, poisson

import fem_resacc as fr
from fem_resacc import State

STILL = {"free": State(), "bound": State(0)}
INTERVAL, DISC = fr.shell(0, 1, dim=1), fr.disk([0, 0], 1, "wall")
HALVES = fr.from_arrays(
    [[0, 0], [1, 0], [2, 0], [0, 1], [1, 1], [2, 1]],
    [[0, 1, 4], [0, 4, 3], [1, 2, 5], [1, 5, 4]],
    regions={"left": [0, 1], "right": [2, 3]},
    boundaries={"middle": [[1, 4]], "end": [[2, 5]]},
)


def rates(binding, release):
    return {("free", "bound"): binding, ("bound", "free"): release}


@pytest.mark.parametrize(
    ("wall", "side", "expected"), [(np.inf, "right", 2 + 3 / 2), (0, "left", 3 / 2 + 1 / 3)]
)
def test_a_site_between_two_regions_may_let_go_to_one_of_them(wall, side, expected):
    search = fr.Search(
        HALVES,
        ["end"],
        permeability={("left", "right"): wall},
        states={"free": State(), "bound": State(on="middle")},
        switching=rates({side: 3}, {"right": 2}),
    )
    assert_allclose(search.solve([0, 0.5], 1e-6).mfpt, expected, 1e-6)


@pytest.mark.parametrize("diffusivity", [0, 0.01])
def test_the_decay_rate_ignores_a_state_that_is_never_entered(diffusivity):
    states = {"free": State(), "bound": State(diffusivity)}
    search = fr.Search(INTERVAL, ["outer"], states=states, switching=rates(0, 0.01))
    assert_allclose(search.solve(0.3, 1e-6).decay_rate, np.pi**2 / 4, 1e-6)
    slowest = 0.01 + diffusivity * np.pi**2 / 4
    assert_allclose(search.solve(0.3, 1e-6, state="bound").decay_rate, slowest, 1e-6)


def test_and_an_edge_upstream_of_a_runner():
    edges = [(0, 1, {"length": 1, "region": "up"}), (1, 2, {"length": 1, "region": "down"})]
    search = fr.Search(
        fr.from_networkx(nx.DiGraph(edges)),
        [2],
        states={"free": State(0, 1.0), "bound": State(0)},
        switching=rates(1e-3, {"up": 0.01, "down": 2}),
    )
    assert_allclose(search.solve([fr.Node(0), fr.Node(1)]).decay_rate, [0.01, 2], 1e-3)


def test_the_tail_falls_no_faster_than_the_slowest_site_lets_go():
    switching = rates(0.1, lambda x: 0.1 + 10 * ((x[0] - 0.3) ** 2 + x[1] ** 2))
    passage = fr.Search(DISC, ["wall"], states=STILL, switching=switching).solve([0, 0])
    with pytest.warns(fr.AccuracyWarning, match="one point"):
        assert_allclose(passage.decay_rate, 0.1, 1e-3)


def test_a_release_that_ends_at_a_curved_edge_is_refused():
    def spot(x):
        return 1.0 * (x[0] ** 2 + x[1] ** 2 < 0.25)

    with pytest.raises(fr.InputError, match="with_region"):
        fr.Search(DISC, ["wall"], states=STILL, switching=rates(spot, spot)).solve([0, 0], 1e-2)


def test_a_map_has_no_room_for_a_searcher_that_waits_at_a_point():
    search = fr.Search(INTERVAL, ["outer"], states=STILL, switching=rates(2, 0.5))
    passage = search.solve(0.3, state="bound")
    with pytest.raises(fr.InputError, match="no density"):
        fr.field(passage, "occupancy")
    assert_allclose(fr.field(passage, "occupancy", state="free").integral(), 0.455, 1e-3)


def test_elements_own_up_to_a_front():
    """The run takes 1.5, and has a Poisson number of pauses."""
    states = {"free": State(0, lambda x: 1 / (1 + x[0])), "bound": State(0)}
    passage = fr.Search(INTERVAL, ["outer"], states=states, switching=rates(1, 2)).solve(0.0, 1e-2)
    pauses = np.arange(1, 60)
    expected = poisson.pmf(pauses, 1.5) @ gamma.sf(2.5, pauses, scale=0.5)
    assert_allclose(passage.survival(4), expected, atol=1e-2)
    with pytest.warns(fr.AccuracyWarning):
        passage.survival(1.56)
