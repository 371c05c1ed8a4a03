"""Corners between regions, and starts beside junctions and curved targets."""

import numpy as np
import pytest

import fem_resacc as fr
from fem_resacc.adaptive.exponents import least_exponents
from fem_resacc.domains.domain import mesh_domain
from fem_resacc.mesh.grading import feature_table, graded
from fem_resacc.mesh.mesh import make_mesh
from fem_resacc.mesh.splitting import Subdivision


def test_exponents_of_a_checkerboard_and_of_a_mixed_corner():
    ends = np.array([[0, 1], [1, 2], [2, 3], [3, 0], [4, 5], [5, 6]])
    fan, angles = np.array([0, 0, 0, 0, 1, 1]), np.full(6, np.pi / 2)
    found = least_exponents(fan, ends, ends == 4, angles, np.log([1, 400, 1, 400, 7, 7]))
    assert found == pytest.approx([4 / np.pi * np.arctan(1 / 20), 0.5], rel=5e-3)


def test_layers_keep_their_shape_far_below_rounding():
    mesh = make_mesh(np.array([[5.0, 5], [6, 5], [5, 6]]), np.array([[0, 1, 2]]))
    table = feature_table(mesh, np.array([0]), np.array([2]), np.array([0]))
    volumes = graded(Subdivision.of(mesh), table, np.array([100])).geometry.volumes
    assert volumes.min() == pytest.approx(0.5 / 16**100, rel=1e-9, abs=0)


def test_checkerboard_conducts_as_the_geometric_mean():
    def square(x, y, name):
        return fr.box([x, y], [x + 1, y + 1], name)

    board = square(0, 0, "a") | square(1, 1, "b") | square(1, 0, "c") | square(0, 1, "d")
    board = (board | fr.box([2, 0], [3, 2], "lead")).with_boundary("exit", lambda x: x[0] < 1e-9)
    diffusivity = {"a": 1, "b": 1, "c": 100, "d": 100, "lead": 1e7}
    assert fr.Search(board, ["exit"], diffusivity).solve([2.5, 1]).mfpt == pytest.approx(0.4, 1e-3)


def test_starts_where_two_targets_meet():
    z = np.array([1 - 1e-5 + 2e-5j, 1 - 1e-3 - 1e-4j, -1 + 1e-8 + 1e-8j])
    halves = fr.disk([0, 0], 1).with_patch("upper", fr.box([-2, 0], [2, 2]))
    passage = fr.Search(halves, ["upper", "disk"]).solve(np.c_[z.real, z.imag], tol=1e-4)
    exact = 0.5 + np.arctan(2 * z.imag / (1 - abs(z) ** 2)) / np.pi
    assert passage.splitting[:, 0] == pytest.approx(exact, abs=1e-4)


def test_starts_close_to_a_sphere_are_right_or_warned_of():
    ball, gaps = fr.ball([0, 0, 0], 1), np.array([0, 1e-5, 1e-3])
    starts = np.outer(1 - gaps, [0.48, 0.64, 0.6])
    # A function keeps the solver from using the ball's symmetry.
    passage = fr.Search(ball, ["ball"], lambda x: 1 + 0 * x[0]).solve(starts)
    assert passage.mfpt == pytest.approx(gaps * (2 - gaps) / 6, rel=1e-3, abs=0)
    with pytest.warns(fr.AccuracyWarning, match="too near a curved target"):
        fr.Search(mesh_domain(ball._geometry.default_mesh), ["ball"]).solve(starts[1])
