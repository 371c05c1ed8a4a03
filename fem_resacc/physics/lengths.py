"""How far the searcher gets in each cell before something ends its flight."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from ..util.arrays import Array
from .mesh_state import MeshState
from .switches import Switch


class Lengths:
    """These set the thickness of layers. They are sizes only, from each cell's largest rates.

    Resetting acts as s does, and is added to it by the caller.
    """

    def __init__(self, states: Sequence[MeshState], switches: Sequence[Switch]) -> None:
        self._states = states
        self._rates = {(s.source, s.to): s.fastest for s in switches if s.support.sides is None}
        self.mobile = [
            number
            for number, state in enumerate(states)
            if not (state.on_surface or state.physics.is_immobile)
        ]
        """The numbers of the states that move through the bulk."""

    @cached_property
    def crossing_rate(self) -> float:
        """One over the time that the slowest of them takes to cross the domain."""
        mesh, rates = self._states[0].mesh, []
        length = mesh.volumes.sum() ** (1 / mesh.dim)
        for bounds in (self._states[number].bounds for number in self.mobile):
            rates.append(bounds.diffusivity.min() / length**2 or bounds.speed.max() / length)
        return float(min(filter(None, rates), default=1.0))

    def _leaving(self, number: int, cells: Array) -> Array:
        own = (rate[cells] for (source, _), rate in self._rates.items() if source == number)
        return sum(own, self._states[number].bounds.absorption[cells])

    def _ending(self, number: int, cells: Array, s: Array) -> Array:
        """The rate at which a flight ends. A stay in an immobile state only interrupts it."""
        ending = s + self._states[number].bounds.absorption[cells]
        for (source, to), rate in self._rates.items():
            if source != number:
                continue
            returning = np.zeros(ending.shape)
            if to not in self.mobile and (to, source) in self._rates:
                leaving = s + self._leaving(to, cells)
                np.divide(self._rates[to, source][cells], leaving, returning, where=leaving > 0)
            ending = ending + rate[cells] * (1 - returning)
        return ending

    def by_state(self, cells: Array, rates: Array) -> Iterator[Array]:
        """For each mobile state, one over the length of a flight, with axes (rate, cell)."""
        for number in self.mobile:
            state, ending = self._states[number], self._ending(number, cells, rates[:, None])
            if state.physics.diffuses:
                yield np.sqrt(ending / state.bounds.diffusivity[cells])
            else:
                speed = state.bounds.speed[cells]
                yield np.divide(ending, speed, np.zeros(ending.shape), where=speed > 0)

    def inverse(self, cells: Array, rates: Array) -> Array:
        """The largest of those."""
        return np.max([np.zeros((len(rates), len(cells))), *self.by_state(cells, rates)], axis=0)

    @cached_property
    def against_drift(self) -> Array:
        """For each cell, one over the least length that diffusion carries against the drift."""
        bounds = [self._states[k].bounds for k in self.mobile if self._states[k].physics.diffuses]
        none = np.zeros(len(self._states[0].mesh.cells))
        return np.max([none, *(each.speed / each.diffusivity for each in bounds)], axis=0)

    @cached_property
    def cell_times(self) -> Array:
        """The time that the quickest state takes to cross each cell."""
        sizes = self._states[0].mesh.diameters
        bounds = [self._states[number].bounds for number in self.mobile]
        rates = [
            each.diffusivity / sizes**2 if each.diffusivity.any() else each.speed / sizes
            for each in bounds
        ]
        return 1 / np.max([np.full(len(sizes), self.crossing_rate), *rates], axis=0)
