"""What is particular to each format of volume mesh."""

import base64
import struct
import sys

import meshio
import numpy as np
import pytest
from samples import (
    CUBE,
    MESHES,
    boundary_measure,
    grid,
    refused,
    save,
    write,
)

import fem_resacc as fr

pytestmark = pytest.mark.filterwarnings("ignore:numpy.ndarray size changed")
TETRAHEDRON = np.vstack([np.zeros(3), np.diag([1.0, 2, 3])])


@pytest.fixture(scope="module")
def cell():
    return meshio.read(MESHES / "cell.msh", "gmsh"), fr.read(MESHES / "cell.msh")


@pytest.mark.parametrize(
    "name, options",
    [("a.vtu", {"compression": each}) for each in ("zlib", "lzma", None)]
    + [("a.vtu", {"binary": False}), ("a.vtu", {"header_type": "UInt64"})]
    + [("a.vtk", {"binary": b, "file_format": f}) for b in (0, 1) for f in ("vtk", "vtk42")]
    + [("a.xdmf", {"data_format": each}) for each in ("HDF", "XML", "Binary")],
    ids=str,
)
def test_a_conversion_by_meshio_keeps_cells_and_labels(tmp_path, cell, name, options):
    source, original = cell
    cells = [(block.type, block.data) for block in source.cells]
    domain = fr.read(save(tmp_path / name, source.points, cells, source.cell_data, **options))
    assert domain.measure == pytest.approx(original.measure, rel=1e-9)
    assert domain.regions == ("3",) and set(domain.boundaries) == {"1", "2"}
    assert boundary_measure(domain, "1") == pytest.approx(boundary_measure(original, "nucleus"))


@pytest.mark.parametrize("suffix", [".vtu", ".inp", ".exo"])
def test_second_order_nodes_in_another_formats_order(tmp_path, cell, suffix):
    source, original = cell
    cells = [("tetra10", source.cells_dict["tetra10"][:, [0, 1, 2, 3, 4, 5, 6, 7, 9, 8]])]
    domain = fr.read(save(tmp_path / f"a{suffix}", source.points, cells))
    assert domain.measure == pytest.approx(original.measure, rel=1e-9)


@pytest.mark.parametrize("suffix", [".mesh", ".meshb"])
def test_medit_lists_a_triangle_once_for_each_side(tmp_path, suffix):
    cells = [("tetra", [range(4)]), ("triangle", [[0, 1, 2], [2, 1, 0]])]
    domain = fr.read(save(tmp_path / f"a{suffix}", TETRAHEDRON, cells, {"ref": [[7], [1, 2]]}))
    assert domain.regions == ("7",)
    assert [boundary_measure(domain, name) for name in "12"] == pytest.approx([1, 1])


def test_the_array_of_labels_is_chosen_or_spelt_out(tmp_path):
    points, cells = grid(2, 1)
    arrays = {"soil": [[1, 2]], "owner": [[5, 5]], "pressure": [[0.5, 0.25]]}
    path = save(tmp_path / "a.vtu", points, [("quad", cells)], arrays)
    assert set(fr.read(path).regions) == {"soil=1", "soil=2", "owner=5"}
    assert set(fr.read(path, labels="soil").regions) == {"1", "2"}
    refused(path, "Did you mean 'soil'", labels="sol")
    refused(path, "whole numbers", labels="pressure")


@pytest.mark.parametrize("encoding", ["raw", "base64"])
def test_vtu_in_pieces_with_appended_data(tmp_path, encoding):
    pieces, data = "", b""
    for x in 0, 1:
        points = (CUBE[[0, 1, 3, 2, 4, 5, 7, 6]] + [x, 0, 0]).astype(">f4").tobytes()
        pieces += f"""<Piece NumberOfPoints="8" NumberOfCells="1"><Points>
            <DataArray type="Float32" format="appended" offset=" {len(data)}"/></Points><Cells>
            <DataArray type="Int32" Name="connectivity">0 1 2 3 4 5 6 7</DataArray>
            <DataArray type="Int32" Name="offsets">8</DataArray>
            <DataArray type="UInt8" Name="types">11</DataArray></Cells></Piece>"""
        block = struct.pack(">I", len(points)) + points
        data += block if encoding == "raw" else base64.b64encode(block)
    head = f"""<VTKFile type="UnstructuredGrid" byte_order="BigEndian"><UnstructuredGrid>{pieces}
        </UnstructuredGrid><AppendedData encoding="{encoding}">\n_"""
    write(tmp_path / "a.vtu", head.encode() + data + b"\n</AppendedData></VTKFile>")
    index = '<VTKFile><PUnstructuredGrid><Piece Source="a.vtu"/></PUnstructuredGrid></VTKFile>'
    for path in tmp_path / "a.vtu", write(tmp_path / "a.pvtu", index):
        assert boundary_measure(fr.read(path), "boundary") == pytest.approx(10)


def test_legacy_polydata_with_metadata_and_a_strip(tmp_path):
    text = """# vtk DataFile Version 4.2\n\nASCII\nDATASET POLYDATA\nPOINTS 4 float
        0 0 0 1 0 0 0 2 0 0 0 3
        METADATA\nINFORMATION 1\nNAME L2_NORM_RANGE LOCATION vtkDataArray\nDATA 2 0 3

        POLYGONS 2 8\n3 0 1 3\n3 0 2 3\nTRIANGLE_STRIPS 1 5\n4 0 1 2 3
        CELL_DATA 3\nSCALARS ModelFaceID int\nLOOKUP_TABLE default\n4 5 6
        POINT_DATA 4\nNORMALS n float\n0 0 1 0 0 1 0 0 1 0 0 1"""
    domain = fr.read(write(tmp_path / "a.vtk", text))
    assert [boundary_measure(domain, name) for name in "456"] == pytest.approx([1.5, 3, 4.5])


def tagged_square(folder, cells_name, facets_name):
    points, cells = grid(2, 2)
    save(folder / cells_name, points, [("quad", cells)], {"name_to_read": [[1, 1, 2, 2]]})
    # The facet file has its own, fewer, points.
    save(folder / facets_name, points[2::-1], [("line", [[0, 1], [1, 2]])], {"f": [[8, 9]]})
    return folder / cells_name


@pytest.mark.parametrize(
    "names", ["mesh_domains mesh_boundaries", "mesh mf", "cell2 cell2_facet_region"]
)
def test_xdmf_finds_its_facet_file(tmp_path, names):
    path = tagged_square(tmp_path, *(f"{name}.xdmf" for name in names.split()))
    domain = fr.read(path)
    mesh = domain._geometry.default_mesh
    assert mesh.points[mesh.boundaries["8"]].mean(1).tolist() == [[0, 0.75]]
    assert fr.read(path, facets=False).boundaries == ("boundary",)


def test_facet_files_that_are_unrelated_ambiguous_or_wrong(tmp_path):
    path = tagged_square(tmp_path, "a.xdmf", "b_facets.xdmf")
    assert fr.read(path).boundaries == ("boundary",)
    assert "8" in fr.read(path, facets=tmp_path / "b_facets.xdmf").boundaries
    diagonal = save(tmp_path / "c.vtu", [[0, 0], [1, 1]], [("line", [[0, 1]])], {"f": [[1]]})
    refused(path, "not facets of this mesh", facets=diagonal)
    tagged_square(tmp_path, "a.xdmf", "a_facets.xdmf")
    tagged_square(tmp_path, "a.xdmf", "a_boundaries.xdmf")
    refused(path, "choose one with facets=")
    (tmp_path / "a.h5").unlink()
    refused(path, "a.h5 does not exist")


def test_dolfinx_tags_share_the_geometry_and_fill_with_zero(tmp_path):
    text = """<Xdmf xmlns:xi="https://www.w3.org/2001/XInclude"><Domain><Grid Name="mesh">
        <Topology TopologyType="Triangle"><DataItem Dimensions="2 3">0 1 2 0 2 3</DataItem>
        </Topology><Geometry GeometryType="XY">
        <DataItem Dimensions="4 2">0 0 1 0 1 1 0 1</DataItem></Geometry></Grid>
        <Grid Name="tags"><xi:include xpointer="xpointer(/Xdmf/Domain/Grid/Geometry)"/>
        <Topology TopologyType="PolyLine" NodesPerElement="2">
        <DataItem Dimensions="5 2">0 1 1 2 2 3 3 0 0 2</DataItem></Topology>
        <Attribute Name="tags" Center="Cell"><DataItem Dimensions="5 1">3 0 0 0 0</DataItem>
        </Attribute></Grid></Domain></Xdmf>"""
    domain = fr.read(write(tmp_path / "a.xdmf", text))
    assert [boundary_measure(domain, name) for name in "30"] == pytest.approx([1, 3])


BRICK = "*Node\n" + "".join(f"{10 * i + 10}, {x}, {y}, {z}\n" for i, (x, y, z) in enumerate(CUBE))
BRICK += "*Element, type=C3D8R,\n  elset=Steel\n5, 10, 20, 30, 40,\n50, 60, 70, 80\n"


def centre(domain, name):
    mesh = domain._geometry.default_mesh
    return mesh.points[np.unique(mesh.boundaries[name])].mean(0)


@pytest.mark.parametrize(
    "kind, corners, faces",
    [
        ("C3D8", range(8), "1234 5876 1562 2673 3784 4851"),
        ("DC3D4", [0, 1, 3, 4], "123 142 243 341"),
        ("C3D6", [0, 1, 3, 4, 5, 7], "123 465 1452 2563 3641"),
        ("CPE4R", range(4), "12 23 34 41"),
    ],
)
def test_abaqus_faces_are_those_of_its_manual(tmp_path, kind, corners, faces):
    points, faces = CUBE[list(corners)], faces.split()
    text = "*NODE\n" + "".join(f"{i}, {x}, {y}, {z}\n" for i, (x, y, z) in enumerate(points, 1))
    text += f"*ELEMENT, TYPE={kind}\n1, {', '.join(str(i + 1) for i in range(len(points)))}\n"
    text += "".join(f"*SURFACE, NAME={face}\n1, S{i}\n" for i, face in enumerate(faces, 1))
    domain = fr.read(write(tmp_path / "a.inp", text))
    for face in faces:
        expected = points[[int(c) - 1 for c in face]].mean(0)[: domain.dim]
        assert centre(domain, face) == pytest.approx(expected)


def test_an_abaqus_assembly(tmp_path):
    write(tmp_path / "brick.inp", BRICK)
    text = """*Heading\n** a comment\n*Part, name=Brick\n*Include, input=brick.inp
        *Nset, nset=Floor, generate\n10, 40, 10\n*End Part\n*Assembly, name=A
        *Instance, name=One, part=BRICK\n*End Instance
        *Instance, name="Two b", part=Brick\n0., -1., 0.\n1,0,0, 1,0,1, 180.\n*End Instance
        *Elset, elset=_hidden, internal, instance="Two b"\n5,
        *Surface, type=ELEMENT, name=Far\n_HIDDEN, S6
        *Surface, name=Skin\nOne.steel,\n*End Assembly\n*Step\n*Node Output\nU,\n*End Step\n"""
    domain = fr.read(write(tmp_path / "a.inp", text))
    assert set(domain.regions) == {"Steel", "One", "Two b", "One.Steel", "Two b.Steel"}
    assert centre(domain, "Far") == pytest.approx([2, 0.5, 0.5])
    areas = [boundary_measure(domain, name) for name in ("Floor", "One.Floor", "Skin")]
    assert areas == pytest.approx([2, 1, 5])


def test_abaqus_includes_stay_in_the_folder(tmp_path):
    outside = write(tmp_path / "brick.inp", BRICK)
    (folder := tmp_path / "job").mkdir()
    (folder / "link.inp").symlink_to(outside)
    for name in "../brick.inp", outside, "link.inp":
        refused(write(folder / "a.inp", f"*INCLUDE, INPUT={name}\n"), "its own folder")
    refused(write(folder / "a.inp", "*INCLUDE, INPUT=a.inp\n"), "cycle|too large")
    refused(write(folder / "a.inp", BRICK + "*NGEN\n10, 20\n"), "NGEN is not supported")


def test_exodus_blocks_side_sets_and_node_sets(tmp_path):
    import netCDF4

    points, cells = grid(2, 1, 1)
    path = tmp_path / "a.e"
    with netCDF4.Dataset(path, "w", format="NETCDF3_64BIT_OFFSET") as file:

        def put(name, values, dtype="i4"):
            sizes = np.shape(values)
            axes = [file.createDimension(f"{name}{i}", n).name for i, n in enumerate(sizes)]
            file.createVariable(name, dtype, axes)[:] = values

        counts = {"num_dim": 3, "num_el_blk": 2, "num_side_sets": 6, "num_node_sets": 1}
        for name, count in counts.items():
            file.createDimension(name, count)
        put("eb_prop1", [10, 20])
        put("eb_names", np.array([b"fuel", b""], "S33").view("S1").reshape(2, 33), "S1")
        put("ss_prop1", range(101, 107))
        put("ns_prop1", [7])
        put("node_ns1", np.flatnonzero(points[:, 0] == 0) + 1)
        for side in range(1, 7):
            put(f"elem_ss{side}", [2])
            put(f"side_ss{side}", [side])
        for block in 1, 2:
            put(f"connect{block}", cells[block - 1 : block] + 1)
            file[f"connect{block}"].elem_type = "HEX8"
        for axis, values in zip("xyz", points.T * [[2], [1], [1]]):
            put(f"coord{axis}", values, "f8")
    domain = fr.read(path)
    assert domain.regions == ("fuel", "20")
    centres = np.array([centre(domain, str(name)) for name in (*range(101, 107), 7)])
    expected = [[3, 0, 1], [4, 1, 1], [3, 2, 1], [2, 1, 1], [3, 1, 0], [3, 1, 2], [0, 1, 1]]
    assert 2 * centres == pytest.approx(np.array(expected))
    refused(write(path, path.read_bytes()[:-40]), "truncated")


@pytest.mark.parametrize("suffix, module", [(".exo", "netCDF4"), (".xdmf", "h5py")])
def test_a_missing_extra_is_named(tmp_path, monkeypatch, suffix, module):
    path = save(tmp_path / f"a{suffix}", TETRAHEDRON, [("tetra", [range(4)])])
    assert fr.read(path).measure == pytest.approx(1)
    monkeypatch.setitem(sys.modules, module, None)
    refused(path, rf"{module}.*fem_resacc\[formats\]")


def test_meshes_and_networks_need_no_gmsh(monkeypatch):
    monkeypatch.setitem(sys.modules, "gmsh", None)
    assert fr.read(MESHES / "channel.msh").measure == pytest.approx(4)
    assert fr.read(MESHES / "neuron.swc").measure == pytest.approx(135 * 8, rel=1e-3)
