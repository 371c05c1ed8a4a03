"""Files as their formats' own programs write them, with the sizes of what was written."""

import json
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from PIL import Image

import fem_resacc as fr
from fem_resacc.cli import main

morphio, mrcfile, nibabel, nrrd, tifffile = map(
    pytest.importorskip, ("morphio", "mrcfile", "nibabel", "nrrd", "tifffile")
)
pytestmark = pytest.mark.filterwarnings("error::UserWarning")

FILES = Path(__file__).parent / "files"
BLOCK = np.zeros((6, 7, 8), np.uint8)
BLOCK[1:5, 1:6, 1:7] = 1
# Axes t, c, z, y, x. The label says which time and channel it is.
MOVIE = (10 * np.arange(1, 4)[:, None] + np.arange(2)).astype(np.uint8)[
    ..., None, None, None
] * BLOCK


def sizes(domain):
    mesh = domain._geometry.default_mesh
    return {name: mesh.measures[cells].sum() for name, cells in mesh.regions.items()}


def text_file(folder, name, text):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


@pytest.mark.parametrize(
    ("name", "options", "measure"),
    [
        ("ij_timelapse.tif", {"frame": 0}, 2),
        ("ij_two_channels.tif", {"channel": 0}, 2),
        ("imod_signed_bytes.mrc", {}, 4.8e5),
        ("ij_um_resolution_cm.tif", {}, 2),
        ("sform_only.nii", {}, 4.8),
        ("mixed_units.nrrd", {}, 9.6e7),
        ("half_opaque_label.png", {}, 600),
        ("igraph_exponent.gml", {}, 7e-6),
        ("soma_stack.asc", {}, 20),
        ("release_site_instance.mdl", {}, 6),
        ("dotted_name.mdl", {}, 6),
    ],
)
def test_measures(name, options, measure):
    assert fr.read(FILES / name, **options).measure == pytest.approx(measure)


@pytest.mark.parametrize(
    ("name", "message", "measure"),
    [
        ("two_way_streets.graphml", "2 of its links .* count once", 300),
        ("spines.asc", "spines, 1 in all", 20),
        ("one_flat_roi.zip", "no area .*'speck'", 625),
    ],
)
def test_what_is_left_out_is_named(name, message, measure):
    with pytest.warns(UserWarning, match=message):
        assert fr.read(FILES / name).measure == pytest.approx(measure)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("ij_timelapse.tif", {}, "12 times.*frame=, from 0 to 11"),
        ("ij_timelapse.tif", {"spacing": (1, 1)}, "frame="),
        ("ij_timelapse.tif", {"spacing": [1, [2, 3]]}, "spacing"),
        ("ij_timelapse.tif", {"frame": 12}, "under 12"),
        ("ij_timelapse.tif", {"frame": -1}, "at least 0"),
        ("ij_timelapse.tif", {"frame": 0, "channel": 1}, "under 1"),
        ("ij_two_channels.tif", {}, "2 channels.*channel="),
        ("ij_angstrom_nm.tif", {"frame": 0}, "slices, not times"),
        ("spines.asc", {"frame": 0}, "does not apply"),
        ("sheared_cell.map", {}, "right angles"),
        ("outline_error_cell.csv", {}, "Line 2.*#DIV/0!"),
        ("one_flat_roi.zip", {"repair": False}, "speck"),
        ("smoldyn.txt", {}, "Smoldyn"),
        ("cellpose_outlines.txt", {}, "Cellpose.*masks"),
        ("sbml.xml", {}, "SBML"),
        ("mask.vtk", {}, "image.*from_image"),
    ],
)
def test_refusals(name, options, message):
    with pytest.raises(fr.InputError, match=message):
        fr.read(FILES / name, **options)


def _imagej(path):
    notes = {"axes": "TZCYX", "spacing": 0.5, "unit": "um"}
    tifffile.imwrite(path, MOVIE.swapaxes(1, 2), imagej=True, resolution=(10, 5), metadata=notes)


def _ome(path):
    notes = {"axes": "TCZYX", "PhysicalSizeX": 0.1, "PhysicalSizeY": 0.2, "PhysicalSizeZ": 0.5}
    tifffile.imwrite(path, MOVIE, metadata=notes)


def _nifti(path):
    nibabel.save(nibabel.Nifti1Image(MOVIE.swapaxes(0, 1).T, np.diag([0.1, 0.2, 0.5, 1])), path)


def _nrrd(path):
    header = {
        "kinds": ["list", "domain", "domain", "domain", "time"],
        "spacings": [np.nan, 0.1, 0.2, 500, 3],
        "units": ["", "um", "um", "nm", "s"],
    }
    nrrd.write(str(path), np.moveaxis(MOVIE, 1, -1).T, header)


MOVIES = {"a.tif": _imagej, "a.ome.tif": _ome, "a.nii": _nifti, "a.nrrd": _nrrd}


@pytest.mark.parametrize("name", MOVIES)
def test_one_time_and_channel(tmp_path, name):
    MOVIES[name](path := tmp_path / name)
    assert sizes(fr.read(path, frame=2, channel=1)) == pytest.approx({"31": 1.2})
    for options, cure in ({"frame": 0}, "channel="), ({"channel": 0}, "frame="):
        with pytest.raises(fr.InputError, match=cure):
            fr.read(path, spacing=(1, 1, 1), **options)


def test_stacks_of_volumes_animations_and_colours(tmp_path):
    mrcfile.new(tmp_path / "a.mrc", MOVIE[:, 0].astype(np.int16)).close()
    assert sizes(fr.read(tmp_path / "a.mrc", frame=1)) == pytest.approx({"20": 120})
    first, *rest = map(Image.fromarray, MOVIE[:, 0, 2])
    first.save(tmp_path / "a.png", save_all=True, append_images=rest)
    assert sizes(fr.read(tmp_path / "a.png", frame=2)) == pytest.approx({"30": 30})
    Image.fromarray(np.stack(MOVIE[:, 0, 2], -1)).save(tmp_path / "b.png")
    assert sizes(fr.read(tmp_path / "b.png", channel=1)) == pytest.approx({"20": 30})


def test_many_channels_are_not_silently_slices(tmp_path):
    planes = BLOCK[[2] * 9]
    tifffile.imwrite(tmp_path / "a.ome.tif", planes, metadata={"axes": "CYX"})
    with pytest.raises(fr.InputError, match="9 channels"):
        fr.read(tmp_path / "a.ome.tif")
    tifffile.imwrite(tmp_path / "a.tif", planes, imagej=True)
    assert fr.read(tmp_path / "a.tif", channel=8).measure == pytest.approx(30)
    with pytest.warns(UserWarning, match="taken for slices"):
        assert fr.read(tmp_path / "a.tif").measure == pytest.approx(270)


def test_inspect_takes_a_frame(capsys):
    assert main(["inspect", str(FILES / "ij_timelapse.tif"), "--frame", "0", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["measure"] == pytest.approx(2)


def test_units_that_differ_by_axis(tmp_path):
    voxels = np.count_nonzero(tifffile.imread(FILES / "ij_angstrom_nm.tif"))
    assert fr.read(FILES / "ij_angstrom_nm.tif").measure == pytest.approx(voxels * 2 * 2 * 5)
    written = (FILES / "mixed_units.nrrd").read_bytes()
    (path := tmp_path / "a.nrrd").write_bytes(written.replace(b'"um"', '"µm"'.encode()))
    assert fr.read(path).measure == pytest.approx(9.6e7)
    path.write_bytes(written.replace(b'"um"', b'"slices"'))
    with pytest.raises(fr.InputError, match="units.*spacing="):
        fr.read(path)


def test_nifti_states_its_voxels_twice(tmp_path):
    turn = np.array([[0.6, -0.8, 0, 0], [0.8, 0.6, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]])
    image = nibabel.Nifti1Image(BLOCK.T, turn)
    image.header.set_zooms((0.1, 0.2, 0.5))
    nibabel.save(image, path := tmp_path / "a.nii")
    assert fr.read(path).measure == pytest.approx(1.2)
    image.set_sform(turn @ np.diag([2, 2, 3, 1]))
    nibabel.save(image, path)
    with pytest.warns(UserWarning, match="sform"):
        assert fr.read(path).measure == pytest.approx(120 * 12)


def test_labels_that_are_stored_scaled_or_shifted(tmp_path):
    assert fr.read(FILES / "scaled_labels.nii").regions == ("1", "2", "3", "7")
    with mrcfile.new(tmp_path / "a.mrc", (200 * BLOCK).view(np.int8)) as mrc:
        mrc.header.extra2 = bytes(40) + b"IMOD" + bytes(40)
    assert sizes(fr.read(tmp_path / "a.mrc")) == pytest.approx({"200": 120})
    notes = {"cf": 0, "c0": -32768.0, "c1": 1.0}
    tifffile.imwrite(tmp_path / "a.tif", BLOCK[2] + np.uint16(32768), imagej=True, metadata=notes)
    assert sizes(fr.read(tmp_path / "a.tif")) == pytest.approx({"1": 30})


def test_a_soft_edge_is_no_label(tmp_path):
    picture = np.zeros((12, 12, 4), np.uint8)
    picture[1:11, 1:11], picture[2:10, 2:10] = (9, 0, 0, 60), (9, 0, 0, 255)
    Image.fromarray(picture).save(tmp_path / "a.png")
    assert fr.read(tmp_path / "a.png").measure == pytest.approx(64)


def test_slicers_layers():
    cell, nucleus = nrrd.read(str(path := FILES / "slicer_layers.seg.nrrd"))[0].sum((1, 2, 3))
    voxels = {"cytosol": cell - nucleus, "nucleus": nucleus}
    # A smoothed label keeps its voxels' size to 0.1%.
    assert sizes(fr.read(path)) == pytest.approx(voxels, rel=1e-3)
    assert sizes(fr.read(path, channel=0)) == pytest.approx({"cytosol": cell})


def test_a_list_of_slices_and_a_grey_background(tmp_path):
    files = [tmp_path / f"slice{number}.png" for number in range(7, 13)]
    for file, plane in zip(files, 255 * BLOCK):
        Image.fromarray(plane).save(file)
    assert fr.read(files, spacing=(0.5, 0.2, 0.1)).measure == pytest.approx(1.2)
    with pytest.warns(UserWarning, match="order of their numbers"):
        fr.read(sorted(files))
    assert fr.read(files[2], background="#000000").measure == pytest.approx(30)
    assert fr.read(files[2], background="#FFFFFF").regions == ("0",)
    with pytest.raises(fr.InputError, match="grey.*0, 255"):
        fr.read(files[2], background="#ff0000")
    with pytest.raises(fr.InputError, match="differs"):
        fr.read([files[0], FILES / "half_opaque_label.png"])
    with pytest.raises(fr.InputError, match="some axes only.*spacing="):
        fr.read([FILES / "ij_um_resolution_cm.tif"] * 2)


@pytest.mark.parametrize("suffix", ["gml", "graphml"])
def test_only_like_opposite_edges_of_a_directed_file_are_one(tmp_path, suffix):
    graph = nx.MultiDiGraph()
    edges = [(0, 1, 0.1 + 0.2), (1, 0, 0.3), (1, 2, 2.0), (2, 1, 4.0), (2, 3, 8.0), (2, 3, 8.0)]
    graph.add_weighted_edges_from(edges, weight="length")
    getattr(nx, f"write_{suffix}")(graph, path := tmp_path / f"a.{suffix}")
    with pytest.warns(UserWarning, match="1 of its links"):
        assert fr.read(path).measure == pytest.approx(22.3)


def test_two_way_streets_keep_their_tips():
    with pytest.warns(UserWarning, match="count once"):
        assert set(fr.read(FILES / "two_way_streets.graphml").tips) == {0, 3}


def test_a_one_way_link_does_not_hide_the_two_way_ones_of_a_table(tmp_path):
    with pytest.warns(UserWarning, match="both directions"):
        fr.read(text_file(tmp_path, "a.csv", "u,v,length\n1,2,1\n2,1,1\n2,3,1"))


@pytest.mark.parametrize("suffix", [".asc", ".h5"])
def test_a_branch_begins_with_its_own_diameter(tmp_path, suffix):
    morphio.mut.Morphology(FILES / "branch_diameter.asc").write(path := tmp_path / f"a{suffix}")
    # Each edge on the way takes L²/2 + L × the volume behind it / its cross-section.
    expected = 50 + 50 + 10 * (4**2 * 10 + 0.5**2 * 10) / 0.5**2
    passage = fr.Search(fr.read(path, radii=True), [4]).solve(fr.Node(1))
    assert passage.mfpt == pytest.approx(expected)


def test_two_somata_are_not_one(tmp_path):
    other = '("b" (CellBody) (52 0 0 1) (50 2 0 1) (48 0 0 1))\n'
    with pytest.raises(fr.InputError, match="several cells"):
        fr.read(text_file(tmp_path, "a.asc", (FILES / "soma_stack.asc").read_text() + other))


def test_a_tip_on_the_chord_of_a_curved_edge_touches_nothing(tmp_path):
    assert len(fr.read(FILES / "skan_two_skeletons.csv").tips) == 4
    text_file(tmp_path, "nodes.csv", "id,x,y\n1,0,0\n2,10,0\n3,5,0\n4,5,3")
    assert len(fr.read(text_file(tmp_path, "edges.csv", "u,v,length\n1,2,16\n3,4,3")).tips) == 4


@pytest.mark.parametrize(
    ("text", "areas"),
    [
        ("region,u,v,length\nred,1,2,1\n#00ff00,2,3,2\n#000000,3,4,4", (1, 2, 4)),
        ("#name,x,y\n#00ff00,0,0\n#00ff00,4,0\n#00ff00,0,3", (6,)),
        ("name,x,y\na,5,0\na,7,0\na,5,1\n#00ff00,0,0\n#00ff00,4,0\n#00ff00,0,3", (1, 6)),
    ],
)
def test_a_row_that_begins_with_a_colour_is_data(tmp_path, text, areas):
    found = sizes(fr.read(text_file(tmp_path, "a.csv", text)))
    assert "#00ff00" in found and sorted(found.values()) == pytest.approx(areas)


def test_other_rows_that_begin_with_a_hash(tmp_path):
    with pytest.warns(UserWarning, match="read as rows"):
        assert fr.read(text_file(tmp_path, "a.csv", "u,v,length\na,b,1\n#c,b,2")).measure == 3
    with pytest.raises(fr.InputError, match="Line 3"):
        fr.read(text_file(tmp_path, "a.csv", "0;0\n4;0\n#WERT!;3\n2;5\n0;3"))


def test_a_row_of_totals_is_no_edge(tmp_path):
    with pytest.raises(fr.InputError, match="Line 4 is a total"):
        fr.read(text_file(tmp_path, "a.csv", "type,u,v,length\na,1,2,1\nb,2,3,2\nTotal,3,5,3"))


def test_an_unused_member_of_an_mdl_group_is_named(tmp_path):
    text = """parts OBJECT { a BOX { CORNERS = [0,0,0], [1,2,3] }
        b BOX { CORNERS = [5,5,5], [6,6,6] } }
        INSTANTIATE cell OBJECT parts.a { SCALE = 2 }"""
    with pytest.warns(UserWarning, match=r"left out: \['parts.b'\]"):
        assert fr.read(text_file(tmp_path, "a.mdl", text)).measure == pytest.approx(48)
