"""The formats that meshio parses for us. Each read starts a process, so few run every time."""

import gzip
import re
from itertools import combinations

import meshio
import numpy as np
import pytest
import skfem
from samples import boundary_measure, refused, region_measure, write

import fem_resacc as fr

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
BOX = skfem.MeshTet.init_tensor(np.linspace(0, 2, 3), np.linspace(0, 1, 3), np.linspace(0, 1, 2))
POINTS, CELLS = BOX.p.T, BOX.t.T.astype(np.int64)
END = BOX.facets[:, BOX.facets_satisfying(lambda x: x[0] == 2)].T.astype(np.int64)
SIDE = 1 + (POINTS[CELLS].mean(1)[:, 0] > 1)
WRITTEN = {"a.xml": "dolfin-xml", "a.bdf": "nastran", "a.vol.gz": "netgen", "a.su2": "su2"}
WRITTEN |= {"a.dat": "tecplot", "a.mdpa": "mdpa", "a.post": "permas", "a.avs": "avsucd"}
WRITTEN |= {"a.f3grid": "flac3d", "a.b8.ugrid": "ugrid", "a.med": "med", "a.h5m": "h5m"}
WRITTEN |= {"a.cgns": "cgns", "a.hmf": "hmf", "a.msh": "ansys", "a.ele": "tetgen"}


def lines(rows, pattern="{}"):
    return "".join(pattern.format(" ".join(map(str, row)), i=i) + "\n" for i, row in rows)


def check(domain, region, boundary):
    assert (domain.measure, region_measure(domain, region)) == pytest.approx((2, 1))
    assert boundary_measure(domain, boundary) == pytest.approx(1)
    corners = domain._geometry.default_mesh.points[
        domain._geometry.default_mesh.boundaries[boundary]
    ]
    assert (corners[..., 0] == 2).all()


def dolfin(folder, inside=""):
    vertices = "".join(
        f'<vertex index="{i}" x="{x}" y="{y}" z="{z}"/>' for i, (x, y, z) in enumerate(POINTS)
    )
    cells = "".join(
        f'<tetrahedron index="{i}" v0="{a}" v1="{b}" v2="{c}" v3="{d}"/>'
        for i, (a, b, c, d) in enumerate(CELLS)
    )
    text = f'<dolfin><mesh celltype="tetrahedron" dim="3"><vertices size="{len(POINTS)}">{vertices}'
    text += f'</vertices><cells size="{len(CELLS)}">{cells}</cells>{inside}</mesh></dolfin>'
    return write(folder / "box.xml", text)


@pytest.mark.parametrize("numbering", [sorted, list])
def test_dolfin_with_its_region_files(tmp_path, numbering):
    met = (side for cell in CELLS.tolist() for side in [*combinations(sorted(cell), 3)][::-1])
    facets = [7 * (POINTS[list(each), 0] == 2).all() for each in numbering(dict.fromkeys(met))]
    for name, dim, values in ("physical", 3, SIDE), ("facet", 2, facets):
        body = "".join(f'<entity index="{i}" value="{v}"/>' for i, v in enumerate(values))
        text = f'<dolfin><mesh_function type="uint" dim="{dim}">{body}</mesh_function></dolfin>'
        write(tmp_path / f"box_{name}_region.xml", text)
    check(fr.read(dolfin(tmp_path)), "2", "7")


def test_dolfin_with_domains_within(tmp_path):
    at_end = POINTS[np.sort(CELLS), 0] == 2
    sides = [(i, row.argmin(), 7) for i, row in enumerate(at_end) if row.sum() == 3]
    text = ""
    for dim, rows in (2, sides), (3, [(i, 0, v) for i, v in enumerate(SIDE)]):
        body = "".join(
            f'<value cell_index="{i}" local_entity="{j}" value="{v}"/>' for i, j, v in rows
        )
        text += f'<mesh_value_collection type="uint" dim="{dim}">{body}</mesh_value_collection>'
    data = dolfin(tmp_path, f"<domains>{text}</domains>").read_bytes()
    check(fr.read(write(tmp_path / "zipped.xml.gz", gzip.compress(data))), "2", "7")
    refused(
        write(tmp_path / "a.xml", data.replace(b'vertex index="3"', b'vertex index="2"')), "damaged"
    )


def test_a_bacterium_in_metres(data):
    assert fr.read(data / "coli.xml").measure == pytest.approx(4.45311e-19, rel=1e-5, abs=0)


def test_tetgen_with_its_faces(tmp_path):
    for suffix, header, rows in [
        ("node", "3 0 0", POINTS),
        ("ele", "4 1", np.column_stack([CELLS + 1, SIDE])),
        ("face", "1", np.column_stack([END + 1, np.full(len(END), -7)])),
    ]:
        body = lines(enumerate(rows, 1), "{i}\t{}  # a comment")
        write(tmp_path / f"a.1.{suffix}", f"{len(rows)} {header}\n{body}")
    check(fr.read(tmp_path / "a.1.ele"), "2", "-7")


def test_nastran_without_begin_bulk(tmp_path):
    text = lines(enumerate(POINTS, 1), "GRID {i}  {}")
    text += lines(enumerate(np.column_stack([SIDE, CELLS + 1]), 1), "ctetra {i} {}")
    text += lines(enumerate(END + 1, 99), "CTRIA3 {i} 7 {}")
    text = text.replace(" ", ",") + "ENDDATA\n"
    text = re.sub(r"(ctetra.*)(,\d+\n)", r"\1\n\2", text)
    check(fr.read(write(tmp_path / "a.nas", text)), "2", "7")
    refused(write(tmp_path / "a.nas", "INCLUDE 'more.bdf'\n" + text), "INCLUDE cards")
    refused(write(tmp_path / "a.nas", text.replace("ctetra,1,", "CTETRA*,1,")), r"CTETRA\* cards")


def test_med_families_become_their_groups(tmp_path):
    tags = {"cell_tags": [-SIDE, np.full(len(END), -3)]}
    mesh = meshio.Mesh(POINTS, [("tetra", CELLS), ("triangle", END)], cell_data=tags)
    mesh.cell_tags = {-1: ["all"], -2: ["all", "right"], -3: ["end"]}
    mesh.write(tmp_path / "a.med")
    domain = fr.read(tmp_path / "a.med")
    check(domain, "right", "end")
    assert region_measure(domain, "all") == pytest.approx(2)


def test_netgen_faces_that_share_a_name(tmp_path):
    text = (
        f"mesh3d\ndimension\n3\nfacedescriptors\n1\n1 1 0 0 1\n# x\nsurfaceelements\n{len(END)}\n"
    )
    text += "".join(f"1 {1 + i % 2} 1 0 3 {a} {b} {c}\n" for i, (a, b, c) in enumerate(END + 1))
    text += f"volumeelements\n{len(CELLS)}\n" + lines(zip(SIDE, CELLS + 1), "{i} 4 {}")
    text += f"points\n{len(POINTS)}\n" + lines(enumerate(POINTS))
    text += "materials\n2\n1 left\n2 right\nbcnames\n2\n1\tend\n2\tend\n\nendmesh\n"
    check(fr.read(write(tmp_path / "a.vol", text)), "right", "end")


def test_su2_markers_keep_their_names(tmp_path):
    text = f"NDIME= 3\nNELEM= {len(CELLS)}\n" + lines(enumerate(CELLS), "10 {} {i}")
    text += f"NPOIN= {len(POINTS)}\n" + lines(enumerate(POINTS), "{} {i}")
    text += f"NMARK= 1\nMARKER_TAG= far end\nMARKER_ELEMS= {len(END)}\n" + lines(
        enumerate(END), "5 {}"
    )
    domain = fr.read(write(tmp_path / "a.su2", text))
    assert domain.regions == ("domain",) and boundary_measure(domain, "far end") == pytest.approx(1)


def test_flac3d_groups(tmp_path):
    text = lines(enumerate(POINTS, 1), "G {i} {}") + lines(enumerate(CELLS + 1, 1), "Z T4 {i} {}")
    text += 'ZGROUP "right" SLOT 1\n' + lines([(0, np.flatnonzero(SIDE == 2) + 1)])
    text += "* FACES\n" + lines(enumerate(END + 1, 1), "F T3 {i} {}")
    text += 'FGROUP "end" SLOT 1\n' + lines([(0, range(1, len(END) + 1))])
    check(fr.read(write(tmp_path / "a.f3grid", text)), "right", "end")


def test_a_reader_that_loops_for_ever_is_ended(tmp_path, capfd):
    refused(write(tmp_path / "a.msh", '(0 "a comment that never closes"\n'), "truncated")
    assert capfd.readouterr() == ("", "")


def test_further_zones_are_not_dropped(tmp_path):
    zone = "ZONE N=3, E=1, F=FEPOINT, ET=TRIANGLE\n0 0\n1 0\n0 1\n1 2 3\n"
    refused(write(tmp_path / "a.dat", 'VARIABLES="X","Y"\n' + 2 * zone), "several zones")


@pytest.mark.study
@pytest.mark.parametrize("name", WRITTEN)
def test_every_format_whole_and_truncated(tmp_path, name, capfd):
    meshio.write(tmp_path / name, meshio.Mesh(POINTS, [("tetra", CELLS)]), WRITTEN[name])
    capfd.readouterr()
    assert fr.read(tmp_path / name).measure == pytest.approx(2)
    whole = (tmp_path / name).read_bytes()
    for share in 0.3, 0.85:
        refused(write(tmp_path / name, whole[: int(share * len(whole))]), name)
    assert capfd.readouterr() == ("", "")
