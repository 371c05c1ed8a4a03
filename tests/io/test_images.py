"""Reading label images and traced outlines."""

import gzip
import pickle
import sys
import zipfile

import numpy as np
import pytest
from PIL import Image

import fem_resacc as fr

mrcfile, nibabel, nrrd, roifile, tifffile = map(
    pytest.importorskip, ("mrcfile", "nibabel", "nrrd", "roifile", "tifffile")
)

STACK = np.zeros((6, 7, 8), np.uint8)
STACK[1:5, 1:6, 1:7] = 7
SPACING = 0.5, 0.2, 0.1


def extent(domain):
    points = domain._geometry.default_mesh.points + domain._geometry.default_mesh.origin
    return np.array([points.min(0), points.max(0)])


def sizes(domain):
    mesh = domain._geometry.default_mesh
    return {name: mesh.measures[cells].sum() for name, cells in mesh.regions.items()}


def write_imagej(path):
    notes = {"axes": "ZYX", "spacing": 500, "unit": "um", "zunit": "nm"}
    tifffile.imwrite(path, STACK, imagej=True, resolution=(10, 5), metadata=notes)


def write_ome(path):
    notes = {"axes": "ZYX", "PhysicalSizeX": 0.1, "PhysicalSizeY": 0.2, "PhysicalSizeZ": 0.5}
    tifffile.imwrite(path, STACK, ome=True, metadata=notes, compression="zlib")


def write_mrc(path, values=STACK, axes=(1, 2, 3)):
    with mrcfile.new(path, values.astype(np.float32)) as mrc:
        mrc.voxel_size = SPACING[::-1]
        mrc.header.mapc, mrc.header.mapr, mrc.header.maps = axes


def write_nifti(path):
    nibabel.save(nibabel.Nifti1Image(STACK.T[..., None], np.diag([-0.1, 0.2, 0.5, 1])), path)


def write_nrrd(path):
    nrrd.write(str(path), STACK.T, {"space directions": np.diag(SPACING[::-1]), "space": "RAS"})


WRITERS = {
    "a.tif": write_imagej,
    "a.ome.tif": write_ome,
    "a.mrc": write_mrc,
    "turned.map": lambda path: write_mrc(path, STACK.transpose(2, 0, 1), (2, 3, 1)),
    "a.nii.gz": write_nifti,
    "a.nrrd": write_nrrd,
    "a.nhdr": lambda path: nrrd.write(str(path), STACK.T, {"spacings": SPACING[::-1]}),
}


@pytest.mark.parametrize("name", WRITERS)
def test_axes_and_voxel_size_are_the_files_own(tmp_path, name):
    WRITERS[name](tmp_path / name)
    domain = fr.read(tmp_path / name)
    assert domain.regions == ("7",) and domain.boundaries == ("outer",)
    assert extent(domain) == pytest.approx(np.array([[0.05, 0.1, 0.25], [0.65, 1.1, 2.25]]))


@pytest.mark.parametrize("name", ["a.tif", "a.ome.tif", "a.mrc", "a.nii.gz", "a.nrrd"])
@pytest.mark.parametrize("share", [0.05, 0.4])
def test_a_truncated_file_is_refused(tmp_path, name, share):
    WRITERS[name](path := tmp_path / name)
    whole = path.read_bytes()
    path.write_bytes(whole[: int(share * len(whole))])
    with pytest.raises(fr.InputError, match=name):
        fr.read(path)


def test_planes_saved_one_at_a_time_are_a_stack(tmp_path):
    for plane in STACK:
        tifffile.imwrite(tmp_path / "a.tif", plane, append=True)
    assert fr.read(tmp_path / "a.tif", spacing=SPACING).measure == pytest.approx(1.2)


def test_four_unnamed_axes_are_refused_with_a_way_to_name_them(tmp_path):
    path, film = tmp_path / "a.tif", np.stack([STACK, STACK])
    tifffile.imwrite(path, film, photometric="minisblack")
    with pytest.raises(fr.InputError, match="ZZYX.*metadata=.'axes': 'TZYX'"):
        fr.read(path)
    tifffile.imwrite(path, film, photometric="minisblack", metadata={"axes": "TZYX"})
    assert fr.read(path, frame=1, spacing=SPACING).measure == pytest.approx(1.2)


def test_times_and_missing_depth_are_not_guessed(tmp_path):
    tifffile.imwrite(tmp_path / "t.tif", STACK, imagej=True, metadata={"axes": "TYX"})
    notes = {"axes": "ZYX", "PhysicalSizeX": 0.1, "PhysicalSizeY": 0.1}
    tifffile.imwrite(tmp_path / "z.ome.tif", STACK, metadata=notes)
    tifffile.imwrite(tmp_path / "c.tif", STACK[:3], photometric="rgb", planarconfig="separate")
    for name, cause in ("t.tif", "times"), ("z.ome.tif", "some axes only"), ("c.tif", "channels"):
        with pytest.raises(fr.InputError, match=f"{cause}.*spacing="):
            fr.read(tmp_path / name)
    assert fr.read(tmp_path / "t.tif", spacing=SPACING).measure == pytest.approx(1.2)


@pytest.mark.parametrize(("name", "mode"), [("a.png", "RGB"), ("a.png", "P"), ("a.tif", "RGB")])
def test_colours_name_regions_and_the_border_gives_the_background(tmp_path, name, mode):
    picture = np.full((12, 14, 3), 255, np.uint8)
    picture[1:11, :13], picture[4:8, 4:9] = (0, 0, 0), (255, 0, 51)
    Image.fromarray(picture).convert(mode).save(path := tmp_path / name)
    assert sizes(fr.read(path)) == pytest.approx({"#000000": 110, "#ff0033": 20})
    assert set(fr.read(path, background="#FF0033").regions) == {"#000000", "#ffffff"}
    assert fr.read(path, background="none").measure == pytest.approx(12 * 14)
    with pytest.raises(fr.InputError, match="#ff0033"):
        fr.read(path, background="#ff0034")


def test_grey_levels_and_transparency_in_png(tmp_path):
    path, mask = tmp_path / "a.png", STACK[2] > 0
    for array, name in (
        (mask, "1"),
        (mask.astype(np.uint16) * 300, "300"),
        (mask[..., None] * np.array([0, 0, 0, 255], np.uint8), "#000000"),
    ):
        Image.fromarray(array).save(path)
        assert sizes(fr.read(path)) == pytest.approx({name: 30})


def test_numpy_files_open_but_pickles_do_not(tmp_path):
    np.save(tmp_path / "a.npy", np.asfortranarray(STACK[2]))
    assert extent(fr.read(tmp_path / "a.npy")).ravel() == pytest.approx([0.5, 0.5, 6.5, 5.5])
    np.savez_compressed(tmp_path / "a.npz", cell=STACK[2], rest=7 - STACK[2], note=[1])
    assert fr.read(tmp_path / "a.npz", labels="cell").measure == pytest.approx(30)
    with pytest.raises(fr.InputError, match="labels="):
        fr.read(tmp_path / "a.npz")
    np.save(tmp_path / "seg.npy", np.array({"masks": STACK}))
    with pytest.raises(fr.InputError, match="pickled"):
        fr.read(tmp_path / "seg.npy")
    (tmp_path / "bare.npy").write_bytes(pickle.dumps(STACK))
    with pytest.raises(fr.InputError, match="damaged"):
        fr.read(tmp_path / "bare.npy")


def test_sizes_are_checked_before_unpacking(tmp_path):
    path, head = tmp_path / "a.nrrd", "NRRD0004\ntype: uchar\ndimension: 3\nencoding: gzip\n"
    for rest, cause in (
        ("sizes: 2000 2000 2000", "too large"),
        ("sizes: 2 2 2", "more voxels"),
        ("sizes: 2 2 2\ndata file: ../other.raw", "outside its own folder"),
    ):
        path.write_bytes(f"{head}{rest}\n\n".encode() + gzip.compress(bytes(10_000)))
        with pytest.raises(fr.InputError, match=cause):
            fr.read(path)


def test_a_missing_library_is_named_with_its_install_line(tmp_path, monkeypatch):
    write_mrc(tmp_path / "a.mrc")
    monkeypatch.setitem(sys.modules, "mrcfile", None)
    with pytest.raises(fr.InputError, match="mrcfile.*pip install"):
        fr.read(tmp_path / "a.mrc")


def roi(kind, name, left=0, top=0, right=0, bottom=0, **more):
    kind = roifile.ROI_TYPE[kind]
    box = {"left": left, "top": top, "right": right, "bottom": bottom}
    return roifile.ImagejRoi(roitype=kind, name=name, **box, **more)


def test_a_set_of_nested_and_touching_rois(tmp_path):
    rois = [
        roi("OVAL", "nucleus", 5, 5, 15, 11),
        roi("RECT", "cell", 0, 0, 20, 20),
        roi("RECT", "cell", 20, 5, 30, 15),
        roi("RECT", "rounded", 40, 0, 60, 10, rounded_rect_arc_size=8),
        roi("LINE", "scale bar"),
    ]
    with zipfile.ZipFile(tmp_path / "RoiSet.zip", "w") as archive:
        for number, each in enumerate(rois):
            archive.writestr(f"{number}.roi", each.tobytes())
        archive.writestr("__MACOSX/._0.roi", "junk")
    with pytest.warns(UserWarning, match="scale bar"):
        domain = fr.read(tmp_path / "RoiSet.zip")
    areas = {"nucleus": 15 * np.pi, "cell": 400 - 15 * np.pi, "cell (2)": 100}
    assert sizes(domain) == pytest.approx(areas | {"rounded": 136 + 16 * np.pi}, rel=1e-3)


def test_the_rois_of_one_frame(tmp_path):
    cells = [roi("RECT", "cell", 0, 0, 10 * time, 10, t_position=time) for time in (1, 2)]
    roifile.roiwrite(tmp_path / "a.zip", cells, name=["a", "b"])
    assert sizes(fr.read(tmp_path / "a.zip", frame=1)) == pytest.approx({"cell": 200})
    with pytest.raises(fr.InputError, match="None of its ROIs"):
        fr.read(tmp_path / "a.zip", frame=2)


def test_a_composite_roi_has_holes_islands_and_curves(tmp_path):
    def square(low, high):
        return [0, low, low, 1, high, low, 1, high, high, 1, low, high, 4]

    arch = [0, 20, 0, 2, 23, 6, 26, 0, 4]
    path = np.array(square(4, 6) + square(0, 10) + arch + square(2, 8), np.float32)
    composite = roi("RECT", "a", multi_coordinates=path, shape_roi_size=len(path))
    composite.tofile(tmp_path / "a.roi")
    domain = fr.read(tmp_path / "a.roi", spacing=(2, 1))
    assert domain.measure == pytest.approx(2 * (100 - 36 + 4 + 2 / 3 * 6 * 3), rel=1e-3)
    assert extent(domain)[1] == pytest.approx([26, 20])


def test_a_fitted_roi_follows_its_spline(tmp_path):
    angles = np.arange(8) * np.pi / 4
    fitted = roifile.ImagejRoi.frompoints(20 + 10 * np.c_[np.cos(angles), np.sin(angles)])
    fitted.options |= roifile.ROI_OPTIONS.SPLINE_FIT
    fitted.tofile(tmp_path / "a.roi")
    assert fr.read(tmp_path / "a.roi").measure == pytest.approx(100 * np.pi, rel=3e-3)


@pytest.mark.parametrize(
    ("text", "areas"),
    [
        ("0 0\n4 0\n0 3\n", {"polygon": 6}),
        ("# traced\n0,5;0\n4,5;0\n0,5;3\n", {"polygon": 6}),
        (" ,Y (µm),X (µm)\n1,0,0\n2,0,4\n3,3,0\n", {"polygon": 6}),
        ("0\t0\n4\t0\n0\t3\n\n\n5\t0\n7\t0\n5\t1\n", {"1": 6, "2": 1}),
        ("cell,x,y\na,0,0\na,4,0\na,0,3\nb,5,0\nb,7,0\nb,5,1\n", {"a": 6, "b": 1}),
    ],
)
def test_tables_of_x_and_y(tmp_path, text, areas):
    (tmp_path / "a.csv").write_text(text, encoding="utf-8")
    assert sizes(fr.read(tmp_path / "a.csv")) == pytest.approx(areas)


def test_numbered_edges_are_not_taken_for_an_outline(tmp_path):
    (tmp_path / "a.csv").write_text("1,2\n2,3\n3,1\n")
    with pytest.raises(fr.InputError, match="header"):
        fr.read(tmp_path / "a.csv")


def test_a_table_is_mended_unless_that_is_declined(tmp_path):
    np.savetxt(path := tmp_path / "a.txt", [[0, 0], [5, 0], [4, 0], [4, 4], [0, 4]])
    with pytest.warns(fr.RepairWarning, match="Spurs"):
        domain = fr.read(path)
    assert domain.measure == pytest.approx(16) and domain.repairs[0].places.tolist() == [[5, 0]]
    with pytest.raises(fr.InputError, match="repair=True"):
        fr.read(path, repair=False)


def test_real_picture_and_roi(data):
    liver = fr.read(data / "liver_cell.png")
    assert sizes(liver) == pytest.approx({"#00b900": 7800, "#1229db": 481}, rel=1e-3)
    with pytest.warns(fr.RepairWarning, match="Spurs"):
        assert fr.read(data / "freehand.roi").measure == pytest.approx(2063.5)


@pytest.mark.study
@pytest.mark.parametrize(
    ("name", "voxels"),
    [("egg_labels.tiff", {"1": 3758, "2": 6118}), ("vesicle_labels.mrc", {"1": 5673})],
)
def test_real_stacks(data, name, voxels):
    domain = fr.read(data / name)
    assert sizes(domain) == pytest.approx(voxels, rel=1e-3)
    passage = fr.Search(domain, ["outer"]).solve(fr.Uniform(), tol=1e-2)
    assert passage.mfpt > 0 and passage.unknowns < 150_000


_TWO = [[(0, 0), (4, 0), (4, 3), (0, 3)], [(-6, 3), (-6, 0), (-2, 0)]]


def _two_outlines(path, header):
    rows = [f"{n},{x},{y}" for n, loop in enumerate(_TWO, 1) for x, y in loop]
    path.write_text("\n".join([header, *rows]))
    return path


@pytest.mark.parametrize(
    "header", ["cell_id,vertex_x,vertex_y", "Contour No.,Position X,PositionY"]
)
def test_other_titles_of_names_and_coordinates(tmp_path, header):
    domain = fr.read(_two_outlines(tmp_path / "a.csv", header))
    assert sizes(domain) == pytest.approx({"1": 12, "2": 6})


def test_an_unknown_column_that_may_part_outlines_is_named(tmp_path):
    with pytest.warns(UserWarning, match="differ in 'frame'"):
        assert fr.read(_two_outlines(tmp_path / "a.csv", "frame,x,y")).measure == pytest.approx(30)


@pytest.mark.parametrize("header", ["", "x,y\n"])
def test_a_row_of_nan_parts_outlines(tmp_path, header):
    loops = ("\n".join(f"{x},{y}" for x, y in loop) for loop in _TWO)
    (tmp_path / "a.csv").write_text(header + "\nNaN,NaN\n".join(loops))
    assert sizes(fr.read(tmp_path / "a.csv")) == pytest.approx({"1": 12, "2": 6})


def test_a_calibrated_stack_without_a_depth_is_mentioned(tmp_path):
    tifffile = pytest.importorskip("tifffile")
    stack, notes = np.ones((2, 4, 4), np.uint8), {"unit": "um", "axes": "ZYX"}
    tifffile.imwrite(tmp_path / "a.tif", stack, imagej=True, resolution=(4, 4), metadata=notes)
    with pytest.warns(UserWarning, match="no distance between its slices"):
        assert fr.read(tmp_path / "a.tif").measure == pytest.approx(2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("#DIV/0!,0\n4,0\n4,3\n2,5\n0,3", "'x,y' for an outline"),
        ("0,0\n4,0\n#N/A,3\n2,5\n0,3", "Line 3 is not a pair"),
        ("0,0\n4,0\n4,3\n\n2,5\n0,3", "Line 5 begins an outline of under 3"),
    ],
)
def test_no_point_of_a_bare_table_is_lost(tmp_path, text, message):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(fr.InputError, match=message):
        fr.read(tmp_path / "a.csv")
