"""Narrow, thin and tiny things are kept as they are, or refused with their place."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fem_resacc as fr

DISK, CUBE = fr.disk([0, 0], 1), fr.box([-1] * 3, [1] * 3)


@pytest.mark.parametrize("width", [1e-3, 1e-6])
def test_a_narrow_opening_stays_open(width):
    centre = np.sqrt(1 - width**2)
    lobes = fr.disk([-centre, 0], 1, "left") | fr.disk([centre, 0], 1, "right")

    def angle(z):
        return np.angle(-(z - 1j * width) / (z + 1j * width))

    splitting = fr.Search(lobes, ["right", "left"]).solve([-width, 0]).splitting
    assert_allclose(splitting[0], 0.5 + angle(-width) / angle(1 + centre) / 2, atol=1e-3)


@pytest.mark.parametrize("radius", [5e-7, 1e-9])
def test_a_tiny_window_stays_tiny(radius):
    cell = DISK.with_patch("pore", fr.disk([1, 0], radius))
    assert_allclose(fr.Search(cell, ["pore"]).solve([0, 0]).mfpt, 0.25 - np.log(radius / 2), 1e-3)


@pytest.mark.parametrize(("dim", "radius"), [(2, 1e-9), (3, 1e-4)])
def test_starts_all_around_a_tiny_hole(dim, radius):
    directions = np.random.default_rng(0).normal(size=(200, dim))
    radii = np.geomspace(1.1 * radius, 0.9, 200)
    starts = directions * (radii / np.linalg.norm(directions, axis=1))[:, None]
    passage = fr.Search(fr.shell(radius, 1, dim), ["inner", "outer"]).solve(starts, symmetry=False)
    expected = np.log(radii) / np.log(radius) if dim == 2 else (1 / radii - 1) / (1 / radius - 1)
    assert_allclose(passage.splitting[:, 0], expected, atol=1e-3)


@pytest.mark.parametrize(
    "room",
    [
        fr.box([0, 0], [2, 1]) - fr.box([1, -1], [1 + 1e-9, 2]),
        fr.box([0, 0], [1, 1]) | fr.box([1 + 1e-12, 0], [2, 1]),
        fr.box([0, 0], [1, 1]) | fr.box([1, 1], [2, 2]),
    ],
)
def test_nothing_passes_a_thin_wall_or_a_point(room):
    room = room.with_boundary("near", lambda x: x[0] < 1e-9)
    room = room.with_boundary("far", lambda x: x[0] > 2 - 1e-9)
    assert_allclose(fr.Search(room, ["near", "far"]).solve([0.6, 0.5]).mfpt, 0.42, 1e-3)


def test_a_margin_for_rounding_leaves_no_sliver():
    exact = fr.box([0, 0], [2, 1]).with_patch("end", fr.box([-1, -1], [0, 2]))
    room = fr.box([0, 0], [1 + 1e-9, 1]) | fr.box([1, 0], [2, 1])
    room = room.with_patch("end", fr.box([-1, -1], [1e-9, 2]))
    assert len(room._geometry.default_mesh.cells) == len(exact._geometry.default_mesh.cells)
    assert (CUBE | fr.box([1 - 1e-9, -1, -1], [2, 1, 1])).measure == pytest.approx(12)


def test_a_ball_close_to_a_wall_is_meshed():
    cell = CUBE - fr.ball([0, 0, 0.499], 0.5)
    assert_allclose(cell.measure, 8 - np.pi / 6, rtol=1e-5)


@pytest.mark.parametrize(
    ("make", "place"),
    [
        (lambda: DISK.with_patch("pore", fr.disk([1, 0], 1e-11)), r"\(1, 0\)"),
        (lambda: DISK - fr.box([0.5, -2], [0.5 + 1e-12, 2]), r"\(0.5, 0\)"),
        (lambda: DISK | fr.disk([2 - 1e-13, 0], 1), r"\(1, "),
        (lambda: fr.ball([0, 0, 0], 1) | fr.ball([0, 2 - 1e-13, 0], 1), r", 1, 0\)"),
        (lambda: CUBE - fr.ball([0, 0, 0], 1e-8), r"\(0, 0, 0\)"),
        (lambda: CUBE - fr.ball([0, 0, 0.5 + 1e-8], 0.5), r"\(0, 0, 1\)"),
        (lambda: CUBE | fr.box([1 + 1e-9, -1, -1], [2, 1, 1]), r"\(1, 0, 0\)"),
        (lambda: CUBE.with_patch("pore", fr.ball([1, 0, 0], 1e-8)), r"\(1, 0, 0\)"),
    ],
)
def test_what_is_too_small_is_refused_with_its_place_and_the_limit(make, place):
    with pytest.raises(fr.InputError, match=f"{place}.*smallest size"):
        _ = make().measure
