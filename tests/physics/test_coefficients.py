"""Volume targets, diffusivity tensors and reactivities that vary."""

import networkx as nx
import numpy as np
import pytest
from discrete import discretise, with_ends
from numpy.testing import assert_allclose
from scipy.special import i0, i1

import fem_resacc as fr

# From the closed form in extended precision.
BULK = {
    "flux(1)": [0.279133953232, 0.12262159438, 0.398829634925],
    "splitting": [0.325124815694, 0.182096265335, 0.492778918971],
    "conditional_mfpt": [0.166271093483, 0.4217238739, 0.234458606027],
    "mean": [0.938610592184, 0.52569805561, 1.42261522537],
    "fano": [0.993654402573, 0.883839439625, 0.909415160787],
}


@pytest.mark.parametrize(
    ("symmetry", "tol"), [(True, 1e-6), pytest.param(False, 1e-4, marks=pytest.mark.study)]
)
def test_absorption_in_a_shell_matches_its_reference(symmetry, tol):
    search = fr.Search(fr.shell(1, 3), ["inner", "outer"], absorption={"bulk": 2})
    passage = search.solve([0, 1.5, 0], tol, symmetry=symmetry)
    assert passage.targets == ("inner", "outer", "bulk")
    assert_allclose(passage.flux([0, 1]), [BULK["splitting"], BULK["flux(1)"]], rtol=0, atol=tol)
    assert_allclose(passage.conditional_mfpt, BULK["conditional_mfpt"], tol)
    stock = fr.accumulate(passage, 1.0, fr.Gamma(0.1, 1))
    assert_allclose([stock.mean, stock.fano], [BULK["mean"], BULK["fano"]], tol)


def test_overlapping_volume_targets_alone_share_by_their_rates():
    cell = fr.disk([0, 0], 2, "rim") | fr.disk([0, 0], 1, "core")
    rates = {"fast": {"core": 3.0}, "slow": {"core": lambda x: 1 + 0 * x[0]}, "none": {}}
    passage = fr.Search(cell, [], absorption=rates).solve([0, 0], 1e-7)
    assert_allclose(passage.splitting, [0.75, 0.25, 0], atol=1e-7)
    # In the core T = 1/4 + c I₀(2r), and all that the rim holds flows in.
    assert passage.mfpt == pytest.approx(1 / 4 + 1.5 / (2 * i1(2)) * i0(0), rel=1e-7)


@pytest.mark.parametrize("order", [None, 6])
def test_volume_targets_on_the_edges_of_a_network(order):
    graph = nx.Graph([("a", "b", {"length": 1.0}), ("b", "c", {"length": 2.0})])
    search = fr.Search(fr.from_networkx(graph), ["a"], absorption={"end": {("c", "b"): 4.0}})
    passage = search.solve(fr.Node("b"), 1e-8, order=order)
    conductance = 2 * np.tanh(4)
    assert passage.splitting[1] == pytest.approx(conductance / (1 + conductance), abs=1e-8)


def test_absorption_is_a_shift_in_s_also_with_resetting():
    line, physics = fr.shell(0, 2, 1), {"resetting": 3, "drift": 1, "reactivity": {"inner": 2}}
    plain = fr.Search(line, ["inner"], **physics).solve(0.5, 1e-8)
    decaying = fr.Search(line, ["inner"], absorption={"decay": 0.7}, **physics).solve(0.5, 1e-8)
    assert decaying.flux(1)[0] == pytest.approx(plain.flux(1.7)[0], abs=2e-8)


@pytest.mark.parametrize(
    "given",
    [
        {"disk": [[2, 0.5], [0.5, 1]]},
        lambda x: np.array([[2, 0.5], [0.5, 1]]),
        lambda x: np.array([[2, 0.5], [0.5, 1]])[..., None] + 0 * x[0],
        lambda x: [[2 + 0 * x[0], 0.5], [0.5, 1]],
    ],
)
def test_every_way_to_write_a_matrix_means_the_same(given):
    found, expected = (
        discretise(fr.disk([0, 0], 1), ["disk"], 2, diffusivity=each)[1].stiffness.local
        for each in (given, np.array([[2, 0.5], [0.5, 1]]))
    )
    assert_allclose(found, expected, atol=1e-12)


def test_a_tensor_is_the_isotropic_problem_on_the_stretched_domain():
    stretch = np.array([[2.0, 0.7], [-0.3, 0.5]])
    corners = np.array([[0, 0], [1, 0], [1.2, 0.8], [0.1, 1]])
    start, drift, passages = np.array([0.4, 0.5]), np.array([1.0, -2.0]), []
    for mapping, diffusivity in (np.eye(2), 1.0), (stretch, stretch @ stretch.T):
        inverse = np.linalg.inv(mapping)
        domain = fr.polygon(corners @ mapping.T, "p")
        domain = domain.with_boundary("base", lambda x, row=inverse[1]: row @ x < 1e-9)
        search = fr.Search(domain, ["base"], diffusivity, mapping @ drift)
        passages.append(search.solve(mapping @ start, 1e-8))
    assert passages[1].mfpt == pytest.approx(passages[0].mfpt, rel=1e-6)
    assert_allclose(passages[1].flux(3), passages[0].flux(3), rtol=0, atol=1e-6)


@pytest.mark.parametrize("matrix", [[[2, 0.5, 0.1], [0.5, 1, 0], [0.1, 0, 4]], np.diag([1, 1, 5])])
def test_the_time_to_leave_a_ball_follows_the_trace(matrix):
    passage = fr.Search(fr.ball([0, 0, 0], 1), ["ball"], matrix).solve([0.3, 0, 0.4], 1e-4)
    assert passage.mfpt == pytest.approx(0.75 / (2 * np.trace(matrix)), rel=1e-4)


def test_a_tensor_in_one_region_beside_a_number_in_a_steep_potential():
    rooms = with_ends(fr.box([0, 0], [0.4, 0.3], "a") | fr.box([0.4, 0], [1, 0.3], "b"))
    search = fr.Search(
        rooms, ["inner"], {"a": 2.0, "b": np.diag([0.5, 9])}, potential=lambda x: 40 * x[0]
    )
    exact = (0.4 / 2 + (0.2 - np.exp(-16) / 40) / 0.5) / 40
    assert search.solve([0.6, 0.1], 1e-6).mfpt == pytest.approx(exact, rel=1e-6)


def test_on_a_membrane_only_the_tangential_parts_act():
    sphere = (
        fr.ball([0, 0, 0], 1).with_patch("cap", fr.ball([0, 0, 1], 2 * np.sin(0.1))).surface("ball")
    )
    search = fr.Search(
        sphere, ["cap"], lambda x: np.eye(3)[..., None] + 5 * x[:, None] * x, lambda x: 3 * x
    )
    time = search.solve([np.sin(2), 0, np.cos(2)], 1e-4).mfpt
    assert time == pytest.approx(2 * np.log(np.sin(1) / np.sin(0.1)), rel=1e-4)


def test_a_reactivity_that_varies_around_a_disc():
    """It is chosen so that the mean time is (3 − r² + x) / 4."""
    search = fr.Search(
        fr.disk([0, 0], 1), ["disk"], reactivity={"disk": lambda x: (2 - x[0]) / (2 + x[0])}
    )
    assert search.solve([0.5, 0.2], 1e-7).mfpt == pytest.approx((3 - 0.29 + 0.5) / 4, rel=1e-7)


@pytest.mark.parametrize(
    ("physics", "message"),
    [
        ({"diffusivity": [[1, 2], [2, 1]]}, "positive definite"),
        ({"diffusivity": [[1, 0.5], [0, 1]]}, "symmetric"),
        ({"diffusivity": [1, 2]}, "2 × 2 matrix"),
        ({"diffusivity": lambda x: [[1, 0], [0, x[0]]]}, "positive definite, but is"),
        ({"diffusivity": lambda x: x}, r"or \(2, 2, "),
        ({"absorption": 2.0}, "must be a mapping"),
        ({"absorption": {"disk": 2.0}}, "both a boundary target and a volume target"),
        ({"absorption": {"a": -1}}, "zero or positive"),
        ({"absorption": {"a": lambda x: x[0]}}, "not negative"),
        ({"absorption": {"a": {"core": 1}}}, "Unknown region 'core'"),
        ({"absorption": {"a": 0}, "reactivity": {"disk": 0}}, "never captured"),
        ({"reactivity": {"disk": lambda x: x[0]}}, "not negative"),
        ({"reactivity": {"disk": lambda x: 0 * x[0]}}, "never captured"),
    ],
)
def test_bad_coefficients_are_refused(physics, message):
    with pytest.raises(fr.InputError, match=message):
        fr.Search(fr.disk([0, 0], 1), ["disk"], **physics).solve([0, 0])


def test_a_volume_target_named_after_a_region_is_not_confined_to_it_silently():
    cell = fr.disk([0, 0], 2, "rim") | fr.disk([0, 0], 1, "core")
    with pytest.warns(UserWarning, match="absorbs everywhere"):
        fr.Search(cell, [], absorption={"core": 1.0})
