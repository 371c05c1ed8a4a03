"""Other people's files, and our own samples, from the file to an answer."""

import subprocess
import sys

import meshio
import numpy as np
import pytest
from reference import REFERENCE
from samples import MESHES, boundary_measure

import fem_resacc as fr

LAYERS = "SedimentLayer1,SedimentLayer2,SedimentLayer3,RockBed"
# Boundaries, regions and the number of simplices.
EXPECTED = {
    "annulus.msh": ("inter,exter", "all", 98),
    "geolayers_2d.msh": ("Top,Left,Bottom,Right", LAYERS, 2520),
    "t1.msh": ("2,boundary", "My surface", 774),
    "inc-cylinder.msh": ("wall,inlet,outlet", "fluid", 3231 + 2 * 196),
    "pipe.msh": ("Inlet,Outlet,Wall", "Fluid", 6 * 960),
    "gmsh-3d-binary-64.msh": ("boundary,unnamed boundary", "domain", 364),
    "mesh-3d-box-innersphere.msh": ("1", "1,2", 577),
    "circle_in_square.mesh": ("boundary", "1,2", 2102),
    "compact_tension.inp": ("Hole,Symmetry,boundary", "Hole,Symmetry,CrackZone,domain", 2045),
    "mesh_domains.xdmf": ("11,0,9,10,12,13", "6,7,8", 106966),
    "steps_spine_tets.mesh": ("2,1,3,boundary", "1,2,3", 42573),
}
# For curved meshes, the shape's own measure and how closely second-order cells can follow it.
SHAPES = {"inc-cylinder.msh": (43 * 16 - np.pi / 4, 1e-7), "pipe.msh": (7 * np.pi / 4, 1e-4)}


def measure_by_meshio(path):
    mesh = meshio.read(path, "gmsh" if path.suffix == ".msh" else None)
    if "tetra" in mesh.cells_dict:
        x = mesh.points[mesh.cells_dict["tetra"]].astype(float)
        return np.abs(np.linalg.det(x[:, 1:] - x[:, :1])).sum() / 6
    z = mesh.points[:, 0] + 1j * mesh.points[:, 1]
    rings = [z[block.data] for block in mesh.cells if block.dim == 2]
    return sum(np.abs((r.conj() * np.roll(r, 1, 1)).imag.sum(1)).sum() for r in rings) / 2


def assert_solves(domain, target):
    effort = (
        {"tol": 0.5, "order": 1}
        if len(domain._geometry.default_mesh.cells) > 20_000
        else {"tol": 0.1}
    )
    passage = fr.Search(domain, [target]).solve(fr.Uniform(), **effort)
    stock = fr.accumulate(passage, degradation=1 / passage.mfpt)
    assert passage.splitting == pytest.approx([1]) and 0 < passage.mfpt < np.inf
    # Even perfectly regular deliveries leave a Fano factor of one half.
    assert 0.5 < stock.fano[0] < 10


@pytest.mark.parametrize("name", EXPECTED)
def test_meshes_load_whole_and_solve(data, name):
    boundaries, regions, cells = EXPECTED[name]
    domain = fr.read(data / name)
    assert set(domain.boundaries) == set(boundaries.split(","))
    assert set(domain.regions) == set(regions.split(","))
    assert len(domain._geometry.default_mesh.cells) == cells
    measure, closeness = SHAPES.get(name) or (measure_by_meshio(data / name), 1e-7)
    assert domain.measure == pytest.approx(measure, rel=closeness, abs=0)
    assert_solves(domain, boundaries.split(",")[0])


def test_the_pipe(data):
    entry = REFERENCE["data/pipe.msh targets=Inlet,Outlet, start 2 from Inlet along the axis"]
    pipe = fr.read(data / "pipe.msh")
    mesh = pipe._geometry.default_mesh
    axis = np.ptp(mesh.points, axis=0).argmax()
    inlet, outlet = (mesh.points[mesh.boundaries[name]][0, 0, axis] for name in ("Inlet", "Outlet"))
    start = (mesh.points.min(0) + mesh.points.max(0)) / 2
    start[axis] = inlet + 2 * np.sign(outlet - inlet)
    passage = fr.Search(pipe, ["Inlet", "Outlet"]).solve(start)
    assert passage.splitting == pytest.approx(entry["splitting"], abs=1e-3)
    assert passage.mfpt == pytest.approx(entry["mfpt"], rel=1e-3)


@pytest.mark.parametrize("key", [key for key in REFERENCE if "target node" in REFERENCE[key]])
def test_networks(data, key):
    entry = REFERENCE[key]
    network = fr.read(data.parent / key.split()[0].rstrip(","))
    passage = fr.Search(network, [entry["target node"]]).solve(fr.Node(entry["start node"]), 1e-6)
    assert passage.mfpt == pytest.approx(entry["mfpt"], rel=1e-6)


@pytest.mark.parametrize("name", ["steps_spine.off", "nmv_spine_0.obj"])
def test_spine_surfaces_are_filled_exactly_and_solve(data, name):
    surface = meshio.read(data / name) if name.endswith(".off") else None
    if surface is None:
        rows = [line.split() for line in (data / name).read_text().splitlines()]
        points = np.array([row[1:] for row in rows if row[0] == "v"], float)
        quads = np.array([[w.split("/")[0] for w in r[1:]] for r in rows if r[0] == "f"], int) - 1
        corners = points[quads[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)]
    else:
        corners = surface.points[surface.cells_dict["triangle"]]
    domain = fr.read(data / name)
    assert domain.measure == pytest.approx(abs(np.linalg.det(corners).sum()) / 6, rel=1e-10)
    assert len(domain._geometry.default_mesh.cells) < 2 * len(corners)
    assert_solves(domain, "outer")


def test_the_samples_can_be_regenerated(tmp_path):
    for script in "generate.py", "paper.py":
        subprocess.run([sys.executable, MESHES / script, tmp_path], check=True)
    names = {path.name for path in tmp_path.iterdir()}
    assert names == {path.name for path in MESHES.glob("*.*")} - {"generate.py", "paper.py"}
    for folder in tmp_path, MESHES:
        assert fr.read(folder / "annulus.msh").measure == pytest.approx(8 * np.pi, rel=1e-4)
        assert fr.read(folder / "cell.msh").measure == pytest.approx(104 * np.pi / 3, rel=1e-3)
        assert boundary_measure(fr.read(folder / "channel.msh"), "walls") == pytest.approx(8)
        pair = fr.read([folder / "membrane.stl", folder / "nucleus.stl"])
        assert pair.measure == pytest.approx(104 * np.pi / 3, rel=0.05)
