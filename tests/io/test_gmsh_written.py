"""Meshes as Gmsh writes them, against Gmsh's own integrals over its cells."""

import numpy as np
import pytest
from samples import boundary_measure, refused, region_measure

import fem_resacc as fr
from fem_resacc.io.formats.msh import reader as msh
from fem_resacc.meshing.gmsh_session import gmsh_model


def disk(gmsh):
    occ = gmsh.model.occ
    occ.fragment([(2, occ.addDisk(0, 0, 0, 2, 2))], [(2, occ.addDisk(0, 0, 0, 1, 1))])
    occ.synchronize()
    gmsh.model.mesh.setRecombine(2, 2)
    return 2


def tower(gmsh):
    """A curved column of hexahedra and prisms, with pyramids and tetrahedra on top."""
    occ = gmsh.model.occ
    base = occ.addDisk(0, 0, 0, 1, 1)
    top = occ.extrude([(2, base)], 0, 0, 1, [2], recombine=True)[0]
    occ.extrude([top], 0, 0, 1)
    occ.synchronize()
    gmsh.model.mesh.setRecombine(2, base)
    return 3


def ball(gmsh):
    gmsh.model.occ.addSphere(0, 0, 0, 1)
    gmsh.model.occ.synchronize()
    return 3


def column(gmsh):
    base = gmsh.model.occ.addDisk(0, 0, 0, 1, 1)
    gmsh.model.occ.extrude([(2, base)], 0, 0, 1, [1], recombine=True)
    gmsh.model.occ.synchronize()
    gmsh.model.mesh.setRecombine(2, base)
    gmsh.model.mesh.setTransfiniteCurve(1, 13)
    return 3


def integral(gmsh, dim, tag):
    total = 0.0
    for kind in gmsh.model.mesh.getElementTypes(dim, tag):
        points, weights = gmsh.model.mesh.getIntegrationPoints(kind, "Gauss12")
        jacobians = gmsh.model.mesh.getJacobians(kind, points, tag)[1]
        total += (np.abs(jacobians).reshape(-1, len(weights)) @ weights).sum()
    return total


def written(path, shape, order=1, parts=0, groups=True, dim=None, **options):
    """Mesh and save a shape. Returns the measures of its regions and of its boundaries."""
    settings = {"MeshSizeMax": 0.6, "RecombinationAlgorithm": int(shape is column)} | options
    with gmsh_model("write a sample", {f"Mesh.{k}": v for k, v in settings.items()}) as gmsh:
        top = shape(gmsh)
        gmsh.model.mesh.generate(dim or top)
        gmsh.model.mesh.setOrder(order)
        measures = []
        for level, stem in (top, "body"), (top - 1, "face"):
            tags = [tag for _, tag in gmsh.model.getEntities(level)]
            named = {f"{stem}{tag}": [tag] for tag in tags} | {f"every_{stem}": tags}
            measures.append(
                {n: sum(integral(gmsh, level, t) for t in ts) for n, ts in named.items()}
            )
            for name, members in named.items() if groups else ():
                gmsh.model.addPhysicalGroup(level, members, name=name)
        if parts:
            gmsh.model.mesh.partition(parts)
        gmsh.write(str(path))
    return measures


def check(path, regions, boundaries):
    domain = fr.read(path)
    assert domain.measure == pytest.approx(regions["every_body"], rel=1e-9)
    assert {n: region_measure(domain, n) for n in regions} == pytest.approx(regions, rel=1e-9)
    areas = {name: boundary_measure(domain, name) for name in boundaries}
    assert areas == pytest.approx(boundaries, rel=1e-7)
    return domain


@pytest.mark.parametrize("version", [2.2, 4.1])
@pytest.mark.parametrize("binary", [0, 1])
@pytest.mark.parametrize(
    "extra", [{}, {"SaveParametric": 1}, {"parts": 3}, {"FirstNodeTag": 10**6}], ids=str
)
def test_every_flavour_of_msh(tmp_path, version, binary, extra):
    path = tmp_path / "a.msh"
    regions, boundaries = written(path, tower, MshFileVersion=version, Binary=binary, **extra)
    domain = check(path, regions, boundaries)
    assert set(domain.regions) == set(regions) and set(domain.boundaries) == set(boundaries)


@pytest.mark.parametrize("parts", [0, 2])
def test_save_all_with_ghost_cells(tmp_path, parts):
    path = tmp_path / "a.msh"
    check(path, *written(path, tower, parts=parts, SaveAll=1, PartitionCreateGhostCells=1))


def test_the_tower_mixes_all_four_solids(tmp_path):
    written(tmp_path / "a.msh", tower)
    shapes = {block.kind.shape for block in msh.read_msh(tmp_path / "a.msh").of_dim(3)}
    assert shapes == {"tetra", "hexahedron", "prism", "pyramid"}


@pytest.mark.parametrize(
    "shape, order, incomplete",
    [(disk, 2, 0), (disk, 2, 1), (disk, 5, 0), (ball, 2, 0), (ball, 4, 0)]
    + [(tower, 2, 0), (tower, 2, 1), (column, 3, 0)],
)
def test_curvature_is_kept(tmp_path, shape, order, incomplete):
    path = tmp_path / "a.msh"
    check(path, *written(path, shape, order, SecondOrderIncomplete=incomplete))


@pytest.mark.parametrize("shape, order", [(disk, 1), (disk, 2), (tower, 1), (ball, 2), (tower, 2)])
@pytest.mark.parametrize("suffix, binary", [(".inp", 0), (".vtk", 0), (".vtk", 1)])
def test_other_formats(tmp_path, shape, order, suffix, binary):
    path = tmp_path / f"a{suffix}"
    regions, boundaries = written(path, shape, order, Binary=binary, SecondOrderIncomplete=1)
    if suffix == ".inp":
        check(path, regions, boundaries)
    else:
        domain = fr.read(path)
        assert domain.measure == pytest.approx(regions["every_body"], rel=1e-9)
        assert region_measure(domain, "1") == pytest.approx(next(iter(regions.values())))


@pytest.mark.parametrize("shape, order", [(disk, 1), (ball, 1), (ball, 2), (column, 1)])
def test_medit(tmp_path, shape, order):
    regions, boundaries = written(tmp_path / "a.mesh", shape, order)
    domain = fr.read(tmp_path / "a.mesh")
    assert domain.measure == pytest.approx(regions["every_body"])
    assert boundary_measure(domain, "1") == pytest.approx(boundaries["face1"])


@pytest.mark.parametrize("version", [2.2, 4.1])
def test_without_groups_the_entities_give_names(tmp_path, version):
    _, boundaries = written(tmp_path / "a.msh", tower, groups=False, MshFileVersion=version)
    domain = fr.read(tmp_path / "a.msh")
    assert set(domain.regions) == {"volume 1", "volume 2"}
    assert boundary_measure(domain, "surface 2") == pytest.approx(boundaries["face2"])


def test_nodes_lie_where_gmsh_puts_them():
    codes = [*msh._OTHERS, *(code for codes in msh.LAGRANGE.values() for code in codes)]
    with gmsh_model("list cells") as gmsh:
        for code in set(codes) - {15}:
            kind = msh.element_type(code)
            theirs = gmsh.model.mesh.getElementProperties(code)[4].reshape(-1, kind.dim)
            corners = msh.layout(kind.shape, kind.corners).weights(kind.nodes)
            assert corners @ theirs[: kind.corners] == pytest.approx(theirs, abs=1e-12), code


@pytest.mark.parametrize("order", [1, 2])
def test_a_mesh_of_the_surface_alone_is_filled_exactly(tmp_path, order):
    regions, boundaries = written(tmp_path / "whole.msh", ball, order)
    written(tmp_path / "skin.msh", ball, order, dim=2)
    domain = fr.read(tmp_path / "skin.msh")
    assert domain.measure == pytest.approx(regions["body1"], rel=1e-9)
    assert boundary_measure(domain, "face1") == pytest.approx(boundaries["face1"], rel=1e-7)


@pytest.mark.parametrize("version", [2.2, 4.1])
def test_an_outline_is_not_taken_for_a_network(tmp_path, version):
    written(tmp_path / "a.msh", disk, dim=1, MshFileVersion=version)
    refused(tmp_path / "a.msh", "only the outline")


def test_one_file_of_a_split_mesh_is_refused(tmp_path):
    written(tmp_path / "a.msh", ball, parts=2, PartitionSplitMeshFiles=1)
    refused(tmp_path / "a_1.msh", "one partition of 2")


@pytest.mark.parametrize("suffix", [".stp", ".brep"])
def test_cad(tmp_path, suffix, capfd):
    path = tmp_path / f"a{suffix}"
    with gmsh_model("write a solid") as gmsh:
        gmsh.model.occ.addBox(0, 0, 0, 1, 2, 3)
        gmsh.model.occ.synchronize()
        gmsh.write(str(path))
    capfd.readouterr()
    domain = fr.read(path)
    assert domain.measure == pytest.approx(6) and len(domain.boundaries) == 6
    data = path.read_bytes()
    path.write_bytes(data[: len(data) // 2])
    refused(path, "truncated")
    path.write_bytes(data[: len(data) * 6 // 10] + data[len(data) * 7 // 10 :])
    refused(path, "damaged")
    assert capfd.readouterr() == ("", "")
