"""Mending surfaces: what is changed, what is reported, and what is refused."""

import pickle
import warnings

import damage
import numpy as np
import pytest
from damage import area, sphere, together, volume
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import CUBE, QUADS, TRIANGLES, boundary_measure, region_measure, write
from scipy.spatial.transform import Rotation

import fem_resacc as fr
from fem_resacc.cli.defects import defects
from fem_resacc.meshing.surfaces.intersections import crossing_pairs

OTHER_DIAGONALS = QUADS[:, [1, 2, 3, 1, 3, 0]].reshape(-1, 3)


def mended(read, *arguments, **options):
    """The domain, which must come with just one warning, and be refused without mending."""
    with pytest.warns(fr.RepairWarning) as caught:
        domain = read(*arguments, **options)
    assert len(caught) == 1 and domain.repairs
    with pytest.raises(fr.InputError):
        read(*arguments, **options, repair=False)
    return domain


def objects(path, **surfaces):
    text, start = "", 1
    for name, (points, faces) in surfaces.items():
        text += f"o {name}\n" + "".join("v {} {} {}\n".format(*p) for p in points.tolist())
        text += "".join("f {} {} {}\n".format(*face) for face in faces + start)
        start += len(points)
    return write(path / "a.obj", text)


def change(domain, key="volume_change"):
    return sum(getattr(each, key) for each in domain.repairs)


def in_one_piece(domain):
    return not any("Separate pieces" in each for each in defects(domain))


@pytest.mark.filterwarnings("error")
def test_a_sound_surface_keeps_every_triangle():
    points, faces = damage.blob(np.random.default_rng(1), 150)
    domain = fr.from_arrays(points, np.vstack([faces[:9, ::-1], faces[9:]]))
    mesh = domain._geometry.default_mesh
    assert domain.repairs == () and (mesh.points[: len(points)] == points).all()
    assert {*map(tuple, mesh.boundaries["outer"])} == {*map(tuple, np.sort(faces))}


@pytest.mark.filterwarnings("ignore::fem_resacc.RepairWarning")
@pytest.mark.parametrize("seed, kind", [*enumerate(damage.KINDS)])
def test_each_kind_of_damage(seed, kind):
    points, faces, before = damage.damaged(seed, [kind])
    domain = fr.from_arrays(points, faces)
    assert domain.measure == pytest.approx(before, rel=0.01)
    assert domain.regions == ("outer",) and in_one_piece(domain)


@pytest.mark.study
@pytest.mark.filterwarnings("ignore::fem_resacc.RepairWarning")
def test_mixed_damage():
    failures = 0
    for seed in range(1000, 1200):
        random = np.random.default_rng(seed)
        kinds = sorted(random.choice(len(damage.KINDS), random.integers(1, 5), replace=False))
        points, faces, before = damage.damaged(seed, [damage.KINDS[i] for i in kinds])
        try:
            domain = fr.from_arrays(points, faces)
        except fr.InputError:
            failures += 1
        else:
            assert domain.measure == pytest.approx(before, rel=0.02) and in_one_piece(domain)
    print(f"{failures} of 200 refused")
    assert failures <= 10


@settings(max_examples=5, deadline=None, derandomize=True)
@given(st.integers(0, 999), st.sampled_from([1e-7, 1.0, 1e4]))
def test_the_reported_changes_add_up_in_any_unit(seed, unit):
    points, faces, _ = damage.damaged(seed, [damage.crumple] * 3)
    points = unit * (points + 50)
    with warnings.catch_warnings(action="ignore", category=fr.RepairWarning):
        domain = fr.from_arrays(points, faces)
    assert domain.measure - change(domain) == pytest.approx(volume(points, faces), 1e-8, 0)
    before = boundary_measure(domain, "outer") - change(domain, "area_change")
    assert before == pytest.approx(area(points, faces), 1e-8, 0)


@given(st.integers(0, 9999))
@settings(max_examples=15, deadline=None, derandomize=True)
def test_clearing_whole_fans_misses_no_crossing(seed):
    random = np.random.default_rng(seed)
    points, faces = sphere(40)
    points, faces = points + random.normal(0, 0.25, points.shape), faces[seed % 3 :]
    quick = crossing_pairs(points, faces, np.inf)
    assert np.array_equal(quick, crossing_pairs(points, faces, np.inf, np.ones(len(faces), bool)))


def test_an_open_tube_is_capped_and_solved():
    points = CUBE * [1, 1, 2] * np.where(CUBE[:, 2:] > 0, [1 - 1e-6, 1, 1], 1)
    domain = mended(fr.from_arrays, points, TRIANGLES[4:])
    assert domain.boundaries == ("outer", "opening", "opening 1", "opening 2")
    assert boundary_measure(domain, "opening") == pytest.approx(2, 1e-5)
    passage = fr.Search(domain, targets=["opening 1", "opening 2"]).solve([0.5, 0.5, 0.5])
    assert passage.splitting == pytest.approx([0.75, 0.25], 1e-3)
    assert pickle.loads(pickle.dumps(domain)).repairs[0].count == 2


def test_a_cap_follows_a_rim_that_is_not_convex():
    turn = np.linspace(0, 2 * np.pi, 60, endpoint=False)
    z = (1 + 0.5 * np.cos(5 * turn)) * np.exp(1j * turn)
    points = np.vstack([np.column_stack([z.real, z.imag, 0 * turn]), [0, 0, 3]])
    faces = np.column_stack([np.arange(60), np.roll(np.arange(60), -1), np.full(60, 60)])
    domain = mended(fr.from_arrays, points, faces)
    base = (z.conj() @ np.roll(z, -1)).imag / 2
    assert boundary_measure(domain, "opening") == pytest.approx(base)
    assert domain.measure == pytest.approx(base, 2e-3)


def test_a_hanging_vertex_is_no_opening():
    points = np.vstack([CUBE, [0.3, 0, 0]])
    faces = np.vstack([TRIANGLES[:4], [[0, 8, 5], [8, 1, 5]], TRIANGLES[5:]])
    domain = mended(fr.from_arrays, points, faces)
    assert domain.boundaries == ("outer",) and domain.measure == pytest.approx(1)


@pytest.mark.filterwarnings("ignore::fem_resacc.RepairWarning")
@pytest.mark.parametrize("gap", [1e-11, 1e-9, 1e-7])
def test_vertices_that_nearly_coincide(gap):
    points, faces = sphere(60)
    a, b, _ = faces[0]
    points[a] = points[b] + gap * (points[a] - points[b])
    assert fr.from_arrays(points, faces).measure == pytest.approx(volume(points, faces), 1e-3)


@pytest.mark.parametrize("side, corner, seed", [(1, [1, 0, 0], 0), (0.5, [1, 0.2, 0.7], 1)])
def test_cells_with_a_common_wall(tmp_path, side, corner, seed):
    def placed(points):
        return Rotation.random(random_state=seed).apply(points).round(6)

    second = placed(side * CUBE + corner), TRIANGLES if seed == 0 else OTHER_DIAGONALS
    domain = mended(fr.read, objects(tmp_path, a=(placed(CUBE), TRIANGLES), b=second))
    sizes = {name: region_measure(domain, name) for name in domain.regions}
    assert sizes == pytest.approx({"a": 1, "b": side**3}, 1e-4) and in_one_piece(domain)


@pytest.mark.filterwarnings("error")
def test_a_wall_that_is_listed_once_needs_no_mending():
    halves = (CUBE, TRIANGLES), (CUBE * [1, 1, 2] + [0, 0, 1], TRIANGLES[2:])
    domain = fr.from_arrays(*together(*halves), repair=False)
    sizes = {name: region_measure(domain, name) for name in domain.regions}
    assert sizes == pytest.approx({"outer 1": 2, "outer 2": 1})


@pytest.mark.parametrize("interiors", [False, True])
def test_an_organelle_is_clipped_by_its_cell(tmp_path, interiors):
    path = objects(tmp_path, cell=(4 * CUBE, TRIANGLES), er=(CUBE + [3.2, 1.1, 1.3], TRIANGLES))
    domain = mended(fr.read, path, interiors=interiors)
    assert region_measure(domain, "cell") == pytest.approx(63.2)
    assert domain.measure == pytest.approx(64 if interiors else 63.2)
    assert boundary_measure(domain, "er") == pytest.approx(4.2)
    assert abs(change(domain)) == pytest.approx(0.2)
    assert any("'er' by 'cell'" in each.what for each in domain.repairs)


def test_a_patch_survives_a_cut():
    points, faces = together((4 * CUBE, TRIANGLES), (CUBE + [1.1, 1.3, 3.2], TRIANGLES))
    domain = mended(fr.from_arrays, points, faces, regions={"top": [2, 3]})
    assert boundary_measure(domain, "top") == pytest.approx(15)


def test_a_crumb_goes_unless_it_has_a_name(tmp_path):
    cell, speck = (CUBE, TRIANGLES), (0.01 * CUBE + 2, TRIANGLES)
    domain = mended(fr.from_arrays, *together(cell, speck))
    assert domain.boundaries == ("outer",) and change(domain) == pytest.approx(-1e-6)
    assert fr.read(objects(tmp_path, cell=cell, speck=speck)).regions == ("cell", "speck")


@pytest.mark.parametrize("corner", [[1, 1, 0], [1, 1, 1]])
def test_no_searcher_passes_where_large_pieces_touch(corner):
    domain = mended(fr.from_arrays, *together((CUBE, TRIANGLES), (CUBE + corner, TRIANGLES)))
    first, second = (
        domain._geometry.default_mesh.cells[cells]
        for cells in domain._geometry.default_mesh.regions.values()
    )
    assert domain.measure == pytest.approx(2) and not np.intersect1d(first, second).size


def test_a_twig_that_hangs_by_a_vertex_is_joined():
    domain = mended(fr.from_arrays, *together((CUBE, TRIANGLES), (0.2 * CUBE + 1, TRIANGLES)))
    assert domain.measure == pytest.approx(1.008, 1e-3) and in_one_piece(domain)


def test_a_neck_that_has_closed_is_refused():
    rings = np.vstack([(CUBE[:4] - [0.5, 0.5, 0]) * abs(z) + [0, 0, z] for z in (-1, 0, 1)])
    faces = np.vstack([TRIANGLES[:2], TRIANGLES[4:], TRIANGLES[2:] + 4])
    with pytest.raises(fr.InputError, match=r"close a neck near \(0, 0, 0\)"):
        fr.from_arrays(rings, faces)


def test_too_great_a_change_is_refused():
    with pytest.raises(fr.InputError, match=r"change its volume by 8.41%.* near \("):
        fr.from_arrays(*together((CUBE, TRIANGLES), (0.6 * CUBE + [0.6, 0.1, 0.3], TRIANGLES)))


def test_a_sheet_is_not_capped():
    points, faces = sphere(400)
    with pytest.raises(fr.InputError, match="membrane=True"):
        fr.from_arrays(points * [1, 1, 0.05], faces[points[faces, 2].min(1) > 0.5])


@pytest.mark.parametrize("number", range(1, 9))
def test_raw_spines(data, number):
    import meshio

    file = meshio.read(path := data / f"raw_spine_{number}.off")
    domain = mended(fr.read, path)
    assert domain.measure == pytest.approx(volume(file.points, file.cells[0].data), 0.005)
    assert domain.boundaries == ("outer",) and in_one_piece(domain)


@pytest.mark.study
@pytest.mark.parametrize("name", ["hemibrain_754538881.ply", "open_spine.ply"])
def test_large_raw_surfaces(data, name):
    domain = mended(fr.read, data / name)
    assert domain.regions == ("outer",) and in_one_piece(domain)
    assert abs(change(domain)) < 0.02 * domain.measure


def test_organelles_that_overlap_are_all_inner():
    bodies = 8 * CUBE, CUBE * [2, 1, 1] + 1, CUBE * [1.5, 1.8, 1.7] + [2.5, 1.2, 1.3]
    domain = mended(fr.from_arrays, *together(*((points, TRIANGLES) for points in bodies)))
    # The two areas, less that of the box which they share.
    shared = 2 * (0.5 * 0.8 + 0.5 * 0.7 + 0.8 * 0.7)
    assert boundary_measure(domain, "inner") == pytest.approx(10 + 16.62 - shared)
    assert "boundary" not in domain.boundaries


def test_bodies_that_overlap_widely_are_joined():
    domain = mended(fr.from_arrays, *together((2 * CUBE, TRIANGLES), (2 * CUBE + 1, TRIANGLES)))
    assert domain.measure == pytest.approx(15)
    assert boundary_measure(domain, "outer") == pytest.approx(42)
