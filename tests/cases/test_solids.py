"""A few of the generated solids, and the quadrature that judges them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from cases.solids.check import check
from cases.solids.models import Model
from cases.solids.parts import ball, box, cylinder


@pytest.mark.parametrize("seed", [1, 2, 5, 6])
def test_generated_solids_are_right(seed):
    assert check(seed) == ("solved", "")


def test_a_crease_that_passes_by_a_pole_is_meshed_in_another_way():
    assert check(3189) == ("solved", "")


def test_a_gap_whose_triangles_gmsh_is_slow_to_narrow_is_meshed():
    assert check(5067) == ("solved", "")


def test_the_quadrature_meets_closed_forms():
    rod = cylinder("rod", np.zeros(3), np.array([0, 0, 2.0]), 1)
    model = Model(
        [rod], [ball("dent", np.zeros(3), 0.5)], [box("top", [-2, -2, 1.5], [2, 2, 3])], []
    )
    assert_allclose(model.volumes()["rod"], np.pi * (2 - 1 / 12), rtol=1e-3)
    areas = [model.areas()[name] / np.pi for name in ("rod", "dent", "top")]
    assert_allclose(areas, [3.75, 0.5, 2], rtol=1e-3)
