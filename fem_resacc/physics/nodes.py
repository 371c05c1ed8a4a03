"""What a state without diffusion does at the nodes of an interval or network.

This is the limit of small D. A running searcher takes an edge that leads on, or is captured or
bound there, each in proportion to its rate. Where it can do none of these, it waits.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..mesh import simplex
from ..mesh.mesh import Mesh
from ..util.arrays import Array
from .bounds import largest
from .coefficients import MeshCoefficient
from .mesh_state import MeshState
from .supports import Sinks, Support
from .switches import Switch

_INSET = 1e-9
"""A drift is read this far inside a cell, so that a jump at its end is seen from its own side."""


def inward_speeds(
    mesh: Mesh, drift: MeshCoefficient, cells: Array, places: Array, side: int
) -> Array:
    """How fast the drift leads into each of these intervals, from the end that is this side."""
    point = simplex.on_facet(np.array([[1 - _INSET]]), side) + _INSET * np.eye(2)[side]
    tangents = mesh.tangents(cells, point)[:, 0, 0] * (1 if side else -1)
    velocities = drift(places, lambda: mesh.coordinates(cells, point))[:, 0]
    return (velocities * tangents).sum(1) / np.linalg.norm(tangents, axis=1)


class Nodes(NamedTuple):
    """Arrays have axes (cell, side)."""

    inward: Array
    """The speed from the node into the cell."""
    capacity: Array
    """Where the searcher waits, its share of the time at each side, times a length. Elsewhere 0."""

    @property
    def waiting(self) -> Support:
        return Support(*np.nonzero(self.capacity))

    def sinks(self, in_cells: Sinks) -> tuple[Sinks, Array]:
        """Volume targets as they act on a waiting searcher; and the capacity of each place."""
        places, sides = np.nonzero(self.capacity[in_cells.support.cells])
        cells = in_cells.support.cells[places]
        sinks = Sinks(Support(cells, sides), in_cells.rate.taken(places), in_cells.outcome[places])
        return sinks, self.capacity[cells, sides]


def nodes_of(state: MeshState, switches: Sequence[Switch]) -> Nodes:
    """`switches` are those that leave the state."""
    mesh, joints, cells = state.mesh, state.joints, state.support.cells
    inward = np.column_stack(
        [inward_speeds(mesh, state.drift, cells, cells, side) for side in (0, 1)]
    )
    leaves = state.absorbing.copy()
    exits = [(each.support, each.fastest) for each in switches if each.support.sides is not None]
    if sinks := state.reactive:
        exits.append((sinks.support, largest(mesh, sinks.support, sinks.rate)))
    for support, rates in exits:
        leaves[support.cells, support.sides] |= rates > 0
    longest = np.zeros(joints.max() + 1)
    np.maximum.at(longest, joints, mesh.diameters[:, None])
    return Nodes(inward, waiting_shares(joints, inward, leaves) * longest[joints])


def waiting_shares(joints: Array, inward: Array, leaves: Array) -> Array:
    """For each end of an edge, at a numbered joint: its part of a waiting searcher, per area.

    `leaves` marks the ends at which something other than the drift takes the searcher.
    """
    waits = np.bincount(joints.ravel(), (leaves | (inward > 0)).ravel())[joints] == 0
    # The pile at the end of an edge is D / v deep, so a waiting searcher is on the slowest edges.
    slowest = np.full(joints.max() + 1, np.inf)
    np.minimum.at(slowest, joints, abs(inward))
    return waits * np.divide(slowest[joints], abs(inward), np.ones(inward.shape), where=inward != 0)
