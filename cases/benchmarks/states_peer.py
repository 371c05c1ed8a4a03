"""The peer for states: NGSolve's compound spaces, with one factorisation per γ.

It takes a body with holes, and one start. Rates in detailed balance are made symmetric.
"""

import time
from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

from . import netgen_meshes
from .answers import CHECKED, DELAY, RATES, Answer, error, statistics
from .measure import timed
from .ngsolve_peer import Settings
from .problems import BODY, Array, MeshProblem
from .state_problems import Scheme
from .tuning import full_seconds

SOLVERS = ("condensed", "summed")
"""The direct ones among those for one state."""
TRIED = {2: (range(3, 11), range(5)), 3: (range(2, 6), range(3))}
"""By dimension, the orders and the finenesses."""
TRUTH = {2: Settings(12, 3, 0), 3: Settings(6, 1, 0)}
"""Orders above all that are tried."""


class _Equations:
    """The forward equations, for each state's density over its share at equilibrium."""

    def __init__(self, problem: MeshProblem, scheme: Scheme, settings: Settings) -> None:
        import ngsolve as ng

        assert problem.starts is not None and len(problem.starts) == 1 and not problem.windows
        self.mesh = ng.Mesh(netgen_meshes.generate(problem, settings.fineness, 0))
        self.mesh.Curve(settings.order)
        self.scheme, self.condensed = scheme, settings.solver == "condensed"
        self.s, self.inverse = ng.Parameter(0), None
        self.space = ng.FESpace(list(self._spaces(settings.order)))
        self._make_forms(problem.starts[0].tolist())
        self.field = ng.GridFunction(self.space)
        # The basis is hierarchical, so a function is 1 on a target if it is at the vertices.
        captured = [a for a, D in enumerate(scheme.diffusivities) if D and not self._on_wall(a)]
        offsets = [self.space.Range(a).start for a in captured]
        self.rims = []
        for name in problem.targets:
            vertices = {
                v.nr for each in self.mesh.Boundaries(name).Elements() for v in each.vertices
            }
            self.rims.append(np.add.outer(offsets, list(vertices)).ravel())

    def _on_wall(self, state: int) -> bool:
        return self.scheme.on_wall and state > 0

    def _spaces(self, order: int) -> Iterator[Any]:
        import ngsolve as ng

        for state, diffusivity in enumerate(self.scheme.diffusivities):
            if self._on_wall(state):
                wall = self.mesh.Boundaries(BODY)
                yield ng.Compress(ng.H1(self.mesh, order=order, definedon=wall))
            elif diffusivity:
                yield ng.H1(self.mesh, order=order, dirichlet="target.*")
            else:
                # Condensation removes all of these.
                yield ng.L2(self.mesh, order=order - 1)

    def _make_forms(self, start: list[float]) -> None:
        import ngsolve as ng

        scheme, (u, v) = self.scheme, self.space.TnT()
        self.symmetric = scheme.shares is not None
        shares = scheme.shares or [1.0] * len(u)
        self.form = ng.BilinearForm(self.space, symmetric=self.symmetric, condense=self.condensed)
        self.mass = ng.BilinearForm(self.space, symmetric=self.symmetric)
        volume, source = ng.LinearForm(self.space), ng.LinearForm(self.space)
        for a, (share, diffusivity) in enumerate(zip(shares, scheme.diffusivities)):
            dx = ng.ds(BODY) if self._on_wall(a) else ng.dx
            if diffusivity:
                slopes = [
                    ng.grad(w).Trace() if self._on_wall(a) else ng.grad(w) for w in (u[a], v[a])
                ]
                self.form += share * diffusivity * slopes[0] * slopes[1] * dx
            if self.condensed:
                self.form += share * self.s * u[a] * v[a] * dx
            else:
                self.mass += share * u[a] * v[a] * dx
            volume += share * v[a] * dx
        flows = [
            shares[a]
            * rate
            * (1 + scheme.tilt * ng.x if scheme.tilt and a == 0 else 1)
            * u[a]
            * (v[a] - v[b])
            for (a, b), rate in scheme.rates.items()
        ]
        self.form += sum(flows[1:], flows[0]) * (ng.ds(BODY) if scheme.on_wall else ng.dx)
        source += v[0](*start)
        self.volume, self.source = volume.Assemble().vec, source.Assemble().vec

    def _factor(self, s: float) -> None:
        if self.condensed:
            self.s.Set(s)
            self.matrix = self.form.Assemble().mat
        else:
            if self.inverse is None:
                self.matrix = self.form.Assemble().mat.CreateMatrix()
                self.mass.Assemble()
            total, stiffness, mass = (
                each.AsVector().FV().NumPy() for each in (self.matrix, self.form.mat, self.mass.mat)
            )
            total[:] = stiffness + s * mass
        if self.inverse is None:
            method = "sparsecholesky" if self.symmetric else "umfpack"
            self.inverse = self.matrix.Inverse(self.space.FreeDofs(self.condensed), method)
        else:
            self.inverse.Update()  # Keeps the ordering.

    def transforms(self, s: float) -> tuple[Array, Array]:
        """J̃ by start and target, and the transformed survival, which at s = 0 is the mean time."""
        self._factor(s)
        solution, load = self.field.vec, (1 * self.source).Evaluate()
        if self.condensed:
            load += self.form.harmonic_extension_trans * self.source
        solution.data = self.inverse * load
        load -= self.matrix * solution
        if self.condensed:
            solution += self.form.harmonic_extension * solution
            solution += self.form.inner_solve * self.source
        fluxes = [load.FV().NumPy()[rim].sum() for rim in self.rims]
        return np.array([fluxes]), np.array([self.volume.InnerProduct(solution)])


def solve(
    problem: MeshProblem,
    scheme: Scheme,
    settings: Settings,
    mean_time: float | None,
    scaled_rates: Array,
    threads: int = 2,
) -> Answer:
    """Without a mean time to scale the rates by, it takes its own, and its solution is a truth."""
    import ngsolve as ng

    ng.SetNumThreads(threads)
    with ng.TaskManager():
        equations = _Equations(problem, scheme, settings)
        splitting, mfpt = equations.transforms(0)
        mean_time = mean_time or float(mfpt.mean())
        rates, began = scaled_rates / mean_time, time.perf_counter()
        fluxes = np.array([equations.transforms(rate)[0] for rate in rates])
        rate_seconds = (time.perf_counter() - began) / len(rates)
    numbers = statistics(splitting, mfpt, fluxes, rates, DELAY * mean_time)
    return Answer(numbers, scaled_rates, equations.space.ndof, rate_seconds=rate_seconds)


def tune(problem: MeshProblem, scheme: Scheme) -> tuple[Answer, dict[int, Settings]]:
    """The truth, and by the number of γ the fastest settings that come within `tol` of it."""
    truth = solve(problem, scheme, TRUTH[problem.dim], None, CHECKED, 1)
    mean_time = float(truth.numbers["mfpt"][0])
    orders, finenesses = TRIED[problem.dim]
    seconds: dict[int, dict[Settings, float]] = {count: {} for count in RATES}
    for fineness, solver in product(finenesses, SOLVERS):
        for order in orders:
            settings = Settings(order, fineness, 0, solver)
            arguments = problem, scheme, settings, mean_time, CHECKED, 1
            run = timed(solve, arguments, time.perf_counter)
            for count, rates in RATES.items():
                if error(run.result, truth, rates) <= problem.tol:
                    seconds[count][settings] = full_seconds(run, count)
            # A higher order would only be slower still.
            if all(
                min(met.values(), default=np.inf) <= full_seconds(run, count)
                for count, met in seconds.items()
            ):
                break
    return truth, {count: min(met, key=met.__getitem__) for count, met in seconds.items()}
