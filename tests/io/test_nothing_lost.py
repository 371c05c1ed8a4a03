"""Cells and labels are never dropped without a word, and pieces that touch never walled off."""

import base64
from pathlib import Path

import meshio
import netCDF4
import numpy as np
import pytest
import skfem
import skfem.io.meshio
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import CUBE, boundary_measure, grid, refused, region_measure, save, write

import fem_resacc as fr

FILES = Path(__file__).parent / "files"
pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore:numpy.ndarray size changed")
STRIP = "POINTS 6 float\n0 0 0 1 0 0 1 1 0 0 1 0 3 0 0 3 1 0\n"
STRIP += "CELLS 2 10\n4 0 1 2 3\n4 1 4 5 2\nCELL_TYPES 2\n9 9\nCELL_DATA 2\n"


def together(kind, *pieces):
    starts = np.cumsum([0] + [len(points) for points, _ in pieces])
    cells = np.vstack([cells + start for (_, cells), start in zip(pieces, starts)])
    return meshio.Mesh(np.vstack([points for points, _ in pieces]), [(kind, cells)])


def regions(domain):
    return {name: pytest.approx(region_measure(domain, name)) for name in domain.regions}


def test_a_seam_with_other_diagonals_is_joined():
    box = fr.read(FILES / "seam.vtu")
    box = box.with_boundary("a", lambda x: x[0] < 1e-9).with_boundary("b", lambda x: x[0] > 1.999)
    assert fr.Search(box, ["a", "b"]).solve([0.9, 0.5, 0.5]).splitting == pytest.approx(
        [0.55, 0.45]
    )


@settings(max_examples=10)
@given(st.integers(0, 999), st.sampled_from([1e-9, 1.0]), st.booleans())
def test_mirrored_blocks_make_one_box(seed, unit, rounded):
    random = np.random.default_rng(seed)
    block = skfem.MeshTet.init_tensor(*[np.linspace(-0.5, 0.5, 3)] * 3)
    turn = np.linalg.qr(random.normal(size=(3, 3)))[0]
    pieces = []
    for corner in CUBE:
        points = (block.p.T * random.choice([-1, 1], 3) + corner) @ turn * unit
        pieces.append((points * (1 + rounded * 1e-7 * random.normal(size=points.shape)), block.t.T))
    mesh = together("tetra", *pieces)
    mesh.cell_sets["first"] = [np.arange(block.nelements)]
    box = fr.from_meshio(mesh)
    assert boundary_measure(box, "boundary") / unit**2 == pytest.approx(24, rel=1e-5)
    assert region_measure(box, "first") / unit**3 == pytest.approx(1, rel=1e-5)


def test_tetrahedra_join_hexahedra_and_triangles_name_their_faces():
    tets = skfem.MeshTet()
    for end in [[0, 3, 7], [0, 7, 4]], [[0, 3, 4], [3, 7, 4]]:
        cells = [("hexahedron", [range(8)]), ("tetra", tets.t.T + 8), ("triangle", end)]
        points = np.vstack([CUBE, tets.p.T + [1, 0, 0]])
        box = fr.from_meshio(meshio.Mesh(points, cells, cell_sets={"end": [[], [], [0, 1]]}))
        assert [boundary_measure(box, name) for name in box.boundaries] == pytest.approx([1, 9])


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("counts", [(1, 2), (2, 3), (2, 4)])
def test_seams_that_do_not_match_are_refused(dim, counts):
    (left, first), (right, second) = (grid(*[count] * dim) for count in counts)
    pieces = (left, first), (right + np.eye(dim)[0], second)
    with pytest.raises(fr.InputError, match="touch without sharing"):
        fr.from_meshio(together("quad" if dim == 2 else "hexahedron", *pieces))


def ring(count, inner, outer, closed=True):
    angles = np.linspace(0, 2 * np.pi, count + 1)
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    ahead = (np.arange(count) + 1) % (count if closed else count + 1)
    cells = np.column_stack(
        [np.arange(count), ahead, ahead + count + 1, np.arange(count) + count + 1]
    )
    return np.vstack([inner * circle, outer * circle]), cells


def test_pieces_that_meet_only_at_nodes_of_a_circle_are_refused():
    with pytest.raises(fr.InputError, match="touch without sharing"):
        fr.from_meshio(together("quad", ring(12, 1, 2), ring(24, 2, 3)))


def test_curved_cells_that_overlap_are_refused():
    disk = skfem.io.meshio.to_meshio(skfem.MeshTri2.init_circle(0))
    piece = disk.points, disk.cells[0].data
    assert fr.from_meshio(together("triangle6", piece, (piece[0] + [2.01, 0], piece[1]))).dim == 2
    with pytest.raises(fr.InputError, match="overlap"):
        fr.from_meshio(together("triangle6", piece, (piece[0] + 1.35, piece[1])))


def test_a_ring_that_was_never_closed_warns():
    with pytest.warns(UserWarning, match=r"cut right across the mesh near \(1.5, "):
        fr.from_meshio(together("quad", ring(12, 1, 2, closed=False)))


def test_facets_that_belong_to_no_cell_warn():
    cells = [("quad", [range(4)]), ("line", [[0, 1], [2, 6]])]
    mesh = meshio.Mesh(CUBE[:, :2] * (1 + CUBE[:, 2:]), cells, cell_sets={"fin": [[], [0, 1]]})
    with pytest.warns(UserWarning, match="1 of its 1D cells are not facets.*'fin'"):
        fr.from_meshio(mesh)


def test_ghost_cells_are_left_out():
    cube = fr.read(FILES / "ghosts.pvtu")
    assert (cube.measure, boundary_measure(cube, "boundary")) == pytest.approx((64, 96))
    with pytest.warns(UserWarning, match="ghosts.*pvtu"):
        assert fr.read(FILES / "ghosts_0.vtu").measure == pytest.approx(16)


def test_bytes_written_as_colours():
    assert regions(fr.read(FILES / "byte_labels.vtk")) == {"1": 1, "2": 1}


@pytest.mark.parametrize(
    "arrays, expected",
    [
        ("COLOR_SCALARS material 1\n0.00392157\n0.0784314\n", {"1": 1, "20": 2}),
        ("SCALARS region bit\nLOOKUP_TABLE default\n1 0\n", {"1": 1, "0": 2}),
        ("FIELD f 1\nmaterial 1 2 string\nsoft%20gel\nbone\n", {"soft gel": 1, "bone": 2}),
        ("SCALARS region float\nLOOKUP_TABLE default\n4 nan\n", {"4": 1, "domain": 2}),
        (
            "FIELD f 2\nv 3 2 int\n1 2 3 4 5 6\nMETADATA\nCOMPONENT_NAMES\n\nb\n\nINFORMATION 0\n\n"
            "region 1 2 int\n4 5\n",
            {"4": 1, "5": 2},
        ),
    ],
)
def test_labels_in_legacy_vtk(tmp_path, arrays, expected):
    text = f"# vtk DataFile Version 4.2\n\nASCII\nDATASET UNSTRUCTURED_GRID\n{STRIP}{arrays}"
    assert regions(fr.read(write(tmp_path / "a.vtk", text))) == expected


def test_packed_bits_in_legacy_vtk(tmp_path):
    data = (FILES / "byte_labels.vtk").read_bytes().partition(b"COLOR_SCALARS")[0]
    data += b"FIELD f 2\nflag 1 2 bit\n\x80\nregion 1 2 char\n\x04\x05\n"
    path = write(tmp_path / "a.vtk", data)
    assert set(fr.read(path).regions) == {"4", "5"}
    assert set(fr.read(path, labels="flag").regions) == {"0", "1"}


@pytest.mark.parametrize(
    "kind, payload, names",
    [("String", b"gel\0bone\0", {"gel", "bone"}), ("Bit", b"\x80", {"0", "1"})],
)
def test_strings_and_bits_in_vtu(tmp_path, kind, payload, names):
    points, cells = grid(2, 1)
    text = save(tmp_path / "a.vtu", points, [("quad", cells)], compression=None).read_text()
    encoded = base64.b64encode(np.uint32(len(payload)).tobytes() + payload).decode()
    array = f'<CellData><Array type="{kind}" Name="material" format="binary">{encoded}</Array>'
    path = write(tmp_path / "a.vtu", text.replace("</Piece>", array + "</CellData></Piece>"))
    assert set(fr.read(path).regions) == names


def test_sets_and_later_grids_in_xdmf(tmp_path):
    def item(values):
        return f'<DataItem Dimensions="{len(values.split())}">{values}</DataItem>'

    text = f"""<Xdmf><Domain><Grid>
      <Geometry GeometryType="XY">{item("0 0 1 0 1 1 0 1 3 0 3 1")}</Geometry>
      <Topology TopologyType="Quadrilateral" Order="0 1 3 2">{item("0 1 3 2 1 4 2 5")}</Topology>
      <Set Name="wide" SetType="Cell">{item("1")}</Set>
      <Set Name="floor" SetType="Node">{item("0 1 4")}</Set></Grid>
      <Grid><Topology Reference="/Xdmf/Domain/Grid/Topology"/>
      <Attribute Name="material" Center="Cell">{item("4 5")}</Attribute></Grid></Domain></Xdmf>"""
    domain = fr.read(write(tmp_path / "a.xdmf", text))
    assert regions(domain) == {"wide": 2, "4": 1, "5": 2}
    assert boundary_measure(domain, "floor") == pytest.approx(3)
    refused(write(tmp_path / "a.xdmf", text.replace(item("4 5"), item("4"))), "cell data")


def test_a_triangle_in_space_numbers_its_faces_first():
    mesh = fr.read(FILES / "shell_side.exo")._geometry.default_mesh
    (named,) = set(mesh.boundaries) - {"boundary"}
    assert mesh.points[mesh.boundaries[named], 1].tolist() == [[0, 0]]


def test_exodus_that_numbers_edges_from_one_warns(tmp_path):
    with netCDF4.Dataset(tmp_path / "a.e", "w") as file:
        arrays = {"coord": CUBE[:4].T, "connect1": [[1, 2, 3], [1, 3, 4]], "elem_els1": [2]}
        arrays |= {"elem_ss1": [1, 1], "side_ss1": [1, 2], "els_prop1": [9]}
        for name, values in arrays.items():
            axes = [file.createDimension(f"{name}{i}", n) for i, n in enumerate(np.shape(values))]
            file.createVariable(name, "i4", axes)[:] = values
        file["connect1"].elem_type = "TRI3"
        for name in "num_el_blk", "num_side_sets", "num_elem_sets":
            file.createDimension(name, 1)
    with pytest.warns(UserWarning, match="taken as edges"):
        domain = fr.read(tmp_path / "a.e")
    assert boundary_measure(domain, "1") == 2 and regions(domain) == {"1": 1, "9": 0.5}


def test_combined_surfaces_and_abbreviations_in_abaqus(tmp_path):
    text = (FILES / "combined_surface.inp").read_text()
    text += "*SURFACE,NAME=d,COMBINE=DIFFERENCE\nt,a\n*SURFACE,NAME=i,COMBINE=INTERSECTION\nt,a\n"
    text += "*NSET,NSET=n,GEN\n1,4\n*NSET,NSET=all,GENERATE\n1,9999999\n"
    domain = fr.read(write(tmp_path / "a.inp", text))
    found = {name: boundary_measure(domain, name) for name in domain.boundaries}
    assert found == pytest.approx({"a": 1, "b": 1, "t": 2, "d": 1, "i": 1, "n": 4, "all": 4})
    boundaries = domain._geometry.default_mesh.boundaries
    assert boundaries["d"].tolist() == boundaries["b"].tolist() != boundaries["i"].tolist()
    with pytest.warns(UserWarning, match="'c' is left out"):
        fr.read(write(tmp_path / "a.inp", text + "*SURFACE,NAME=c,CROP\nt\n0,0,0,1,1,1\n"))


def test_materials_name_the_internal_sets_of_abaqus(tmp_path):
    text = "*NODE\n1,0,0\n2,1,0\n3,1,1\n4,0,3\n*ELEMENT,TYPE=CPS3\n1,1,2,3\n2,1,3,4\n"
    for number, material in enumerate(["gel", "bone"], 1):
        text += f"*ELSET,ELSET=_Picked{number},INTERNAL\n{number}\n"
        text += f"*SOLID SECTION,ELSET=_Picked{number},MATERIAL={material}\n"
    assert regions(fr.read(write(tmp_path / "a.inp", text))) == {"gel": 0.5, "bone": 1.5}


@pytest.mark.parametrize("kind", [skfem.MeshTri, skfem.MeshTet])
def test_a_hairline_between_pieces_is_mentioned(kind):
    mesh = kind().refined(1)

    def pair(gap):
        points = np.vstack([mesh.p.T, mesh.p.T + (1 + gap) * np.eye(len(mesh.p))[0]])
        return fr.from_arrays(points, np.vstack([mesh.t.T, mesh.t.T + mesh.nvertices]))

    with pytest.warns(UserWarning, match=r"all but touch near \(1"):
        pair(1e-5)
    assert pair(1e-2).measure == pytest.approx(2)


def test_labels_among_the_results_in_msh_are_mentioned(tmp_path):
    skfem.MeshTri().with_boundaries({"left": lambda x: x[0] == 0}).save(tmp_path / "a.msh")
    with pytest.warns(UserWarning, match="'skfem:b:left' may be labels"):
        fr.read(tmp_path / "a.msh")


def test_labels_that_name_nothing_are_mentioned():
    mesh = skfem.MeshTri().refined(2)
    x, y = mesh.p[:, mesh.t].mean(1) < 0.5

    def read(**labels):
        return fr.from_meshio(meshio.Mesh(mesh.p.T, [("triangle", mesh.t.T)], **labels))

    with pytest.warns(UserWarning, match="'organelle' is left out"):
        read(cell_data={"material": [x * 1], "organelle": [y * 1]})
    with pytest.warns(UserWarning, match="'middle' is left out"):
        read(point_sets={"middle": np.flatnonzero(mesh.p[0] == 0.5)})
    redundant = {"material": [x * 1], "colour": [x * 7]}
    assert len(read(cell_data=redundant, point_sets={"all": np.arange(25)}).regions) == 2
