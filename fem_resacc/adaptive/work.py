"""Predicting the time that a discretisation takes. It is modelled, so choices repeat.

The constants are seconds measured on one core, by dimension.
"""

from dataclasses import dataclass
from math import comb

from ..linalg.choice import Fill
from .memory import memory
from .plan import Plan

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
    fill: Fill
    max_memory: float

    def of_mesh(self, plan: Plan) -> float:
        return _A_MESH + _A_CELL[plan.problem.mesh.dim - 1] * len(plan.topology.cells.cells)

    def of_order(self, plan: Plan, order: int) -> float:
        dim, unknowns = plan.problem.mesh.dim, plan.topology.unknowns(order := max(order, 1))
        entries = len(plan.topology.cells.cells) * comb(order + dim, dim) ** 2
        factors = _AN_OPERATION * self.fill.operations * unknowns**2
        seconds = (
            _A_LEVEL + _AN_UNKNOWN[dim - 1] * unknowns + _AN_ENTRY[dim - 1] * entries + factors
        )
        spare = self.max_memory - memory(unknowns, dim, order, plan.columns)
        fits = self.fill.least_bytes * unknowns ** (4 / 3) <= max(spare, 0)
        return seconds if fits else _ITERATING * seconds
