"""Named shapes and their boolean combinations."""

from functools import cached_property

import numpy as np

from ..meshing.csg.blueprint import Blueprint
from ..meshing.csg.expression import EMPTY, Expression
from ..util.arrays import Array
from ..util.errors import InputError
from .solid import Solid

_SAMPLES = 200


class Shape(Solid):
    """A solid that combines with others by `-`, `|` and `&`.

    Each piece of boundary keeps its shape's name. Each shape that adds material is also a region;
    where several overlap, the last one named has it.

    Examples
    --------
    >>> import fem_resacc as fr
    >>> cell = fr.disk([0, 0], 2, "membrane") - fr.disk([0.5, 0], 1, "nucleus")
    >>> cell.boundaries
    ('membrane', 'nucleus')
    """

    def __init__(self, expression: Expression) -> None:
        super().__init__(Blueprint(expression))

    @property
    def _shape(self) -> Expression:
        assert isinstance(self._blueprint.source, Expression)
        return self._blueprint.source

    def _contains(self, points: Array) -> Array:
        return self._shape.contains(points)

    @cached_property
    def _witnesses(self) -> Array:
        """Points inside, which show without a mesh that the shape is not empty."""
        samples = np.random.default_rng(0).uniform(self._box[0], self._box[1], (_SAMPLES, self.dim))
        return samples[self._shape.contains(samples, 0.0)]

    def _combined(self, operator: str, other: "Shape") -> "Shape":
        if not isinstance(other, Shape) or other.dim != self.dim:
            raise InputError(f"A {self.dim}D shape combines only with another {self.dim}D shape.")
        result = Shape(self._shape.combined(operator, other._shape))
        if (result._box[1] <= result._box[0]).any():
            raise InputError(EMPTY)
        witnesses = self._witnesses
        if operator != "|":
            witnesses = witnesses[other._shape.contains(witnesses, 0.0) == (operator == "&")]
        if len(witnesses) or operator == "|":
            result._witnesses = witnesses
        elif not len(result._witnesses):
            _ = result._cheapest
        return result

    def __sub__(self, other: "Shape") -> "Shape":
        return self._combined("-", other)

    def __or__(self, other: "Shape") -> "Shape":
        return self._combined("|", other)

    def __and__(self, other: "Shape") -> "Shape":
        return self._combined("&", other)
