"""Maps of searches with states."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import fem_resacc as fr
from fem_resacc import State


def binding(b, **physics):
    states, rates = {"a": State(), "b": b}, {("a", "b"): 6.0, ("b", "a"): 2.0}
    return fr.Search(fr.shell(1, 2, 2), ["inner"], states=states, switching=rates, **physics)


def test_maps_by_start_and_occupancies_of_an_immobile_state():
    passage = binding(State(0)).solve(fr.Uniform("outer"))
    for state, extra in (None, 0), ("b", 0.5), ({"a": 0.5, "b": 0.5}, 0.25):
        times = fr.field(passage, "mfpt", state=state)
        r = np.linalg.norm(times.points, axis=1)
        assert_allclose(times.values, 8 * np.log(r) - r**2 + 1 + extra, atol=3e-3)
    for state, factor in ("a", 1), ("b", 3), (None, 4):
        stay = fr.field(passage, "occupancy", state=state)
        expected = factor * np.log(np.linalg.norm(stay.points, axis=1)) / (2 * np.pi)
        assert_allclose(stay.values, expected, atol=1e-3 * expected.max())


def test_those_of_a_state_on_a_boundary_cover_that():
    passage = binding(State(0.5, on="outer")).solve(fr.Uniform("outer"))
    times, stay = (fr.field(passage, name, state="b") for name in ("mfpt", "occupancy"))
    assert_allclose(np.linalg.norm(np.vstack([times.points, stay.points]), axis=1), 2, 1e-3)
    assert_allclose(times.values, 8 * np.log(2) - 0.75 + 0.5, 1e-3)
    assert_allclose(stay.values, 3 * np.log(2) / (2 * np.pi), 1e-3)


@given(st.sampled_from([0, 2.0, np.inf]), st.floats(0.2, 3), st.sampled_from([0, 0.5]))
@settings(max_examples=2)
def test_probability_is_conserved(kappa, diffusivity, resetting):
    """The forward field's time and captures, integrated over their maps, are the passage's."""
    b = State(diffusivity, drift=[0.5, 0], reactivity=kappa, absorption={"decay": 0.4})
    passage = binding(b, resetting=resetting, absorption={"decay": 0.1}).solve(fr.Uniform())
    landed = [fr.field(passage, "landing", target).integral() for target in passage.targets]
    times = [fr.field(passage, "occupancy", state=state).integral() for state in "ab"]
    assert_allclose(landed, passage.splitting, atol=1e-3)
    assert_allclose(sum(times), passage.mfpt, 2e-3)
    assert_allclose(landed[0] + np.dot(times, [0.1, 0.4]), 1, 2e-3)


def test_a_running_state_spends_the_same_time_everywhere_ahead():
    search = fr.Search(fr.shell(0, 1, dim=1), ["outer"], states={"run": State(0, drift=4.0)})
    passage = search.solve(0.0)
    stay = fr.field(passage, "occupancy")
    assert_allclose(stay.values, 0.25, 1e-3)
    assert_allclose(fr.field(passage, "landing").integral(), 1, 1e-3)


def test_a_map_that_has_no_one_place_is_refused():
    cell = fr.disk([0, 0], 1).with_patch("pore", fr.disk([1, 0], 0.3))
    states, rates = {"a": State(), "b": State(1.0, on="disk")}, {("a", "b"): 1.0}
    passage = fr.Search(cell, ["pore"], states=states, switching=rates).solve([0, 0])
    with pytest.raises(fr.InputError, match="along its rim"):
        fr.field(passage, "landing")
    with pytest.raises(fr.InputError, match="different places"):
        fr.field(passage, "mfpt", state={"a": 0.5, "b": 0.5})
