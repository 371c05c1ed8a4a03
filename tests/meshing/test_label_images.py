"""Label images, against the shapes that they sample."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

import fem_resacc as fr


def sizes(domain):
    mesh = domain._geometry.default_mesh
    return {name: mesh.measures[cells].sum() for name, cells in mesh.regions.items()}


def pieces(domain):
    """How many parts share not even a vertex."""
    cells = domain._geometry.default_mesh.cells
    entries = cells[:, 0].repeat(cells.shape[1]), cells.ravel()
    return connected_components(coo_array((np.ones(cells.size), entries), (cells.max() + 1,) * 2))[
        0
    ]


def radii(*counts):
    return np.sqrt(sum(axis**2 for axis in np.ogrid[tuple(slice(-n, n + 1) for n in counts)]))


@pytest.mark.parametrize("step", [pytest.param(1, marks=pytest.mark.study), 3])
def test_a_ball_has_the_true_spheres_volume_and_area(step):
    ball = fr.from_image(radii(24, 22, 22)[::step] <= 20, spacing=(step, 1, 1))
    for reactivity, time in (None, 400 / 6), ({"outer": 1e-3}, 400 / 6 + 20 / 3e-3):
        search = fr.Search(ball, ["outer"], reactivity=reactivity)
        assert search.solve([22, 22, 24], tol=3e-3).mfpt == pytest.approx(time, rel=0.01)


def test_a_nucleus_is_a_target_once_it_is_left_out():
    r = radii(32, 32)
    cell = fr.from_image((r < 30) * 1 + (r < 10.3), 0.1, {1: "cytosol", 2: "nucleus"})
    passage = fr.Search(cell.restrict("cytosol"), ["nucleus"]).solve([5.2, 3.2])
    # The circles with the pixels' own areas.
    a, b = 0.1 * np.sqrt([(r < 10.3).sum() / np.pi, (r < 30).sum() / np.pi])
    assert passage.mfpt == pytest.approx(b**2 / 2 * np.log(2 / a) - (4 - a**2) / 4, rel=5e-3)


def test_boxes_stay_exact_in_their_place():
    labels = np.zeros((6, 8, 10), int)
    labels[1:5, 2:7, :4], labels[1:5, 2:7, 4:9] = -3, 70_000
    domain = fr.from_image(labels, spacing=(3e-7, 2e-7, 1e-7))
    assert domain.regions == ("-3", "70000") and domain.boundaries == ("outer", "border")
    assert sizes(domain) == pytest.approx({"-3": 80 * 6e-21, "70000": 100 * 6e-21}, abs=1e-26)
    border = (
        domain._geometry.default_mesh.points[
            domain._geometry.default_mesh.boundaries["border"]
        ].reshape(-1, 3)
        * 1e7
    )
    assert [*border.min(0), *border.max(0)] == pytest.approx([-0.5, 3, 1.5, -0.5, 13, 13.5])


def test_a_slanted_tube_two_voxels_thin_keeps_its_length():
    z, y, x = np.ogrid[:16, :18, :30]
    tube = fr.from_image(np.hypot(y - 3 - 0.4 * x, z - 3 - 0.3 * x) < 1.3)
    passage = fr.Search(tube, ["border"]).solve([14.5, 8.8, 7.35], tol=1e-2)
    assert passage.mfpt == pytest.approx(30**2 * (1 + 0.4**2 + 0.3**2) / 8, rel=0.03)


@pytest.mark.parametrize("dim", [2, 3])
@settings(max_examples=3)
@given(st.integers(0, 1000), st.integers(2, 4))
def test_noise_keeps_its_sizes_and_connects_through_faces_alone(dim, seed, count):
    labels = np.random.default_rng(seed).integers(0, count, {2: (12, 13), 3: (3, 4, 5)}[dim])
    domain = fr.from_image(labels, smallest=1)
    voxels = {str(label): (labels == label).sum() for label in range(1, count)}
    assert sizes(domain) == pytest.approx(voxels, rel=0.03)
    assert pieces(domain) == ndimage.label(labels)[1]


def test_names_join_labels_and_the_background_is_a_choice():
    labels = np.repeat([[0, 1, 2, 3]], 4, axis=0).repeat(4, axis=1)
    assert sizes(fr.from_image(labels, names={1: "a", 2: "a"})) == pytest.approx({"a": 32, "3": 16})
    assert fr.from_image(labels, background=3).regions == ("0", "1", "2")
    assert fr.from_image(labels, background=None).boundaries == ("border",)


def test_specks_go_unless_they_are_what_is_labelled():
    labels = (radii(14, 14) < 11) * 1
    labels[1, 2], labels[26, 26] = 1, 2
    with pytest.warns(fr.RepairWarning, match=r"specks dropped: 1, near \(4, 1\)"):
        domain = fr.from_image(labels, (1, 2))
    assert pieces(domain) == 2 and domain.repairs[0].area_change == -2
    assert sizes(domain)["2"] == pytest.approx(2, rel=0.01)


DISK = (radii(40, 40) < 30) * 255.0
GREY = {
    "fractions": DISK / 510,
    "noise": np.random.default_rng(0).poisson(20 + DISK / 3),
    "dim noise": np.random.default_rng(0).poisson(1 + DISK / 80),
    "blurred edge": ndimage.gaussian_filter(DISK, 0.7).astype(np.uint8),
    "smooth spot": (255 * np.exp(-((radii(100, 100) / 50) ** 2))).astype(np.uint8),
    "ramp": np.tile(np.arange(200), (50, 1)),
}


@pytest.mark.parametrize("name", GREY)
def test_a_grey_image_is_refused(name):
    with pytest.raises(fr.InputError, match="grey image.*Segment it"):
        fr.from_image(GREY[name])


def test_many_small_labels_are_not_grey():
    labels = np.arange(1, 101).reshape(10, 10).repeat(2, axis=0).repeat(2, axis=1)
    assert list(sizes(fr.from_image(labels)).values()) == pytest.approx([4] * 100)


@pytest.mark.parametrize(
    ("labels", "options", "cause"),
    [
        (np.zeros((4, 4)), {}, "empty"),
        (np.ones(4), {}, "shape"),
        ("cell.tif", {}, "fr.read"),
        ([[1, np.nan]], {}, "NaN"),
        (np.broadcast_to(True, (900, 900, 900)), {}, "too large"),
        (np.ones((4, 4)), {"spacing": (1, 1, 1)}, "y, x"),
        (np.ones((4, 4)), {"spacing": (1, 0)}, "positive"),
        (np.ones((4, 4)), {"spacing": (1, 1000)}, "one unit"),
        (np.ones((4, 4)), {"names": {"cell": 1}}, "key of names"),
        (np.ones((4, 4)), {"background": 0.5}, "whole number"),
    ],
)
def test_bad_input(labels, options, cause):
    with pytest.raises(fr.InputError, match=cause):
        fr.from_image(labels, **options)


@pytest.mark.parametrize("shape", [(10, 40), (6, 10, 40)])
@pytest.mark.parametrize(
    "where",
    [
        lambda x: x[0] > 39.5 - 1e-9,
        lambda x: np.isclose(x[0], 39.5),
        lambda x: x[0] >= 39.5,
        lambda x: x[0] == 39.5,
    ],
)
def test_a_condition_names_a_whole_side(shape, where):
    bar = fr.from_image(np.ones(shape)).with_boundary("end", where)
    passage = fr.Search(bar, ["end"]).solve(fr.Uniform())
    assert passage.mfpt == pytest.approx(40**2 / 3, rel=1e-3)


@pytest.mark.parametrize(("shape", "size"), [((10, 40), 10 + 2 * 7), ((6, 10, 40), 60 + 32 * 7)])
def test_a_condition_ends_where_it_turns(shape, size):
    bar = fr.from_image(np.ones(shape)).with_boundary("end", lambda x: x[0] > 32.5)
    assert bar.surface("end").measure == pytest.approx(size)
