"""The peer on meshes: NGSolve as an expert would use it, with one solve per γ."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from . import netgen_meshes
from .answers import DELAY, RATES, Answer, statistics
from .problems import BODY, Array, MeshProblem

LIBRARIES = ("ngsolve", "netgen.occ", "netgen.geom2d")
SOLVERS = ("condensed", "summed", "bddc")
"""Cholesky after static condensation; Cholesky of K + sM, which are assembled once; BDDC and CG."""
Mesher: TypeAlias = Callable[[MeshProblem, int, int], Any]


class Settings(NamedTuple):
    order: int
    fineness: int
    """An index into `netgen_meshes.FINENESS`."""
    layers: int
    """Of geometric refinement toward rims and corners."""
    solver: str = "condensed"


class MeshingError(Exception):
    """Unlike Netgen's own, this one can pass between processes."""


class _Equations:
    """K + sM on one mesh, solved forward or transposed: whichever has fewer right-hand sides."""

    def __init__(self, problem: MeshProblem, settings: Settings, mesher: Mesher) -> None:
        import ngsolve as ng

        self.problem, self.solver = problem, settings.solver
        self.mesh = ng.Mesh(mesher(problem, settings.fineness, settings.layers))
        if problem.has_corners and settings.layers:
            self.mesh.RefineHP(settings.layers, 0.2)
        if not (problem.body and problem.body[0].kind == "triangles"):
            self.mesh.Curve(settings.order)
        self.s, self.inverse, self.cg_tol = ng.Parameter(0), None, 0.0
        self.previous: dict[object, Any] = {}
        self.condensed = self.solver != "summed" and problem.space != "membrane"
        self._make_space(settings.order)
        self._make_forms(settings.layers)
        self.field = ng.GridFunction(self.space)
        count = 1 if problem.starts is None else len(problem.starts)
        self.forward = count < len(problem.targets) + len(problem.absorption)
        if problem.starts is not None and not self.forward:
            self.points = self.mesh(*problem.starts.T)

    def _make_space(self, order: int) -> None:
        """Each compartment behind a wall has unknowns of its own."""
        import ngsolve as ng

        problem, mesh = self.problem, self.mesh
        if problem.space == "membrane":
            rims = mesh.BBoundaries("target.*")
            self.space = ng.H1(mesh, order=order, dirichlet_bbnd="target.*")
        elif problem.permeability:
            rims = mesh.Boundaries("target.*")
            outer = ng.H1(mesh, order=order, dirichlet="target.*", definedon=BODY)
            inner = ng.H1(mesh, order=order, definedon=~mesh.Materials(BODY))
            self.space = outer * ng.Compress(inner)
        else:
            rims = mesh.Boundaries("target.*")
            self.space = ng.H1(mesh, order=order, dirichlet="target.*")
        # The basis is hierarchical, so a function is 1 on a target if it is at the vertices.
        number = {name: k for k, name in enumerate(problem.targets)}
        owners = {v.nr: number[facet.mat] for facet in rims.Elements() for v in facet.vertices}
        self.vertices, self.owners = np.array(list(owners)), np.array(list(owners.values()))

    def _make_forms(self, layers: int) -> None:
        import ngsolve as ng

        problem, mesh = self.problem, self.mesh
        u, v = self.space.TnT()
        if problem.permeability:
            pieces = [(u[0], v[0], ng.dx(BODY)), (u[1], v[1], ng.dx(~mesh.Materials(BODY)))]
        else:
            pieces = [(u, v, ng.ds if problem.space == "membrane" else ng.dx)]

        def weighted(integrand: Any, by_region: dict[str, float], default: float = 1) -> Any:
            if problem.space == "half-plane":
                return ng.x * integrand
            return mesh.MaterialCF(by_region, default) * integrand if by_region else integrand

        def gradient(w: Any) -> Any:
            return ng.grad(w).Trace() if problem.space == "membrane" else ng.grad(w)

        stiffness, mass = ng.BilinearForm(self.space, symmetric=True), []
        if self.solver != "summed":
            stiffness = ng.BilinearForm(self.space, symmetric=True, condense=self.condensed)
        for trial, test, dx in pieces:
            stiffness += weighted(gradient(trial) * gradient(test), problem.diffusivity) * dx
            mass.append(weighted(trial * test, {}) * dx)
        trial, test, _ = pieces[-1]
        if problem.absorption:
            sinks = ng.dx("|".join(problem.absorption))
            stiffness += weighted(trial * test, problem.absorption, 0) * sinks
        if problem.permeability:
            jump = mesh.BoundaryCF(problem.permeability, 0) * (u[0] - u[1]) * (v[0] - v[1])
            walls = ng.ds("|".join(problem.permeability))
            stiffness += jump * walls
            mass.append(ng.Parameter(0) * jump * walls)  # Both matrices need the same pattern.
        if problem.space == "outside":
            # Bayliss and Turkel's first condition, at the slowest decay; faster ones matter less.
            radius = netgen_meshes.far_radius(problem, layers)
            decay = np.sqrt(problem.resetting) + (problem.dim - 1) / (2 * radius)
            stiffness += float(decay) * u * v * ng.ds(netgen_meshes.FAR)
        self.form = stiffness
        if self.solver == "summed":
            self.mass = ng.BilinearForm(self.space, symmetric=True)
            for term in mass:
                self.mass += term
        else:
            for trial_, test_, dx in pieces:
                self.form += self.s * weighted(trial_ * test_, {}) * dx
        if self.solver == "bddc":
            self.bddc = ng.Preconditioner(self.form, "bddc", inverse="sparsecholesky")

        def load(*terms: Any) -> Any:
            form = ng.LinearForm(self.space)
            for term in terms:
                form += term
            return form.Assemble().vec

        self.sinks = [load(rate * test * ng.dx(name)) for name, rate in problem.absorption.items()]
        self.volume = load(*(weighted(w, {}) * dx for _, w, dx in pieces))
        if problem.starts is None:
            assert not problem.permeability, "The vertices would have to be counted twice."
            measure = float(self.volume.FV().NumPy()[: mesh.nv].sum())
            self.sources = [(1 / measure * self.volume).Evaluate()]
        elif len(problem.starts) < len(problem.targets) + len(problem.absorption):
            self.sources = [load(pieces[0][1](*point)) for point in problem.starts.tolist()]

    def factor(self, s: float) -> None:
        import ngsolve as ng

        if self.solver == "summed":
            if self.inverse is None:
                self.matrix = self.form.Assemble().mat.CreateMatrix()
                self.mass.Assemble()
            total, stiffness, mass = (
                m.AsVector() for m in (self.matrix, self.form.mat, self.mass.mat)
            )
            total.FV().NumPy()[:] = stiffness.FV().NumPy() + s * mass.FV().NumPy()
        else:
            self.s.Set(s)
            self.matrix = self.form.Assemble().mat
        if self.solver == "bddc":
            self.inverse = ng.solvers.CGSolver(
                self.matrix, self.bddc.mat, tol=0, atol=self.cg_tol, maxiter=999
            )
        elif self.inverse is None:
            self.inverse = self.matrix.Inverse(
                self.space.FreeDofs(self.condensed), "sparsecholesky"
            )
        else:
            self.inverse.Update()  # Keeps the ordering.

    def _solve(self, key: object, load: Any = None, target: int | None = None) -> Any:
        """Put the solution in `field`, and return the right-hand side of the condensed system."""
        solution = self.field.vec
        if key in self.previous:
            solution.data = self.previous[key]
        else:
            solution[:] = 0
            solution.FV().NumPy()[self.vertices[self.owners == target]] = 1
        residual = (-1 * self.matrix * solution).Evaluate()
        if load is not None:
            residual += load
            if self.condensed:
                residual += self.form.harmonic_extension_trans * load
        step = (self.inverse * residual).Evaluate()
        solution += step
        if self.forward:
            residual -= self.matrix * step
        if self.solver == "bddc":
            self.previous[key] = solution.CreateVector()
            self.previous[key].data = solution
        if self.condensed:
            solution += self.form.harmonic_extension * solution
            if load is not None:
                solution += self.form.inner_solve * load
        return residual

    def _at_starts(self) -> Array:
        if self.problem.starts is None:
            return np.array([self.sources[0].InnerProduct(self.field.vec)])
        field = self.field.components[0] if self.problem.permeability else self.field
        return field(self.points)[:, 0]

    def fluxes(self, steady: bool = False) -> tuple[Array, Array]:
        """J̃ by start and target, and if `steady` the mean times."""
        rows, times = [], []
        if self.forward:
            for index, source in enumerate(self.sources):
                residual = self._solve(index, source).FV().NumPy()[self.vertices]
                absorbed = [sink.InnerProduct(self.field.vec) for sink in self.sinks]
                rows.append(np.r_[np.bincount(self.owners, residual), absorbed])
                times.append(self.volume.InnerProduct(self.field.vec))
            return np.array(rows), np.array(times)
        sides = [(None, k) for k in range(len(self.problem.targets))]
        sides += [(sink, None) for sink in self.sinks]  # type: ignore[misc]
        if steady:
            sides[-1] = self.volume, None  # type: ignore[assignment]
        for index, (load, target) in enumerate(sides):
            self._solve("time" if load is self.volume else index, load, target)
            rows.append(self._at_starts())
        columns = np.array(rows).T
        if steady:
            # The last probability is what the others leave.
            return np.c_[columns[:, :-1], 1 - columns[:, :-1].sum(1)], columns[:, -1]
        return columns, np.array(times)


def _transforms(equations: _Equations, s: float) -> tuple[Array, Array]:
    """J̃ at s, and at s = 0 the mean times. Resetting only shifts s."""
    resetting = equations.problem.resetting
    equations.factor(s + resetting)
    if not resetting:
        return equations.fluxes(steady=s == 0)
    flux = equations.fluxes()[0]
    survival = (1 - flux.sum(1)) / (s + resetting)
    return flux / (1 - resetting * survival)[:, None], survival / (1 - resetting * survival)


def solve(
    problem: MeshProblem,
    settings: Settings,
    mean_time: float | None,
    scaled_rates: Array,
    clock: Callable[[], float] = time.perf_counter,
    threads: int = 2,
    mesher: Mesher = netgen_meshes.generate,
) -> Answer:
    """Without a mean time to scale the rates by, it takes its own, and its solution is a truth."""
    import ngsolve as ng
    from netgen.meshing import NgException

    ng.SetNumThreads(threads)
    is_sample = mean_time is not None and 1 < len(scaled_rates) < len(RATES[100])
    # Fano factors magnify an error in T by 1/γT, and one in J̃ by the square of that.
    cg_tol = problem.tol * (0.3 if mean_time else 0.003)
    with ng.TaskManager():
        try:
            equations = _Equations(problem, settings, mesher)
        except NgException as failure:
            raise MeshingError(str(failure)) from None
        equations.cg_tol = cg_tol * min(1, scaled_rates.min())
        splitting, mfpt = _transforms(equations, 0)
        mean_time = mean_time or float(mfpt.mean())
        rates, fluxes, timed, untimed = scaled_rates / mean_time, [], 0.0, 0.0
        for rate in rates:
            equations.cg_tol = cg_tol * min(1, rate * mean_time) ** 2
            began = clock()
            if is_sample and settings.solver == "bddc":
                # In the full sweep, CG would start from the solution at the γ before this one.
                _transforms(equations, rate * RATES[100][0] / RATES[100][1])
            middle = clock()
            fluxes.append(_transforms(equations, rate)[0])
            timed, untimed = timed + clock() - middle, untimed + middle - began
    numbers = statistics(splitting, mfpt, np.array(fluxes), rates, DELAY * mean_time)
    seconds = {"rate_seconds": timed / len(rates), "untimed_seconds": untimed}
    return Answer(numbers, scaled_rates, equations.space.ndof, **seconds)  # type: ignore[arg-type]
