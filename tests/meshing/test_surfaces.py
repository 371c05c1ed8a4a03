"""Closed surfaces: their formats, nesting, names and defects."""

import struct
from itertools import combinations

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from samples import (
    CUBE,
    QUADS,
    TRIANGLES,
    boundary_measure,
    refused,
    region_measure,
    save,
    write,
)
from scipy.optimize import linprog

import fem_resacc as fr
from fem_resacc.meshing.cells.boxes import BoxTree
from fem_resacc.meshing.cells.polygons import triangulate
from fem_resacc.meshing.surfaces.intersections import crossing_pairs


def cubes(path, *placements, **options):
    """One file of cubes, each given by its side and its lowest corner."""
    points = np.vstack([side * CUBE + corner for side, corner in placements])
    cells = np.vstack([TRIANGLES + 8 * i for i in range(len(placements))])
    return save(path, points, [("triangle", cells)], **options)


def obj_cube(side, corner):
    vertices = "".join(f"v {x} {y} {z} 1 0 0\n" for x, y, z in side * CUBE + corner)
    return vertices + "".join("f " + " ".join(f"{i - 8}//1" for i in f) + "\n" for f in QUADS)


@pytest.mark.parametrize(
    "suffix, options",
    [(s, {"binary": b}) for s in (".stl", ".ply") for b in (False, True)]
    + [(suffix, {}) for suffix in (".obj", ".off", ".vtu", ".inp")],
    ids=str,
)
def test_an_inner_surface_is_a_hole(tmp_path, suffix, options):
    domain = fr.read(cubes(tmp_path / f"a{suffix}", (1, 1), (4, 0), **options))
    assert domain.measure == pytest.approx(63, rel=1e-13)
    areas = {name: boundary_measure(domain, name) for name in domain.boundaries}
    assert areas == pytest.approx({"outer": 96, "inner": 6}, rel=1e-13)


@pytest.mark.parametrize("side, corner", [(1e-9, 0), (1e6, 0), (1, 1e8)])
def test_any_unit_and_place(tmp_path, side, corner):
    domain = fr.read(cubes(tmp_path / "a.off", (side, corner)))
    assert domain.measure == pytest.approx(side**3, rel=1e-12, abs=0)


def test_several_and_deeper_surfaces(tmp_path):
    path = cubes(tmp_path / "a.off", (1, 2), (9, 0), (3, 1), (2, 5), (4, 20))
    domain = fr.read(path)
    sides = {"outer 1": 9, "outer 2": 4, "inner 1": 3, "inner 2": 2, "inner 3": 1}
    areas = {name: boundary_measure(domain, name) for name in domain.boundaries}
    expected = {name: 6 * side**2 for name, side in sides.items()}
    assert areas == pytest.approx(expected | {"outer": 6 * (81 + 16), "inner": 6 * (9 + 4 + 1)})
    assert domain.measure == pytest.approx(9**3 + 4**3 - 3**3 - 2**3 + 1)
    solid = fr.read(path, interiors=True)
    assert solid.measure == pytest.approx(9**3 + 4**3)
    assert region_measure(solid, "inner 1") == pytest.approx(26)


def test_objects_name_their_surfaces(tmp_path):
    text = f"mtllib none.mtl\no cell wall\nvn 0 0 1\n{obj_cube(9, 0)}"
    text += f"o vesicles\n{obj_cube(1, 1)}g default\n{obj_cube(2, 4)}"
    domain = fr.read(write(tmp_path / "a.obj", text))
    areas = {name: boundary_measure(domain, name) for name in domain.boundaries}
    assert areas == pytest.approx(
        {"cell wall": 486, "vesicles": 30, "vesicles 1": 24, "vesicles 2": 6}
    )


def test_solids_name_patches_and_a_seam_closes(tmp_path):
    def solid(name, corners):
        loops = ("".join(f"vertex {x} {y} {z}\n" for x, y, z in each) for each in corners)
        facets = "".join(f"facet normal 0 0 0\nouter loop\n{v}endloop\nendfacet\n" for v in loops)
        return f"solid {name}\n{facets}endsolid\n"

    text = solid("inlet", CUBE[TRIANGLES[:2]] + 1e-8) + solid("", CUBE[TRIANGLES[2:]])
    domain = fr.read(write(tmp_path / "a.stl", text))
    assert [boundary_measure(domain, n) for n in ("inlet", "outer")] == pytest.approx([1, 5])


def test_a_list_of_files_is_named_by_stems(tmp_path):
    paths = [cubes(tmp_path / "nucleus.ply", (1, 1)), cubes(tmp_path / "membrane.obj", (3, 0))]
    assert boundary_measure(fr.read(paths), "nucleus") == pytest.approx(6)
    assert fr.read(paths, interiors=True).restrict("membrane").measure == pytest.approx(26)
    refused([paths[0], paths[0]], "different stems")
    refused([paths[0], cubes(tmp_path / "b.off", (1, 1.3))], "self-intersections", repair=False)
    refused([paths[0], save(tmp_path / "c.off", CUBE, [("triangle", TRIANGLES[:2])])], "c.off")


def test_binary_stl_that_begins_with_solid(tmp_path):
    path = cubes(tmp_path / "a.stl", (2, 0), binary=True)
    assert fr.read(write(path, b"solid " + path.read_bytes()[6:])).measure == pytest.approx(8)


def test_big_endian_ply_with_mixed_faces_and_other_properties(tmp_path):
    faces = [*QUADS[:5], *TRIANGLES[10:]]
    data = b"ply\nformat binary_big_endian 1.0\nelement vertex 8\nproperty uchar red\n"
    data += b"property double x\nproperty double y\nproperty double z\nelement face 7\n"
    data += b"property list uint8 uint32 vertex_index\nproperty short label\nend_header\n"
    data += b"".join(struct.pack(">B3d", 9, *point) for point in CUBE)
    data += b"".join(struct.pack(f">B{len(f)}Ih", len(f), *f, len(f)) for f in faces)
    domain = fr.read(write(tmp_path / "a.ply", data))
    assert [boundary_measure(domain, name) for name in "34"] == pytest.approx([1, 5])


@pytest.mark.parametrize(
    "placements, message",
    [
        ([(1, 0), (1, 0.3)], r"\d+ self-intersections.*near \("),
        ([(3, 0), (1, [0, 1, 1])], "self-intersections"),
        ([(1, 0), (1, [1, 1, 0])], r"1 non-manifold edges.*\(1, 1, 0.5\)"),
        ([(1, 0), (1, 1)], r"1 non-manifold vertices.*\(1, 1, 1\)"),
    ],
)
def test_surfaces_that_cross_or_touch(tmp_path, placements, message):
    refused(cubes(tmp_path / "a.stl", *placements), message, repair=False)


def test_open_flat_and_pierced_surfaces(tmp_path):
    path = tmp_path / "a.off"
    refused(
        save(path, CUBE, [("triangle", TRIANGLES[2:])]),
        r"not closed.*4 open edges.*, 0\)",
        repair=False,
    )
    refused(save(path, CUBE, [("triangle", TRIANGLES[:2])]), "4 open edges")
    dented = np.vstack([CUBE[:6], [0.4, 0.5, -1], CUBE[7]])
    refused(save(path, dented, [("triangle", TRIANGLES)]), "self-intersections", repair=False)


@given(arrays(int, (6, 3), elements=st.integers(0, 3), fill=st.nothing()), st.integers(0, 2))
def test_crossings_agree_with_linear_programming(points, shared):
    triangles = np.array([[0, 1, 2], [*range(shared), *range(3 + shared, 6)]])
    a, b = points[triangles].astype(float)
    assume(all(np.cross(t[1] - t[0], t[2] - t[0]).any() for t in (a, b)))
    # Is there a common point with any weight on the corners that are not shared?
    equations = np.vstack([np.hstack([a.T, -b.T]), np.repeat(np.eye(2), 3, axis=1)])
    best = linprog(-1.0 * (triangles.ravel() >= shared), A_eq=equations, b_eq=[0, 0, 0, 1, 1])
    expected = best.status == 0 and best.fun < -1e-7
    assert len(crossing_pairs(points.astype(float), triangles, 9)) == expected


@given(st.integers(1, 40), st.integers(0, 99))
def test_the_tree_finds_each_overlap_once(count, seed):
    ends = np.sort(np.random.default_rng(seed).integers(0, 9, (count, 2, 3)), axis=1) * 1.0
    tree = BoxTree(ends)
    found = sorted(tuple(sorted(pair)) for i, j in tree.pairs(tree) for pair in zip(i, j))
    pairs = combinations(range(count), 2)
    assert found == [p for p in pairs if (ends[p, 0].max(0) <= ends[p, 1].min(0)).all()]


@given(st.lists(st.floats(0.1, 1), min_size=4, max_size=14), st.sampled_from([1, -1]))
def test_a_star_is_cut_into_triangles_that_do_not_overlap(radii, sense):
    z = radii * np.exp(2j * np.pi * sense * np.arange(len(radii)) / len(radii))
    points = np.column_stack([z.real, 0 * z.real, z.imag])
    a, b, c = z[triangulate(points, np.array([len(z)]), np.arange(len(z)))[0]].T
    areas = sense * ((b - a).conj() * (c - a)).imag
    assert areas.min() > 0 and areas.sum() == pytest.approx(
        sense * (z.conj() @ np.roll(z, -1)).imag
    )
