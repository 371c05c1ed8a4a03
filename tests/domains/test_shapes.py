"""Shapes, their names and their sizes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fem_resacc as fr

PI = np.pi
SQUARE, CUBE = fr.box([0, 0], [2, 2], "wall"), fr.box([0, 0, 0], [2, 2, 2], "wall")


def extent(domain, name):
    """The length or area of a boundary, from the time to leave by it when it barely reacts."""
    search = fr.Search(domain, [name], reactivity={name: 1e-7})
    return domain.measure / (1e-7 * search.solve(fr.Uniform(), 1e-3).mfpt)


@pytest.mark.parametrize(
    ("domain", "measure", "boundaries"),
    [
        (fr.shell(1, 3, 1), 2, {"inner", "outer"}),
        (fr.ellipse([1, 1], [1, 5]), 5 * PI, {"ellipse"}),
        (fr.ellipsoid([0, 0, 0], [1, 3, 2]), 8 * PI, {"ellipsoid"}),
        (fr.cylinder([0, 0, 0], [1, 2, 2], 0.5), 0.75 * PI, {"cylinder"}),
        (fr.polygon([[0, 0], [0, 3], [1, 1], [2, 0]]), 2.5, {"polygon"}),
        (fr.wedge(1.0, 2), 2, {"lower", "upper", "arc"}),
        (fr.wedge(2 * PI, 2), 4 * PI, {"lower", "upper", "arc"}),
        (SQUARE & fr.disk([0, 0], 1), PI / 4, {"wall", "disk"}),
        (CUBE - fr.ball([0, 0, 0], 1), 8 - PI / 6, {"wall", "ball"}),
        (CUBE | fr.ball([1, 1, 2], 0.5), 8 + PI / 12, {"wall", "ball"}),
        (SQUARE - fr.disk([9, 9], 1), 4, {"wall"}),
    ],
)
def test_measures_and_names(domain, measure, boundaries):
    assert domain.measure == pytest.approx(measure, rel=1e-5)
    assert set(domain.boundaries) == boundaries


@pytest.mark.parametrize(
    ("domain", "extents"),
    [
        (
            SQUARE - fr.disk([1, 1], 0.5, "big") - fr.disk([0.2, 0.2], 1e-4, "tiny"),
            {"wall": 8, "big": PI, "tiny": 2e-4 * PI},
        ),
        (SQUARE - fr.disk([2, 1], 0.5, "bite"), {"wall": 7, "bite": PI / 2}),
        (
            SQUARE - (fr.disk([0.5, 1], 0.2, "pair") | fr.disk([1.5, 1], 0.3, "pair")),
            {"wall": 8, "pair": PI},
        ),
        (SQUARE.with_patch("door", fr.disk([2, 2], 0.25)), {"wall": 7.5, "door": 0.5}),
        (
            SQUARE.with_boundary("top", lambda x: x[1] > 1.3).with_patch(
                "door", fr.disk([1, 2], 0.1)
            ),
            {"wall": 7.8, "top": 3.2, "door": 0.2},
        ),
        (CUBE - fr.ball([1, 1, 1], 0.4, "hole"), {"wall": 24, "hole": 0.64 * PI}),
        (fr.ball([0, 0, 0], 1).with_patch("cap", fr.ball([0, 1, 0], 0.3)), {"cap": 0.09 * PI}),
        (fr.ball([0, 0, 0], 1).with_boundary("cap", lambda x: x[0] > 0.6), {"cap": 0.8 * PI}),
    ],
)
def test_each_name_covers_its_own_piece(domain, extents):
    assert {name: extent(domain, name) for name in extents} == pytest.approx(extents, rel=1e-3)


def test_a_patch_is_cut_into_a_mesh_too():
    ring = fr.read("meshes/annulus.msh").with_patch("door", fr.disk([3, 0], 0.05))
    assert extent(ring, "door") == pytest.approx(0.1, rel=1e-3)


def test_restrict_names_the_face_after_the_removed_region():
    ring = (fr.disk([0, 0], 3, "cytosol") | fr.disk([0, 0], 1, "nucleus")).restrict("cytosol")
    assert ring.measure == pytest.approx(8 * PI)
    passage = fr.Search(ring, ["nucleus", "cytosol"]).solve([1.5, 0], 1e-6)
    assert_allclose(passage.flux(1), fr.exact.shell(1, 3, 1.5, 2).flux(1), atol=1e-6)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: fr.disk([0, 0], 1) - fr.disk([0, 0], 2), "empty"),
        (lambda: fr.disk([0, 0], 1) & fr.disk([5, 0], 1), "empty"),
        (lambda: fr.disk([0, 0], 1) - fr.ball([0, 0, 0], 1), "2D|dimension"),
        (lambda: fr.disk([0, 0], -1), "radius"),
        (lambda: fr.ball([0, 0], 1), "center"),
        (lambda: fr.ball([0, 0, np.nan], 1), "center"),
        (lambda: fr.box([0, 0], [1, 0]), "empty"),
        (lambda: fr.polygon([[0, 0], [1, 1], [1, 0], [0, 1]]), "cross|empty"),
        (lambda: fr.shell(3, 1), "empty"),
        (lambda: fr.shell(1, 3, 4), "dim"),
        (lambda: fr.wedge(7), "angle"),
        (lambda: fr.cayley_tree(1), "z"),
        (lambda: SQUARE.with_patch("door", fr.disk([1, 1], 0.1)), "misses"),
        (lambda: SQUARE.with_patch("wall", fr.disk([0, 0], 0.1)), "exists"),
        (lambda: SQUARE.with_boundary("door", lambda x: x[0] > 5), "empty"),
        (lambda: SQUARE.with_boundary("door", lambda x: x[0]), "booleans"),
        (lambda: SQUARE.restrict("core"), "'core'.*'wall'"),
    ],
)
def test_bad_geometry_is_refused(make, message):
    with pytest.raises(fr.InputError, match=message):
        _ = make().measure
