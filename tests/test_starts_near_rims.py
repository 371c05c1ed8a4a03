"""Starts beside a rim that is cut as a polygon."""

import numpy as np
import pytest
from samples import CUBE, TRIANGLES

import fem_resacc as fr

CENTRE, RADIUS, TOL = np.array([0.4, 0.5, 0]), 0.2, 1e-2
WINDOW = fr.ball(CENTRE, RADIUS)


def beside_rim(distance):
    return CENTRE + (RADIUS + distance) * np.array([np.cos(1), np.sin(1), 0])


def in_window(x):
    return ((x - CENTRE[:, None]) ** 2).sum(0) < RADIUS**2


def plane_time(start):
    plate = fr.box([0, 0], [1, 1]) - fr.disk(CENTRE[:2], RADIUS, "w")
    return fr.Search(plate, ["w"]).solve(start[:2], 1e-5).mfpt


@pytest.fixture(scope="module")
def cube():
    return fr.from_arrays(CUBE, TRIANGLES)


@pytest.fixture(scope="module")
def sheet(cube):
    return cube.with_boundary("base", lambda x: x[2] < 1e-9).surface("base").with_patch("w", WINDOW)


def test_polygons_agree_with_the_exact_rim(cube):
    box, start = fr.box([0, 0, 0], [1, 1, 1]), beside_rim(2e-3)
    exact = fr.Search(box.with_patch("w", WINDOW), ["w"]).solve(start, TOL / 3).mfpt
    for domain in box.with_boundary("w", in_window), cube.with_patch("w", WINDOW):
        passage = fr.Search(domain, ["w"]).solve(start, TOL)
        assert abs(passage.mfpt - exact) < passage.error.mfpt < TOL * exact


@pytest.mark.parametrize("height", [0, 0.01])
@pytest.mark.parametrize("distance", [1e-2, 1e-4])
def test_a_hole_in_a_membrane_agrees_with_the_plane(sheet, distance, height):
    start = beside_rim(distance)
    passage = fr.Search(sheet, ["w"]).solve(start + [0, 0, height], TOL)
    assert passage.mfpt == pytest.approx(plane_time(start), rel=TOL)


def test_a_start_too_near_is_warned_of_and_spoils_no_other(sheet):
    starts = np.array([beside_rim(1e-7), beside_rim(0.1)])
    with pytest.warns(fr.AccuracyWarning, match="too near"):
        passage = fr.Search(sheet, ["w"]).solve(starts, TOL)
        times, errors = passage.mfpt, passage.error.mfpt
    assert abs(times[0] - plane_time(starts[0])) < errors[0] and errors[1] < TOL * times[1]


def test_a_start_on_a_reactive_rim_needs_no_warning(sheet):
    plate = fr.box([0, 0], [1, 1]) - fr.disk(CENTRE[:2], RADIUS, "w")
    passage = fr.Search(sheet, ["w"], reactivity={"w": 5}).solve(beside_rim(0), TOL)
    plane = fr.Search(plate, ["w"], reactivity={"w": 5}).solve(beside_rim(0)[:2])
    assert passage.mfpt == pytest.approx(plane.mfpt, rel=TOL)


def test_a_rim_between_reflecting_parts_costs_nothing(cube):
    domain = cube.with_boundary("top", lambda x: x[2] > 1 - 1e-9).with_patch("w", WINDOW)
    near, far = (fr.Search(domain, ["top"]).solve(beside_rim(d), TOL) for d in (0, 0.2))
    assert near.mfpt == pytest.approx(0.5) and near.unknowns == far.unknowns
