"""For each kind of map: the solution that it needs, and the subject on its mesh."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..adaptive.refiner import Refiner
from ..adaptive.source import Solution
from ..domains.domain import Domain
from ..domains.unbounded import Unbounded, start_distances
from ..fem.starts.functionals import Points
from ..fem.starts.placing import Starts
from ..laplace.goal import Goal
from ..mesh.mesh import Mesh
from ..physics.problem import Problem
from ..physics.supports import Support
from ..starts import OnSphere, Start
from ..util.arrays import Array
from ..util.errors import InputError
from .by_start import ByStart, Reading
from .carrier import Carrier
from .densities import FromStart
from .policy import MAPS
from .refining import MapRefiner, toward_rims, toward_start
from .singular import Singular, absorbing_sides, rough_corners, steep_corners

_ROUNDING = 1e-9
"""Relative to the domain, how far a point may be off an axis or beyond a sphere."""
_ROUNDNESS = 1.05
"""Meshes follow the enclosing sphere far better than this; the next has twice the radius."""

Window = tuple[Array, float] | None


class Setup(NamedTuple):
    refiner: MapRefiner
    window: Window
    """In open space, the ball that is shown."""
    whole: bool = False
    """Whether the map is a density, and covers all of it."""


def _window(solution: Solution, with_starts: bool) -> Window:
    domain = solution.domain
    if not isinstance(domain, Unbounded):
        return None
    if domain._enclosure is None:
        raise InputError("A field needs a finite domain: give it a radius or generations.")
    centre, radius = domain._enclosure
    farthest = start_distances(solution.starts, centre).max() if with_starts else 0
    # The mesh's shells double in radius, and the window ends on one of them.
    return centre, radius * 2 ** np.ceil(np.log2(max(1, _ROUNDNESS * farthest / radius)))


def _within(mesh: Mesh, window: Window) -> Array:
    if window is None:
        return np.ones(len(mesh.cells), dtype=bool)
    radii = np.linalg.norm(mesh.embed(mesh.points + mesh.origin) - window[0], axis=1)
    return radii[mesh.cells].max(1) <= _ROUNDNESS * window[1]


def _size(mesh: Mesh, window: Window) -> float:
    if window:
        return 2 * window[1]
    return float(np.linalg.norm(np.ptp(mesh.box, axis=0))) if mesh.dim > 1 else np.inf


def _reaching(solution: Solution, window: Window, goal: Goal) -> Refiner:
    """In open space, a refiner whose mesh is cut off well beyond the window."""
    if window is None:
        return solution.refiner(goal)
    rim = window[0] + window[1] * np.eye(len(window[0]))[:1]
    return Solution(solution.domain, solution.physics, [rim], solution.options).refiner(goal)


def by_start(solution: Solution, reading: Reading, goal: Goal, undefined: bool) -> Setup:
    """`undefined` says whether the quantity has no value on some targets."""
    window = _window(solution, with_starts=False)
    solved = _reaching(solution, window, goal)
    problem, mesh = solved.problem, solved.problem.mesh
    cells, size = np.flatnonzero(_within(mesh, window)), _size(mesh, window)
    if undefined:
        singular = Singular(mesh, MAPS.beside_pole[mesh.dim], absorbing_sides(problem), size=size)
    else:
        singular = Singular(mesh, MAPS.on_singularity[mesh.dim], steep_corners(problem), size=size)
    subject = ByStart(
        Carrier(mesh, Support(cells)),
        singular,
        np.ones(len(cells), dtype=bool),
        may_jump=problem.walls is not None,
        has_poles=reading.instant is not None and bool(reading.instant.any()),
        reading=reading,
    )
    centre = Points(cells[:1], np.full((1, mesh.dim + 1), 1 / (mesh.dim + 1)))
    plan = solved.plan.with_columns(len(reading.merged(problem.outcomes)[0]))
    return Setup(MapRefiner(solved, subject, centre, plan), window)


def _sphere(start: Start, space_dim: int) -> tuple[Array, float] | None:
    """The centre and radius of a start that is a point or a sphere."""
    if isinstance(start, OnSphere):
        return np.zeros(space_dim) + np.asarray(start.center or 0), start.radius
    return (start[0], 0.0) if isinstance(start, np.ndarray) else None


def _is_symmetric(start: Start, mesh: Mesh) -> bool:
    if mesh.axis is None or (sphere := _sphere(start, 3)) is None:
        return True
    if isinstance(start, OnSphere) and start.weight:
        return False
    return bool(mesh.axis.unembed(sphere[0])[0] <= _ROUNDING * np.ptp(mesh.points))


def _forward_refiner(solution: Solution, goal: Goal) -> Refiner:
    """On a half-plane the forward field is a mean around the axis, so the start must share it."""
    refiner, (start,) = solution.refiner(goal), solution.starts
    if _is_symmetric(start, refiner.problem.mesh):
        return refiner
    options = replace(solution.options, symmetry=False)
    other = Solution(solution.domain, solution.physics, [start], options)
    if (turned := _half_plane_through(solution, refiner.problem.mesh)) is not None:
        other._meshed = turned
    return other.refiner(goal)


def _half_plane_through(solution: Solution, mesh: Mesh) -> Domain | None:
    """Concentric spheres have an axis through any start."""
    (start,), features = solution.starts, solution.physics.features
    sphere = _sphere(start, 3)
    if sphere is None or mesh.axis is None or features & {"drift", "anisotropy"}:
        return None
    heights = mesh.points[:, 1] + mesh.origin[1]
    direction = sphere[0] - mesh.axis.embed(np.array([0, (heights.min() + heights.max()) / 2]))
    if not direction.any():
        return None
    turned = solution.domain._half_plane(direction / np.linalg.norm(direction))
    return turned if turned is not None and _is_symmetric(start, turned._outline) else None


def _varies(problem: Problem) -> bool:
    """Whether a density can jump between cells."""
    physics = problem.physics
    return bool(physics.features & {"permeability", "potential", "absorption", "function"})


def from_start(solution: Solution, target: int | None, goal: Goal) -> Setup:
    """The landing map of a target, or else the occupancy."""
    window = _window(solution, with_starts=target is None)
    solved = _forward_refiner(solution, goal)
    problem, mesh, starts = solved.problem, solved.problem.mesh, solved.starts
    assert isinstance(starts, Starts)
    near, size = _within(mesh, window), _size(mesh, window)
    sphere = _sphere(solution.starts[0], mesh.space_dim) if mesh.dim > 1 else None
    if sphere and len((points := starts.points).cells):
        sphere = mesh.coordinates(points.cells, points.local[:, None])[0, 0], 0.0
    whole, rate, table = True, None, None
    if target is None:
        whole = not problem.truncation or problem.truncation.finite_moments > 1
        whole &= not problem.far_face.leak
        support = Support(np.flatnonzero(near | whole))
    elif np.isinf(problem.reactivity[target + 1]):
        support = Support(*np.nonzero(problem.outcome == target + 1))
        table, sphere = rough_corners(problem, solution.tol), None
    else:
        sinks = (
            problem.reactive if target < len(problem.physics.reactivities) else problem.absorption
        )
        places = np.flatnonzero(sinks.outcome == target) if sinks else np.zeros(0, dtype=int)
        if sinks is None or not len(places):
            raise InputError("No searcher from this start lands on that target.")
        support = sinks.support.restricted(np.ones(len(near), dtype=bool), np.asarray(places))
        rate = sinks.rate.taken(np.asarray(places))
    if not len(support.cells):
        raise InputError("No searcher from this start lands on that target.")
    carrier = Carrier(mesh, support)
    singular = Singular(mesh, MAPS.on_singularity[mesh.dim], table, sphere, size)
    subject = FromStart(
        carrier,
        singular,
        near[carrier.cells],
        may_jump=_varies(problem),
        start=starts,
        target=target,
        rate=rate,
    )
    plan = solved.plan if table is None else toward_rims(solved.plan, solution.options)
    if len(starts.points.cells) and (mesh.dim == 1 or not solution.options.mesh_size):
        plan = toward_start(plan, starts.points, singular)
    return Setup(MapRefiner(solved, subject, starts, plan), window, whole)
