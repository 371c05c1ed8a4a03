"""Where the searcher can get to, through cells, walls and changes of state."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

from ..mesh import simplex
from ..mesh.mesh import entity_ids
from ..util.arrays import Array, components
from ..util.errors import InputError
from .bounds import largest
from .mesh_state import MeshState
from .nodes import Nodes
from .supports import Support
from .switches import Switch

Links = tuple[Array, Array]
"""From vertices of the graph, to others."""


class Paths:
    """A directed graph. Each state has a vertex for each of its places, and for their joints.

    Cells are joined at facets, and the sides of a surface at their ridges.
    """

    def __init__(
        self, states: Sequence[MeshState], switches: Sequence[Switch], nodes: Mapping[int, Nodes]
    ) -> None:
        self._states, self._switches, self._nodes = states, switches, nodes
        self._mesh, self._size = states[0].mesh, 0
        self._places: list[Array] = []
        self._joints: list[Array] = []
        for state in states:
            joints = self._ridges(state.support) if state.on_surface else state.joints
            self._places.append(self._size + self._own_places(state))
            self._joints.append(self._size + len(joints) + joints)
            self._size += len(joints) + joints.max(initial=0) + 1

    def _own_places(self, state: MeshState) -> Array:
        """The sides of an inner facet are one place."""
        cells, sides = state.support.cells, state.support.sides
        if sides is None:
            return np.arange(len(cells))
        return np.unique(self._mesh.facet_ids[cells, sides], return_inverse=True)[1]

    @cached_property
    def _ridge_ids(self) -> Array:
        """Axes (cell, side, ridge of that side). An interval's end counts as its own ridge."""
        mesh = self._mesh
        if mesh.dim == 1:
            return mesh.facet_ids[..., None]
        return entity_ids(mesh.cells, mesh.dim - 1)[:, simplex.side_ridges(mesh.dim)]

    def _ridges(self, sides: Support) -> Array:
        return self._ridge_ids[sides.cells, sides.sides]

    def _moves(self, number: int) -> Iterator[Links]:
        state, joints = self._states[number], self._joints[number]
        places = np.broadcast_to(self._places[number][:, None], joints.shape)
        if state.physics.diffuses:
            yield from _both_ways(places, joints)
        elif number in self._nodes:
            inward, capacity = self._nodes[number]
            yield joints[inward > 0], places[inward > 0]
            yield places[inward < 0], joints[inward < 0]
            # A waiting searcher can do what one in the cell can.
            yield joints[capacity > 0], places[capacity > 0]
        if walls := state.walls:
            passable = largest(self._mesh, walls.near, walls.permeability) > 0
            near, far = (
                joints[each.cells, each.sides][passable] for each in (walls.near, walls.far)
            )
            yield from _both_ways(near, far)

    def _at(self, number: int, support: Support) -> Array:
        """The vertices of a state for the places of a support."""
        state = self._states[number]
        if support.sides is None:
            return self._places[number][support.cells]
        if state.on_surface:
            own = state.support.numbers(self._mesh)[support.cells, support.sides]
            return self._places[number][own]
        return self._joints[number][support.cells, support.sides]

    @cached_property
    def _links(self) -> Links:
        links = [each for number in range(len(self._states)) for each in self._moves(number)]
        for switch in self._switches:
            support = switch.support.taken(switch.fastest > 0)
            links.append((self._at(switch.source, support), self._at(switch.to, support)))
            if support.sides is None and switch.source in self._nodes:
                waits = (self._nodes[switch.source].capacity > 0) & (switch.fastest > 0)[:, None]
                links.append((self._joints[switch.source][waits], self._joints[switch.to][waits]))
        none = np.zeros(0, dtype=int)
        tails, heads = map(np.concatenate, zip((none, none), *links))
        return tails, heads

    def _exits(self, outcomes: int) -> Array:
        """The vertices that lead straight to one of the first so many outcomes."""
        found = [np.zeros(0, dtype=int)]
        for number, state in enumerate(self._states):
            if state.on_surface:
                sides = np.nonzero(
                    (state.reactivity > 0)[state.outcome] & (state.outcome <= outcomes)
                )
                rims = np.isin(self._ridges(state.support), self._ridges(Support(*sides)))
                found.append(self._joints[number][rims])
            else:
                found.append(self._joints[number][state.absorbing])
            for sinks in filter(None, (state.reactive, state.absorption)):
                acts = (largest(self._mesh, sinks.support, sinks.rate) > 0) & (
                    sinks.outcome < outcomes
                )
                found.append(self._at(number, sinks.support.taken(acts)))
        return np.concatenate(found)

    def connected_cells(self, outcomes: int) -> Array:
        """Whether each cell is linked, in any direction and state, to one of these outcomes."""
        exits = self._exits(outcomes)
        if not len(exits):
            rims = " A state on a boundary is captured only where a target borders that."
            raise InputError(
                "Every target's reactivity or absorption is 0 wherever it was sampled, so the "
                "searcher is never captured. Give a very small target a region or patch of its own."
                + rims
                * any(state.on_surface for state in self._states)
            )
        part = components(self._size, *self._links)
        connected = np.zeros(len(self._mesh.cells), dtype=bool)
        for state, places in zip(self._states, self._places):
            connected[state.support.cells[np.isin(part[places], part[exits])]] = True
        return connected

    def leading_to(self, outcomes: int) -> list[tuple[Array, Array]]:
        """For each state, whether a path leads from each place, and from each of its joints."""
        exits, (tails, heads), end = self._exits(outcomes), self._links, self._size
        backward = np.r_[heads, np.full(len(exits), end)], np.r_[tails, exits]
        graph = csr_array((np.ones(len(backward[0]), dtype=bool), backward), (end + 1, end + 1))
        leads = np.zeros(end + 1, dtype=bool)
        leads[breadth_first_order(graph, end, return_predecessors=False)] = True
        return [
            (leads[places], leads[joints]) for places, joints in zip(self._places, self._joints)
        ]


def _both_ways(first: Array, second: Array) -> Iterator[Links]:
    yield first.ravel(), second.ravel()
    yield second.ravel(), first.ravel()
