"""The terms of the equation. To add one, write its form in `forms.py` and list it here.

With the weight e^(−U) in the measure, the transposed problem is

    ∫ s u w + D ∇u·∇w − (v·∇u) w + (a + r) u w  +  ∫_targets κ u w  +  ∫_walls P [u][w].
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import Enum
from functools import partial

import numpy as np
from skfem import BilinearForm

from ..physics.outcomes import Kind
from ..physics.problem import Problem
from ..physics.supports import Sinks, Support
from ..physics.walls import Walls
from ..util.arrays import Array
from . import forms
from .samples import Sample

Values = dict[str, Array]
"""A form's coefficients by name."""


class Matrix(Enum):
    STIFFNESS = "K, in K + s M"
    MASS = "M"
    ARC = "what each moment takes from K on a self-similar face"


@dataclass(frozen=True, eq=False)
class Term:
    form: BilinearForm
    coefficients: Callable[[Sample], Values]
    support: Support | Walls | None = None
    """Where it acts; None for all cells."""
    matrix: Matrix = Matrix.STIFFNESS
    symmetric: bool = True
    outcome: int | Array | None = None
    """Where the searchers go that it removes: one outcome, or one for each place of `support`."""
    majorant: "Term | None" = None
    """A symmetric term that bounds this one, if it is not symmetric itself."""

    @property
    def error_share(self) -> "Term | None":
        """The term whose energy is this one's share of the error indicator.

        On sides there is none: by the trace theorem, diffusion's bounds it.
        """
        in_cells = self.support is None or getattr(self.support, "sides", True) is None
        return (self.majorant or self) if in_cells else None


def terms_of(problem: Problem) -> Iterator[Term]:
    yield from _storage(problem, None, 1.0)
    yield Term(forms.diffusion, lambda at: {"diffusivity": at.tensor(problem.diffusivity)})
    if not problem.drift.is_zero or problem.bounds.steep:
        upwinding = Term(forms.diffusion, partial(_numerical_diffusivity, problem))
        yield Term(
            forms.advection, partial(_velocity, problem), symmetric=False, majorant=upwinding
        )
    if problem.absorption:
        yield _loss(problem.absorption, 1.0)
    if sides := problem.reactive:
        yield _loss(sides, problem.share[sides.support.cells, sides.support.sides])
    if walls := problem.walls:
        yield Term(forms.transmission, partial(_permeability, walls), walls)
    yield from _far_face(problem)


def _storage(problem: Problem, support: Support | None, capacity: float) -> Iterator[Term]:
    """Room for searchers; resetting takes them from wherever they are."""
    yield Term(forms.mass, lambda at: {"capacity": at.constant(capacity)}, support, Matrix.MASS)
    if rate := problem.physics.resetting * capacity:
        restart = problem.outcome_of(Kind.RESTART)
        yield Term(forms.reaction, lambda at: {"rate": at.constant(rate)}, support, outcome=restart)


def _loss(sinks: Sinks, share: float | Array) -> Term:
    def rate(at: Sample) -> Values:
        return {"rate": at.scalar(sinks.rate) * at.constant(share)}

    return Term(forms.reaction, rate, sinks.support, outcome=sinks.outcome)


def _velocity(problem: Problem, at: Sample) -> Values:
    velocity = at.vector(problem.drift)
    if (potential := at.weight.continuous) is not None:
        velocity = velocity - forms.times(at.tensor(problem.diffusivity), at.gradient(potential))
    return {"velocity": velocity}


def _numerical_diffusivity(problem: Problem, at: Sample) -> Values:
    spacing = at.mesh.diameters[at.pieces.cells, None] / at.rule.order**2
    return {"diffusivity": at.constant(problem.bounds.speed) * spacing}


def _permeability(walls: Walls, at: Sample) -> Values:
    return {"permeability": at.scalar(walls.permeability) * at.constant(walls.share)}


def _far_face(problem: Problem) -> Iterator[Term]:
    """What stands in for the rest of an infinite domain. Its leak is among the reactive sides."""
    far, mesh = problem.far_face, problem.mesh
    if not (far.capacity or far.growth) or far.name not in mesh.boundary_facets:
        return
    face = Support(*np.nonzero(mesh.sides(mesh.boundary_facets[far.name])))
    if far.capacity:
        yield from _storage(problem, face, far.capacity)
    if far.growth:
        rate = far.growth * problem.diffusivity.constants[face.cells, 0]
        yield Term(forms.reaction, lambda at: {"rate": at.constant(rate)}, face, Matrix.ARC)
