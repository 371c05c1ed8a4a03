"""Patches in files of surfaces: groups, materials, colours, and MCell's regions."""

import numpy as np
import pytest
from samples import CUBE, QUADS, TRIANGLES, boundary_measure, refused, save, write

import fem_resacc as fr


def areas(domain):
    return {name: boundary_measure(domain, name) for name in domain.boundaries}


def rows(table, pattern):
    return "".join(pattern.format(*row) + "\n" for row in np.asarray(table).tolist())


def obj(*heads):
    """A cube whose first faces each follow one of `heads`."""
    faces = rows(QUADS + 1, "f {} {} {} {}").splitlines(True)
    return rows(CUBE, "v {} {} {}") + "".join(map(str.__add__, heads + ("",) * 6, faces))


def test_a_face_in_two_groups(tmp_path):
    domain = fr.read(write(tmp_path / "a.obj", obj("g cell base\n", "g cell side\n")))
    expected = {"cell": 6, "base": 1, "side": 5, "cell base": 1, "cell side": 5}
    assert areas(domain) == pytest.approx(expected) and domain.regions == ("outer",)


def test_materials_add_names_and_take_none_away(tmp_path):
    path = write(tmp_path / "spine.obj", obj("usemtl psd\n", "usemtl None\n", "usemtl wall\n"))
    assert areas(fr.read(path)) == pytest.approx({"outer": 6, "psd": 1, "wall": 4})
    assert areas(fr.read([path])) == pytest.approx({"spine": 6, "outer": 6, "psd": 1, "wall": 4})
    assert fr.read(write(path, obj("usemtl grey\n"))).boundaries == ("outer",)


def test_lines_are_not_dropped_in_silence(tmp_path):
    with pytest.warns(UserWarning, match="lines or points.*line 15"):
        fr.read(write(tmp_path / "a.obj", obj() + "l 1 7\n"))


@pytest.mark.parametrize("paint, name", [("1 0 0", "#ff0000"), ("0 128 255", "#0080ff"), (7, "7")])
def test_colours_in_off(tmp_path, paint, name):
    faces = rows(QUADS[:2], f"4 {{}} {{}} {{}} {{}} {paint}") + rows(QUADS[2:], "4 {} {} {} {}")
    path = write(tmp_path / "a.off", f"OFF\n8 6 0\n{rows(CUBE, '{} {} {}')}{faces}")
    assert areas(fr.read(path)) == pytest.approx({"outer": 6, name: 2})


def test_labels_on_the_vertices_of_ply(tmp_path):
    head = "ply\nformat ascii 1.0\nelement vertex 8\n" + rows([*"xyz"], "property float {}")
    head += "property int label\nelement face 6\nproperty list uchar int vertex_indices\n"
    text = f"{head}end_header\n{rows(CUBE, '{0} {1} {2} {2:.0f}')}{rows(QUADS, '4 {} {} {} {}')}"
    domain = fr.read(write(tmp_path / "a.ply", text))
    assert areas(domain) == pytest.approx({"outer": 6, "label=0": 1, "label=1": 1})
    refused(write(tmp_path / "a.ply", text.replace("face 6", "face 5")), "declares less")


def test_attributes_in_binary_stl(tmp_path):
    path = save(tmp_path / "a.stl", CUBE, [("triangle", TRIANGLES)], binary=True)
    domain = fr.read(write(path, path.read_bytes()[:-2] + b"\3\0"))
    assert areas(domain) == pytest.approx({"outer": 6, "attribute=0": 5.5, "attribute=3": 0.5})


def polygons(name, rest=""):
    return f"""{name} POLYGON_LIST {{ /* a /* nested */ comment {{ */
        VERTEX_LIST {{ {rows(CUBE, "[ {}, {}, {} ]")} }} // another }}
        ELEMENT_CONNECTIONS {{ {rows(TRIANGLES, "[{},{},{}]")} }}
        {rest}
    }}\n"""


def test_objects_and_regions_in_mdl(tmp_path):
    regions = """DEFINE_SURFACE_REGIONS {
        psd { ELEMENT_LIST = [0, 1] SURFACE_CLASS = sticky }
        side { INCLUDE_ELEMENTS = [0 TO 7] EXCLUDE_REGION = psd }
        rest { EXCLUDE_ELEMENTS = [0 TO 7] } }"""
    box = """cell BOX { CORNERS = [-1, -1, -1], [2, 2, 3]
        DEFINE_SURFACE_REGIONS { psd { INCLUDE_ELEMENTS = [TOP] } } }"""
    domain = fr.read(write(tmp_path / "a.mdl", "ITERATIONS = 9\n" + polygons("er", regions) + box))
    expected = {"cell": 66, "er": 6, "psd": 10, "er[psd]": 1, "cell[psd]": 9, "side": 3, "rest": 2}
    assert areas(domain) == pytest.approx(expected) and domain.measure == pytest.approx(35)


def test_instances_in_mdl_are_moved_in_turn(tmp_path):
    write(tmp_path / "shapes.mdl", polygons("cube", "SCALE = [1, 2, 3]") + polygons("spare"))
    text = """INCLUDE_FILE = "shapes.mdl"
        INSTANTIATE world OBJECT {
            cell OBJECT cube { TRANSLATE = [1, 0, 0] ROTATE = [0, 0, 2], 90 }
            source RELEASE_SITE { SHAPE = world.cell }
            SCALE = 2 }"""
    with pytest.warns(UserWarning, match="spare"):
        domain = fr.read(write(tmp_path / "a.mdl", text))
    points = domain._geometry.default_mesh.points
    assert domain.boundaries == ("cell", "outer")
    assert np.r_[points.min(0), points.max(0)] == pytest.approx([-4, 2, 0, 0, 4, 6])


@pytest.mark.parametrize(
    "text, message",
    [
        (polygons("a", "SCALE = 2 * size"), "nothing in a file is evaluated"),
        (polygons("a", "DEFINE_SURFACE_REGIONS { b { ELEMENT_LIST = [12] } }"), "0 to 11"),
        (polygons("a")[:-3], "no closing brace"),
        ('INCLUDE_FILE = "a.mdl"', "twice"),
        ('INCLUDE_FILE = "../a.mdl"', "outside its own folder"),
        ("ITERATIONS = 9", "no POLYGON_LIST"),
    ],
    ids=range(6),
)
def test_refusals_of_mdl(tmp_path, text, message):
    refused(write(tmp_path / "a.mdl", text), message)


def test_a_spine_from_cellblender(data):
    domain = fr.read(data / "mushroom_spine.mdl")
    assert domain.measure == pytest.approx(0.234891, abs=1e-6)
    assert {*domain.boundaries} == {"Mushroom", "SA", "PSD", "base", "head", "neck"}
