"""A dendritic spine's mesh of tetrahedra, from a uniform start, at 100 γ, beside NGSolve."""

import time
from typing import Any

import numpy as np

import fem_resacc as fr

from . import ngsolve_peer, ours
from .answers import CHECKED, RATES, SAMPLED, Answer, error
from .measure import Run, measure, row
from .ngsolve_peer import Settings
from .problems import BODY, Array, MeshProblem, Part
from .tuning import full_seconds
from .versus_release import SPINE

PROBLEM = MeshProblem(
    "spine", 1e-3, 3, (Part("triangles", BODY, ()),), (Part("triangles", "target 0", ()),)
)
SETTINGS, TRUTH = Settings(3, 0, 0, "summed"), Settings(4, 0, 1, "bddc")


def _mesh(problem: MeshProblem, fineness: int, layers: int) -> Any:
    """Region 3, with the cells at the rim of its face toward region 2 bisected `layers` times."""
    import meshio
    import ngsolve as ng
    from netgen import meshing

    source = meshio.read(SPINE)
    cells, labels = source.cells_dict["tetra"], source.cell_data_dict["medit:ref"]["tetra"]
    sides = cells[:, [[1, 2, 3], [0, 2, 3], [0, 1, 3], [0, 1, 2]]]
    keys = np.sort(sides, axis=2).astype(np.int64) @ len(source.points) ** np.arange(3)
    _, first, counts = np.unique(keys[labels == 3], return_index=True, return_counts=True)
    outer = first[counts == 1]
    faces = sides[labels == 3].reshape(-1, 3)[outer]
    absorbing = np.isin(keys[labels == 3].ravel()[outer], keys[labels == 2])
    used, tetrahedra = np.unique(cells[labels == 3], return_inverse=True)
    built = meshing.Mesh(dim=3)
    built.AddPoints(np.ascontiguousarray(source.points[used], dtype=float))
    built.AddElements(3, built.AddRegion(BODY, 3), tetrahedra.astype(np.int32), base=0)
    for name, chosen in ("target 0", absorbing), ("wall", ~absorbing):
        triangles = np.searchsorted(used, faces[chosen]).astype(np.int32)
        built.AddElements(2, built.AddRegion(name, 2), triangles, base=0)
    for _ in range(layers):
        linear = ng.H1(mesh := ng.Mesh(built), order=1)
        rim = linear.GetDofs(mesh.Boundaries("target 0")) & linear.GetDofs(mesh.Boundaries("wall"))
        vertices = built.Elements3D().NumPy()["nodes"][:, :4] - 1
        built.Elements3D().NumPy()["refine"] = np.array(list(rim))[vertices].any(1)
        built.Elements2D().NumPy()["refine"] = False
        mesh.Refine()
    return built


def _peer(settings: Settings, mean_time: float | None, scaled_rates: Array) -> Run:
    arguments = PROBLEM, settings, mean_time, scaled_rates, time.perf_counter, 2, _mesh
    return measure(ngsolve_peer.solve, *arguments, libraries=(*ngsolve_peer.LIBRARIES, "meshio"))


def _ours(mean_time: float) -> Answer:
    passage = fr.Search(fr.read(SPINE).restrict("3"), ["2"]).solve([fr.Uniform()], PROBLEM.tol)
    return ours.read(passage, mean_time, RATES[100])


def run() -> None:
    if not SPINE.exists():
        print(f"spine is skipped: there is no {SPINE}.")
        return
    print(f"{SPINE.name}, 100 γ, 1e-3. NGSolve's time is scaled from {len(SAMPLED)} γ")
    true = _peer(TRUTH, None, CHECKED).result
    mean_time = float(true.numbers["mfpt"][0])
    peer, own = _peer(SETTINGS, mean_time, SAMPLED), measure(_ours, mean_time)
    peer = peer._replace(seconds=full_seconds(peer, 100))
    row(f"NGSolve {tuple(SETTINGS)}", peer, error(peer.result, true))
    row("fem_resacc", own, error(own.result, true), f"{peer.seconds / own.seconds:.3g} × its speed")
