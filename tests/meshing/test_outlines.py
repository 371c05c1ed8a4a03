"""Mending traced outlines."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fem_resacc as fr
from fem_resacc.meshing.outlines import mended_outline, signed_area, simple_outline
from fem_resacc.meshing.segments import meeting_pairs

SQUARE = [[0, 0], [4, 0], [4, 4], [0, 4]]
DEFECTIVE = {
    "spur": ([[0, 0], [4, 0], [4, 2], [5, 2], [4, 2], [4, 4], [0, 4]], 16),
    "bent spur": ([[0, 0], [4, 0], [5, 0], [5, 1], [6, 1], [5, 1], [5, 0], *SQUARE[1:]], 16),
    "overshoot": ([[0, 0], [5, 0], [4, 0], [4, 4], [0, 4]], 16),
    "pinch": ([[0, 0], [1, 1], [2, 0], [2, 2], [1, 1], [0, 2]], 2),
    "vertex on a side": ([[0, 0], [4, 0], [4, 4], [2, 0], [0, 4]], 8),
    "keyhole": ([*SQUARE, [0, 0], [1, 1], [1, 3], [3, 3], [3, 1], [1, 1]], 12),
    "thread": (
        [[0, 0], [1, 1], [2, 1], [3, 2], [4, 1], [4, 3], [3, 2], [2, 1], [1, 1], [0, 2]],
        2,
    ),
}


def is_simple(vertices):
    starts = np.arange(len(vertices))
    return not len(meeting_pairs(vertices, np.column_stack([starts, np.roll(starts, -1)])))


@pytest.mark.parametrize("name", DEFECTIVE)
@settings(max_examples=5)
@given(st.integers(0, 9), st.booleans(), st.floats(0, 6), st.sampled_from([1e-6, 1.0, 1e3]))
def test_defects_are_mended_from_any_start_at_any_angle_and_scale(name, start, flip, angle, scale):
    points, area = DEFECTIVE[name]
    turn = [[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]]
    points = (np.roll(points, start, axis=0)[:: -1 if flip else 1] @ turn + 100) * scale
    vertices, repairs = simple_outline(points)
    assert repairs and is_simple(vertices)
    assert abs(signed_area(vertices)) == pytest.approx(area * scale**2, rel=2.1e-3)


def test_one_warning_says_what_and_where():
    with pytest.warns(fr.RepairWarning, match=r"Spurs cut off: 1, near \(5, 2\)") as caught:
        mended_outline(np.array(DEFECTIVE["spur"][0], float))
    assert len(caught) == 1


def test_repeated_points_go_silently():
    with warnings.catch_warnings(action="error"):
        vertices, repairs = mended_outline(np.array([[0.0, 0], *SQUARE, [0, 0]]))
    assert vertices.tolist() == SQUARE and not repairs


@pytest.mark.parametrize(
    "points", [[[0, 0], [2, 2], [2, 0], [0, 2]], [[0, 0], [1, 1], [3, 3], [2, 0], [1, 1], [0, 2]]]
)
def test_a_true_crossing_is_refused_with_its_place(points):
    with pytest.raises(fr.InputError, match=r"crosses itself at \(1, 1\)"):
        simple_outline(np.array(points, float))


def test_real_outlines_keep_their_area(data):
    for block in (data / "cell_outlines.txt").read_text().strip().split("\n\n"):
        x, y = np.array(block.split(), float).reshape(-1, 2).T
        vertices, _ = simple_outline(np.column_stack([x, y]))
        shoelace = (x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2
        assert is_simple(vertices) and signed_area(vertices) == pytest.approx(shoelace, rel=5e-3)
