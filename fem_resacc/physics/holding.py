"""How slowly an immobile state can be left, where its rates are functions.

Each point holds a searcher by itself, so the slowest point sets the tail of the survival
probability. Elements see only their quadrature points, and all orders miss it alike.
"""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from ..mesh import simplex
from ..util.arrays import Array, batches
from ..util.errors import InputError
from .coefficients import MeshCoefficient
from .mesh_state import MeshState
from .switches import Switch

_POINTS = 5
"""Along each direction of a place."""
_ZOOMS, _SHRINK = 6, 0.35
"""So often the samples close in on the slowest one, each time by this factor."""
_INSET = 1e-4
"""They stay this far inside their place, so that a jump at its side is not crossed."""


class Holding:
    """For one immobile state. Arrays have a first axis of its places."""

    def __init__(self, state: MeshState, switches: Sequence[Switch]) -> None:
        """`switches` are those that leave it."""
        self._state, self._switches = state, switches
        self._rule = simplex.quadrature(state.mesh.dim - state.on_surface, _POINTS)[0]
        self._count = len(state.support.cells)

    def _exits(self) -> Iterator[tuple[Array, MeshCoefficient, Array]]:
        """The places of each way out, its rate, and a factor on that."""
        state, mesh = self._state, self._state.mesh
        for switch in self._switches:
            yield np.arange(self._count), switch.rate, switch.share
        if sinks := state.absorption:
            cells, sides = sinks.support.cells, sinks.support.sides
            if sides is None:
                yield cells, sinks.rate, np.ones(len(cells))
            else:
                share = 1 / mesh.facet_degree[mesh.facet_ids[cells, sides]]
                yield state.support.numbers(mesh)[cells, sides], sinks.rate, share

    @property
    def varies(self) -> bool:
        return any(rate.functions for _, rate, _ in self._exits())

    def _rates(self, points: Array) -> Array:
        """Of leaving, at barycentric points with axes (place, point, vertex)."""
        support, mesh = self._state.support, self._state.mesh
        total = np.zeros(points.shape[:2])
        if support.sides is not None:
            sides = support.sides.repeat(points.shape[1])
            flat = simplex.within_sides(points.reshape(len(sides), -1), sides)
            points = flat.reshape(*total.shape, -1)
        for places, rate, share in self._exits():
            for part in batches(len(places), 8 * points.shape[1]):
                own, rows = places[part], np.arange(len(places))[part]
                values = rate(rows, partial(mesh.coordinates, support.cells[own], points[own]))
                np.add.at(total, own, values[..., 0] * share[part, None])
        return total

    def _first_points(self) -> Array:
        return np.broadcast_to(self._rule, (self._count, *self._rule.shape))

    def _by_facet(self, values: Array) -> Array:
        """The two sides of an inner facet hold one searcher."""
        support = self._state.support
        if support.sides is None:
            return values
        facets = self._state.mesh.facet_ids[support.cells, support.sides]
        return np.bincount(facets, values)[facets]

    def slowest(self) -> Array:
        """The least rate of leaving in each place."""
        points, least = self._first_points(), np.full(self._count, np.inf)
        offsets = self._rule - 1 / self._rule.shape[1]
        for zoom in range(_ZOOMS):
            rates = self._rates(points)
            best = points[np.arange(self._count), rates.argmin(1)]
            least = np.minimum(least, rates.min(1))
            points = (best[:, None] + _SHRINK**zoom * offsets).clip(min=_INSET)
            points /= points.sum(2, keepdims=True)
        return self._by_facet(least)

    def refuse_if_partly_dead(self) -> None:
        """The equations of a place that is left from only a part of it are singular."""
        rates = self._rates(self._first_points())
        if ((self._by_facet(rates.min(1)) == 0) & (rates.max(1) > 0)).any():
            raise InputError(
                f"The rates of leaving the state {self._state.physics.name!r}, which stands still, "
                "vanish beyond a curved edge that the mesh cannot follow. Make that part a region, "
                "with domain.with_region. If nothing binds there, any positive rate does as well."
            )
