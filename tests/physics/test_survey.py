"""Steep potentials, and detail inside coefficient functions, against quadrature."""

import networkx as nx
import numpy as np
import pytest
from discrete import with_ends
from scipy.integrate import quad

import fem_resacc as fr
from fem_resacc.physics import survey

PLACE = 0.3712


def time_inward(start, inner, dim, breaks, potential=np.zeros_like, diffusivity=np.ones_like):
    """The mean time to reach the radius `inner`, with a reflecting wall at 1."""

    def integral(function, low, high):
        points = [each for each in breaks if low < each < high]
        return quad(function, low, high, points=points or None, epsabs=0, epsrel=1e-10)[0]

    def weight(r):
        return r ** (dim - 1) * np.exp(-potential(r))

    return integral(lambda r: integral(weight, r, 1) / weight(r) / diffusivity(r), inner, start)


def radius(x):
    return np.sqrt((x**2).sum(0))


@pytest.mark.parametrize(("depth", "step"), [(30, 2), (30, -8), (300, 2)])
def test_a_steep_potential_keeps_its_jump_between_regions(depth, step):
    cell = (fr.disk([0, 0], 1, "cyto") | fr.disk([0, 0], 0.3, "drop")) - fr.disk([0, 0], 0.05, "t")
    potential = {
        "cyto": lambda x: depth * radius(x) ** 2,
        "drop": lambda x: depth * radius(x) ** 2 + step,
    }
    exact = time_inward(0.5, 0.05, 2, [0.3], lambda r: depth * r**2 + step * (r < 0.3))
    found = fr.Search(cell, ["t"], potential=potential).solve([0.5, 0], 1e-4).mfpt
    assert found == pytest.approx(exact, rel=1e-4)


def test_a_steep_potential_keeps_its_offset_from_a_constant_one():
    rooms = with_ends(fr.box([0, 0], [0.4, 0.3], "a") | fr.box([0.4, 0], [1, 0.3], "b"))
    search = fr.Search(rooms, ["inner"], potential={"a": lambda x: 75 * x[0], "b": 30})
    exact = time_inward(0.9, 0, 1, [0.4], lambda x: min(75 * x, 30))
    assert search.solve([0.9, 0.1], 1e-6).mfpt == pytest.approx(exact, rel=1e-6)


def test_a_slow_layer_over_three_percent():
    search = fr.Search(
        fr.shell(0, 1, 1), ["inner"], lambda x: np.where(abs(x[0] - 0.67) < 0.015, 0.01, 1)
    )
    assert search.solve(1.0).mfpt == pytest.approx(0.5 + 99 * 0.03 * 0.33, rel=1e-9)


def guise(kind):
    """The unit interval in some form, a start at 0.9, the thinnest layer promised, and a tol."""
    if kind == "network":
        graph = nx.DiGraph([("inner", "middle"), ("middle", "outer")])
        nx.set_node_attributes(graph, {"inner": [0], "middle": [0.4], "outer": [1]}, "pos")
        return fr.from_networkx(graph), fr.OnEdge(("middle", "outer"), 0.5), 1e-3, 1e-7
    if kind == "interval":
        return fr.shell(0, 1, 1), 0.9, 1e-3, 1e-7
    if kind == "square":
        return with_ends(fr.box([0, 0], [1, 1])), [0.9, 0.3], 1 / 300, 1e-6
    return with_ends(fr.box([0, 0, 0], [1, 1, 1])), [0.9, 0.3, 0.4], 1 / 50, 1e-3


DETAILS = {
    "layer": ("diffusivity", lambda x, w: np.where(abs(x - PLACE) < w / 2, 0.01, 1)),
    "faint layer": ("diffusivity", lambda x, w: (1 + x) * (1 + 0.05 * (abs(x - PLACE) < w / 2))),
    "barrier": ("potential", lambda x, w: 8.0 * (abs(x - PLACE) < w / 2)),
    "step against a ramp": ("potential", lambda x, w: 20 * x - 3.0 * (x > PLACE)),
    "step on a steep ramp": ("potential", lambda x, w: 60 * x + 3.0 * (x > PLACE)),
    "smooth barrier": ("potential", lambda x, w: 6 * np.exp(-(((x - PLACE) / w) ** 2))),
    "wall layer": ("potential", lambda x, w: 8 * np.exp(-x / w)),
}


@pytest.mark.parametrize(
    ("kind", "detail"),
    [(kind, detail) for kind in ("interval", "network") for detail in DETAILS]
    + [("square", detail) for detail in list(DETAILS)[:5]]
    + [pytest.param("cube", "barrier", marks=pytest.mark.study)],
)
def test_the_thinnest_promised_detail_is_resolved(kind, detail):
    (domain, start, width, tol), (name, profile) = guise(kind), DETAILS[detail]
    breaks = [*(PLACE + width * np.array([-6, -0.5, 0, 0.5, 6])), 20 * width]
    exact = time_inward(0.9, 0, 1, breaks, **{name: lambda x: profile(x, width)})
    search = fr.Search(domain, ["inner"], **{name: lambda x: profile(x[0], width)})
    assert search.solve(start, tol).mfpt == pytest.approx(exact, rel=tol)


def test_a_thin_layer_of_drift_is_the_step_that_it_adds_up_to():
    search = fr.Search(
        fr.shell(0, 1, 1), ["inner"], drift=lambda x: 3000.0 * (abs(x[0] - 0.5) < 5e-4)
    )
    exact = time_inward(0.9, 0, 1, [0.4995, 0.5005], lambda x: -3000 * np.clip(x - 0.4995, 0, 1e-3))
    assert search.solve(0.9, 1e-7).mfpt == pytest.approx(exact, rel=1e-7)


def test_a_thin_and_weak_volume_target_is_found():
    width, rate = 1 / 300, 1e-2
    stripe = {"stripe": lambda x: rate * (abs(x[0] - PLACE) < width / 2)}
    time = fr.Search(fr.box([0, 0], [1, 1]), [], absorption=stripe).solve([PLACE, 0.5], 1e-5).mfpt
    assert time == pytest.approx(1 / (rate * width), rel=1e-5)


def test_a_reactive_patch_given_as_a_function_equals_one_cut_out():
    cell = fr.disk([0, 0], 1)
    patch = cell.with_patch("pore", fr.disk([1, 0], 0.02))
    function = {"disk": lambda x: 5.0 * (np.hypot(x[0] - 1, x[1]) < 0.02)}
    expected = fr.Search(patch, ["pore"], reactivity={"pore": 5}).solve([0, 0], 1e-5).mfpt
    found = fr.Search(cell, ["disk"], reactivity=function).solve([0, 0], 1e-5).mfpt
    assert found == pytest.approx(expected, rel=2e-5)


@pytest.mark.study
def test_a_curved_jump_is_followed():
    search = fr.Search(fr.disk([0, 0], 1), ["disk"], lambda x: np.where(radius(x) < 0.4, 0.01, 1))
    assert search.solve([0, 0]).mfpt == pytest.approx((0.16 / 0.01 + 0.84) / 4, rel=1e-3)


def test_a_curved_jump_that_is_too_dear_to_follow_is_warned_of(monkeypatch):
    search = fr.Search(fr.disk([0, 0], 1), ["disk"], lambda x: np.where(radius(x) < 0.4, 0.01, 1))
    exact = (0.16 / 0.01 + 0.84) / 4
    monkeypatch.setitem(survey._MORE_CELLS, 2, 300)
    with pytest.warns(fr.AccuracyWarning, match=r"diffusivity\(x\) has curved jumps"):
        passage = search.solve([0, 0], 1e-5)
        assert abs(passage.mfpt - exact) <= passage.error.mfpt < 10 * abs(passage.mfpt - exact)


@pytest.mark.parametrize(
    ("target", "physics", "exact"),
    [
        ("inner", {"diffusivity": lambda x: 1 - x[0] ** 2}, np.log(1.5)),
        ("outer", {"potential": lambda x: -2 * np.log(x[0])}, 0.75 / 6),
    ],
)
def test_a_function_may_be_singular_on_a_reflecting_wall(target, physics, exact):
    time = fr.Search(fr.shell(0, 1, 1), [target], **physics).solve(0.5, 1e-6).mfpt
    assert time == pytest.approx(exact, rel=1e-6)


def test_a_speck_that_one_sample_met_is_not_lost_again():
    """The speck is put just where a sample falls, and is far too small for any other to."""
    line, seen = fr.shell(0, 1, 1), []
    fr.Search(line, ["inner"], lambda x: seen.append(x[0]) or 1.0).solve(1.0)
    samples = max(seen, key=len)
    place, width = samples[len(samples) // 2], 2e-8
    search = fr.Search(line, ["inner"], lambda x: np.where(abs(x[0] - place) < width / 2, 1e-7, 1))
    assert search.solve(1.0).mfpt == pytest.approx(0.5 + (1 - place) * width / 1e-7, rel=1e-3)


def test_a_value_that_is_not_valid_in_a_thin_layer_is_refused():
    search = fr.Search(
        fr.box([0, 0], [1, 1]), ["box"], lambda x: 1 - 2 * (abs(x[0] - PLACE) < 1e-5)
    )
    with pytest.raises(fr.InputError, match="must be positive"):
        search.solve([0.5, 0.5])


def test_a_time_course_in_a_deep_well():
    """Down a ramp of 24 kT the far wall is hardly felt, and the density is inverse Gaussian."""
    strip = with_ends(fr.box([0, 0], [1, 0.3]))
    passage = fr.Search(strip, ["inner"], potential=lambda x: 24 * x[0]).solve([0.3, 0.1], 1e-6)
    t = np.geomspace(2e-3, 0.02, 6)
    exact = 0.3 / np.sqrt(4 * np.pi * t**3) * np.exp(-((0.3 - 24 * t) ** 2) / (4 * t))
    assert passage.density(t)[:, 0] == pytest.approx(exact, abs=1e-6 * exact.max())
