"""The geometry of a shape: a boolean combination of bodies."""

from functools import cached_property

import numpy as np

from ..meshing.csg.blueprint import Blueprint
from ..meshing.csg.expression import EMPTY, Expression
from ..util.arrays import Array
from ..util.errors import InputError
from ..util.meaning import Meaning
from .solid import Solid

_SAMPLES = 200
"""So many random points of its box find the inside of all but a very thin shape."""


class Combination(Solid):
    expression: Expression

    def __init__(self, expression: Expression) -> None:
        super().__init__(Blueprint(expression))

    def __meaning__(self) -> Meaning:
        return super().__meaning__()._replace(kind="Shape")

    @cached_property
    def witnesses(self) -> Array:
        """Points inside, which show without a mesh that the shape is not empty."""
        samples = np.random.default_rng(0).uniform(self.box[0], self.box[1], (_SAMPLES, self.dim))
        return samples[self.expression.contains(samples, 0.0)]

    def combined(self, operator: str, other: "Combination") -> "Combination":
        result = Combination(self.expression.combined(operator, other.expression))
        if (result.box[1] <= result.box[0]).any():
            raise InputError(EMPTY)
        witnesses = self.witnesses
        if operator != "|":
            witnesses = witnesses[other.expression.contains(witnesses, 0.0) == (operator == "&")]
        if len(witnesses) or operator == "|":
            result.witnesses = witnesses
        elif not len(result.witnesses):
            _ = result.cheapest_mesh
        return result
