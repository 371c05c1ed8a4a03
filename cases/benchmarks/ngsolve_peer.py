"""The same problems as an NGSolve user would solve them: curved, condensed, two threads."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fem_resacc.util.arrays import Array

LIBRARIES = ("ngsolve", "netgen.occ", "meshio")


class Answer(NamedTuple):
    splitting: Array
    mfpt: Array
    flux: Array
    """Axes (γ, start, target)."""
    seconds_per_rate: float
    unknowns: int


def _solve(
    mesh: Any, order: int, targets: list[str], read: Callable, rates: Array, cg_tol: float
) -> Answer:
    """By BDDC and CG from the last γ's solution, to the absolute `cg_tol`; if 0, by Cholesky."""
    import ngsolve as ng

    space = ng.H1(mesh, order=order, dirichlet="|".join(targets))
    u, v = space.TnT()
    s = ng.Parameter(0)
    form = ng.BilinearForm(
        (ng.grad(u) * ng.grad(v) + s * u * v) * ng.dx, condense=True, symmetric=True
    )
    bddc = ng.Preconditioner(form, "bddc", inverse="sparsecholesky") if cg_tol else None
    field, skeletons, inverse = ng.GridFunction(space), [], None
    for target in targets:
        field.Set(1, definedon=mesh.Boundaries(target))
        skeletons.append(field.vec.CreateVector())
        skeletons[-1].data = field.vec

    def fluxes(rate: float) -> Array:
        nonlocal inverse
        s.Set(rate)
        form.Assemble()
        if bddc:
            inverse = ng.solvers.CGSolver(form.mat, bddc.mat, tol=0, atol=cg_tol, maxiter=999)
        elif inverse is None:
            inverse = form.mat.Inverse(space.FreeDofs(True), inverse="sparsecholesky")
        else:
            inverse.Update()  # Keeps the ordering.
        values = []
        for skeleton in skeletons:
            skeleton.data -= inverse * (form.mat * skeleton).Evaluate()
            field.vec.data = skeleton + form.harmonic_extension * skeleton
            values.append(read(field))
        return np.column_stack(values)

    splitting = fluxes(0)
    load = ng.LinearForm(v * ng.dx).Assemble().vec
    load.data += form.harmonic_extension_trans * load
    field.vec.data = inverse * load
    field.vec.data += form.harmonic_extension * field.vec
    field.vec.data += form.inner_solve * load
    mfpt, began = read(field), time.perf_counter()
    flux = np.array([fluxes(rate) for rate in rates])
    return Answer(splitting, mfpt, flux, (time.perf_counter() - began) / len(rates), space.ndof)


def _threads() -> Any:
    import ngsolve as ng

    ng.SetNumThreads(2)
    return ng.TaskManager()


def shell(
    starts: Array, rates: Array, order: int, inner_size: float, size: float, cg_tol: float
) -> Answer:
    import ngsolve as ng
    from netgen import occ

    with _threads():
        inner, outer = occ.Sphere((0, 0, 0), 1), occ.Sphere((0, 0, 0), 3)
        inner.faces.name, inner.faces.maxh, outer.faces.name = "inner", inner_size, "outer"
        mesh = ng.Mesh(occ.OCCGeometry(outer - inner).GenerateMesh(maxh=size, curvaturesafety=1))
        mesh.Curve(order)
        points = mesh(*starts.T)
        return _solve(
            mesh, order, ["inner", "outer"], lambda field: field(points)[:, 0], rates, cg_tol
        )


def disc(half_angle: float, rates: Array, order: int, layers: int, grading: float) -> Answer:
    """With geometric hp-refinement toward both ends of the arc."""
    import ngsolve as ng
    from netgen.geom2d import SplineGeometry

    angles = np.r_[-half_angle, np.linspace(half_angle, 2 * np.pi - half_angle, 5)]
    geometry = SplineGeometry()
    ends = [
        geometry.AppendPoint(
            np.cos(a), np.sin(a), hpref=int(i < 2), maxh=2 * half_angle if i < 2 else 9
        )
        for i, a in enumerate(angles[:-1])
    ]
    for i, (a, b) in enumerate(zip(angles, angles[1:])):
        corner = np.exp(0.5j * (a + b)) / np.cos((b - a) / 2)
        middle = geometry.AppendPoint(corner.real, corner.imag)
        geometry.Append(
            ["spline3", ends[i], middle, ends[(i + 1) % 5]], bc="wall" if i else "window"
        )
    with _threads():
        mesh = ng.Mesh(geometry.GenerateMesh(maxh=1, grading=grading, curvaturesafety=1))
        mesh.RefineHP(layers, 0.2)
        mesh.Curve(order)
        return _solve(
            mesh, order, ["window"], lambda field: np.array([field(mesh(0, 0))]), rates, 0
        )


def spine(path: Path, rates: Array, order: int, refinements: int, cg_tol: float) -> Answer:
    """With the cells at the target's rim bisected `refinements` times."""
    import meshio
    import ngsolve as ng
    from netgen import meshing

    source = meshio.read(path)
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
    built.AddElements(3, built.AddRegion("cytosol", 3), tetrahedra.astype(np.int32), base=0)
    for name, chosen in ("target", absorbing), ("wall", ~absorbing):
        triangles = np.searchsorted(used, faces[chosen]).astype(np.int32)
        built.AddElements(2, built.AddRegion(name, 2), triangles, base=0)
    with _threads():
        mesh = ng.Mesh(built)
        for _ in range(refinements):
            linear = ng.H1(mesh, order=1)
            rim = linear.GetDofs(mesh.Boundaries("target")) & linear.GetDofs(
                mesh.Boundaries("wall")
            )
            vertices = mesh.ngmesh.Elements3D().NumPy()["nodes"][:, :4] - 1
            mesh.ngmesh.Elements3D().NumPy()["refine"] = np.array(list(rim))[vertices].any(1)
            mesh.ngmesh.Elements2D().NumPy()["refine"] = False
            mesh.Refine()
        volume = ng.Integrate(1, mesh)

        def read(field: Any) -> Array:
            return np.array([ng.Integrate(field, mesh, order=order) / volume])

        return _solve(mesh, order, ["target"], read, rates, cg_tol)
