"""A search as motion along intervals: a network's edges, or the radius of a shell."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ..domains.domain import geometry_of
from ..domains.graph import Graph
from ..domains.shell import Shell
from ..domains.unbounded import Unbounded
from ..fem.starts.functionals import OverCells, OverSides, Placed, Points
from ..fem.starts.placing import Starts
from ..mesh.mesh import Mesh
from ..mesh.request import MeshRequest
from ..physics.mesh_state import MeshState
from ..physics.problem import Problem, bind_problem
from ..search import Search, physics_of
from ..starts import OnSphere, Start, Uniform, parse_starts
from ..util.arrays import Array
from ..util.errors import InputError

_FROM_PASSAGE = "Any search can be solved first: fr.simulate(search.solve(start), degradation)."
_MODELLED = {"drift", "potential", "resetting", "reactivity", "absorption", "permeability"}
_MODELLED |= {"states", "states on a boundary"}


class WallCrossings(NamedTuple):
    """The ways through walls, each from one copy of a vertex to another."""

    source: Array = np.zeros(0, dtype=int)
    destination: Array = np.zeros(0, dtype=int)
    log_conductance: Array = np.zeros(0)


@dataclass(frozen=True)
class Tracks:
    """Intervals joined at vertices. The cross-section at x is e^log_area · x^power."""

    ends: Array
    """Each interval's two vertices."""
    span: Array
    """Their coordinates x, along which `drift` is measured."""
    log_area: Array
    potential: Array
    diffusivity: Array
    drift: Array
    power: int
    target: Array
    """For each vertex, the number of its target or -1."""
    reactivity: Array
    """For each vertex, its target's, over the number of intervals that meet there; or inf."""
    absorption: csr_array
    """The rates, with axes (interval, target)."""
    crossings: WallCrossings = WallCrossings()

    @property
    def lengths(self) -> Array:
        return abs(self.span[:, 1] - self.span[:, 0])

    @property
    def velocity(self) -> Array:
        """The drift from each interval's first vertex toward its second."""
        return self.drift * np.sign(self.span[:, 1] - self.span[:, 0])


class Departure(NamedTuple):
    """One start: weighted points at fractions of intervals or, without those, whole intervals."""

    intervals: Array
    fractions: Array | None = None
    weights: Array | None = None


def lay_out(search: Search, start: Any) -> tuple[Tracks, list[Departure], bool]:
    """The tracks, the starts on them, and whether the start was a single one."""
    geometry = geometry_of(search.domain)
    starts, single = checked_starts(search, start)
    if isinstance(geometry, Shell):
        departures = [each for start in starts for each in radial_departures(geometry, start)]
        return _radial(search, geometry), departures, single
    placed = place(search, starts)
    tracks = tracks_of(placed.problem, placed.problem.states[0])
    return tracks, departures_of(placed.placed), single


def checked_starts(search: Search, start: Any) -> tuple[list[Start], bool]:
    """The starts, and whether there is a single one. Refuses a search that is not covered."""
    geometry, physics = geometry_of(search.domain), physics_of(search)
    if isinstance(geometry, Unbounded) or not (
        isinstance(geometry, Graph | Shell) or geometry.space_dim == 1
    ):
        raise InputError(
            "From a search, simulate covers fr.shell in 1 to 3 dimensions and finite networks. "
            f"Give an infinite tree a number of generations. {_FROM_PASSAGE}"
        )
    for coefficient in physics.coefficients():
        if coefficient.has_functions:
            raise InputError(
                f"simulate needs {coefficient.name} as a constant or by region, not as a function. "
                + _FROM_PASSAGE
            )
    for feature in sorted(physics.features - _MODELLED):
        raise InputError(f"simulate does not model {feature}. {_FROM_PASSAGE}")
    drifts = any(not state.drift.is_zero for state in physics.states if not state.on)
    if drifts and isinstance(geometry, Shell):
        raise InputError(f"simulate takes a drift on intervals and networks only. {_FROM_PASSAGE}")
    starts, single = parse_starts(start, geometry.space_dim, isinstance(geometry, Graph))
    if any(isinstance(each, Uniform) and each.weight for each in starts):
        raise InputError(f"simulate takes no fr.Uniform with a weight. {_FROM_PASSAGE}")
    return starts, single


def _radial(search: Search, shell: Shell) -> Tracks:
    (physics,) = physics_of(search).states
    ends = "inner", "outer"
    targets = [search.targets.index(n) if n in physics.reactivities else -1 for n in ends]
    place, region = np.zeros((1, shell.dim)), next(iter(shell.regions))
    rates = [each.at(region, place)[0, 0] for each in physics.absorption.values()]
    return Tracks(
        ends=np.array([[0, 1]]),
        span=np.array([shell.radii]),
        log_area=np.zeros(1),
        potential=np.zeros(1),
        diffusivity=np.asarray([*physics.diffusivity.pieces.values()][-1]),
        drift=np.zeros(1),
        power=shell.dim - 1,
        target=np.array(targets),
        reactivity=np.array([physics.reactivities.get(name, 0.0) for name in ends]),
        absorption=csr_array([[0.0] * len(physics.reactivities) + rates]),
    )


def radial_departures(shell: Shell, start: Start) -> list[Departure]:
    inner, outer = shell.radii
    only = np.zeros(1, dtype=int)
    if isinstance(start, np.ndarray):
        radii = np.linalg.norm(start, axis=1)
    elif isinstance(start, OnSphere) and not np.any(start.center or 0):
        radii = np.array([start.radius])
    elif isinstance(start, Uniform) and start.name in (None, *shell.regions):
        return [Departure(only)]
    elif isinstance(start, Uniform) and start.name in shell.boundaries:
        radii = np.array([inner if start.name == "inner" else outer])
    else:
        raise InputError(
            "In a shell, simulate starts from points, from fr.OnSphere around the origin, or from "
            f"fr.Uniform over the shell, 'inner' or 'outer'; not from {start}."
        )
    for radius in radii[(radii < inner * (1 - 1e-12)) | (radii > outer * (1 + 1e-12))][:1]:
        raise InputError(
            f"A start at radius {radius:g} is outside the shell, from {inner:g} to {outer:g}."
        )
    fractions = ((radii - inner) / (outer - inner)).clip(0, 1)
    return [Departure(only, np.array([fraction]), np.ones(1)) for fraction in fractions]


def place(search: Search, starts: list[Start], shares: Sequence[float] = (1.0,)) -> Starts:
    """The problem and its starts on the mesh of an interval or network."""
    geometry = geometry_of(search.domain)
    request = MeshRequest(targets=physics_of(search).boundaries)
    whole = bind_problem(geometry, geometry.mesh(request), physics_of(search))
    return Starts(geometry, whole, starts, tol=1e-6, shares=shares)


def log_areas(mesh: Mesh) -> Array:
    return np.zeros(len(mesh.cells)) if mesh.log_area is None else mesh.log_area


def departures_of(placed: Sequence[Placed]) -> list[Departure]:
    """In a start that is spread over several nodes they count alike, whatever their areas."""
    departures = []
    for each in placed:
        if isinstance(each, Points):
            for cell, local in zip(each.cells, each.local):
                departures.append(Departure(np.array([cell]), local[1:].clip(0, 1), np.ones(1)))
        elif isinstance(each, OverCells):
            departures.append(Departure(np.flatnonzero(each.chosen)))
        elif isinstance(each, OverSides):
            cells, sides = np.nonzero(each.share)
            departures.append(Departure(cells, 1.0 - sides, each.share[cells, sides]))
        else:
            raise InputError("On an interval, simulate starts from points or fr.Uniform.")
    return departures


def tracks_of(problem: Problem, state: MeshState) -> Tracks:
    """Those of one state in the bulk."""
    log_area = log_areas(problem.mesh)
    mesh, potential, crossings = problem.mesh, state.potential.constants[:, 0], WallCrossings()
    # A side is numbered by the vertex opposite it.
    vertex = mesh.cells[:, ::-1]
    if walls := state.walls:
        copies = np.where(walls.compartment > 0, vertex.max() + walls.compartment, vertex)
        vertex = np.unique(copies, return_inverse=True)[1].reshape(copies.shape)
        conductance = walls.permeability.constants[:, 0] * walls.share
        cells = np.array([walls.near.cells, walls.far.cells])[:, conductance > 0]
        ends = vertex[cells, np.array([walls.near.sides, walls.far.sides])[:, conductance > 0]]
        logarithm = np.log(conductance[conductance > 0]) + (log_area - potential)[cells].mean(0)
        crossings = WallCrossings(ends.ravel(), ends[::-1].ravel(), np.tile(logarithm, 2))
    target, reactivity = np.full(vertex.max() + 1, -1), np.zeros(vertex.max() + 1)
    target[vertex] = problem.outcome - 1
    reactivity[vertex] = state.reactivity[problem.outcome] * problem.share
    absorption = csr_array((len(vertex), len(problem.physics.targets)))
    if sinks := state.absorption:
        # The solver's own sink for a searcher that is lost for good is no target.
        real = sinks.outcome < absorption.shape[1]
        entries = sinks.rate.constants[real, 0], (sinks.support.cells[real], sinks.outcome[real])
        absorption = csr_array(entries, shape=absorption.shape)
    return Tracks(
        ends=vertex[:, ::-1],
        span=mesh.corners[..., 0],
        log_area=log_area,
        potential=potential,
        diffusivity=state.diffusivity.constants[:, 0],
        drift=state.drift.constants[:, 0],
        power=0,
        target=target,
        reactivity=reactivity,
        absorption=absorption,
        crossings=crossings,
    )
