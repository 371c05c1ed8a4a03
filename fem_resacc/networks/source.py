"""From a problem on a network and its placed starts to exact answers."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array, hstack

from ..domains.places import cut_edges
from ..fem.starts.functionals import OverCells, OverSides, Points
from ..fem.starts.placing import Starts
from ..laplace.goal import Goal
from ..laplace.law import Floor, Law
from ..laplace.outcomes import of_targets
from ..physics.mesh_state import MeshState
from ..physics.outcomes import Kind
from ..physics.problem import Problem
from ..util.arrays import Array
from ..util.errors import warn_accuracy
from .circuit import AtNodes, Circuit, merged
from .equations import Equations
from .law import NetworkLaw, TooManyValues
from .spectrum import Spectrum
from .states.equations import StateEquations

_GROWTH = 30.0
"""With drift or a sink, rounding in the series of an edge may grow so much with each order."""
_SOLVER_SHARE = 1e-3
"""Of the tolerance, what SuperLU's rounding may take; the statistics amplify it a little."""
_LEAST_ERROR = 1e-12
"""SuperLU is not given up for less than this, which any large network reaches."""
_ELEMENTS_WORK, _WORK_PER_CELL = 1e6, 200
"""Finite elements reduce their model once for all s. They take about a third of this work."""
_MODELLED = {"drift", "potential", "resetting", "reactivity", "absorption", "states"}
FRONT_SHARE = 0.03
"""Of the tolerance, what inverting a time course with fronts may take."""


@dataclass(frozen=True)
class ExactNetwork:
    """Answers goals whose only error is then rounding."""

    outcomes: NetworkLaw
    law: Law
    """Of the targets alone."""
    tol: float
    most_work: float
    """The work on a series over many s beyond which finite elements are quicker."""

    @property
    def unknowns(self) -> int:
        return self.outcomes.unknowns

    def read(self, goal: Goal) -> tuple[Array, Array] | None:
        """The values and absolute errors; None if they miss the tolerance, or cost too much.

        Elements follow no front better, so a time course that has one is given with a warning.
        """
        outcomes = self.outcomes
        outcomes.allowed_at_fronts = FRONT_SHARE * self.tol / (10 * goal.sensitivity)
        at_fronts = goal.in_time and outcomes.front_error > 0
        outcomes.floor, outcomes.most_work = 0.0, np.inf if at_fronts else self.most_work
        outcomes.roughness = Floor(0.0, "rounding errors prevent it")
        try:
            values = goal.evaluate(self.law)
        except TooManyValues:
            return None
        error = outcomes.floor + outcomes.rounding * _GROWTH ** max(goal.moment - 2, 0)
        error += outcomes.roughness.error * (goal.sensitivity if at_fronts else 1)
        if at_fronts:
            error += FRONT_SHARE * self.tol
        if error > self.tol and not at_fronts:
            return None
        if error > self.tol and not goal.quiet:
            warn_accuracy(fronts_in_the_way(self.tol, goal.name, outcomes.roughness.reason))
        errors = error * goal.scale_of(self.law, values)
        errors[~(np.isfinite(values) & np.isfinite(errors))] = 0
        return values, errors


def fronts_in_the_way(tol: float, name: str, reason: str) -> str:
    return (
        f"tol={tol:g} may not be met for {name}: {reason}. A running state arrives in fronts; ask "
        "for times 2% or more away from them, or give it some diffusion."
    )


def has_exact_edges(starts: Starts) -> bool:
    """Whether the problem has constants on each edge of a finite network.

    An interval counts as a network if a state runs on it.
    """
    problem, mesh = starts.problem, starts.problem.mesh
    is_network = mesh.intervals is not None or (problem.physics.runs and not mesh.is_membrane)
    spread = [each for each in starts.placed if isinstance(each, OverCells | OverSides)]
    is_even = all(each.weight is None for each in spread)
    return (
        is_network and is_even and not (problem.truncation or problem.physics.features - _MODELLED)
    )


def law_of_outcomes(problem: Problem, starts: Starts, tol: float) -> NetworkLaw:
    """`problem` is on the mesh of the starts' own."""
    circuit = merged(_with_starts(_circuit(problem), starts))
    shares = np.array([starts.shares.get(state, 0.0) for state in range(len(problem.states))])
    equations = Equations(circuit) if problem.physics.is_plain else StateEquations(circuit, shares)
    return NetworkLaw(
        equations, Spectrum.of(problem, circuit), max(_SOLVER_SHARE * tol, _LEAST_ERROR)
    )


def exact_network(starts: Starts, tol: float) -> ExactNetwork | None:
    """None unless it `has_exact_edges`."""
    problem, mesh = starts.problem, starts.problem.mesh
    if not has_exact_edges(starts):
        return None
    with np.errstate(all="ignore"):
        outcomes = law_of_outcomes(problem, starts, tol)
        law = of_targets(outcomes, problem.outcomes)
        # Against a drift, times can pass the largest float.
        if not np.isfinite(law.moments(1)).all() or not law.moments(0).sum(-1).all():
            return None
    # To follow a drift, elements must be about D/v long.
    peclet = problem.lengths.against_drift * mesh.diameters
    cells = len(mesh.cells) + peclet.sum()
    return ExactNetwork(outcomes, law, tol, _ELEMENTS_WORK + _WORK_PER_CELL * cells)


def _circuit(problem: Problem) -> Circuit:
    mesh, states = problem.mesh, problem.states
    signed, nothing = mesh.edges[:, 0, 0], np.zeros(0, dtype=int)
    log_area = np.zeros(len(signed)) if mesh.log_area is None else mesh.log_area
    potential = np.hstack([state.potential.constants for state in states])
    switching = np.zeros((len(signed), len(states), len(states)))
    for switch in problem.switches:
        switching[:, switch.source, switch.to] = switch.fastest
    captures = [_captures(problem, k, log_area - potential[:, k]) for k in range(len(states))]
    return Circuit(
        mesh.cells,
        np.abs(signed),
        np.hstack([state.diffusivity.constants for state in states]),
        np.hstack([state.drift.constants for state in states]) * np.sign(signed)[:, None],
        log_area,
        potential,
        switching,
        csr_array(hstack([_sinks(problem, state) for state in states])),
        csr_array((len(signed), 0), dtype=bool),
        AtNodes(*map(np.concatenate, zip(*captures))),
        AtNodes(nothing, nothing, nothing),
    )


def _sinks(problem: Problem, state: MeshState) -> csr_array:
    count, width = len(problem.mesh.cells), len(problem.outcomes)
    rates = csr_array((count, width))
    if sinks := state.absorption:
        places = sinks.support.cells, sinks.outcome
        rates = csr_array((sinks.rate.constants[:, 0], places), shape=(count, width))
        rates.eliminate_zeros()
    if rate := problem.physics.resetting:
        places = np.arange(count), np.full(count, problem.outcome_of(Kind.RESTART))
        rates = rates + csr_array((np.full(count, rate), places), shape=(count, width))
    return rates


def _captures(problem: Problem, state: int, log_weight: Array) -> AtNodes:
    """A reactive node takes κ times the mean weight of its edges."""
    cells, sides = np.nonzero(problem.outcome)
    outcome = problem.outcome[cells, sides]
    nodes, first, number, degree = np.unique(
        problem.mesh.cells[cells, 1 - sides],
        return_index=True,
        return_inverse=True,
        return_counts=True,
    )
    total = np.full(len(nodes), -np.inf)
    np.logaddexp.at(total, number, log_weight[cells])
    rates = np.log(problem.states[state].reactivity[outcome[first]] / degree) + total
    return AtNodes(nodes, state * len(problem.outcomes) + outcome[first] - 1, rates)


def _with_starts(circuit: Circuit, starts: Starts) -> Circuit:
    """A start inside an edge becomes a node."""
    places: list[tuple[Array, Array, Array, Array]] = []
    spread = [(np.zeros(0, dtype=int),) * 2]
    column = 0
    for placed in starts.placed:
        if isinstance(placed, Points):
            count = len(placed.cells)
            columns = column + np.arange(count)
            places.append((placed.cells, placed.local[:, 1], columns, np.ones(count)))
            column += count
            continue
        if isinstance(placed, OverSides):
            cells, sides = np.nonzero(placed.share)
            shares = placed.share[cells, sides] / placed.share.sum()
            places.append((cells, 1.0 - sides, np.full(len(cells), column), shares))
        else:
            assert isinstance(placed, OverCells)
            cells = np.flatnonzero(placed.chosen)
            spread.append((cells, np.full(len(cells), column)))
        column += 1
    cells, columns = map(np.concatenate, zip(*spread))
    shape = len(circuit.ends), column
    members = csr_array((np.ones(len(cells), dtype=bool), (cells, columns)), shape=shape)
    circuit = replace(circuit, spread=members)
    if not places:
        return circuit
    cells, fractions, columns, shares = map(np.concatenate, zip(*places))
    pieces = cut_edges(circuit.ends, circuit.ends.max() + 1, cells, fractions)
    if len(pieces.ends) > len(circuit.ends):
        lengths = circuit.lengths[pieces.edge] * pieces.share
        circuit = circuit.of_edges(pieces.edge, pieces.ends, lengths)
    keys, number = np.unique(pieces.nodes * column + columns, return_inverse=True)
    nodes, columns = np.divmod(keys, column)
    return replace(circuit, points=AtNodes(nodes, columns, np.bincount(number, shares)))
