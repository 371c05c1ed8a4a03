"""Predicting the time that a discretisation takes. It is modelled, so choices repeat.

The constants are seconds measured on one core, by dimension.
"""

from dataclasses import dataclass
from math import comb

from ..linalg.choice import Fill
from .discretisation import Discretisation
from .layout import Layout
from .task import Task

_A_MESH, _A_CELL = 0.015, (5e-6, 25e-6, 60e-6)
"""For each new mesh: its geometry and its partition."""
_A_LEVEL, _AN_UNKNOWN, _AN_ENTRY = 0.006, (4e-6, 4e-6, 10e-6), (30e-9, 30e-9, 50e-9)
"""For each order on it, with the entries of the cells' matrices."""
_AN_OPERATION = 4e-11
"""In 3D, for the factors."""
_ITERATING = 10
"""How much longer a level takes whose factors do not fit."""


@dataclass(frozen=True)
class Work:
    task: Task
    fill: Fill

    def of_mesh(self, layout: Layout) -> float:
        return _A_MESH + _A_CELL[layout.dim - 1] * len(layout.topology.cells.cells)

    def of_order(self, layout: Layout, order: int) -> float:
        level = Discretisation(layout, max(order, 1))
        dim, unknowns = layout.dim, self.task.unknowns(level)
        width = self.task.fields * comb(level.order + dim, dim)
        entries = len(layout.topology.cells.cells) * width**2
        factors = _AN_OPERATION * self.fill.operations * unknowns**2
        seconds = (
            _A_LEVEL + _AN_UNKNOWN[dim - 1] * unknowns + _AN_ENTRY[dim - 1] * entries + factors
        )
        return seconds if self._factors_fit(level) else _ITERATING * seconds

    def _factors_fit(self, level: Discretisation) -> bool:
        needed = self.fill.least_bytes * self.task.unknowns(level) ** (4 / 3)
        return needed <= max(self.task.spare_memory(level), 0)

    def affords(self, discretisation: Discretisation) -> bool:
        """A system with states is never solved by iteration, so its factors must fit too."""
        solvable = self.task.problem.physics.is_plain or self._factors_fit(discretisation)
        return solvable and self.task.affords(discretisation)
