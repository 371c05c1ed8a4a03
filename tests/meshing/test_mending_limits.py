"""Whatever mending drops or adds is counted, and ordinary damage is not refused."""

from pathlib import Path

import damage
import meshio
import numpy as np
import pytest
from damage import area, sphere, together, volume
from samples import CUBE, TRIANGLES, boundary_measure, write

import fem_resacc as fr
from fem_resacc.meshing.surfaces import mending
from fem_resacc.meshing.surfaces.audit import winding_numbers
from fem_resacc.meshing.surfaces.limits import unrecorded
from fem_resacc.meshing.surfaces.triangles import Triangles

FILES = Path(__file__).parent / "files"
pytestmark = pytest.mark.filterwarnings("ignore::fem_resacc.RepairWarning")


def shuffled(points, faces):
    """With half of the triangles turned over."""
    turned = np.random.default_rng(0).random((len(faces), 1)) < 0.5
    return Triangles(points, np.where(turned, faces[:, ::-1], faces))


def test_the_winding_number_of_an_open_box():
    windings = winding_numbers(np.array([[0.5, 0.5, 0.5], [0.5, 0.5, -0.5]]), CUBE[TRIANGLES[2:]])
    assert np.abs(windings) == pytest.approx([5 / 6, 1 / 6])


@pytest.mark.parametrize("stretch", [(1, 1, 1), (1, 0.1, 0.1), (1, 1, 0.05)])
@pytest.mark.parametrize("cavity", [False, True])
@pytest.mark.parametrize("added", [False, True])
def test_a_body_that_goes_or_comes_without_a_record_is_measured(stretch, cavity, added):
    main, (points, faces) = sphere(300), sphere(100, 0.8)
    body = points * stretch + (0 if cavity else 3), faces[:, ::-1] if cavity else faces
    before, after = (main, together(main, body))[:: 1 if added else -1]
    sides = np.tile([0, -1], (len(after[1]), 1))
    (repair,) = unrecorded(shuffled(*before), Triangles(*after), sides, volume(*after), [])
    assert repair.volume_change == pytest.approx(volume(*after) - volume(*before), 0.05)
    assert repair.area_change == pytest.approx(0 if added else -area(*body))


def test_a_lost_body_is_refused_whatever_lost_it(monkeypatch):
    monkeypatch.setattr(mending, "capped_bags", lambda surface, fins: (surface, []))
    with pytest.raises(fr.InputError, match="would change its volume"):
        fr.read(FILES / "body_dropped.off")


def test_the_space_between_two_caps_that_face_each_other_is_counted():
    def parted(gap):
        lower, upper = (CUBE, np.delete(TRIANGLES, [2, 3], 0)), TRIANGLES[2:]
        return fr.from_arrays(*together(lower, (CUBE + [0, 0, 1 + gap], upper)))

    assert sum(r.volume_change for r in parted(0.03).repairs) == pytest.approx(-0.03, 0.15)
    with pytest.raises(fr.InputError, match="would change its volume"):
        parted(0.1)


@pytest.mark.parametrize(
    "name, expected",
    [("body_dropped", 4.06), ("open_sheet_inside", 4.065), ("flat_tetrahedra", 4.03)],
)
def test_damaged_balls(name, expected):
    assert fr.read(FILES / f"{name}.off").measure == pytest.approx(expected, 2e-3)


@pytest.mark.parametrize("kind", [damage.add_sheet, damage.add_flap, damage.repeat_a_patch])
@pytest.mark.parametrize("seed", [4, 5, 13])
def test_a_scrap_goes_and_leaves_the_body_as_it_was(kind, seed):
    points, faces, before = damage.damaged(seed, [kind])
    domain = fr.from_arrays(points, faces)
    gains = np.sum([(repair.volume_change, repair.area_change) for repair in domain.repairs], 0)
    assert domain.measure == pytest.approx(before, 1e-4) and domain.boundaries == ("outer",)
    after = domain.measure, boundary_measure(domain, "outer")
    assert after - gains == pytest.approx([before, area(points, faces)], 1e-10)


def test_no_volume_is_lost_between_two_scraps():
    scraps = [(CUBE + [5, 0, height], TRIANGLES[:2]) for height in (0, 0.1)]
    cups = [(points, faces[:, ::turn]) for (points, faces), turn in zip(scraps, (1, -1))]
    for (points, _), depth in zip(cups, (-0.02, 0.02)):
        points[1, 2] += depth
    domain = fr.from_arrays(*together((1.5 * CUBE, TRIANGLES), *cups))
    assert [repair.volume_change for repair in domain.repairs] == [0]


def test_a_sheet_that_is_much_of_the_file_is_no_scrap():
    with pytest.raises(fr.InputError, match="membrane=True"):
        fr.from_arrays(*together((CUBE, TRIANGLES), (2 * CUBE + 3, TRIANGLES[:2])))


def test_several_bodies_are_outer_together():
    cubes = [
        (side * CUBE + corner, TRIANGLES) for side, corner in [(9, 0), (4, 20), (1, 1), (2, 5)]
    ]
    domain = fr.from_arrays(*together(*cubes))
    assert boundary_measure(domain, "outer") == pytest.approx(6 * (81 + 16))
    assert boundary_measure(domain, "inner") == pytest.approx(6 * (1 + 4))


def test_a_common_wall_is_not_outer():
    halves = (CUBE, TRIANGLES), (CUBE + [0, 0, 1], TRIANGLES[2:])
    assert boundary_measure(fr.from_arrays(*together(*halves)), "outer") == pytest.approx(10)


def test_a_name_for_the_whole_file_leaves_it_outer(tmp_path):
    vertices = ["".join("vertex {} {} {}\n".format(*p) for p in face) for face in CUBE[TRIANGLES]]
    facets = "".join(f"facet normal 0 0 0\nouter loop\n{v}endloop\nendfacet\n" for v in vertices)
    domain = fr.read(write(tmp_path / "a.stl", f"solid By a program\n{facets}endsolid\n"))
    assert domain.boundaries == ("By a program", "outer") and domain.regions == ("By a program",)
    assert boundary_measure(domain, "outer") == pytest.approx(6)


@pytest.mark.study
def test_an_astrocyte_that_was_cut_by_planes(data):
    file = meshio.read(path := data / "astrocyte_open.stl")
    assert fr.read(path).measure == pytest.approx(volume(file.points, file.cells[0].data), 0.005)
