"""The constrained triangulation, and what is filled with it."""

import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose
from samples import MESHES
from scipy.special import k0

import fem_resacc as fr
from fem_resacc.meshing.cells.polygons import triangulate
from fem_resacc.meshing.triangulation import Tangled, ring, spread_labels, triangulated

SQUARE = np.array([0, 1, 1 + 1j, 1j])


def areas(corners):
    a, b, c = corners.T
    return ((b - a).conj() * (c - a)).imag / 2


def test_a_hole_far_smaller_than_its_surroundings_keeps_its_area():
    width = 2.0**-45
    points = np.r_[SQUARE, 0.25 + 0.5j + width * SQUARE]
    segments, sides = np.vstack([ring(4), 4 + ring(4)]), np.repeat([[0, -1], [1, 0]], 4, axis=0)
    triangles = triangulated(points, segments)
    labels = spread_labels(points, triangles, segments, sides)
    assert areas(points[triangles]).min() > 0
    assert_allclose(np.bincount(labels, areas(points[triangles])), [1, width**2], rtol=1e-14)
    assert len(triangulated(points, segments, only_inside=True)) == 8


@pytest.mark.parametrize(
    ("points", "segments"),
    [
        (SQUARE, [[0, 2], [1, 3]]),
        ([0, 1, 1], [[0, 1]]),
        ([0, 0.5, 1], [[0, 2]]),
    ],
    ids=["crossing", "the same point twice", "through a point"],
)
def test_a_tangle_is_located(points, segments):
    frame = 100 * SQUARE - 50 - 50j
    with pytest.raises(Tangled) as caught:
        triangulated(np.r_[frame, points, 20j * SQUARE - 9], 4 + np.array(segments))
    assert caught.value.point in points


def test_labels_that_contradict_each_other_are_refused():
    sides = np.array([[0, -1], [0, -1], [1, -1], [0, -1]])
    with pytest.raises(Tangled):
        spread_labels(SQUARE, triangulated(SQUARE, ring(4)), ring(4), sides)


@pytest.mark.parametrize(
    ("outline", "area"),
    [([0, 1, 2, 3, 0, 4, 5, 6, 7, 4], 8), ([0, 1, 2, 2, 6, 3, 3], 7.5), ([0, 1, 7, 3], 4.5)],
    ids=["with a hole", "with repeated corners", "with a straight angle"],
)
def test_a_face_of_a_file_keeps_its_area(outline, area):
    z = np.r_[3 * SQUARE, 1 + 1j + SQUARE[[0, 3, 2, 1]]]
    points = np.column_stack([z.real, z.imag])
    triangles, _ = triangulate(points, np.array([len(outline)]), np.array(outline))
    assert areas(z[triangles]).min() > 0
    assert_allclose(areas(z[triangles]).sum(), area)


@pytest.mark.parametrize("first", range(5))
def test_a_face_that_touches_its_own_side_is_covered_once(first):
    z = np.array([0, 4, 4 + 2j, 2, 2j]) * np.exp(0.3j)
    corners = np.roll(np.arange(5), first)
    triangles, _ = triangulate(np.column_stack([z.real, z.imag]), np.array([5]), corners)
    assert_allclose(abs(areas(z[triangles])).sum(), 4)


def test_a_twisted_face_keeps_its_rim():
    """By Stokes's theorem, the triangles' area vectors then add up to the rim's."""
    points = np.array([[0, 0, 0], [4, 0, 0], [4, 4, 0], [1, 4, 0], [1.5, 4.5, 0.2], [1.5, 3, 0.2]])
    triangles, owners = triangulate(points, np.array([6]), np.arange(6))
    a, b, c = points[triangles.T]
    expected = np.cross(points, np.roll(points, -1, axis=0)).sum(0)
    assert owners.tolist() == [0] * 4
    assert_allclose(np.cross(b - a, c - a).sum(0), expected, atol=1e-12)


def test_a_plane_image_needs_no_gmsh(monkeypatch):
    monkeypatch.setitem(sys.modules, "gmsh", None)
    cell = fr.from_image(np.hypot(*np.mgrid[-44:45, -44:45]) < 40)
    time = fr.Search(cell, ["outer"]).solve([44, 44]).mfpt
    assert_allclose(time, cell.measure / (4 * np.pi), rtol=2e-3)


def test_outside_a_plane_mesh_with_a_cavity():
    """From radius r, the circle of radius R is reached before decay with K₀(r) / K₀(R)."""
    space = fr.outside(fr.read(MESHES / "annulus.msh"))
    passage = fr.Search(space, ["outer"], absorption={"bulk": 1.0}).solve([4, 0])
    assert_allclose(passage.splitting[0], k0(4) / k0(3), rtol=2e-3)


def test_a_slit_in_a_body_does_not_show_from_outside():
    points, fan = [[0, 0], [1, 0], [1, 1], [0, 1], [0.5, 0.5], [0, 0]], [[0, 1, 4], [1, 2, 4]]
    slit = fr.from_arrays(points, [*fan, [2, 3, 4], [3, 5, 4]])
    chances = [
        fr.Search(fr.outside(body), body.boundaries, absorption={"bulk": 1.0})
        .solve([2, 1])
        .splitting[0]
        for body in (slit, fr.box([0, 0], [1, 1]))
    ]
    assert_allclose(*chances, rtol=2e-3)
