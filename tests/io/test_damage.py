"""Whatever is wrong with a file, the answer is an `InputError`."""

import struct

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import CUBE, MESHES, TRIANGLES, grid, refused, save, write

import fem_resacc as fr
from fem_resacc.io.catalogue import FORMATS, SUFFIXES
from fem_resacc.util.limits import MOST_BYTES

pytestmark = pytest.mark.filterwarnings("ignore:numpy.ndarray size changed")
VOLUMES = {"a.mesh": {}, "a.meshb": {}, "a.inp": {}, "a.exo": {}, "a.xdmf": {"data_format": "XML"}}
SURFACES = {"a.obj": {}, "a.off": {}}
for stem, binary in ("text", False), ("binary", True):
    for form in "gmsh", "gmsh22":
        VOLUMES[f"{stem}_{form}.msh"] = {"binary": binary, "file_format": form}
    VOLUMES |= {f"{stem}.{suffix}": {"binary": binary} for suffix in ("vtu", "vtk")}
    SURFACES |= {f"{stem}.{suffix}": {"binary": binary} for suffix in ("stl", "ply")}
NETWORKS = ["neuron.swc", "a.csv", "a.net"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The unit cube in every format, and some networks."""
    folder = tmp_path_factory.mktemp("whole")
    points, cells = grid(2, 1, 1)
    for name, options in VOLUMES.items():
        save(folder / name, points, [("hexahedron", cells)], **options)
    for name, options in SURFACES.items():
        save(folder / name, CUBE, [("triangle", TRIANGLES)], **options)
    write(folder / "neuron.swc", (MESHES / "neuron.swc").read_bytes())
    write(folder / "a.csv", "source,target,length,region\n1,2,0.5,a\n2,3,0.5,b\n")
    write(folder / "a.net", "NODE 1 0 0\nNODE 2 1 0\nEDGE 1 1 2 1.0\n")
    return folder


@pytest.mark.parametrize("name", VOLUMES | SURFACES)
def test_truncated(folder, name, capfd):
    data = (folder / name).read_bytes()
    assert fr.read(folder / name).measure == pytest.approx(1)
    capfd.readouterr()
    for size in np.linspace(0, 0.95 * len(data), 20).astype(int):
        path = write(folder / f"cut_{name}", data[:size])
        # OBJ states no counts, so a cut is only a hole, which mending would cap.
        refused(path, path.name, repair=name != "a.obj")
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("name", [n for n in [*VOLUMES, *SURFACES, *NETWORKS] if n != "a.exo"])
@settings(max_examples=20)
@given(
    st.floats(0, 1),
    st.integers(0, 8),
    st.binary(max_size=4) | st.sampled_from([b"-1", b" nan ", b"9" * 12, b"\n", b"1e308", b"0"]),
)
def test_a_changed_file_is_read_or_refused(folder, name, where, cut, new):
    data = (folder / name).read_bytes()
    at = int(where * len(data))
    path = write(folder / f"changed_{name}", data[:at] + new + data[at + cut :])
    try:
        assert 0 < fr.read(path).measure < np.inf
    except fr.InputError as error:
        assert path.name in str(error) and "\n" not in str(error)


@pytest.mark.parametrize("name", ["text_gmsh.msh", "binary.stl", "a.off", "a.inp", "neuron.swc"])
def test_mislabelled(folder, name):
    source = folder / name
    for suffix in {*(each.suffixes[0] for each in FORMATS), ".dat", ""} - {source.suffix}:
        path = write(folder / f"wrong{suffix}", source.read_bytes())
        refused(path, path.name if name in ("binary.stl", "neuron.swc") else f"a {source.suffix} ")


@pytest.mark.parametrize("suffix", [".geo", *SUFFIXES])
def test_a_script_is_never_run(tmp_path, suffix):
    script = f'Point(1) = {{0, 0, 0}};\nPrintf("ran") > "{tmp_path / "ran"}";\n'
    refused(write(tmp_path / f"a{suffix}", script), "Gmsh script.*gmsh -3")
    assert not (tmp_path / "ran").exists()


def test_paths_and_options(tmp_path):
    refused(tmp_path / "none.msh", "does not exist")
    refused(tmp_path, "is a folder")
    refused(7, "path of a file")
    refused([], "list of surfaces")
    refused(MESHES / "cell.msh", "radii= does not apply", radii=True)
    refused(write(tmp_path / "a.stl", "version https://git-lfs.github.com/spec/v1\n"), "LFS")
    with (tmp_path / "big.msh").open("wb") as sparse:
        sparse.truncate(MOST_BYTES + 1)
    refused(tmp_path / "big.msh", "limit is 1 GiB")


@pytest.mark.parametrize(
    "suffix, text",
    [
        (".msh", "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{}\n$EndNodes\n"),
        (".msh", "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$Nodes\n1 {} 1 1\n$EndNodes\n"),
        (".mesh", "MeshVersionFormatted 2\nDimension 3\nVertices\n{}\nEnd\n"),
        (".off", "OFF\n{} 1 0\n"),
        (".ply", "ply\nformat ascii 1.0\nelement vertex {}\nend_header\n"),
        (".vtk", "# vtk DataFile Version 2.0\n\nASCII\nPOINTS {} float\n"),
        (".inp", "*NSET, NSET=a, GENERATE\n1, {}\n"),
    ],
)
def test_a_huge_count_is_refused_before_anything_is_allocated(tmp_path, suffix, text):
    refused(write(tmp_path / f"a{suffix}", text.format(10**12)), "too large.*limit")


def test_a_huge_count_in_binary_stl(tmp_path):
    refused(write(tmp_path / "a.stl", bytes(80) + struct.pack("<I", 2**32 - 1)), "4,294,967,295")
