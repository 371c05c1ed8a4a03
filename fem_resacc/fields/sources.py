"""Which states a density is made of, where, and at what rates."""

from typing import NamedTuple

import numpy as np

from ..fem.rims import Rims
from ..physics.coefficients import MeshCoefficient
from ..physics.mesh_state import MeshState
from ..physics.problem import Problem
from ..physics.supports import Support
from ..util.arrays import Array
from ..util.errors import InputError

_NO_LANDING = "No searcher from this start lands on that target."


class Source(NamedTuple):
    """One state's part of a density, on the places of a support."""

    state: int
    rate: MeshCoefficient | None
    """What its own density is multiplied by; None for its flux into absorbing facets."""


def occupied(problem: Problem, states: list[int], cells: Array) -> tuple[Support, list[Source]]:
    """For the time spent in these states, which are in the bulk or are one on a boundary."""
    support = Support(cells)
    if problem.states[states[0]].on_surface:
        support = problem.states[states[0]].support
    sources = []
    for state in states:
        counts = problem.counted(state)
        counts = counts if support.sides is not None else counts[cells]
        sources.append(Source(state, MeshCoefficient.constant(1.0 * counts)))
    return support, sources


def landed(problem: Problem, target: int) -> tuple[Support, list[Source]]:
    """For the captures by one target."""
    name, found = problem.outcomes[target].name, {}
    on_boundary = target < len(problem.physics.boundary_targets)
    for number, state in enumerate(problem.states):
        if on_boundary and _captured_at_rim(state, target):
            raise InputError(
                f"{name!r} captures the state {state.physics.name!r} along its rim, which no "
                "landing map can show. Map that state's occupancy instead."
            )
        sinks = state.reactive if on_boundary else state.absorption
        if sinks and len(places := np.flatnonzero(sinks.outcome == target)):
            found[number] = sinks.support.taken(places), sinks.rate.taken(places)
    if on_boundary:
        support = Support(*np.nonzero(problem.outcome == target + 1))
        sources = [Source(number, rate) for number, (_, rate) in found.items()]
        absorbs = [state.absorbing[support.cells, support.sides].any() for state in problem.states]
        sources += [Source(number, None) for number in np.flatnonzero(absorbs).tolist()]
    else:
        support, sources = _merged(problem, name, found)
    if not (sources and len(support.cells)):
        raise InputError(_NO_LANDING)
    return support, sources


def _captured_at_rim(state: MeshState, target: int) -> bool:
    if not (state.on_surface and state.physics.diffuses):
        return False
    return any(target in Rims.of(state, absorbing).outcome for absorbing in (True, False))


def _merged(
    problem: Problem, name: object, found: dict[int, tuple[Support, MeshCoefficient]]
) -> tuple[Support, list[Source]]:
    """The places of a volume target in any state, and each state's rate there."""
    found = {number: each for number, each in found.items() if not each[1].is_zero}
    kinds = {support.sides is None for support, _ in found.values()}
    if len(kinds) > 1:
        raise InputError(
            f"{name!r} captures both in the bulk and on a boundary, which no one landing map can "
            "show. Give those two absorptions different names."
        )
    if not kinds:
        raise InputError(_NO_LANDING)
    width = problem.mesh.dim + 1
    keys = [width * s.cells + (0 if s.sides is None else s.sides) for s, _ in found.values()]
    union, sources = np.unique(np.concatenate(keys)), []
    for (number, (_, rate)), own in zip(found.items(), keys):
        places = np.full(len(union), -1)
        places[np.searchsorted(union, own)] = np.arange(len(own))
        padded = MeshCoefficient.joined([rate, MeshCoefficient.constant(np.zeros(1))])
        sources.append(Source(number, padded.taken(places)))
    cells, sides = np.divmod(union, width)
    return Support(cells, None if kinds.pop() else sides), sources
