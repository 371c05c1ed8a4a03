"""The probability that the searcher is in some places and states, at given times.

It solves the transposed equation from the indicator of those, so one column serves every start.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from math import comb

import numpy as np
from scipy.sparse import csr_array

from ..fem.blocks import Block
from ..fem.indicators import indicators
from ..fem.starts.placing import Starts
from ..laplace.evolution import Evolution
from ..laplace.goal import Estimate, Goal
from ..laplace.krylov import Projection
from ..laplace.law import Floor
from ..laplace.shifts import SHIFT_TIMES
from ..mesh.splitting import Subdivision
from ..physics.selection import Selection
from ..util.arrays import Array
from ..util.errors import warn_accuracy
from .assessment import OrderValues
from .discretisation import Discretisation
from .level import Level
from .policy import POLICY
from .refiner import Refiner
from .task import Task

_RULES = 1, 2, 3, 4, 6, 7, 8, 10
"""The orders at which a start is integrated, until three agree."""


def latest_first(t: Array) -> Iterator[Array]:
    """The times in groups that one shift serves, so that early ones alone get the finest mesh."""
    least, _, most = SHIFT_TIMES
    spans = np.log(t.max() / t) / np.log(most / least)
    groups = (spans * np.ceil(spans.max()) / (spans.max() + 1e-9)).astype(int)
    return (np.flatnonzero(groups == group) for group in np.unique(groups))


def at_the_start(starts: Starts, selection: Selection, tol: float) -> Estimate:
    """For each start, the share of it that is selected. Higher orders have finer quadrature."""
    shares = [_selected(starts, selection, order) for order in _RULES[:3]]
    for order in _RULES[3:]:
        if np.ptp(shares[-3:], axis=0).max() <= tol / 2:
            break
        shares.append(_selected(starts, selection, order))
    if (errors := np.ptp(shares[-3:], axis=0)).max() > tol:
        warn_accuracy(
            f"tol={tol:g} was not met for the presence at t = 0: the error is about "
            f"{errors.max():.1e}, as the start changes sharply within cells. Ask for an early time."
        )
    return shares[-1], errors


def _selected(starts: Starts, selection: Selection, order: int) -> Array:
    mesh = starts.problem.mesh
    cells, chosen = Subdivision.of(mesh), 1 * selection.sides(mesh)
    total = np.zeros(len(starts.errors))
    for number in starts.shares.keys() & selection.states:
        # A field with two unknowns: one for what is left out, and one for what is chosen.
        support = starts.problem.states[number].support
        width = comb(order + mesh.dim - (support.sides is not None), order)
        if support.sides is None:
            block = Block(cells, order, chosen[:, :1].repeat(width, axis=1), size=2)
        else:
            dofs = chosen[support.cells, support.sides, None].repeat(width, axis=1)
            block = Block(cells, order, dofs, support.numbers(mesh), size=2)
        shares = [each.functional(block).toarray()[:, 1] for each in starts.by_state[number]]
        total += starts.shares[number] * np.concatenate(shares)
    return total


class PresenceRefiner(Refiner):
    """Begins from a discretisation of the same task, and leaves that as it is."""

    def __init__(
        self,
        task: Task,
        discretisation: Discretisation,
        solved: Iterable[Level],
        selection: Selection,
    ) -> None:
        problem = replace(task.problem, watched=selection.rim(task.problem.mesh))
        super().__init__(replace(task, problem=problem), discretisation, solved)
        self.selection, self._times = selection, np.zeros(0)
        self._courses: dict[Level, tuple[Array, Floor]] = {}

    def at(self, times: Array) -> "PresenceRefiner":
        """Itself, set to these times."""
        self._times = times
        self._courses.clear()
        self.forget_goals()
        return self

    def _evolution(self, level: Level) -> Evolution:
        """With resetting, a second column gives the chance of being free anywhere."""
        space, mass = level.space, level.pencil.system.mass
        resetting = level.problem.physics.resetting
        field = np.zeros((1, space.size))
        for block, state in zip(space.blocks, space.state_of):
            field[0, block.dofs] = state in self.selection.states
        sides = self.selection.sides(level.problem.mesh)
        sides = space.cells.sides(sides) if self.selection.is_boundary else sides[space.cells.root]
        chosen = sides[space.stencils.hosts, space.stencils.host_sides]
        loads = [mass.of_blocks(chosen).times(field)]
        if resetting:
            loads.append(mass.times(np.ones((1, space.size))))
        probe = csr_array(level.starts[:, : space.free])
        return Evolution(
            level.pencil,
            np.vstack(loads),
            probe,
            level.accuracy,
            forward=False,
            restart_rate=resetting,
        )

    def _course(self, level: Level) -> tuple[Array, Floor]:
        if level not in self._courses:
            evolution, t = self._evolution(level), self._times
            reading = partial(_at_starts, level.problem.physics.resetting)
            values = np.empty((len(t), level.starts.shape[0], 1))
            for shift, mine in evolution.shifts(t):
                space = evolution.space_for(shift, t[mine], reading)
                values[mine, :, 0] = evolution.course(space, t[mine], reading)
            self._courses[level] = values, evolution.floor
        return self._courses[level]

    def compare(self, goal: Goal, levels: Sequence[Level]) -> OrderValues:
        self._courses = {level: self._courses[level] for level in levels if level in self._courses}
        values, floors = zip(*map(self._course, levels))
        return OrderValues(values, np.ones(values[0].shape), max(floors), self._hidden(goal))

    def cell_errors(self, goal: Goal, ratios: Array, fine: Level, coarse: Level) -> Array:
        """At the time that is worst off, and for the starts that fail then."""
        worst = ratios.max(1).argmax()
        weights = np.where(ratios[worst] > POLICY.weighed * ratios[worst].max(), 1.0, 0.0)
        fields, evolutions = [], [self._evolution(level) for level in (fine, coarse)]
        ((shift, _),) = evolutions[0].shifts(self._times[[worst]])
        for level, evolution in zip((fine, coarse), evolutions):
            fields.append(np.zeros((1, level.space.size)))
            fields[-1][:, : level.space.free] = shift * evolution.solve(evolution.load[:1], shift)
        load = weights / np.linalg.norm(weights) @ evolutions[0].probe
        dual = np.zeros(fine.space.size)
        dual[: fine.space.free] = evolutions[0].solve(load[None], shift, reverse=True)[0]
        spaces = fine.space, coarse.space
        return np.nan_to_num(indicators(fine.problem, spaces, (fields[0], fields[1]), dual, shift))


def _at_starts(resetting: float, space: Projection, s: Array) -> Array:
    coefficients = space.coefficients(s)
    values = coefficients @ space.probed[:, : coefficients.shape[2]]
    return values[0] / (1 - resetting * values[-1])
