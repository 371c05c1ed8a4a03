"""Where the searcher is at each time: closed systems, weighted starts, presence, concentration."""

import pickle

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from reference import REFERENCE
from scipy.special import erf
from scipy.stats import norm

import fem_resacc as fr
from fem_resacc import State

ASSEMBLERS = "kernels", "scikit-fem"
SPOTTED = fr.disk([0, 0], 2, name="cell") | fr.disk([0, 0], 0.5, name="spot")
BINDING = {"states": {"free": State(), "bound": State(0)}}
BINDING |= {"switching": {("free", "bound"): 3, ("bound", "free"): 1}}


def line(*lengths):
    """Edges in a row, each a region named by its number."""
    graph, x = nx.DiGraph(), np.cumsum([0, *lengths])
    graph.add_nodes_from((k, {"pos": [at, 0]}) for k, at in enumerate(x))
    graph.add_edges_from((k, k + 1, {"region": str(k)}) for k in range(len(lengths)))
    return fr.from_networkx(graph)


@pytest.mark.parametrize("physics", [{}, BINDING])
def test_the_closed_disc(physics):
    (expected,) = (
        v for k, v in REFERENCE.items() if "closed disc" in k and ("binding" in k) == bool(physics)
    )
    passage = fr.Search(SPOTTED, **physics).solve(fr.Uniform("spot"), 3e-5)
    there, centre = np.transpose(list(expected.values()))
    assert_allclose(passage.presence([0.02, 0.2, 2], "spot"), there, atol=1e-4)
    for found, value in zip(fr.field(passage, "concentration", t=[0.02, 0.2, 2]), centre):
        # No node lies at the centre, about which the map is even.
        squares = (found.points**2).sum(1)
        near = np.argsort(squares)[:12]
        assert_allclose(np.polyfit(squares[near], found.values[near], 2)[-1], value, 1e-4)
        assert_allclose(found.integral(), 1, 1e-3)


def test_a_closed_system_is_never_left():
    passage = pickle.loads(pickle.dumps(fr.Search(SPOTTED).solve([[0, 0], [1, 1]])))
    assert passage.targets == () and passage.splitting.shape == passage.flux(1).shape == (2, 0)
    assert (passage.mfpt == np.inf).all() and (passage.decay_rate == 0).all()
    assert (passage.survival([0, 1e9]) == 1).all() and passage.density(1).shape == (2, 0)
    assert_allclose(passage.survival_transform(4), 0.25)
    assert_allclose(passage.presence([0, 1e12], "spot"), [[1, 0], [1 / 16] * 2], atol=1e-3)
    assert "inf" in str(passage) and passage.to_xarray().sizes["target"] == 0
    for refused in lambda: fr.accumulate(passage, 1), lambda: fr.field(passage, "mfpt"):
        with pytest.raises(fr.InputError, match="target"):
            refused()


@pytest.mark.parametrize("assembler", ASSEMBLERS)
@pytest.mark.parametrize("drift", [0, 30])
def test_a_point_spreads_as_a_gaussian(drift, assembler):
    t = np.geomspace(1e-4, 0.05, 7)
    passage = fr.Search(line(3, 0.5, 4), drift=drift).solve([2.9, 0], 1e-6, assembler=assembler)
    ends = (norm.cdf(x, 2.9 + drift * t, np.sqrt(2 * t)) for x in (3.5, 3))
    assert_allclose(passage.presence(t, "1"), next(ends) - next(ends), atol=1e-6)


@pytest.mark.parametrize("gap", [1e-3, 1e-6])
def test_a_start_just_inside_a_region_leaves_it_in_the_time_that_the_gap_sets(gap):
    halves = fr.box([-1, -1], [0, 1], name="left") | fr.box([0, -1], [1, 1], name="right")
    passage = fr.Search(halves).solve([gap, 0.1])
    assert_allclose(passage.presence(gap**2, "right"), (1 + erf(0.5)) / 2, atol=1e-3)


@pytest.mark.parametrize("assembler", ASSEMBLERS)
def test_resetting_settles_to_its_own_steady_state(assembler):
    passage = fr.Search(line(1, 1), resetting=9.0).solve(fr.Node(0), 1e-6, assembler=assembler)
    assert_allclose(passage.presence([5, 1e4], "1"), np.sinh(3) / np.sinh(6), atol=1e-6)
    found = fr.field(passage, "concentration", t=5)
    assert_allclose(found.values, 3 * np.cosh(3 * (2 - found.points[:, 0])) / np.sinh(6), atol=1e-5)


def test_a_running_cloud_passes_a_region():
    search = fr.Search(line(1, 2, 1), states={"run": State(0, drift=1.0)})
    passage = search.solve(fr.Uniform("0"), 1e-5)
    assert_allclose(passage.presence([0, 0.4, 1.5, 2.7, 9], "1"), [0, 0.4, 1, 0.3, 0], atol=1e-5)
    assert_allclose(passage.presence(9, "2"), 1, atol=1e-5)


def test_a_searcher_that_is_bound_for_good_is_still_present():
    search = fr.Search(line(1), [0], states=BINDING["states"], switching={("free", "bound"): 4.0})
    for assembler in ASSEMBLERS:
        passage = search.solve(fr.Node(1), 1e-6, assembler=assembler)
        assert_allclose(passage.presence(50, state="bound"), 1 - 1 / np.cosh(2), atol=1e-6)


def test_a_state_on_a_boundary_holds_its_share():
    cell = fr.disk([0, 0], 1, name="wall").with_patch("cap", fr.box([-2, 0], [2, 2]))
    states = {"free": State(), "stuck": State(1.0, on=["wall", "cap"])}
    rates = {("free", "stuck"): 3.0, ("stuck", "free"): 2.0}
    passage = fr.Search(cell, states=states, switching=rates).solve([0, 1], 1e-4, state="stuck")
    assert_allclose(passage.presence([0, 40], state="stuck"), [1, 3 / 4], atol=1e-4)
    assert_allclose(passage.presence([0, 40], "cap"), [1, 3 / 8], atol=1e-4)
    assert_allclose(
        fr.field(passage, "concentration", t=40, state="stuck").values, 3 / 8 / np.pi, 1e-4
    )


def test_in_open_space_a_coat_empties_into_the_rest():
    body = fr.ball([0, 0, 0], 1, name="drop")
    passage = fr.Search(fr.outside(body, keep="drop")).solve([0, 0, 0], 1e-4)
    t = np.array([0.1, 3, 100])
    inside = erf(1 / np.sqrt(4 * t)) - np.exp(-1 / (4 * t)) / np.sqrt(np.pi * t)
    assert_allclose(passage.presence(t, "drop"), inside, atol=1e-4)
    assert_allclose(passage.presence(t, "outside"), 1 - inside, atol=1e-4)


@given(st.floats(0.1, 5), st.floats(-2, 2), st.sampled_from([0, 1.5]), st.booleans())
@settings(max_examples=4)
def test_the_regions_add_up_to_the_survival(wall, step, resetting, binds):
    physics = {"permeability": {("cell", "spot"): wall}, "potential": {"spot": step}}
    search = fr.Search(
        SPOTTED, ["cell"], resetting=resetting, **physics, **(BINDING if binds else {})
    )
    passage, t = search.solve([[0.1, 0.2], [1.5, 0]]), [0, 0.05, 0.7]
    by_region = sum(passage.presence(t, region) for region in SPOTTED.regions)
    assert_allclose(by_region, passage.survival(t), atol=1e-3)


@pytest.mark.parametrize("dim", [1, 2])
def test_the_concentration_from_a_point_is_the_heat_kernel(dim):
    domain = fr.shell(0, 4, dim=1) if dim == 1 else fr.box([0, 0], [4, 4])
    start = np.array([2.1, 1.9][:dim])
    for found in fr.field(fr.Search(domain).solve(start), "concentration", t=[1e-3, 0.05]):
        squares = ((found.points - start) ** 2).sum(1)
        expected = np.exp(-squares / (4 * found.t)) / (4 * np.pi * found.t) ** (dim / 2)
        assert_allclose(found.values, expected, 1e-3, 1e-3 / 4**dim)


def test_the_concentration_begins_as_the_start_and_integrates_to_the_survival():
    passage = fr.Search(SPOTTED, ["cell"]).solve(fr.Uniform("spot"))
    first, later = fr.field(passage, "concentration", t=[0, 0.6])
    assert_allclose(np.unique(first.values.round(3)), [0, 4 / np.pi], atol=1e-3)
    assert_allclose([first.integral(), later.integral()], passage.survival([0, 0.6]), 1e-3)


@pytest.mark.parametrize(
    ("weight", "mean_square"),
    [
        (lambda x: np.exp(-(x**2).sum(0) / 0.02), 0.02),
        (lambda x: 1.0 * (abs(x[0] - 0.3) < 0.1) * (abs(x[1]) < 0.1), 0.09 + 0.02 / 3),
    ],
)
def test_a_weighted_start_averages_the_mean_time(weight, mean_square):
    passage = fr.Search(fr.disk([0, 0], 1), ["disk"]).solve(fr.Uniform(weight=weight), 1e-4)
    assert_allclose(passage.mfpt, (1 - mean_square) / 4, 1e-4)


@pytest.mark.parametrize(
    ("domain", "region", "start", "expected"),
    [
        (
            fr.disk([0, 0], 5),
            fr.disk([0, 0], 1),
            fr.Uniform(weight=lambda x: np.exp(-2 * (x**2).sum(0))),
            1 - np.exp(-2),
        ),
        (fr.ball([0, 0, 0], 1).surface(), lambda x: x[2] < 0.96, fr.Uniform(), 0.98),
        (fr.ball([0, 0, 0], 1).surface(), lambda x: x[2] > 0.96, fr.Uniform(), 0.02),
    ],
)
def test_at_first_a_region_holds_its_share_of_the_start(domain, region, start, expected):
    passage = fr.Search(domain.with_region("spot", region)).solve(start)
    assert_allclose(passage.presence(0, "spot"), expected, atol=1e-3)


def test_a_sphere_of_starts_that_a_region_cuts_owns_up_to_its_quadrature():
    cell = fr.ball([0, 0, 0], 1).with_region("spot", fr.ball([0, 0, 0.5], 0.3))
    passage = fr.Search(cell).solve(fr.OnSphere(0.5), 1e-4)
    with pytest.warns(fr.AccuracyWarning, match="t = 0"):
        assert abs(passage.presence(0, "spot") - 0.09) < passage.error.presence(0, "spot")


def test_a_name_that_is_also_a_boundary_means_the_region():
    cell = fr.disk([0, 0], 1, "cell").with_region("spot", fr.disk([1, 0], 0.8))
    states = {"free": State(), "stuck": State(0.3, on="cell")}
    rates = {("free", "stuck"): 2.0, ("stuck", "free"): 0.7}
    passage = fr.Search(cell, states=states, switching=rates).solve([0, 0])
    arc = 2 * np.arcsin(0.4) / np.pi
    assert_allclose(passage.presence(100, "cell", "stuck"), (1 - arc) * 4 / 4.7, atol=1e-3)


def test_so_it_does_on_a_boundary_in_space_and_on_a_network():
    ball = fr.Search(fr.ball([0, 0, 0], 1), ["ball"])
    assert_allclose(ball.solve(fr.Uniform(weight=lambda x: x[0] ** 2)).mfpt, (1 - 5 / 7) / 6, 1e-3)
    network = fr.Search(line(1, 1), [0]).solve(fr.Uniform("1", lambda x: x[0] - 1), 1e-6)
    assert_allclose(network.mfpt, 23 / 12, 1e-6)
    square = fr.box([0, 0], [1, 1]).with_boundary("end", lambda x: x[0] < 1e-9)
    square = square.with_boundary("top", lambda x: x[1] > 1 - 1e-9)
    assert_allclose(
        fr.Search(square, ["end"]).solve(fr.Uniform("top", lambda x: x[0])).mfpt, 5 / 12, 1e-3
    )


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda p: p.presence(1, "spott"), "Did you mean 'spot'"),
        (lambda p: p.presence(1, state="a"), "needs a Search with states"),
        (lambda p: p.presence(-1, "spot"), "must not be negative"),
        (lambda p: fr.field(p, "concentration"), "needs t="),
        (lambda p: fr.field(p, "occupancy", t=1), "no other takes it"),
        (lambda p: fr.field(p, "concentration", t=0), "Ask for later times"),
        (lambda p: fr.exact.shell(1, 2, 1.5).presence(1, "spot"), "closed form"),
        (
            lambda p: fr.Search(SPOTTED, "cell").solve(fr.Uniform(weight=lambda x: x[0])),
            "not negative",
        ),
        (lambda p: fr.Search(SPOTTED, "cell").solve(fr.Uniform(weight=lambda x: 0)), "0 wherever"),
        (lambda p: fr.Uniform(weight=2.0), "must be a function"),
    ],
)
def test_bad_questions_are_refused(ask, message):
    with pytest.raises(fr.InputError, match=message):
        ask(fr.Search(SPOTTED, ["cell"]).solve([0, 0]))
