"""Small patches on coarse meshes stay small."""

import numpy as np
import pytest

import fem_resacc as fr
from fem_resacc.domains.domain import mesh_domain
from fem_resacc.mesh.mesh import make_mesh

CORNER = mesh_domain(make_mesh(np.vstack([np.zeros(3), np.eye(3)]), np.array([[0, 1, 2, 3]])))


def test_a_patch_in_the_middle_of_a_facet():
    area = CORNER.with_patch("pore", fr.ball([1 / 3, 1 / 3, 0], 1e-3)).surface("pore").measure
    assert area == pytest.approx(np.pi * 1e-6, rel=0.1)


def test_a_large_shape_that_grazes_a_facet_s_centre_does_not_take_the_facet():
    with pytest.raises(fr.InputError, match="too little"):
        CORNER.with_patch("pore", fr.ball([1 / 3, 1 / 3, -5], np.hypot(5, 1e-3)))


def test_a_condition_that_takes_far_more_than_it_covers_warns():
    with pytest.warns(fr.AccuracyWarning, match="whole facets"):
        CORNER.with_boundary("pore", lambda x: (abs(x[:2] - 1 / 3).max(0) < 1e-3) & (x[2] < 1e-9))


def test_a_patch_below_rounding_is_refused():
    with pytest.raises(fr.InputError, match="the least is"):
        CORNER.with_patch("pore", fr.ball([1 / 3, 1 / 3, 0], 1e-12))
