"""Starts so near the rim of a target that it matters where the rim's chords lie."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from ...domains.geometry import Geometry
from ...domains.unbounded import Truncation
from ...mesh import simplex
from ...mesh.chords import Chords, Watched
from ...mesh.cutting import LEEWAY
from ...mesh.locating import Locator
from ...mesh.mesh import Mesh
from ...mesh.request import MeshRequest
from ...physics.problem import Problem, bind_problem
from ...physics.statement import Physics
from ...starts import Start
from ...util.arrays import Array, row_ids
from .functionals import Points

_LAYER = 0.1
"""Within about D/κ of a reactive rim the time is smooth but for a logarithm, allowed for here."""


def bound_for_starts(
    geometry: Geometry,
    request: MeshRequest,
    physics: Physics,
    cut: Truncation | None,
    starts: Sequence[Start],
) -> Problem:
    """The problem on a mesh whose rims are cut more finely near the starts that need it."""
    problem = bind_problem(geometry, geometry.mesh(request), physics, cut)
    given = [start for start in starts if isinstance(start, np.ndarray)]
    if not given or problem.mesh.chords is None:
        return problem
    points, allowed = _with_feet(problem.mesh, np.concatenate(given)), LEEWAY * request.distortion
    errors = _errors(problem, points)
    if len(near := points[errors > allowed]):
        watched = Watched(tuple(map(tuple, near.tolist())), _blur(problem))
        mesh = geometry.mesh(replace(request, watched=watched))
        problem = bind_problem(geometry, mesh, physics, cut)
        errors = _errors(problem, points)
    # As part of the mesh's distortion, the refinement leaves room for them within the tolerance.
    distortion = float(errors.max(initial=0, where=errors <= allowed))
    if distortion <= problem.mesh.distortion:
        return problem
    return replace(problem, mesh=replace(problem.mesh, distortion=distortion))


def with_rim_errors(problem: Problem, found: Points) -> Points:
    """`found`, with what chords cost each start beyond the mesh's distortion."""
    mesh = problem.mesh
    if mesh.chords is None:
        return found
    points = mesh.coordinates(found.cells, found.local[:, None])[:, 0]
    errors = (_errors(problem, points) - mesh.distortion).clip(0, 1)
    return replace(found, errors=errors if found.errors is None else errors + found.errors)


def _with_feet(mesh: Mesh, points: Array) -> Array:
    """The points, and on a membrane also the places to which they are moved."""
    if not mesh.is_membrane:
        return points
    cells, local = Locator(mesh).find(points)
    return np.vstack([points, mesh.coordinates(cells[cells >= 0], local[cells >= 0, None])[:, 0]])


def _errors(problem: Problem, points: Array) -> Array:
    if not (chords := _chords_of_targets(problem)):
        return np.zeros(len(points))
    return chords.errors(points, _blur(problem), problem.mesh.is_membrane)


def _blur(problem: Problem) -> float:
    states = [state for state in problem.states if state.reactivity.any()]
    if any(state.physics.reactivity_profiles for state in states):
        return 0.0
    lengths = (state.bounds.diffusivity.min() / state.reactivity.max() for state in states)
    return float(_LAYER * min(lengths, default=0.0))


def _chords_of_targets(problem: Problem) -> Chords | None:
    """Those that end on a target's rim. Any other rim only parts two names."""
    mesh, chords = problem.mesh, problem.mesh.chords
    if chords is None or not len(vertices := _rim_vertices(problem)):
        return None
    distances = KDTree(mesh.points[vertices] + mesh.origin).query(chords.ends.mean(1))[0]
    own = distances < chords.lengths
    return chords.taken(own) if own.any() else None


def _rim_vertices(problem: Problem) -> Array:
    mesh = problem.mesh
    outcome = np.zeros(len(mesh.facets), dtype=int)
    outcome[mesh.facet_ids] = problem.outcome
    facets = mesh.facets[outcome > 0]
    if mesh.is_membrane or not len(facets):
        return np.unique(facets)
    edges = facets[:, simplex.subsets(2, 2)].reshape(-1, 2)
    ids = row_ids(np.column_stack([edges, np.repeat(outcome[outcome > 0], 3)]))
    return np.unique(edges[np.bincount(ids)[ids] == 1])
