"""A search with states, as one layer of tracks for each state."""

from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from scipy.sparse import csr_array, hstack

from ..domains.domain import geometry_of
from ..domains.shell import Interval, Shell
from ..mesh.request import MeshRequest
from ..physics.coefficients import Coefficient
from ..physics.mesh_state import MeshState
from ..physics.problem import Problem, bind_problem
from ..physics.statement import Physics, StatePhysics
from ..physics.supports import Support
from ..search import Search, physics_of
from ..starts import Start
from ..util.arrays import Array
from ..util.errors import InputError
from .tracks import (
    Departure,
    Tracks,
    checked_starts,
    departures_of,
    log_areas,
    place,
    radial_departures,
    tracks_of,
)

Departures: TypeAlias = dict[int, Departure]
"""One start, in each state in which it may begin."""
_ON_SPHERE = 1e-6
"""Of a shell's thickness. A point that was typed with seven digits is this close to its sphere."""


@dataclass(frozen=True)
class Layer:
    """One state. All layers have the same intervals, but walls give each its own vertices.

    A switch is a sink. So the columns of `tracks.absorption` and of `at_ends` are the targets,
    and after them the states.
    """

    tracks: Tracks
    at_ends: csr_array
    """Rates onto, on and off a boundary, per unit area. Row 2i + e is end e of interval i."""
    room: Array | None = None
    """For a state on a boundary, the part of it at each end of each interval."""

    @property
    def diffuses(self) -> bool:
        return bool(self.tracks.diffusivity.any())


def lay_out_states(
    search: Search, start: Any, shares: Array
) -> tuple[list[Layer], list[Departures], bool]:
    """The layers, the starts on them, and whether the start was a single one."""
    geometry, physics = geometry_of(search.domain), physics_of(search)
    starts, single = checked_starts(search, start)
    if isinstance(geometry, Shell):
        layers = _radial_layers(geometry, physics)
        by_state = {
            k: _in_shell(geometry, starts, physics.states[k], layers[k])
            for k in np.flatnonzero(shares).tolist()
        }
    else:
        placed = place(search, starts, shares.tolist())
        layers = _layers(placed.problem)
        by_state = {k: departures_of(own) for k, own in placed.by_state.items()}
    return layers, [dict(zip(by_state, one)) for one in zip(*by_state.values())], single


def _radial_layers(shell: Shell, physics: Physics) -> list[Layer]:
    """Only the radius matters, which sliding on a sphere does not change."""
    none = Coefficient.parse("no motion", 0)
    states = tuple(
        replace(state, drift=none, diffusivity=none if state.on else state.diffusivity)
        for state in physics.states
    )
    radius = Interval(shell.radii)
    mesh = radius.mesh(MeshRequest(targets=physics.boundaries))
    span, power = np.array([shell.radii]), shell.dim - 1
    return [
        replace(layer, tracks=replace(layer.tracks, span=span, power=power))
        for layer in _layers(bind_problem(radius, mesh, replace(physics, states=states)))
    ]


def _in_shell(
    shell: Shell, starts: list[Start], state: StatePhysics, layer: Layer
) -> list[Departure]:
    departures = [each for start in starts for each in radial_departures(shell, start)]
    if layer.room is None:
        return departures
    areas = layer.room[0] * np.array(shell.radii) ** layer.tracks.power
    on_spheres = []
    for departure in departures:
        chosen = areas > 0
        if departure.fractions is not None:
            chosen &= abs(departure.fractions - [0, 1]) <= _ON_SPHERE
        if not chosen.any():
            raise InputError(
                f"A start is off the boundary, so it cannot be in the state {state.name!r}, which "
                f"lives on {', '.join(map(repr, state.on))}."
            )
        ends = np.flatnonzero(chosen)
        on_spheres.append(Departure(0 * ends, 1.0 * ends, areas[ends]))
    return on_spheres


def _layers(problem: Problem) -> list[Layer]:
    layers = []
    for number, state in enumerate(problem.states):
        tracks, room = _own_tracks(problem, state), None
        switching = np.zeros((len(tracks.ends), len(problem.states)))
        for switch in problem.switches:
            if switch.source == number and switch.support.sides is None:
                switching[:, switch.to] = switch.rate.constants[:, 0]
        sinks = csr_array(hstack([tracks.absorption, csr_array(switching)]))
        if state.on_surface:
            room = (_on_sides(state) * problem.share)[:, ::-1]
        layers.append(Layer(replace(tracks, absorption=sinks), _at_ends(problem, number), room))
    return layers


def _own_tracks(problem: Problem, state: MeshState) -> Tracks:
    if state.on_surface:
        return _on_boundary(problem, state)
    tracks = tracks_of(problem, state)
    if not state.physics.is_immobile:
        return tracks
    # A searcher that ran against a closed wall stays on its side of it while it stands still.
    joints = [each.joints for each in problem.states if each is state or each.physics.runs]
    keys = np.stack(joints, axis=-1)[:, ::-1].reshape(-1, len(joints))
    ends = np.unique(keys, axis=0, return_inverse=True)[1].reshape(-1, 2)
    count = ends.max() + 1
    return replace(tracks, ends=ends, target=np.full(count, -1), reactivity=np.zeros(count))


def _on_boundary(problem: Problem, state: MeshState) -> Tracks:
    """Tracks on which nothing happens, for their vertices."""
    mesh = problem.mesh
    intervals, vertices = len(mesh.cells), mesh.cells.max() + 1
    return Tracks(
        ends=mesh.cells,
        span=mesh.corners[..., 0],
        log_area=log_areas(mesh),
        potential=np.zeros(intervals),
        diffusivity=np.zeros(intervals),
        drift=np.zeros(intervals),
        power=0,
        target=np.full(vertices, -1),
        reactivity=np.zeros(vertices),
        absorption=csr_array((intervals, len(problem.physics.targets))),
    )


def _on_sides(state: MeshState) -> Array:
    """For a state on a boundary: e^(−U) on each side where it lives, over its node's largest."""
    potential = np.full(state.mesh.cells.shape, np.inf)
    potential[state.support.cells, state.support.sides] = state.potential.constants[:, 0]
    node = state.mesh.facet_ids
    lowest = np.full(node.max() + 1, np.finfo(float).max)
    np.minimum.at(lowest, node, potential)
    return np.exp(lowest[node] - potential)


def _at_ends(problem: Problem, number: int) -> csr_array:
    state, targets = problem.states[number], len(problem.physics.targets)
    parts: list[tuple[Support, int | Array, Array]] = [
        (switch.support, targets + switch.to, switch.rate.constants[:, 0] * switch.share)
        for switch in problem.switches
        if switch.source == number
    ]
    matrix = csr_array((problem.mesh.cells.size, targets + len(problem.states)))
    if state.on_surface and state.absorption:
        sinks = state.absorption
        share = problem.share[sinks.support.cells, sinks.support.sides]
        real = sinks.outcome < targets
        parts.append(
            (sinks.support, sinks.outcome * real, sinks.rate.constants[:, 0] * share * real)
        )
    for support, columns, rates in parts:
        if support.sides is not None:
            # A side is numbered by the vertex opposite it.
            rows = 2 * support.cells + 1 - support.sides
            if state.on_surface:
                rates = rates * _on_sides(state)[support.cells, support.sides]
            matrix += csr_array((rates, (rows, columns + 0 * rows)), shape=matrix.shape)
    return matrix
