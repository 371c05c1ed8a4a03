"""Real surfaces with a patch as the target, at 1e-2, beside NGSolve on the same tetrahedra."""

import pickle
import time
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import fem_resacc as fr

from . import ngsolve_peer
from .measure import DATA, measure, row
from .problems import Array

FILES = DATA / "dendrite_confocal.off", DATA / "astrocyte.stl"
TOL, PEER_ORDER = 1e-2, 3
PATCH = 0.07
"""Its radius over the body's length. It lies around the vertex of largest x."""
PARTS = 3
"""Each side of a triangle is cut into so many, for a surface nine times as large."""


def _patched(domain: fr.Domain) -> fr.Domain:
    points = domain.to_meshio().points
    ball = fr.ball(points[points[:, 0].argmax()], PATCH * np.ptp(points, axis=0).max())
    return domain.with_patch("target", ball)


def _ours(stored: Path) -> tuple[float, float]:
    """The mean time, and the seconds of the solve alone."""
    search, began = fr.Search(pickle.loads(stored.read_bytes()), ["target"]), time.perf_counter()
    passage = search.solve(fr.Uniform(), TOL, max_unknowns=10**7)
    return float(passage.mfpt), time.perf_counter() - began


def _peer(points: Array, tetrahedra: Array, target: Array) -> float:
    import ngsolve as ng
    from netgen import meshing

    built = meshing.Mesh(dim=3)
    built.AddPoints(np.ascontiguousarray(points, dtype=float))
    built.AddElements(3, built.AddRegion("body", 3), tetrahedra.astype(np.int32), base=0)
    built.AddElements(2, built.AddRegion("target", 2), target.astype(np.int32), base=0)
    ng.SetNumThreads(2)
    with ng.TaskManager():
        space = ng.H1(mesh := ng.Mesh(built), order=PEER_ORDER, dirichlet="target")
        u, v = space.TnT()
        matrix = ng.BilinearForm(ng.grad(u) * ng.grad(v) * ng.dx, symmetric=True).Assemble().mat
        load = ng.LinearForm(v * ng.dx).Assemble().vec
        times = (matrix.Inverse(space.FreeDofs(), "sparsecholesky") * load).Evaluate()
        return float(load.InnerProduct(times) / ng.Integrate(1, mesh))


def _arrays(domain: fr.Domain) -> tuple[Array, Array, Array]:
    mesh = domain.to_meshio()
    return mesh.points, mesh.cells_dict["tetra"], _faces(domain, "target")


def _faces(domain: fr.Domain, *names: str) -> Array:
    mesh = domain.to_meshio()
    rows = np.concatenate([mesh.cell_sets_dict[name]["triangle"] for name in names])
    return mesh.cells_dict["triangle"][rows]


def _divided(domain: fr.Domain) -> fr.Domain:
    corners = domain.to_meshio().points[_faces(domain, *map(str, domain.boundaries))]
    steps = [(i, j) for i in range(PARTS) for j in range(PARTS - i)]
    small = [[(i, j), (i + 1, j), (i, j + 1)] for i, j in steps]
    small += [[(i + 1, j), (i + 1, j + 1), (i, j + 1)] for i, j in steps if i + j < PARTS - 1]
    shares = np.array([[(PARTS - i - j, i, j) for i, j in each] for each in small]) / PARTS
    places = (shares.reshape(-1, 3) @ corners).reshape(-1, 3)
    scale = np.ptp(places, axis=0).max()
    keys = (places / scale).round(10)
    _, first, number = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    return fr.from_arrays(places[first], number.reshape(-1, 3))


def _solved(label: str, domain: fr.Domain) -> float:
    with TemporaryDirectory() as folder:
        (stored := Path(folder) / "domain").write_bytes(pickle.dumps(domain))
        run = measure(_ours, stored)
    mean_time, seconds = run.result
    row(label, run._replace(seconds=seconds), note=f"T = {mean_time:.5g}")
    return seconds


def run(larger: bool) -> None:
    print(f"Real surfaces, after meshing. Aim: 3 times NGSolve's order {PEER_ORDER}, within 1 GB")
    for path in FILES:
        if not path.exists():
            print(f"  {path} is missing, and skipped.")
            continue
        with warnings.catch_warnings(action="ignore", category=fr.RepairWarning):
            domain = fr.read(path)
        patched = _patched(domain)
        peer = measure(_peer, *_arrays(patched), libraries=ngsolve_peer.LIBRARIES)
        row(f"{path.name}, NGSolve", peer, note=f"T = {peer.result:.5g}")
        seconds = _solved(f"{path.name}, fem_resacc", patched)
        print(f"  → {peer.seconds / seconds:.2f} × its speed")
        if larger and path == FILES[0]:
            large = _solved(f"{PARTS**2} times the triangles", _patched(_divided(domain)))
            print(f"  → {large / seconds:.1f} times as long (aim: {1.5 * PARTS**2:g}, in 8 GB)")
