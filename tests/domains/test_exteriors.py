"""Searches in open space, against closed forms."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.special import erfc, iv, k0, kv

import fem_resacc as fr
from fem_resacc.domains.domain import mesh_domain

REFERENCE = json.loads(Path(__file__).with_name("reference.json").read_text())
BALLS = {2: fr.disk([0, 0], 1, "ball"), 3: fr.ball([0, 0, 0], 1)}
OUTSIDE = {dim: fr.outside(ball) for dim, ball in BALLS.items()}
START = {2: [1.2, 1.6], 3: [0, 1.2, 1.6]}
CAPACITANCE = REFERENCE[
    "outside, dim=3: capacitance = R x total splitting from OnSphere(R) around the body"
]


@pytest.mark.parametrize("dim", [2, 3])
def test_outside_a_ball(dim):
    known = REFERENCE[f"outside the unit ball, dim={dim}, r0=2"]
    passage = fr.Search(OUTSIDE[dim], ["ball"]).solve(START[dim], tol=1e-6)
    assert passage.splitting == pytest.approx(known["splitting"], abs=1e-6)
    assert passage.mfpt == passage.conditional_mfpt[0] == np.inf
    for s in 0.001, 1:
        assert passage.flux(s) == pytest.approx(known[f"flux({s})"], abs=1e-6)


@pytest.mark.parametrize("dim", [2, 3])
def test_resetting_gives_a_steady_state(dim):
    known = REFERENCE[f"outside the unit ball, dim={dim}, r0=2, resetting rate=0.5"]
    passage = fr.Search(OUTSIDE[dim], ["ball"], resetting=0.5).solve(START[dim], tol=1e-6)
    assert passage.mfpt == pytest.approx(known["mfpt"], rel=1e-6)
    assert passage.flux(1) == pytest.approx(known["flux(1)"], abs=1e-6)


def test_any_s_and_any_time():
    s = np.array([1e-10, 1e-5j, 30 + 40j])
    flux = fr.Search(OUTSIDE[2], ["ball"]).solve(START[2]).flux(s)[:, 0]
    assert flux == pytest.approx(kv(0, 2 * np.sqrt(s)) / kv(0, np.sqrt(s)), abs=1e-3)
    t = np.array([0.1, 10, 1e8])
    survival = fr.Search(OUTSIDE[3], ["ball"]).solve(START[3]).survival(t)
    assert survival == pytest.approx(1 - erfc(0.5 / np.sqrt(t)) / 2, abs=1e-3)


@pytest.mark.parametrize(
    "given", [lambda shape: shape, lambda shape: mesh_domain(shape._geometry.default_mesh)]
)
def test_two_disks_share_by_bipolar_coordinates(given):
    domain = fr.outside(given(fr.disk([-2, 0], 1, "a") | fr.disk([2, 0], 1, "b")))
    z = np.array([-1.7 + 2j, 300 + 0j])
    passage = fr.Search(domain, ["a", "b"]).solve(np.c_[z.real, z.imag], tol=1e-5)
    exact = 0.5 + np.log(abs((z - np.sqrt(3)) / (z + np.sqrt(3)))) / 2 / np.arccosh(2)
    assert passage.splitting[:, 0] == pytest.approx(exact, abs=1e-5)


def test_a_patch_before_or_after():
    arc = fr.disk([1, 0], 2 * np.sin(0.25))
    for domain in fr.outside(BALLS[2].with_patch("arc", arc)), OUTSIDE[2].with_patch("arc", arc):
        splitting = fr.Search(domain, ["arc", "ball"]).solve([2, 0], tol=1e-5).splitting
        assert splitting[0] == pytest.approx(2 / np.pi * np.arctan(3 * np.tan(0.25)), abs=1e-5)


@pytest.mark.parametrize(
    ("name", "body"),
    [
        ("two unit balls, centres 3 apart", fr.ball([-1.5, 0, 0], 1) | fr.ball([1.5, 0, 0], 1)),
        ("spheroid with radii 3, 1, 1", fr.ellipsoid([0, 0, 0], [3, 1, 1])),
    ],
)
def test_capacitance_of_bodies_of_revolution(name, body):
    splitting = fr.Search(fr.outside(body), body.boundaries).solve(fr.OnSphere(4), 1e-6).splitting
    assert 4 * splitting.sum() == pytest.approx(CAPACITANCE[name], abs=4e-6)


@pytest.mark.study
def test_capacitance_of_the_cube():
    search = fr.Search(fr.outside(fr.box([-0.5] * 3, [0.5] * 3)), ["box"])
    splitting = search.solve(fr.OnSphere(1), tol=1e-4).splitting
    assert splitting == pytest.approx(CAPACITANCE["unit cube (published value)"], rel=1e-4)


def test_a_coat_behind_a_wall_adds_its_resistance():
    domain = fr.outside(fr.ball([0, 0, 0], 1.5, "coat") - BALLS[3], keep="coat")
    search = fr.Search(
        domain,
        ["ball"],
        {"coat": 0.1, "outside": 1},
        reactivity={"ball": 2},
        permeability={("coat", "outside"): 0.3},
    )
    resistance = 1 / 2 + (1 - 1 / 1.5) / 0.1 + 1 / (0.3 * 1.5**2) + 1 / 1.5
    assert search.solve([2, 0, 0], tol=1e-6).splitting == pytest.approx(0.5 / resistance, abs=1e-6)


def test_a_drift_carries_the_searcher_off_even_in_the_plane():
    passage = fr.Search(OUTSIDE[2], ["ball"], drift=[2, 0]).solve([-2, 0], tol=1e-5)
    n = np.arange(-30, 31)
    exact = np.exp(2) * ((-1.0) ** n * iv(n, 1) * kv(n, 2) / kv(n, 1)).sum()
    assert passage.splitting == pytest.approx(exact, abs=1e-5)
    assert np.isfinite(passage.conditional_mfpt).all()


def test_absorption_everywhere_is_a_laplace_transform():
    passage = fr.Search(OUTSIDE[2], ["ball"], absorption={"bulk": 0.25}).solve(START[2], tol=1e-6)
    assert passage.splitting[0] == pytest.approx(k0(1) / k0(0.5), abs=1e-6)
    assert passage.mfpt == pytest.approx(4 * (1 - k0(1) / k0(0.5)), rel=1e-6)


@pytest.mark.study
def test_debye_s_rate_in_a_coulomb_potential():
    search = fr.Search(OUTSIDE[3], ["ball"], potential=lambda x: -2 / np.linalg.norm(x, axis=0))
    assert search.solve(START[3]).splitting == pytest.approx(np.expm1(-1) / np.expm1(-2), abs=1e-3)


def test_refusals():
    with pytest.raises(fr.InputError, match="tend to one constant"):
        fr.Search(OUTSIDE[2], ["ball"], potential=lambda x: (x**2).sum(0))
    with pytest.raises(fr.InputError, match="infinite part"):
        fr.Search(OUTSIDE[2], ["ball"]).solve(fr.Uniform())
    with pytest.raises(fr.InputError, match="within a body"):
        fr.Search(OUTSIDE[2], ["ball"]).solve([0.5, 0])
    with pytest.raises(fr.InputError, match="sealed off"):
        fr.Search(fr.outside(BALLS[2], keep="ball"), ["ball"]).solve([0, 0])
    with pytest.raises(fr.InputError, match="membrane"):
        fr.outside(BALLS[3].surface())


def test_two_balls_that_touch_have_their_capacitance():
    space = fr.outside(fr.ball([0, 0, 1], 1) | fr.ball([0, 0, -1], 1))
    capture = fr.Search(space, ["ball"], {"outside": 2.0}).solve(fr.OnSphere(4)).splitting
    assert 4 * capture[0] == pytest.approx(2 * np.log(2), rel=1e-3)
