"""Labelled meshes on their way through arrays, meshio, scikit-fem and files."""

import meshio
import networkx as nx
import numpy as np
import pytest
import skfem
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import CUBE, TRIANGLES, boundary_measure, region_measure
from skfem.io import meshio as skfem_io

import fem_resacc as fr

SUFFIXES = [".vtu", ".vtk", ".xdmf", ".msh"]
AWKWARD = [
    '<b a="&">',
    "Zellkern µ 核",
    " two  words ",
    "7",
    "a,b~41%20",
    "line\nbreak",
    "$EndNodes",
]
SQUARE, HALVES = CUBE[:4, :2], [[0, 1, 2], [0, 2, 3]]
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def measures(domain):
    found = {("region", name): region_measure(domain, name) for name in domain.regions}
    for name in domain.boundaries:
        facets = domain._geometry.default_mesh.boundaries[name]
        found["boundary", name] = boundary_measure(domain, name) if domain.dim > 1 else len(facets)
    return found


def trips(domain, folder, **options):
    yield fr.from_meshio(domain.to_meshio(), **options)
    for suffix in SUFFIXES:
        yield fr.read(fr.export(folder / f"trip{suffix}", domain), **options)


@settings(max_examples=12)
@given(
    st.integers(1, 3),
    st.lists(st.sampled_from(AWKWARD) | st.text(min_size=1), min_size=1, max_size=3, unique=True),
    st.sampled_from([(1.0, 0.0), (1e-9, 0.0), (1.0, 2.0**30)]),
    st.integers(0, 99),
)
def test_overlapping_names_survive_every_trip(tmp_path_factory, dim, names, placement, seed):
    random = np.random.default_rng(seed)
    kind = (skfem.MeshLine, skfem.MeshTri, skfem.MeshTet)[dim - 1]
    mesh = kind().refined(4 - dim)
    points = placement[0] * mesh.p.T + placement[1]
    cells, facets = mesh.t.T, mesh.facets.T
    regions = {name: random.permutation(len(cells))[:5] for name in names}
    boundaries = {name: facets[random.permutation(len(facets))[:3]] for name in names}

    def size(rows):
        arms = points[rows[:, 1:]] - points[rows[:, :1]]
        return (
            np.sqrt(np.linalg.det(arms @ arms.swapaxes(1, 2))).sum() / (1, 1, 2, 6)[arms.shape[1]]
        )

    domain = fr.from_arrays(points, cells, regions, boundaries)
    expected = measures(domain)
    for name in names:
        assert expected["region", name] == pytest.approx(
            size(cells[regions[name]]), rel=1e-9, abs=0
        )
        assert expected["boundary", name] == pytest.approx(size(boundaries[name]), rel=1e-9, abs=0)
    through_skfem = fr.from_skfem(skfem_io.from_meshio(domain.to_meshio()))
    for again in *trips(domain, tmp_path_factory.mktemp("trip")), through_skfem:
        assert measures(again) == pytest.approx(expected, rel=1e-6, abs=0)


def test_a_curved_shape_keeps_its_curvature(tmp_path):
    cell = fr.disk([0, 0], 2, name="cell") - fr.disk([0, 0], 1, name="nucleus")
    expected = {("region", "cell"): 3, ("boundary", "cell"): 4, ("boundary", "nucleus"): 2}
    for again in *trips(cell, tmp_path), fr.from_skfem(skfem_io.from_meshio(cell.to_meshio())):
        found = {key: value / np.pi for key, value in measures(again).items()}
        assert found == pytest.approx(expected, rel=3e-5)
    share = fr.Search(again, ["nucleus", "cell"]).solve([1.5, 0], tol=1e-4).splitting[1]
    assert share == pytest.approx(np.log(1.5) / np.log(2), rel=2e-4)


@pytest.mark.study
def test_a_ball_keeps_its_volume(tmp_path):
    again = fr.read(fr.export(tmp_path / "a.msh", fr.ball([0, 0, 0], 1)))
    assert again.measure == pytest.approx(4 * np.pi / 3, rel=5e-4)


def test_meshio_reads_the_names_that_we_write(tmp_path):
    domain = fr.from_arrays(
        SQUARE, HALVES, {"a b": [0], "all": [0, 1]}, {'"µ"': [[0, 1]], "all": [[1, 2]]}
    )
    for suffix, form in zip(SUFFIXES, ["vtu", "vtk", "xdmf", "gmsh"]):
        mesh = meshio.read(fr.export(tmp_path / f"a{suffix}", domain), form)
        assert measures(fr.from_meshio(mesh)) == measures(domain)
    assert mesh.field_data["a b"].tolist() == [1, 2]


def test_a_membrane_keeps_its_regions_and_rims(tmp_path):
    regions, rim = {"floor": [0, 1], "low": [0, 1, 2]}, {"lip": [[4, 5]]}
    cup = fr.from_arrays(CUBE, np.delete(TRIANGLES, [2, 3], 0), regions, rim, membrane=True)
    for again in trips(cup, tmp_path, membrane=True):
        found = {name: region_measure(again, name) for name in again.regions}
        assert found == pytest.approx({"floor": 1, "low": 1.5, "domain": 3.5})
        assert {n: len(f) for n, f in again._geometry.default_mesh.boundaries.items()} == {
            "lip": 1,
            "rim": 3,
        }


@pytest.mark.parametrize("ids", [[5, -2, 2**40, 0], ["a b", (0, ("µ", 1)), 2**63, 1.5]])
@pytest.mark.parametrize("placed", [False, True])
def test_a_network_keeps_lengths_areas_and_ids(tmp_path, ids, placed):
    a, b, c, d = ids
    graph = nx.MultiGraph()
    graph.add_edge(a, b, "thin", length=2.0, area=1.0, region="left")
    graph.add_edge(a, b, "thick", length=2.0, area=3.0, region="left")
    graph.add_edge(b, c, length=5.0, area=2.0, region="right")
    graph.add_edge(c, d, length=0.0, area=1.0, region="right")
    if placed:
        nx.set_node_attributes(graph, {n: [i, 0.0] for i, n in enumerate(ids)}, "pos")
    network = fr.from_networkx(graph)
    copies = [fr.read(fr.export(tmp_path / f"a{each}", network)) for each in SUFFIXES[:3]]
    for again in *copies, fr.from_meshio(network.to_meshio()):
        assert list(again.boundaries) == ids and again.regions == ("left", "right")
        assert again._geometry.space_dim == 2 * placed and again._geometry.edge(
            (a, b, "thick")
        ) == (1, False)
        # The conductances are 4/2 and 2/5.
        assert fr.Search(again, [a, d]).solve(fr.Node(b)).splitting == pytest.approx([5 / 6, 1 / 6])
    with pytest.raises(fr.InputError, match="MSH would lose"):
        fr.export(tmp_path / "a.msh", network)
    assert not list(tmp_path.glob("*.msh"))


@pytest.mark.parametrize(
    "name", ["Tri1", "Tri2", "Quad1", "Quad2", "Tet1", "Tet2", "Hex1", "Hex2", "Wedge1", "Line1"]
)
def test_every_mesh_of_scikit_fem(name, tmp_path):
    wedges = name == "Wedge1"
    kind = getattr(skfem, "Mesh" + name)
    mesh = skfem.MeshTri() * skfem.MeshLine(np.linspace(0, 1, 3)) if wedges else kind()
    if not wedges:
        straight = getattr(skfem, f"Mesh{name[:-1]}1")
        axes = [np.linspace(0, 1, 3)] * mesh.dim()
        mesh = kind.from_mesh(straight.init_tensor(*axes))
    mesh = mesh.with_subdomains({"low": lambda x: x[-1] < 0.5})
    mesh = mesh.with_boundaries({"end": lambda x: x[-1] == 1, "left": lambda x: x[0] == 0})
    expected = {("region", "low"): 0.5, ("boundary", "end"): 1, ("boundary", "left"): 1}
    domains = [fr.from_skfem(mesh), fr.from_meshio(skfem_io.to_meshio(mesh))]
    for domain in domains:
        found = measures(domain)
        assert {key: found[key] for key in expected} == pytest.approx(expected)


def test_second_order_cells_of_scikit_fem_stay_curved():
    # Each of the 16 parabolic arcs adds 2/3 of its chord times its height to the polygon.
    half = np.pi / 16
    area = 16 * (np.sin(2 * half) / 2 + 4 / 3 * np.sin(half) * (1 - np.cos(half)))
    assert fr.from_skfem(skfem.MeshTri2.init_circle(2)).measure == pytest.approx(area)


def test_triangles_in_space_are_a_surface():
    cube = fr.from_arrays(CUBE, TRIANGLES, {"floor": [0, 1]}, {"lid": TRIANGLES[2:4, ::-1]})
    assert cube.measure == pytest.approx(1)
    assert [boundary_measure(cube, name) for name in ("floor", "lid")] == pytest.approx([1, 1])
    with pytest.raises(fr.InputError, match="open edges"):
        fr.from_arrays(CUBE, TRIANGLES[2:], repair=False)


@pytest.mark.parametrize(
    "arguments, message",
    [
        ((SQUARE.T, HALVES), r"points must have one row"),
        ((SQUARE, [[0, 1, 2], [0, 2]]), "same length"),
        ((SQUARE, [[0, 1, 2.5]]), "whole numbers"),
        ((SQUARE, [[0, 1, 2, 3]]), "not simplices"),
        ((SQUARE, [[1, 2, 4]]), "not among the 4"),
        ((SQUARE, []), "nothing in cells"),
        ((SQUARE, HALVES, {"a": [2]}), "from 0 to 1"),
        ((SQUARE, HALVES, {"a": [-1]}), "from 0 to 1"),
        ((SQUARE, HALVES, [0, 1]), "dict by name"),
        ((SQUARE, HALVES, None, {"a": [[1, 3]]}), r"\[1, 3\], which is no facet"),
        ((SQUARE, HALVES, None, {"a": [[0, 9]]}), r"\[0, 9\], which is no facet"),
        ((SQUARE, HALVES, None, {"a": [0, 1, 2]}), "rows of 2"),
    ],
)
def test_bad_arrays(arguments, message):
    with pytest.raises(fr.InputError, match=message):
        fr.from_arrays(*arguments)


@pytest.mark.parametrize("suffix, form", list(zip(SUFFIXES, ["vtu", "vtk", "xdmf", "gmsh"])))
def test_fields_in_every_format(tmp_path, suffix, form, capfd):
    field = fr.Field("mfpt", SQUARE, np.array(HALVES), np.arange(4.0), np.full(4, 0.5))
    grid = meshio.read(fr.export(tmp_path / f"a{suffix}", field), form)
    assert [each.ravel().tolist() for each in grid.point_data.values()] == [[0, 1, 2, 3], [0.5] * 4]
    assert [name.replace("%20", " ") for name in grid.point_data] == ["mfpt", "mfpt error"]
    assert capfd.readouterr() == ("", "")


def test_xdmf_and_its_data_change_together(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    path = fr.export(tmp_path / "a.xdmf", fr.from_arrays(SQUARE, HALVES))
    (tmp_path / "b.h5").write_text("a morphology")
    with pytest.raises(fr.InputError, match="holds something else"):
        fr.export(tmp_path / "b.xdmf", fr.read(path))
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(fr.InputError, match="No space left"):
        fr.export(path, fr.from_arrays(2 * SQUARE, HALVES))
    assert fr.read(path).measure == 1
    assert sorted(each.name for each in tmp_path.iterdir()) == ["a.h5", "a.xdmf", "b.h5"]


def test_what_cannot_be_exported(tmp_path):
    with pytest.raises(fr.InputError, match="infinite"):
        fr.export(tmp_path / "a.vtu", fr.cayley_tree(3))
    with pytest.raises(fr.InputError, match="lose names"):
        fr.export(tmp_path / "a.stl", fr.from_arrays(SQUARE, HALVES))
