"""The states' shares at equilibrium, which weigh their equations.

Where the rates are in detailed balance, those weights make the system symmetric. Elsewhere they
come as near to that as they can, which keeps the reduced model stable.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, eye_array
from scipy.sparse.linalg import spsolve

from ..util.arrays import Array, components
from .mesh_state import MeshState
from .switches import Switch

_BALANCED = 1e-12
"""The logarithms of two fluxes that are equal differ by this much through rounding."""


class Balance(NamedTuple):
    log_shares: list[Array]
    """For each state and each of its places, apart from the potential."""
    is_detailed: bool


def balance_of(states: Sequence[MeshState], switches: Sequence[Switch]) -> Balance:
    """An immobile state may have another share in each place, as no gradient of it is taken."""
    unknowns, count = [], 0
    for state in states:
        places = len(state.support.cells)
        own = np.zeros(places, dtype=int)
        if state.physics.is_immobile:
            own = np.arange(places)
            if state.on_surface:
                facets = state.mesh.facet_ids[state.support.cells, state.support.sides]
                own = np.unique(facets, return_inverse=True)[1]
        unknowns.append(count + own)
        count += own.max(initial=0) + 1
    by_pair = {(each.source, each.to): each for each in switches}
    fluxes = {pair: _log_fluxes(states, unknowns, each) for pair, each in by_pair.items()}
    rows, exact = [np.zeros((3, 0))], True
    for (a, b), (keys, sources, logs) in fluxes.items():
        back_keys, destinations, back_logs = fluxes.get((b, a), (keys[:0], sources[:0], logs[:0]))
        shared, here, there = np.intersect1d(keys, back_keys, return_indices=True)
        rows.append(np.array([sources[here], destinations[there], logs[here] - back_logs[there]]))
        exact &= len(shared) == len(keys) and not by_pair[a, b].rate.functions
        exact &= _potentials_cancel(states[a], states[b])
    first, second, steps = np.unique(np.hstack(rows), axis=1)
    logs = _fitted(count, first.astype(int), second.astype(int), steps)
    misfit = abs(logs[second.astype(int)] - logs[first.astype(int)] - steps).max(initial=0)
    exact &= misfit <= _BALANCED * (1 + abs(logs).max())
    return Balance([logs[own] for own in unknowns], bool(exact))


def _log_fluxes(
    states: Sequence[MeshState], unknowns: Sequence[Array], switch: Switch
) -> tuple[Array, Array, Array]:
    """Where a switch acts: a key of the place, the share's number, and log (rate × e^−U)."""
    state, acts = states[switch.source], switch.fastest > 0
    support = switch.support.taken(acts)
    keys = places = support.cells
    if support.sides is not None:
        keys = support.cells * (state.mesh.dim + 1) + support.sides
        if state.on_surface:
            places = np.flatnonzero(acts)
    logs = np.log(switch.fastest[acts]) - state.potential.constants[places, 0]
    return keys, unknowns[switch.source][places], logs


def _potentials_cancel(first: MeshState, second: MeshState) -> bool:
    """Whether the parts that are functions are the same in both."""
    if not (first.potential.functions or second.potential.functions):
        return True
    calls = [
        [each.call.function for each in state.potential.functions] for state in (first, second)
    ]
    alike = first.on_surface == second.on_surface and not first.on_surface
    return (
        alike
        and calls[0] == calls[1]
        and np.array_equal(first.potential.source, second.potential.source)
    )


def _fitted(count: int, first: Array, second: Array, steps: Array) -> Array:
    """The x for which x[second] − x[first] is nearest to `steps`; 0 at the first of each part."""
    rows = np.arange(len(steps))
    entries = np.repeat([-1.0, 1.0], len(rows)), (np.r_[rows, rows], np.r_[first, second])
    anchors = np.unique(components(count, first, second), return_index=True)[1]
    differences, anchored = (
        csr_array(entries, (len(rows), count)),
        eye_array(count).tocsr()[anchors],
    )
    matrix = (differences.T @ differences + anchored.T @ anchored).tocsc()
    logs = np.zeros(count)
    # The second pass removes the rounding of the first, which grows with the number of cells.
    for _ in range(2):
        residual = differences.T @ (steps - differences @ logs) - anchored.T @ logs[anchors]
        logs = logs + spsolve(matrix, residual, permc_spec="COLAMD")
    return logs
