"""What cannot work says why."""

import numpy as np
import pytest

import fem_resacc as fr
from fem_resacc import State

RING = fr.shell(1, 2, 2)
TWO = {"a": State(), "b": State()}
BOUND = {"a": State(), "b": State(1.0, on="outer")}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"switching": {("a", "b"): 1}}, "switching needs states"),
        ({"states": {}}, "states must be a mapping"),
        ({"states": {"a": 1.0}}, "must be an fr.State"),
        ({"states": TWO, "switching": {("a", "c"): 1}}, "Unknown state in switching 'c'"),
        ({"states": TWO, "switching": {("a", "a"): 1}}, "pair of different states"),
        ({"states": TWO, "switching": {("a", "b"): -1}}, r"switching\[.*zero or positive"),
        ({"states": TWO, "switching": {("a", "b"): np.inf}}, "must be finite"),
        ({"states": TWO, "switching": {("a", "b"): lambda x: x[0]}}, "not negative"),
        ({"states": TWO, "switching": {("a", "b"): {"core": 1}}}, "Unknown region 'core'"),
        ({"states": {"a": State(-1)}}, "diffusivity of the state 'a' must be positive"),
        ({"states": {"a": State(0, drift=[1, 0])}}, "intervals and networks only"),
        ({"states": {"a": State(), "b": State(0)}, "drift": [1, 0]}, "or drift=0"),
        ({"states": {"a": State(0)}}, "never captured"),
        ({"states": TWO, "reactivity": 0}, "never captured"),
        ({"states": {"a": State(reactivity={"outer": 1})}}, "Unknown target in reactivity"),
        ({"states": {"a": State(1, on="outer")}}, "Add one in the bulk"),
        ({"states": TWO | {"b": State(on="outr")}}, "Did you mean 'outer'"),
        ({"states": TWO | {"b": State(1, on="inner")}}, "lives on the target 'inner'"),
        ({"states": TWO | {"b": State(on="outer", drift=[1, 0])}}, "small diffusivity"),
        ({"states": BOUND | {"c": State(0)}, "switching": {("c", "b"): 1}}, "stands still"),
        ({"states": BOUND, "switching": {("a", "b"): {"inner": 1}}}, "does not reach there"),
    ],
)
def test_a_bad_scheme(arguments, message):
    with pytest.raises(fr.InputError, match=message):
        fr.Search(RING, ["inner"], **arguments)


@pytest.mark.parametrize(
    ("states", "start", "state", "message"),
    [
        (None, [1.5, 0], "a", "needs a Search with states"),
        (TWO, [1.5, 0], "c", "Unknown state 'c'"),
        (TWO, [1.5, 0], {"a": 0.5, "b": 0.2}, "add up to 1"),
        (TWO, [1.5, 0], {"a": 2, "b": -1}, "zero or positive"),
        (TWO | {"b": State(0)}, [1.5, 0], "b", "can never be captured"),
        (TWO | {"b": State(reactivity=0)}, fr.Uniform(), "b", "can never be captured"),
        (BOUND, [2, 0], "b", "can never be captured"),
        (BOUND, [1.5, 0], "b", "off the boundary"),
        (BOUND, fr.OnSphere(2), "b", "points or fr.Uniform"),
    ],
)
def test_a_bad_start(states, start, state, message):
    with pytest.raises(fr.InputError, match=message):
        fr.Search(RING, ["inner"], states=states).solve(start, state=state)


@pytest.mark.parametrize("resetting", [0, 1])
def test_running_away_from_the_target(resetting):
    search = fr.Search(
        fr.side_branch(1, 1, 1), ["target"], resetting=resetting, states={"a": State(0, 1.0)}
    )
    with pytest.raises(fr.InputError, match="start number 1 can never be captured"):
        search.solve([fr.Node("source"), fr.Node("tip")])


def test_an_infinite_wedge_takes_no_states():
    with pytest.raises(fr.InputError, match="give the wedge a radius"):
        fr.Search(fr.wedge(1.0), fr.wedge(1.0).boundaries, states=TWO)
