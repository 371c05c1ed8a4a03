"""For each kind of map: the solution that it needs, and the subject on its mesh."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..adaptive.refiner import Refiner
from ..adaptive.solution import Solution
from ..domains.geometry import Geometry
from ..domains.unbounded import Unbounded, start_distances
from ..fem.starts.functionals import InState, OverCells, OverSides, Points
from ..fem.starts.placing import Starts
from ..laplace.goal import Goal
from ..mesh.mesh import Mesh
from ..physics.problem import Problem
from ..physics.supports import Support
from ..starts import OnSphere, Start
from ..util.arrays import Array
from ..util.errors import InputError
from .by_start import ByStart, Formula
from .carrier import Carrier
from .concentration import AtTime
from .densities import FromStart
from .policy import MAPS
from .refining import MapRefiner, toward_rims, toward_start
from .singular import Singular, absorbing_sides, singular_corners
from .sources import landed, occupied

_ROUNDING = 1e-9
"""Relative to the domain, how far a point may be off an axis or beyond a sphere."""
_ROUNDNESS = 1.05
"""Meshes follow the enclosing sphere far better than this; the next has twice the radius."""

ShownBall = tuple[Array, float] | None


class Setup(NamedTuple):
    refiner: MapRefiner
    ball: ShownBall
    """In open space, the ball that is shown."""
    whole: bool = False
    """Whether the map is a density, and covers all of it."""


def _ball(solution: Solution, with_starts: bool) -> ShownBall:
    geometry = solution.geometry
    if not isinstance(geometry, Unbounded):
        return None
    if geometry.enclosure is None:
        raise InputError("A field needs a finite domain: give it a radius or generations.")
    centre, radius = geometry.enclosure
    farthest = start_distances(solution.starts, centre).max() if with_starts else 0
    # The mesh's shells double in radius, and the ball ends on one of them.
    return centre, radius * 2 ** np.ceil(np.log2(max(1, _ROUNDNESS * farthest / radius)))


def _within(mesh: Mesh, ball: ShownBall) -> Array:
    if ball is None:
        return np.ones(len(mesh.cells), dtype=bool)
    radii = np.linalg.norm(mesh.embed(mesh.points + mesh.origin) - ball[0], axis=1)
    return radii[mesh.cells].max(1) <= _ROUNDNESS * ball[1]


def _size(mesh: Mesh, ball: ShownBall) -> float:
    if ball:
        return 2 * ball[1]
    return float(np.linalg.norm(np.ptp(mesh.box, axis=0))) if mesh.dim > 1 else np.inf


def _reaching(solution: Solution, ball: ShownBall, goal: Goal) -> Refiner:
    """In open space, a refiner whose mesh is cut off well beyond the ball."""
    if ball is None:
        return solution.refiner(goal)
    rim = ball[0] + ball[1] * np.eye(len(ball[0]))[:1]
    in_bulk = np.array([not state.on for state in solution.physics.states])
    shares = (in_bulk / in_bulk.sum()).tolist()
    return Solution(solution.geometry, solution.physics, [rim], shares, solution.options).refiner(
        goal
    )


def _starting_places(problem: Problem, states: Collection[int], cells: Array) -> Support:
    """Where a search can begin in all of these states."""
    chosen = [problem.states[state] for state in states]
    if not any(state.on_surface for state in chosen):
        return Support(cells)
    if len({state.physics.on for state in chosen}) > 1:
        raise InputError(
            "The start's states live in different places, so no one map shows them. "
            "Choose one with state=."
        )
    return Support(*chosen[0].support.one_side_each(problem.mesh))


def by_start(solution: Solution, formula: Formula, shares: Sequence[float], goal: Goal) -> Setup:
    """`shares` are the probabilities of the start's states."""
    ball = _ball(solution, with_starts=False)
    solved = _reaching(solution, ball, goal)
    problem, mesh = solved.task.problem, solved.task.problem.mesh
    cells, size = np.flatnonzero(_within(mesh, ball)), _size(mesh, ball)
    if goal.conditional or formula.has_poles:
        # The quantity has no value on some targets.
        singular = Singular(mesh, MAPS.beside_pole[mesh.dim], absorbing_sides(problem), size=size)
    else:
        corners = singular_corners(problem)
        singular = Singular(mesh, MAPS.on_singularity[mesh.dim], corners, size=size)
    states = {state: share for state, share in enumerate(shares) if share}
    carrier = Carrier(mesh, _starting_places(problem, states, cells))
    subject = ByStart(
        carrier,
        singular,
        np.ones(len(carrier.cells), dtype=bool),
        may_jump=any(state.walls or not state.physics.diffuses for state in problem.states),
        has_poles=formula.has_poles,
        formula=formula,
        shares=states,
    )
    centre = Points(cells[:1], np.full((1, mesh.dim + 1), 1 / (mesh.dim + 1)))
    anywhere = InState(centre, problem.states.index(problem.bulk[0]))
    task = replace(solved.task, starts=anywhere, columns=len(formula.merged(problem.outcomes)[0]))
    return Setup(MapRefiner(task, solved.discretisation, solved.solved, subject), ball)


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
    if _is_symmetric(start, refiner.task.problem.mesh):
        return refiner
    options = replace(solution.options, symmetry=False)
    turned = _half_plane_through(solution, refiner.task.problem.mesh)
    return Solution(
        solution.geometry,
        solution.physics,
        [start],
        solution.shares,
        options,
        turned,
        solution.has_statics,
    ).refiner(goal)


def _half_plane_through(solution: Solution, mesh: Mesh) -> Geometry | None:
    """Concentric spheres have an axis through any start."""
    (start,), features = solution.starts, solution.physics.features
    sphere = _sphere(start, 3)
    if sphere is None or mesh.axis is None or features & {"drift", "anisotropy"}:
        return None
    heights = mesh.points[:, 1] + mesh.origin[1]
    direction = sphere[0] - mesh.axis.embed(np.array([0, (heights.min() + heights.max()) / 2]))
    if not direction.any():
        return None
    turned = solution.geometry.half_plane(direction / np.linalg.norm(direction))
    return turned if turned is not None and _is_symmetric(start, turned.default_mesh) else None


def _varies(problem: Problem) -> bool:
    """Whether a density can jump between cells."""
    physics = problem.physics
    return bool(
        physics.features & {"permeability", "potential", "absorption", "function", "states"}
    )


def _source_sphere(start: Start, points: Points, mesh: Mesh) -> tuple[Array, float] | None:
    """Where a density is singular or kinked; a point start is taken where it was placed."""
    sphere = _sphere(start, mesh.space_dim) if mesh.dim > 1 else None
    if sphere and len(points.cells):
        return mesh.coordinates(points.cells, points.local[:, None])[0, 0], 0.0
    return sphere


def _is_faceted(mesh: Mesh, target: Support, creases: Array | None) -> bool:
    """Whether flat facets stand for a curved target, so that no point is far from a singularity."""
    if creases is None or mesh.dim < 3:
        return False
    creased = (creases[target.cells] >= 0).any(1) & (mesh.curved_index[target.cells] < 0)
    return bool(creased.sum() > max(MAPS.many_facets, len(creased) / 2))


def _refuse_point_mass(starts: Starts, shown: list[int]) -> None:
    for number in starts.shares.keys() & shown:
        state = starts.problem.states[number]
        is_spread = isinstance(starts.by_state[number][0], OverCells) or (
            state.on_surface and isinstance(starts.by_state[number][0], OverSides)
        )
        if state.physics.is_immobile and not is_spread and state.mesh.dim > state.on_surface:
            raise InputError(
                f"The searcher may begin in the state {state.physics.name!r}, and wait on the very "
                "spot, where it has no density. Map another state, or start from fr.Uniform over a "
                "small region."
            )


def from_start(solution: Solution, target: int | None, states: list[int], goal: Goal) -> Setup:
    """The landing map of a target, or else the occupancy of these states."""
    ball = _ball(solution, with_starts=target is None)
    solved = _forward_refiner(solution, goal)
    task, discretisation = solved.task, solved.discretisation
    problem, mesh, starts = task.problem, task.problem.mesh, task.starts
    assert isinstance(starts, Starts)
    near, sphere = _within(mesh, ball), _source_sphere(solution.starts[0], starts.points, mesh)
    whole, rims, by_facet = True, None, False
    if target is None:
        has_mean = not problem.truncation or problem.truncation.finite_moments > 1
        whole = has_mean and not problem.far_face.leak
        _refuse_point_mass(starts, states)
        support, sources = occupied(problem, states, np.flatnonzero(near | whole))
    else:
        support, sources = landed(problem, target)
        if any(source.rate is None for source in sources):
            rims, sphere = singular_corners(problem, solution.tol), None
            by_facet = _is_faceted(mesh, support, rims)
            rims = None if by_facet else rims
    carrier = Carrier(mesh, support)
    singular = Singular(mesh, MAPS.on_singularity[mesh.dim], rims, sphere, _size(mesh, ball))
    subject = FromStart(
        carrier,
        singular,
        near[carrier.cells],
        may_jump=by_facet or _varies(problem),
        by_facet=by_facet,
        start=starts,
        target=target,
        sources=sources,
    )
    if rims is not None:
        discretisation = toward_rims(task, discretisation)
    if len(starts.points.cells) and (mesh.dim == 1 or not task.options.mesh_size):
        smallest = 2 * singular.gap * singular.cell_sizes(starts.points.cells)
        layout = toward_start(discretisation.layout, starts.points, smallest.min())
        discretisation = discretisation.with_layout(layout)
    return Setup(MapRefiner(task, discretisation, solved.solved, subject), ball, whole)


def at_time(solution: Solution, time: float, states: list[int], goal: Goal) -> Setup:
    """The concentration of these states."""
    ball, solved = _ball(solution, with_starts=True), _forward_refiner(solution.in_time, goal)
    task, layout, starts = solved.task, solved.discretisation.layout, solved.task.starts
    problem, mesh = task.problem, task.problem.mesh
    assert isinstance(starts, Starts)
    _refuse_point_mass(starts, states)
    near, points = _within(mesh, ball), starts.points
    # The start stays singular only if searchers keep coming from it.
    lasts = problem.physics.resetting or any(
        not problem.states[k].physics.diffuses for k in starts.shares
    )
    sphere = _source_sphere(solution.starts[0], points, mesh) if lasts else None
    singular = Singular(mesh, MAPS.on_singularity[mesh.dim], None, sphere, _size(mesh, ball))
    support, sources = occupied(problem, states, np.flatnonzero(near))
    carrier = Carrier(mesh, support)
    may_jump = _varies(problem) or not time
    subject = AtTime(
        carrier, singular, near[carrier.cells], may_jump, start=starts, sources=sources, time=time
    )
    if len(points.cells) and time and not task.options.mesh_size:
        spread = 1 / problem.lengths.inverse(points.cells, goal.rates).clip(min=1e-300).max()
        gap = 2 * singular.gap * singular.cell_sizes(points.cells).min()
        layout = toward_start(layout, points, gap if lasts else MAPS.spreads_a_cell * spread)
    discretisation = solved.discretisation.with_layout(layout)
    return Setup(MapRefiner(task, discretisation, solved.solved, subject), ball, ball is None)
