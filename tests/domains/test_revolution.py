"""Bodies of revolution: what is solved on a half-plane, and what must not be."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fem_resacc as fr
from fem_resacc.adaptive.revolution import half_plane

PI, ORIGIN = np.pi, np.zeros(3)
TILTED, CENTRE = np.array([2, -3, 6]) / 7, np.array([0.3, 5.1, -2.7])
BALL = fr.ball(ORIGIN, 1)
CAPPED = BALL.with_patch("cap", fr.ball([0, 0, 1], 0.5))
ROD = fr.cylinder(CENTRE, CENTRE + 2 * TILTED, 0.5, "rod")


def is_revolved(domain, **physics):
    search = fr.Search(domain, list(domain.boundaries)[:1], **physics)
    return half_plane(domain._geometry, search._physics) is not None


@pytest.mark.parametrize(
    ("domain", "volume"),
    [
        (fr.ellipsoid(CENTRE, [1, 50, 1]), 200 * PI / 3),
        (ROD | fr.ball(CENTRE, 0.5), PI / 2 + PI / 12),
        (fr.ball(CENTRE, 3) - ROD, 36 * PI - PI / 2),
        (BALL & fr.box([0.5, -2, -3], [2, 1, 1.5]), 5 * PI / 24),
        (CAPPED.with_patch("foot", fr.ball([0, 0, -1], 0.1)), 4 * PI / 3),
        (BALL.with_boundary("cap", lambda x: x[1] > 0.6), 4 * PI / 3),
        ((fr.ball(ORIGIN, 2, "outer") | fr.ball(TILTED / 2, 1)).restrict("outer"), 28 * PI / 3),
    ],
)
def test_a_body_of_revolution_needs_no_mesh_in_space(domain, volume):
    assert is_revolved(domain)
    assert_allclose(domain.measure, volume, rtol=1e-10)
    fr.Search(domain, list(domain.boundaries)[:1]).solve(fr.Uniform(), 1e-2)
    assert "_outline" not in vars(domain)


@pytest.mark.parametrize(
    "make",
    [
        lambda: fr.ellipsoid(ORIGIN, [1, 1 + 1e-9, 2]),
        lambda: fr.ellipsoid(ORIGIN, [2, 2, 3]) - fr.ball([1e-9, 0, 1], 0.5),
        lambda: fr.ellipsoid(ORIGIN, [2, 2, 3]) - fr.ellipsoid(ORIGIN, [1, 0.5, 0.5]),
        lambda: CAPPED.with_patch("foot", fr.ball([1e-9, 0, -1], 0.1)),
        lambda: ROD | fr.ball(CENTRE + [1e-9, 0, 0], 0.7),
        lambda: BALL & fr.box([0.5, -0.8, -2], [2, 2, 2]),
        lambda: fr.box([-2] * 3, [2] * 3) - BALL,
        lambda: BALL.with_boundary("cap", lambda x: x[2] + 1e-6 * x[0] > 0.6),
        lambda: BALL.with_boundary("rim", lambda x: (x[2] > 0.6) | (x[0] > 0.999)),
    ],
)
def test_a_near_miss_stays_in_space(make):
    assert make()._geometry.half_plane() is None


@pytest.mark.parametrize(
    ("physics", "expected"),
    [
        ({"drift": [0, 0, -2]}, True),
        ({"drift": [1e-9, 0, -2]}, False),
        ({"diffusivity": np.diag([1, 1, 3])}, True),
        ({"diffusivity": np.diag([3, 1, 1])}, False),
        ({"diffusivity": np.diag([1, 1 + 1e-9, 3])}, False),
        ({"potential": lambda x: 1e-3 * x[0]}, False),
    ],
)
def test_the_coefficients_must_share_the_axis(physics, expected):
    assert is_revolved(CAPPED, **physics) == expected


def test_a_tilted_tube_with_drift_has_the_closed_form():
    tube = ROD.with_boundary("in", lambda x: TILTED @ (x.T - CENTRE).T < 1e-9)
    tube = tube.with_patch("out", fr.cylinder(CENTRE + 2 * TILTED, CENTRE + 3 * TILTED, 1))
    search = fr.Search(tube, ["out", "in"], drift=1.5 * TILTED)
    passage = search.solve(CENTRE + 0.5 * TILTED + [0.3, 0.2, 0], 1e-7)
    assert half_plane(tube._geometry, search._physics)
    assert_allclose(passage.splitting[0], np.expm1(-0.75) / np.expm1(-3), atol=1e-7)


def test_a_small_cap_has_the_narrow_escape_time():
    # Cheviakov, Ward and Straube's (2010) average over starts, and 1/10 more from the centre.
    angle = 1e-3
    cell = fr.ball(CENTRE, 1).with_patch("cap", fr.ball(CENTRE + TILTED, 2 * np.sin(angle / 2)))
    expected = PI / (3 * angle) * (1 + angle / PI * (1.5 - np.log(2 * angle) - 1.8)) + 1 / 10
    assert_allclose(fr.Search(cell, ["cap"]).solve(CENTRE, 1e-6).mfpt, expected, rtol=1e-5)


def test_the_half_plane_agrees_with_space_off_the_axis():
    cell = fr.ball(CENTRE, 2, "wall") - fr.ball(CENTRE + 0.6 * TILTED, 0.7, "nucleus")
    search = fr.Search(cell, ["nucleus", "wall"], drift=TILTED, reactivity={"wall": 0.5})
    starts = CENTRE + np.array([[1.2, 0.4, 0], [0, 0.3, -1.5]])
    flat, full = search.solve(starts, 1e-6), search.solve(starts, 3e-3, symmetry=False)
    assert_allclose(flat.splitting, full.splitting, atol=3e-3)
    assert_allclose(flat.mfpt, full.mfpt, rtol=3e-3)
