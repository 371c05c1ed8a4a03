"""Specks and pinholes, against the same masks mended by SciPy."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

import fem_resacc as fr
from fem_resacc.meshing.images.faces import voxel_faces
from fem_resacc.meshing.images.labels import numbered
from fem_resacc.meshing.images.specks import cleaned

pytestmark = pytest.mark.filterwarnings("error")


def mask(name):
    return np.load(Path(__file__).parent / "files" / f"{name}.npy")


def mean_time(domain, target):
    return fr.Search(domain, [target]).solve(fr.Uniform()).mfpt


def test_a_stray_pixel_of_the_target():
    image = mask("stray_target_pixel")
    with pytest.warns(UserWarning, match=r"specks: 1, one of '2' near \(25, 40\).*smallest=2"):
        fr.from_image(image)
    cell = fr.from_image(image, smallest=2)
    assert list(map(str, cell.repairs)) == ["specks dropped: 1, near (25, 40)"]
    assert mean_time(cell.restrict("1"), "2") == pytest.approx(857, rel=2e-3)


def test_a_pinhole():
    image = mask("pinhole")
    with pytest.warns(UserWarning, match=r"pinholes.*: 1, one near .*smallest=2"):
        fr.from_image(image)
    assert not fr.from_image(image, smallest=1).repairs
    cell = fr.from_image(image, smallest=2)
    assert [(each.what, each.area_change) for each in cell.repairs] == [("holes filled", 1)]
    assert mean_time(cell, "outer") == pytest.approx(154.7, rel=2e-3)


def test_an_island():
    cell = fr.from_image(mask("island")).with_boundary("end", lambda x: x[0] > 90)
    with pytest.raises(fr.InputError, match=r"pieces\[0\]"):
        mean_time(cell, "end")
    numbers = ndimage.label(mask("island"))[0]
    alone = fr.from_image(numbers == numbers[40, 50])
    expected = mean_time(alone.with_patch("end", fr.box([90, 0], [100, 80])), "end")
    assert mean_time(cell.pieces[0], "end") == pytest.approx(expected, rel=2e-3)
    assert len(fr.from_image(mask("island"), smallest=13).pieces) == 1


def test_small_labels_and_cut_corners_are_sound():
    image = np.ones((20, 20), int)
    image[0, 0], image[4::5, 4::5] = 0, 2
    assert not fr.from_image(image).repairs
    with pytest.warns(fr.RepairWarning, match="nothing of '2'"):
        domain = fr.from_image(image, smallest=5)
    assert domain.regions == ("1",) and domain.measure == pytest.approx(399, rel=1e-3)


def test_nested_specks_go_from_the_outside_in():
    image = np.full((9, 9, 9), 3)
    image[2:5, 3:6, 4:7], image[3, 4, 5], image[6:] = 1, 0, 1
    domain = fr.from_image(image, (3, 2, 1), smallest=27)
    assert domain.boundaries == ("border",)
    assert domain.restrict("1").measure == pytest.approx(6 * 3 * 81)
    assert [each.places.tolist() for each in domain.repairs] == [[[4, 6, 6]], [[5, 8, 9]]]


@pytest.mark.filterwarnings("ignore::fem_resacc.RepairWarning")
@pytest.mark.parametrize("shape", [(14, 17), (5, 6, 7)])
@given(st.integers(0, 1000), st.integers(2, 4))
def test_just_the_small_pieces_change_and_none_is_left(shape, seed, smallest):
    image = np.random.default_rng(seed).integers(0, 3, shape)

    def small(codes):
        result = np.zeros(np.add(codes.shape, 2), dtype=bool)
        for code in range(3):
            pieces = ndimage.label(np.pad(codes, 1) == code)[0]
            result |= (pieces > 0) & (np.bincount(pieces.ravel())[pieces] < smallest)
        return result[(slice(1, -1),) * codes.ndim]

    labels = numbered(image, {}, 0)
    faces = voxel_faces(labels.codes, labels.lower, labels.shape)
    after = cleaned(labels, faces, np.ones(len(shape)), True, smallest)[0]
    values = np.array([0, *map(int, after.names)])[after.codes]
    assert not small(values).any() and not ((values != image) & ~small(image)).any()
    assert after.sizes.tolist() == np.bincount(after.codes.ravel()).tolist()


@pytest.mark.parametrize("smallest", [-1, 2.5, "9", True, 17])
def test_bad_smallest(smallest):
    with pytest.raises(fr.InputError, match="smallest"):
        fr.from_image(np.ones((4, 4)), smallest=smallest)
