"""Unions of many balls, and spheres with many windows."""

import operator
from functools import reduce
from itertools import product

import numpy as np
import pytest

import fem_resacc as fr
from cases.benchmarks import many_bodies
from fem_resacc.domains.domain import geometry_of
from fem_resacc.mesh.membranes import facet_mesh
from fem_resacc.meshing.cad import combining
from fem_resacc.meshing.csg import ball_unions

TETRAHEDRON = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]]) / np.sqrt(3)
CAGE = 0.97
"""Balls of this radius at its corners close its faces, at 0.943, but leave its middle free."""


def union(centres, radii, names="balls"):
    balls = np.broadcast(np.arange(len(centres)), radii, names)
    return reduce(operator.or_, [fr.ball(centres[k], r, str(name)) for k, r, name in balls])


def area_of(domain, name):
    mesh = geometry_of(domain).default_mesh
    return facet_mesh(mesh, mesh.boundary_facets[name]).measures.sum()


def exposed_areas(centres, radii):
    """Of each sphere, by counting points."""
    directions, areas = many_bodies.spiral(40_000), []
    for centre, radius in zip(centres, radii):
        distances = np.linalg.norm(centre + radius * directions[:, None] - centres, axis=2)
        areas.append(4 * np.pi * radius**2 * (distances > radii - 1e-9).all(1).mean())
    return np.array(areas)


@pytest.fixture
def without_booleans(monkeypatch):
    monkeypatch.setattr(combining, "fragment", lambda *_: pytest.fail("OpenCASCADE was asked."))


@pytest.mark.parametrize("seed", range(3))
def test_each_ball_of_a_union_keeps_its_name_and_area(seed, without_booleans):
    random = np.random.default_rng(seed)
    centres, radii = many_bodies.chain(12, 1.0, seed), random.uniform(0.6, 1.3, 12)
    names = [f"ball {k}" for k in range(12)]
    cell = reduce(operator.sub, map(fr.ball, centres, radii, names), fr.ball([0, 0, 0], 7, "cell"))
    areas = [area_of(cell, name) if name in cell.boundaries else 0 for name in names]
    assert areas == pytest.approx(exposed_areas(centres, radii), abs=0.02)


def test_a_sphere_that_shows_in_two_faces(without_booleans):
    turns = 2 * np.pi * np.arange(5) / 5
    centres = np.vstack([[0, 0, 0], np.column_stack([np.cos(turns), np.sin(turns), turns / 50])])
    radii = np.r_[1.0, [0.7] * 5]
    area = area_of(union(centres, radii), "balls")
    assert area == pytest.approx(exposed_areas(centres, radii).sum(), rel=1e-3)


def test_a_cavity_is_a_piece_of_a_cell_and_no_part_of_open_space(without_booleans):
    cage = union(TETRAHEDRON, CAGE)
    around, cavity = (fr.ball([0, 0, 0], 4, "cell") - cage).pieces
    points = np.random.default_rng(0).uniform(-0.25, 0.25, (400_000, 3))
    free = (np.linalg.norm(points[:, None] - TETRAHEDRON, axis=2) > CAGE).all(1)
    assert cavity.measure == pytest.approx(free.mean() / 8, rel=0.05)
    assert around.measure + cavity.measure + cage.measure == pytest.approx(4 / 3 * np.pi * 64, 1e-5)
    with pytest.raises(fr.InputError):
        fr.Search(fr.outside(cage), ["balls"]).solve([0, 0, 0], 1e-2)


def test_spheres_that_meet_by_fours_are_left_to_the_kernel():
    square = np.array([[x, y, 0.0] for x, y in product((0, 1), repeat=2)])
    assert ball_unions.ball_union(square, np.full(4, 0.9), 1e-6) is None
    area = exposed_areas(square, np.full(4, 0.9)).sum()
    assert area_of(union(square, 0.9), "balls") == pytest.approx(area, rel=1e-3)


def test_a_union_that_misses_a_crease_is_refused(monkeypatch):
    neighbours = ball_unions._neighbours

    def forgetful(*arguments):
        first, second, third = neighbours(*arguments)
        return [first[first != 2], second, third[third != 0]]

    monkeypatch.setattr(ball_unions, "_neighbours", forgetful)
    with pytest.raises(fr.InputError):
        _ = union(np.array([[0, 0, 0], [1.2, 1.4, 0], [1.7, -0.3, 0]]), 1.0).boundaries


def test_the_capacitance_of_a_chain(without_booleans):
    centres = many_bodies.chain(10)
    walked = many_bodies.capacitance_by_walks(centres, 100_000)
    assert many_bodies.capacitance(centres)[0] == pytest.approx(walked, rel=1e-2)


def test_pores_on_a_nucleus_need_no_high_order():
    places = many_bodies.spiral(24)
    time, unknowns = many_bodies.time_to_pores(places, 0.02)
    assert time == pytest.approx(many_bodies.time_to_pores_by_formula(places, 0.02), rel=3e-3)
    assert unknowns < 600 * len(places)


@pytest.mark.parametrize("tol", [1e-2, 1e-4])
@pytest.mark.parametrize("inside", [True, False])
def test_a_window_under_a_dome_agrees_with_its_half_plane(inside, tol):
    wall = fr.ball([0, 0, 0], 1) if inside else fr.ball([0, 0, 0], 3, "c") - fr.ball([0, 0, 0], 1)
    domain = wall.with_patch("window", fr.ball([0, 0, 1], 0.06))
    # One start is far from the window, and one within its dome.
    starts = np.array([[0.6, 0, 0], [0.03, 0, 0.96]] if inside else [[2, 0, 0], [0.03, 0, 1.04]])
    search = fr.Search(domain, ["window"])
    true = search.solve(starts, 1e-6).mfpt
    assert search.solve(starts, tol, symmetry=False).mfpt == pytest.approx(true, rel=tol)


def test_domes_leave_the_areas_as_they_are():
    radii = np.array([0.1, 0.02, 0.001])
    cutters = union(np.eye(3), radii)
    cell = fr.ball([0, 0, 0], 1).with_patch("windows", cutters)
    assert area_of(cell, "windows") == pytest.approx(np.pi * radii @ radii, rel=1e-5)
    assert area_of(cell, "ball") == pytest.approx(np.pi * (4 - radii @ radii), rel=1e-5)
    assert cell.measure == pytest.approx(4 / 3 * np.pi, rel=1e-5)
