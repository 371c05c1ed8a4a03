"""The closed forms at extreme arguments, and against elementary special cases."""

import pickle
from functools import partial

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.special import erf

import fem_resacc as fr
from fem_resacc.exact import cayley_tree, shell, side_branch, wedge

close = partial(assert_allclose, rtol=1e-11)
ARC = ("lower", "upper", "arc")
PASSAGES = {
    "interval": partial(shell, 0, 2, [0, 1e-9, 0.7], 1, 3.0),
    "annulus": partial(shell, 1e-3, 3, [0.01, 2.9], 2),
    "thin shell": partial(shell, 1000, 1001, 1000.3, 3),
    "seven dimensions": partial(shell, 1, 2, [1, 1.5], 7, reactivity={"inner": 3}, resetting=2),
    "one reactive wall": partial(shell, 1, 2, 2, 4, targets="outer", reactivity={"outer": 0.1}),
    "slit": partial(wedge, 2 * np.pi, 1),
    "narrow wedge": partial(wedge, 0.1, 1),
    "quadrant": partial(wedge, np.pi / 2, 1, 2),
    "sector": partial(wedge, 1, [0.1, 1.9, 2], 2, targets=ARC),
    "with the drift": partial(side_branch, 0.3, 0.7, 2, 1000),
    "against the drift": partial(side_branch, 0.3, 0.7, 2, -30),
    "recurrent tree": partial(cayley_tree, 5, [0, 0.5, 3.2], -4, 0.9, 2),
    "critical tree": partial(cayley_tree, 3, 0.5, -np.log(2)),
    "transient tree": partial(cayley_tree, 3, 0.5, 1),
}


@pytest.mark.parametrize("name", PASSAGES)
def test_doubles_agree_with_extended_precision(name):
    """The two paths use different representations: scaled Bessel functions or integrals, series."""
    law = PASSAGES[name]()._readings.source.law
    s = np.outer([1e-5, 0.03, 1, 40, 3e4], [1, np.exp(1.5j)]).ravel()
    found = np.array(law.transforms(s))
    free, expected = ~law._captured.any(1), np.full_like(found, np.nan)
    law._fill(expected, s, np.tile(free, (len(s), 1)))
    close(found[:, :, free], expected[:, :, free], atol=1e-290, equal_nan=False)


@pytest.mark.parametrize("name", PASSAGES)
def test_extreme_s(name):
    passage = PASSAGES[name]()
    s = np.array([0, 1e-40, 1e-12, 1, 1e6, 1e14, 1e30])
    flux = passage.flux(s)
    assert (np.diff(flux.sum(-1), axis=0) <= 1e-15).all()
    assert_allclose(flux[1], passage.splitting, atol=1e-9)
    kept = passage.survival_transform(s[1:]).T * s[1:]
    close(flux[1:].sum(-1).T + kept, 1)


def test_remainders_do_not_cancel_at_small_s():
    # From the middle of an interval of length 2, E[T] = 1/2 and E[T²] = 5/12.
    _, tail, excess = shell(0, 2, 1, dim=1)._readings.source.law.transforms(
        np.array([0, 1e-14, 1e-200])
    )
    close(tail, 1 / 4)
    close(excess, 5 / 48)


def test_high_moments():
    # E[Tⁿ] = n! |E₂ₙ| / (2n)! with Euler's numbers, since the transform is sech √s.
    for passage in shell(0, 2, 1, dim=1), side_branch(0.25, 0.75, 0):
        for n in 2, 7, 20:
            euler = abs(mpmath.eulernum(2 * n)) * mpmath.fac(n) / mpmath.fac(2 * n)
            close(passage.moment(n), float(euler))


@given(st.integers(3, 12), st.floats(1.001, 2.999), st.floats(-9, 3))
def test_shell_in_any_dimension_and_unit(dim, r, exponent):
    unit, diffusivity = 10.0**exponent, 10.0 ** (1.5 * exponent)
    passage = shell(unit, 3 * unit, r * unit, dim, diffusivity)
    outer = (1 - r ** (2 - dim)) / (1 - 3.0 ** (2 - dim))
    assert_allclose(passage.splitting, [1 - outer, outer], atol=1e-12)
    time = (1 + 8 * outer - r * r) / (2 * dim) * unit**2 / diffusivity
    assert_allclose(passage.mfpt, time, rtol=1e-9)


def test_shell_at_large_s_and_targets_in_the_order_given():
    k = np.array([30, 400, 300 + 290j])
    flux = shell(1, 3, 1.5, targets=["outer", "inner"]).flux(k * k)
    close(flux[:, 1], np.exp(-k / 2) / 1.5)
    close(flux[:, 0], np.exp(-k * 1.5) * 2)


def test_strong_resetting():
    # With one end reflecting, T = (cosh kL / cosh k(L − x) − 1) / r for k = √r.
    close(shell(0, 1, 0.5, 1, targets="inner", resetting=1e4).mfpt, np.expm1(50) / 1e4)


def test_half_plane_is_a_wedge():
    angles, weights = np.polynomial.legendre.leggauss(60)
    height, t = np.sin(np.pi * (1 + angles) / 2), np.array([0.05, 1, 30])
    survival = erf(height / np.sqrt(4 * t[:, None])) @ (weights * height) * np.pi / 4
    assert_allclose(wedge(np.pi, 1).survival(t), survival, atol=1e-9)


def test_wedge_moments_diverge_in_turn():
    assert np.isinf(wedge(np.pi / 4, 1).moment(2))
    close(wedge(np.pi / 6, 1).moment(2), wedge(np.pi / 6, 1, radius=1e7).moment(2))
    assert np.isinf(wedge(np.pi / 6, 1).moment(3))


def test_absorbing_arc():
    passage = wedge(np.pi / 3, 1, radius=2, targets=ARC)
    close(passage.splitting, [7 / 16, 7 / 16, 1 / 8])
    close(passage.mfpt, (1 - 1 / 2) / 5)


@pytest.mark.parametrize("v", [1000, 5, -5, -600])
def test_backbone_alone(v):
    close(side_branch(0.4, 0.6, 0, v).mfpt, 1 / v + np.expm1(-v) / v**2)


def test_tree_without_branching_is_a_half_line():
    t, x, v = np.array([2.3e-3, 2.5e-3, 2.7e-3]), 2.5, -1000
    density = x / np.sqrt(4 * np.pi * t**3) * np.exp(-((x + v * t) ** 2) / (4 * t))
    assert_allclose(cayley_tree(2, x, v).density(t)[:, 0], density, rtol=1e-7)
    close(cayley_tree(2, 0.5, 1000).splitting, np.exp(-500))


@pytest.mark.parametrize("z", [2, 3, 10])
def test_critical_drift(z):
    critical = -(0.3 / 7) * np.log(z - 1)
    tree = partial(cayley_tree, z, 2.0, length=7, diffusivity=0.3)
    assert tree(critical).splitting == 1 and np.isinf(tree(critical).mfpt)
    assert np.isfinite(tree(critical - 1e-9).mfpt)
    assert tree(critical + 1e-9).splitting < 1


def test_pickle():
    close(pickle.loads(pickle.dumps(shell(1, 3, 2.5))).splitting, [0.1, 0.9])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (partial(shell, 3, 1, 2), "empty"),
        (partial(shell, 1, 3, [2, 4]), "outside"),
        (partial(shell, 1, 3, [[2, 0, 0]]), "a radius"),
        (partial(shell, 1, 3, 2, targets=["iner"]), "'inner'"),
        (partial(shell, 1, 3, 2, targets=[]), "at least one"),
        (partial(shell, 1, 3, 2, targets="inner", reactivity={"outer": 1}), "reactivity"),
        (partial(shell, 1, 3, 2, targets="inner", reactivity={"inner": 0}), "No target"),
        (partial(shell, 1, 3, 2, resetting=-1), "resetting"),
        (partial(wedge, 90, 1), "radians"),
        (partial(wedge, 1, 0), "apex"),
        (partial(wedge, 1, 1, targets=ARC), "no arc"),
        (partial(wedge, 1, 1, targets="lower"), "both"),
        (partial(side_branch, 0, 0, 1), "backbone"),
        (partial(side_branch, 1, 1, 1, np.nan), "drift"),
        (partial(cayley_tree, 1, 0.5), "at least 2"),
        (partial(cayley_tree, 3, -0.5), "outside"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(fr.InputError, match=message):
        call()
