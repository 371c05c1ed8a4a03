"""Meshes of shapes in the plane."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import fem_resacc as fr

# On a coarse grid, outlines often touch, coincide or meet three at a point.
POINTS = st.tuples(*[st.integers(-3, 3)] * 2).map(lambda point: 0.3 * np.array(point))
RADII = st.tuples(*[st.integers(1, 4)] * 2).map(lambda radii: 0.3 * np.array(radii))
BODIES = st.one_of(
    st.builds(lambda centre, radii: fr.disk(centre, radii[0]), POINTS, RADII),
    st.builds(fr.ellipse, POINTS, RADII),
    st.builds(lambda corner, sides: fr.box(corner, corner + sides), POINTS, RADII),
    st.builds(lambda corner, sides: fr.polygon([corner, *corner + np.diag(sides)]), POINTS, RADII),
)


def area(make):
    try:
        return make().measure
    except fr.InputError as error:
        assert "empty" in str(error)
        return 0.0


@settings(max_examples=25, derandomize=True, deadline=None)
@given(BODIES, BODIES, BODIES)
def test_areas_of_combinations_add_up(a, b, c):
    both = a | b
    common = area(lambda: both & c)
    assert_allclose((both | c).measure + common, both.measure + c.measure, rtol=1e-10)
    assert_allclose(area(lambda: both - c) + common, both.measure, rtol=1e-10)


def test_many_traps_take_few_cells_each():
    cell, turns = fr.disk([0, 0], 1), np.arange(200) + 0.5
    centres = 0.95 * np.sqrt(turns / 200) * np.exp(1j * np.pi * (1 + np.sqrt(5)) * turns)
    for k, centre in enumerate(centres):
        cell -= fr.disk([centre.real, centre.imag], 0.005, f"trap {k}")
    assert len(cell._geometry.default_mesh.cells) < 30 * 200
    passage = fr.Search(cell, [f"trap {k}" for k in range(200)]).solve(fr.Uniform())
    assert_allclose(passage.mfpt, 0.00525145598978, rtol=1e-3)


def test_a_long_outline_has_its_area_and_few_cells():
    angles = np.arange(2000) * np.pi / 1000
    corners = (1 + 0.3 * np.cos(9 * angles)) * np.exp(1j * angles)
    shape = fr.polygon(np.column_stack([corners.real, corners.imag]))
    assert_allclose(shape.measure, (corners.conj() * np.roll(corners, -1)).imag.sum() / 2)
    assert len(shape._geometry.default_mesh.cells) < 3 * 2000
