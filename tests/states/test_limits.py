"""Limits in which states reduce to something that is known."""

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import i0, i1, k0, k1

import fem_resacc as fr
from fem_resacc import State

LINE = fr.shell(0, 1, dim=1)


def both_ways(there, back):
    return {("a", "b"): there, ("b", "a"): back}


def nucleated():
    return fr.disk([0, 0], 2, name="cell") | fr.disk([0.5, 0], 0.7, name="core")


def labelled():
    labels = np.ones((12, 12), dtype=int)
    labels[4:8, 3:9] = 2
    return fr.from_image(labels, names={1: "cell", 2: "core"}).with_boundary(
        "top", lambda x: x[0] < 0
    )


WALLED = {"permeability": {("cell", "core"): 0.8}, "potential": {"core": -1.0}, "resetting": 0.3}
SEARCHES = {
    "walls": (nucleated, ["cell"], [0.4, 0.1], WALLED | {"absorption": {"decay": {"core": 2.0}}}),
    "drift": (
        nucleated,
        ["cell"],
        [1.4, 0.1],
        {"drift": [1, -2], "reactivity": lambda x: 3 + x[0]},
    ),
    "steep": (lambda: LINE, ["inner", "outer"], 0.1, {"potential": lambda x: 40 * x[0] ** 2}),
    "image": (labelled, ["top"], fr.Uniform("core"), WALLED),
    "membrane": (
        lambda: fr.ball([0, 0, 0], 1).surface().with_patch("cap", fr.ball([0, 0, 1], 0.4)),
        ["cap"],
        [1, 0, 0],
        {},
    ),
    "half-plane": (lambda: fr.shell(1, 3), ["inner", "outer"], [1.5, 0, 0], {"drift": [0, 0, 1]}),
    "plane": (lambda: fr.outside(fr.disk([0, 0], 1)), ["disk"], [2, 0], {}),
    "space": (lambda: fr.outside(fr.ball([0, 0, 0], 1)), ["ball"], [2, 0, 0], {"drift": [1, 0, 0]}),
    "network": (lambda: fr.side_branch(1, 2, 3), ["target"], fr.Uniform(), {"drift": 0.5}),
}


@pytest.mark.parametrize("name", SEARCHES)
def test_identical_states_equal_one(name):
    domain, targets, start, physics = SEARCHES[name]
    cycle = {("a", "b"): 3.0, ("b", "c"): 0.5, ("c", "a"): 1.0, ("b", "a"): 2.0}
    states = {"states": dict.fromkeys("abc", State()), "switching": cycle}
    one = fr.Search(domain(), targets, **physics).solve(start, 1e-4)
    three = fr.Search(domain(), targets, **physics, **states).solve(
        start, state={"a": 0.3, "c": 0.7}
    )
    assert_allclose(three.splitting, one.splitting, atol=1e-3)
    assert_allclose(three.mfpt, one.mfpt, 1e-3)
    assert_allclose(three.flux(2.0), one.flux(2.0), atol=1e-3)
    assert_allclose(three.survival(0.5), one.survival(0.5), atol=1e-3)


@pytest.mark.parametrize("b", [State(0.2, 3.0), State(0), State(0, 3.0, reactivity=0)])
def test_fast_switching_tends_to_the_averaged_search(b):
    share, states = 2 / 7, {"a": State(), "b": b}
    diffusivity, drift = 1 - share + share * b.diffusivity, share * (b.drift or 0)
    averaged = fr.Search(LINE, ["outer"], diffusivity, drift).solve(0.3, 1e-8).mfpt

    def miss(speed):
        rates = both_ways(2 * speed, 5 * speed)
        passage = fr.Search(LINE, ["outer"], states=states, switching=rates).solve(0.3, 1e-6)
        return abs(passage.mfpt / averaged - 1)

    assert miss(1e6) < 1e-3 * max(miss(1), 1e-3)


@pytest.mark.parametrize("rate", [1e-6, 1.0, 1e3, 1e6])
@pytest.mark.parametrize("dim", [1, 2, 3])
def test_a_gate_from_slow_to_fast(dim, rate):
    """With equal D, a gate adds to the mean time the pile-up in one mode of length 1/q."""
    states = {"a": State(), "b": State(reactivity=0)}
    search = fr.Search(
        fr.shell(1, 2, dim), ["inner"], states=states, switching=both_ways(4 * rate, rate)
    )
    passage = search.solve(fr.Uniform("outer"), 1e-5, state={"a": 0.2, "b": 0.8})
    q = np.sqrt(5 * rate)
    if dim == 1:
        plain, length = 0.5, 1 / (q * np.tanh(q))
    elif dim == 2:
        plain = 2 * np.log(2) - 0.75
        if q < 100:
            top, bottom = (
                k0(q) * i1(2 * q) + i0(q) * k1(2 * q),
                k1(q) * i1(2 * q) - i1(q) * k1(2 * q),
            )
            length = top / bottom / q
        else:
            length = (1 - 1 / (2 * q) + 3 / (8 * q**2)) / q
    else:
        plain = 5 / 6
        length = (2 * q - np.tanh(q)) / (q + (2 * q**2 - 1) * np.tanh(q))
    assert_allclose(passage.mfpt, plain + 4 * length * (2**dim - 1) / dim, 1e-5)


def test_a_layer_that_the_mesh_cannot_hold_is_warned_of():
    states = {"a": State(), "b": State(reactivity=0)}
    search = fr.Search(fr.shell(1, 2, 2), ["inner"], states=states, switching=both_ways(4e7, 1e7))
    with pytest.warns(fr.AccuracyWarning, match="switch so fast"):
        search.solve([2, 0], 1e-5, mesh_size=0.5)


@pytest.mark.parametrize("domain", [LINE, fr.outside(fr.disk([0, 0], 1, name="inner"))])
def test_binding_for_good_is_a_loss(domain):
    start, states = [1.5, 0] if domain.dim == 2 else 1.0, {"a": State(), "b": State(0)}
    search = fr.Search(domain, ["inner"], states=states, switching={("a", "b"): 4.0})
    passage = search.solve(start, 1e-6)
    chance, time = 1 / np.cosh(2), np.tanh(2) / 4
    if domain.dim == 2:
        chance, time = k0(3) / k0(2), (1.5 * k1(3) / k0(3) - k1(2) / k0(2)) / 4
    assert_allclose(passage.splitting, chance, atol=1e-6)
    assert_allclose(passage.conditional_mfpt, time, 1e-6)
    assert passage.mfpt == np.inf
    assert_allclose(
        search.solve(start, state={"a": 0.5, "b": 0.5}).splitting, chance / 2, atol=1e-3
    )


def test_binding_in_one_region_adds_its_share_of_the_time_there():
    """From the centre of a disc of radius 2, the time in the unit disc is 1/4 + ln(2)/2."""
    cell = fr.disk([0, 0], 2, name="cell") | fr.disk([0, 0], 1, name="core")
    states, expected = {"a": State(), "b": State(0)}, 1 + 3 * (0.25 + np.log(2) / 2)
    for release in {"core": 2.0}, 2.0:
        search = fr.Search(
            cell, ["cell"], states=states, switching=both_ways({"core": 6.0}, release)
        )
        assert_allclose(search.solve([0, 0], 1e-6).mfpt, expected, 1e-6)


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_a_searcher_that_never_moves_just_decays(dim):
    search = fr.Search(fr.shell(1, 2, dim), absorption={"decay": 4.0}, states={"a": State(0)})
    assert_allclose(search.solve([1.5, 0, 0][:dim], order=6).survival(0.5), np.exp(-2), 1e-6)


def test_a_reset_draws_the_state_afresh():
    """Two states that never switch, of which the immobile one only waits for the next reset."""
    states = {"a": State(), "b": State(0)}
    passage = fr.Search(LINE, ["inner"], resetting=4.0, states=states).solve(
        1.0, 1e-6, state={"a": 0.25, "b": 0.75}
    )
    assert_allclose(passage.mfpt, (4 * np.cosh(2) - 1) / 4, 1e-6)


@pytest.mark.parametrize("assembler", ["kernels", "scikit-fem"])
def test_a_node_of_reactivity_zero_reflects(assembler):
    line = fr.from_networkx(nx.Graph([(0, 1, {"length": 1}), (1, 2, {"length": 1})]))
    passage = fr.Search(line, [0, 2], reactivity={0: 0}).solve(fr.Node(1), assembler=assembler)
    assert_allclose([*passage.splitting, passage.mfpt], [0, 1, 1.5], atol=1e-9)
