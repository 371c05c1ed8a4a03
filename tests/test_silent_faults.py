"""Problems on which a step could pass its own check and still be wrong."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import erfc, k0e

import fem_resacc as fr

BOTH = ["inner", "outer"]


@pytest.mark.parametrize("symmetry", [True, False])
def test_an_early_time_near_a_target(symmetry):
    x, t = 1e-4, 1e-8
    search = fr.Search(fr.ball([0, 0, 0], 1), ["ball"])
    passage = search.solve([0, 0, 1 - x], 1e-2, symmetry=symmetry)
    assert passage.survival(t) == pytest.approx(1 - erfc(x / 2 / t**0.5) / (1 - x), abs=1e-2)


@pytest.mark.parametrize("start", [[0, 0, 1 - 1e-5], fr.OnSphere(1 - 1e-5)])
def test_a_large_s_near_a_target(start):
    passage = fr.Search(fr.ball([0, 0, 0], 1), ["ball"]).solve(start)
    assert passage.flux(1e6)[0] == pytest.approx(np.exp(-1e-2), abs=1e-3)


@pytest.mark.parametrize("start", [[1, 0], fr.Uniform("inner")])
def test_a_large_s_on_a_very_reactive_target(start):
    search = fr.Search(fr.shell(1, 3, 2), ["inner"], reactivity={"inner": 1e6})
    assert search.solve(start, assembler="kernels").flux(1e12)[0] == pytest.approx(0.5, abs=1e-3)


def test_a_large_s_on_a_weakly_reactive_target():
    passage = fr.Search(fr.disk([0, 0], 1), ["disk"], reactivity={"disk": 1}).solve([1, 0], 1e-5)
    assert passage.flux(1e8)[0] == pytest.approx(1e-4, abs=1e-5)


def test_an_early_density_beside_a_volume_target():
    """So early, the rate times the probability of being in the target."""
    x, t = 1e-5, 1e-10
    halves = fr.box([-1, -1], [0, 1], "left") | fr.box([0, -1], [1, 1], "right")
    passage = fr.Search(halves, absorption={"sink": {"right": 1.0}}).solve([-x, 0.1], 1e-2)
    assert passage.density(t)[0] == pytest.approx(erfc(x / 2 / t**0.5) / 2, abs=2e-3)


def test_a_layer_that_the_budget_cannot_resolve_is_warned_of():
    search = fr.Search(fr.disk([0, 0], 1), ["disk"])
    passage = search.solve([0, 1 - 1e-7], 1e-2, order=3, mesh_size=0.5)
    with pytest.warns(fr.AccuracyWarning):
        assert passage.error.flux(1e14)[0] > 1 - np.exp(-1)


def test_a_late_time_does_not_spoil_an_early_one():
    passage = fr.Search(fr.outside(fr.disk([0, 0], 1)), ["disk"]).solve([0, 1.01], 1e-4)
    assert passage.survival([1e-4, 1e26])[0] == pytest.approx(0.522875, abs=1e-4)
    q = np.array([30, 100, 170])
    expected = k0e(1.01 * q) / k0e(q) * np.exp(-0.01 * q)
    assert_allclose(passage.flux(q**2)[:, 0], expected, rtol=0, atol=1e-4)


def test_a_forward_solve_sees_a_pocket_that_rounding_has_sealed():
    strip = fr.box([0, 0], [1, 1], "a") | fr.box([1, 0], [1.1, 1], "barrier")
    strip = (strip | fr.box([1.1, 0], [3, 1])).with_boundary("exit", lambda x: x[0] < 1e-9)
    physics = {"potential": {"barrier": 50}, "absorption": {"decay": {"a": 1e-9}}}
    with pytest.warns(fr.AccuracyWarning, match="rounding"):
        passage = fr.Search(strip, ["exit"], **physics).solve([0.5, 0.5])
    assert "forward" in passage.diagnostics[-1].solver


@pytest.mark.parametrize("t", [0.5, 1.1])
def test_a_build_up_with_a_fixed_delay_is_right_without_a_warning(t):
    passage = fr.Search(fr.shell(1, 3, dim=2), BOTH).solve([2, 0])
    found, expected = (
        fr.build_up(each, t, 1, delay=0.5).mean for each in (passage, fr.exact.shell(1, 3, 2, 2))
    )
    assert_allclose(found, expected, rtol=0, atol=1e-3 * expected.sum())


def test_a_function_keeps_the_variables_that_it_was_solved_with():
    passages = []
    for diffusivity in 1.0, 4.0:
        search = fr.Search(fr.shell(1, 3, 2), BOTH, lambda x: diffusivity + 0 * x[0])  # noqa: B023
        passages.append(search.solve([1.5, 0], assembler="kernels"))
    expected = fr.exact.shell(1, 3, 1.5, 2).survival(0.02)
    for passage in pickle.loads(pickle.dumps(passages[0])), passages[0]:
        assert passage.survival(0.02) == pytest.approx(expected, abs=1e-3)


def test_a_function_whose_data_have_changed_is_refused_only_where_it_is_needed():
    table = {"D": 1.0}
    search = fr.Search(fr.shell(1, 3, 2), BOTH, lambda x: table["D"] + 0 * x[0])
    passage = search.solve([1.5, 0], assembler="kernels")
    table["D"] = 4.0
    assert passage.mfpt == pytest.approx(fr.exact.shell(1, 3, 1.5, 2).mfpt, rel=1e-3)
    with pytest.raises(fr.InputError, match="^The function for diffusivity has changed"):
        passage.survival(0.002)
    assert search.solve([1.5, 0]).mfpt == pytest.approx(passage.mfpt / 4, rel=2e-3)


DISK = fr.Search(fr.disk([0, 0], 1), ["disk"])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fr.Uniform(["a", "b"]), "one name"),
        (lambda: fr.Node([1, 2]), "one name"),
        (lambda: DISK.solve([1e200, 0]), "units"),
        (lambda: DISK.solve([0, 0], symmetry="no"), "True or False"),
        (lambda: DISK.solve([0, 0]).fastest(10**400), "finite"),
        (lambda: fr.field(DISK.solve([0, 0]), "mfpt", "no such target"), "Unknown target"),
    ],
)
def test_a_mistake_is_named(call, message):
    with pytest.raises(fr.InputError, match=message):
        call()


def test_regions_of_a_shape_that_meet_in_a_corner_are_parted():
    squares = [
        fr.box([x, y], [x + 1, y + 1], name)
        for x, y, name in [(0, 0, "a"), (1, 0, "b"), (0, 1, "c"), (1, 1, "d")]
    ]
    diagonal = (squares[0] | squares[1] | squares[2] | squares[3]).restrict("a", "d")
    domain = diagonal.with_boundary("near", lambda x: x[0] < 1e-9)
    domain = domain.with_boundary("far", lambda x: x[0] > 2 - 1e-9)
    passage = fr.Search(domain, ["near", "far"]).solve([0.9, 0.9])
    assert_allclose(passage.splitting, [1, 0], atol=1e-9)


def test_conditions_made_in_a_loop_keep_their_values():
    base = fr.ellipse([0, 0], [2, 1])

    def mfpt(domain):
        return fr.Search(domain, ["cap"]).solve([0.5, 0.5], 1e-2, mesh_size=0.2).mfpt

    looped = [base.with_boundary("cap", lambda x: x[0] > a) for a in (1.1, 1.4)]  # noqa: B023
    alone = base.with_boundary("cap", lambda x: x[0] > 1.1)
    assert mfpt(looped[0]) == pytest.approx(mfpt(alone), rel=1e-2)
