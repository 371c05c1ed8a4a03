"""A map on its grid, which can be sampled anew for a slice or beside other maps."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..adaptive.refiner import report
from ..laplace.goal import Goal
from ..util.arrays import Array
from ..util.errors import warn_accuracy
from .grid import Grid
from .policy import MAPS
from .refining import MapRefiner
from .sampling import Sampler, blunted
from .subject import MapFunction
from .sweeping import steepness, swept, turns_for

_LEEWAY = -MAPS.leeway, MAPS.leeway
_PASSES = 4
"""A better solution may ask for more nodes, and those for a better solution; rarely twice."""


class InSpace(NamedTuple):
    """A grid in the user's coordinates."""

    points: Array
    cells: Array
    source: Array
    """For each point, its node of the grid."""


@dataclass(frozen=True, eq=False)
class Sampled:
    function: MapFunction
    grid: Grid
    tol: float
    total: float
    """What the map integrates to; NaN if that is unknown, or it is no density."""

    @property
    def point_start(self) -> Array | None:
        """The start of a density, if that is a point. No node need lie on it."""
        sphere = self.function.subject.singular.sphere
        return sphere[0] if sphere and not sphere[1] else None

    @property
    def _integral_error(self) -> float:
        carrier = self.grid.carrier
        dim = carrier.dim if carrier.mesh.axis is None else carrier.dim + 1
        return max(self.tol, MAPS.integral[dim])

    def _most_cells(self) -> float:
        carrier = self.grid.carrier
        most = MAPS.most_cells[carrier.dim]
        if carrier.mesh.axis is not None:
            most = MAPS.most_swept // (MAPS.usual_turns * (carrier.dim + 1))
        return max(most, 2 * len(carrier.cells))

    def sampler(self, grid: Grid, shares: int = 1) -> Sampler:
        """One that has refined `grid` for this map, within `shares` times the budget."""
        carrier = grid.carrier
        between = MAPS.error_between(carrier.dim, self.tol)
        if carrier.mesh.axis is not None and carrier.dim == 2:
            between = MAPS.swept_between
        sampler = Sampler(self.function, grid, between, shares * self._most_cells())
        sampler.follow()
        if self.total > 0:
            # Three dimensions are dear, so what is promised there is well above what is tried.
            aim = min(self._integral_error, max(self.tol, MAPS.integral[carrier.dim] / 2))
            sampler.integrate_to(self.total, aim / 2)
        return sampler

    def finished(self, grid: Grid, values: Array, errors: Array) -> tuple[Array, Array]:
        """Values for users: within their bounds, and with an infinite error where singular."""
        subject = self.function.subject
        errors = np.where(np.isnan(values), np.nan, errors)
        if not subject.is_density:
            return values, errors
        distances = subject.distances(grid.nodes)
        values = blunted(subject, grid, values, distances).clip(min=0)
        singular, amounts = distances < subject.singular.gap, values * grid.node_weights
        if self.total > 0 and (held := amounts[singular].sum()):
            values[singular] *= 1 + np.clip((self.total - amounts.sum()) / held, *_LEEWAY)
        return values, np.where(singular, np.inf, errors)

    def in_space(self, grid: Grid, values: Array) -> InSpace:
        mesh, cells = grid.carrier.mesh, grid.cells.cells
        points = grid.points + mesh.origin
        if mesh.axis is None:
            return InSpace(points, cells, np.arange(len(points)))
        error = MAPS.swept_between / max(2, steepness(points, grid.ends, values))
        if self.total > 0:
            error = min(error, self.tol / 3)
        return InSpace(*swept(mesh.axis, points, cells, turns_for(cells, error)))

    def around_plane(self, normal: Array, through: Array) -> tuple[Array, Array, Array]:
        """The points, cells and values of a finer grid that covers only this plane."""
        mesh, origin = self.grid.carrier.mesh, self.grid.carrier.mesh.origin
        if mesh.axis is not None:
            sampler = Sampler(self.function, self.grid, MAPS.slice_between, 4 * self._most_cells())
            sampler.follow()
            flat = sampler.grid.points + origin, sampler.grid.cells.cells
            points, cells, source = swept(mesh.axis, *flat, MAPS.slice_turns, (normal, through))
            return points, cells, sampler.values[source]

        def cut(grid: Grid) -> Array:
            heights = (grid.points + origin - through) @ normal
            slack = 1e-6 * np.ptp(heights)
            corners = heights[grid.cells.cells]
            return (corners.min(1) <= slack) & (corners.max(1) >= -slack)

        if not (reached := cut(self.grid)).any():
            return self.grid.points + origin, self.grid.cells.cells[:0], self.grid.points[:, 0]
        grid = self.grid.subset(reached)
        sampler = Sampler(self.function, grid, MAPS.slice_between, self._most_cells() / 2)
        sampler.follow(cut)
        return sampler.grid.points + origin, sampler.grid.cells.cells, sampler.values

    def check_integral(self, name: str, integral: float) -> None:
        if (miss := abs(integral - self.total)) > self._integral_error * self.total:
            warn_accuracy(
                f"The straight cells of {name} miss its integral by {miss / self.total:.1e}. "
                "Take totals from the passage itself."
            )


def sample(refiner: MapRefiner, goal: Goal, whole: bool) -> tuple[Sampled, Array, Array]:
    """A map, and its values and errors. `whole` says whether it covers all of a density."""
    tol = refiner.task.options.tol
    grid = Grid.first([refiner.function(goal)])
    state, sampler = refiner.refine_on(grid, goal), None
    for _ in range(_PASSES):
        function, before = refiner.function(goal), refiner.discretisation
        total = function.fine.total if whole else np.nan
        sampler = Sampled(function, grid, tol, total).sampler(grid)
        if sampler.grid is grid:
            break
        grid = sampler.grid
        state = refiner.refine_on(grid, goal)
        if refiner.discretisation is before or state.result.assessment.ratio > 1:
            break
    values, errors = (each[0, :, 0] for each in report(goal, state, refiner.task))
    if sampler and (share := sampler.visibly_off()) > MAPS.visible[1]:
        warn_accuracy(
            f"{goal.name.capitalize()} has more detail than its {len(values):,} nodes can show: "
            f"between them, {share:.0%} of it is over {MAPS.visible[0]:.0%} off."
        )
    sampled = Sampled(refiner.function(goal), grid, tol, total)
    return sampled, *sampled.finished(grid, values, errors)


def on_one_grid(maps: Sequence[Sampled]) -> tuple[InSpace, list[tuple[Array, Array]]]:
    """Maps on one carrier: a grid that follows them all, and each one's values and errors."""
    grid = Grid.first([each.function for each in maps])
    for number, each in enumerate(maps, 1):
        grid = each.sampler(grid, min(number, 3)).grid
    found = [each.finished(grid, *each.function.with_errors(grid.nodes)) for each in maps]
    space = maps[0].in_space(grid, found[0][0])
    return space, [(values[space.source], errors[space.source]) for values, errors in found]
