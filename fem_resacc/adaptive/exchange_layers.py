"""The layers in which states that meet different conditions come to agree.

They are as thin as a flight between two switches. Cells that are far too coarse for that give the
limit of fast switching at every order, so the layers are resolved from the start.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from ..physics.mesh_state import MeshState
from ..physics.problem import Problem
from ..util.arrays import Array
from .policy import POLICY


class ExchangeLayers(NamedTuple):
    sides: Array
    """Those that have such a layer, which is thin beside their cell."""
    sharpness: float
    """The most times that one is thinner than its cell."""
    effect: float
    """The relative error of leaving them out."""


def exchange_layers(problem: Problem) -> ExchangeLayers:
    mesh, lengths = problem.mesh, problem.lengths
    sides = np.zeros(problem.outcome.shape, dtype=bool)
    if not problem.switches or len(lengths.mobile) < 2:
        return ExchangeLayers(sides, 0.0, 0.0)
    for first, second in combinations((problem.states[k] for k in lengths.mobile), 2):
        sides |= _where_they_differ(problem, first, second)
    by_state = np.vstack([*lengths.by_state(np.arange(len(sides)), np.zeros(1))]) * mesh.diameters
    sharpest = by_state.max(0)
    sides &= (sharpest > POLICY.resolved_layer * POLICY.first_orders[-1][0])[:, None]
    if problem.truncation:
        sides &= ~mesh.sides(mesh.boundary_facets[problem.truncation.face])
    if not (cells := sides.any(1)).any():
        return ExchangeLayers(sides, 0.0, 0.0)
    # A gate that is seldom open pushes its target back by more than the layer's thickness.
    effects = sharpest[cells] / (by_state.min(0)[cells] ** 2).clip(min=sharpest[cells])
    return ExchangeLayers(sides, float(sharpest[cells].max()), float(effects.max()))


def _where_they_differ(problem: Problem, first: MeshState, second: MeshState) -> Array:
    mesh = problem.mesh
    alike = (first.absorbing & second.absorbing) | (
        (first.reactivity + second.reactivity)[problem.outcome] == 0
    )
    sides = ~alike | problem.inhabited
    if first.bounds.speed.any() or second.bounds.speed.any():
        sides |= mesh.outer[mesh.facet_ids] | (problem.outcome > 0) | (mesh.dim == 1)
    tables = [
        switch.fastest
        for switch in problem.switches
        if not switch.rate.functions and switch.support.sides is None
    ]
    for state in first, second:
        tables += [
            *state.diffusivity.constants.T,
            *state.potential.constants.T,
            *state.drift.constants.T,
        ]
        if state.walls:
            sides |= state.walls.compartment > 0
    for values in filter(np.ptp, tables):
        largest = np.full(len(mesh.facets), -np.inf)
        np.maximum.at(largest, mesh.facet_ids, values[:, None])
        sides |= mesh.sides(mesh.facet_ids[largest[mesh.facet_ids] > values[:, None]])
    return sides
