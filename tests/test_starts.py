"""Starts that are many, or spread out."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad

import fem_resacc as fr
from fem_resacc.mesh.locating import Locator

DISC = fr.Search(fr.disk([0, 0], 1), ["disk"])
BALL = fr.Search(fr.ball([0, 0, 0], 1), ["ball"])


def test_thousands_of_points_up_to_a_curved_wall():
    random = np.random.default_rng(0)
    radii, angles = 1 - np.geomspace(1e-5, 1, 3000), random.uniform(0, 7, 3000)
    passage = DISC.solve(radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)]), 1e-5)
    assert_allclose(passage.mfpt, (1 - radii**2) / 4, 1e-5)


@pytest.mark.parametrize(("search", "dim", "tol"), [(DISC, 2, 1e-7), (BALL, 3, 1e-4)])
def test_uniform_and_spherical_starts(search, dim, tol):
    starts = [fr.Uniform(), fr.OnSphere(0.7), fr.OnSphere(0.3, 0.4 * np.eye(dim)[1])]
    mean_squares = np.array([dim / (dim + 2), 0.7**2, 0.3**2 + 0.4**2])
    assert_allclose(search.solve(starts, tol).mfpt, (1 - mean_squares) / (2 * dim), tol)


def test_a_circle_is_clipped_and_its_weight_normalised():
    def average(f):
        # At angle a from the inward direction, the circle is at r² = 2 − 2 cos a.
        return quad(lambda a: f(a) * np.exp(np.sin(a)), -np.pi / 3, np.pi / 3)[0]

    passage = DISC.solve(fr.OnSphere(1, [1, 0], lambda x: 7 * np.exp(x[1])), 1e-7)
    exact = average(lambda a: (2 * np.cos(a) - 1) / 4) / average(np.ones_like)
    assert passage.mfpt == pytest.approx(exact, rel=1e-7)


def test_a_sphere_is_clipped():
    # What is left is a cap on which cos a is uniform from ½ to 1.
    passage = BALL.solve(fr.OnSphere(1, [0, 0, 1]), 1e-2)
    assert passage.mfpt == pytest.approx((2 * 0.75 - 1) / 6, rel=1e-2)


def test_uniform_over_a_region_or_a_boundary():
    layers = fr.disk([0, 0], 2, "rim") | fr.disk([0, 0], 1, "core")
    assert_allclose(fr.Search(layers, ["rim"]).solve(fr.Uniform("core"), 1e-7).mfpt, 3.5 / 4, 1e-7)
    passage = fr.Search(fr.shell(1, 3, 2), ["inner"]).solve(fr.Uniform("outer"), 1e-7)
    assert_allclose(passage.mfpt, 4.5 * np.log(3) - 2, 1e-7)


@pytest.mark.parametrize("dim", [2, 3])
def test_every_point_of_strongly_curved_layers_is_found(dim):
    sphere, shift = (fr.disk if dim == 2 else fr.ball), np.array([[0.1, 0, 0.05], [0, 0.2, 0]])
    cell = sphere(np.zeros(dim), 1, "cell") | sphere(shift[0, :dim], 0.62, "layer")
    cell -= sphere(shift[1, :dim], 0.25, "core")
    points = np.random.default_rng(0).uniform(-1, 1, (6000, dim))
    points, mesh = points[cell._geometry.expression.contains(points)], cell._geometry.default_mesh
    cells, local = Locator(mesh).find(points)
    assert cells.min() >= 0
    assert_allclose(mesh.coordinates(cells, local[:, None])[:, 0], points, atol=1e-4)
