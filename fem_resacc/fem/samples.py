"""What a form needs at the quadrature points of some cells, or of one side of each."""

from functools import cached_property

import numpy as np

from ..mesh import simplex
from ..mesh.mesh import Mesh
from ..physics.coefficients import MeshCoefficient
from ..physics.supports import Pieces
from ..physics.values import unflattened
from ..util.arrays import Array
from .element import Rule, tabulate
from .weights import Weight


class Sample:
    """Arrays end with the axes (piece, point), as in scikit-fem.

    Where one is constant in each piece, a single point stands for all.
    """

    def __init__(
        self,
        mesh: Mesh,
        weight: Weight,
        pieces: Pieces,
        rule: Rule,
        points: Array | None = None,
        beyond: Pieces | None = None,
    ) -> None:
        """The `points` are barycentric; by default, those of the rule.

        On a wall, with the sides `beyond` it, the weight is the geometric mean of the two.
        """
        self.mesh, self.weight, self.pieces, self.rule = mesh, weight, pieces, rule
        cells = pieces.cells
        self.points = pieces.in_cells(tabulate(*rule).points) if points is None else points
        curved = len(mesh.curved) and mesh.curved_index[cells].max() >= 0
        tangents = mesh.tangents(cells, self.points if curved else self.points[:1])
        for side in pieces.side, pieces.rim:
            tangents = tangents if side is None else simplex.side_tangents(tangents, side)
        if pieces.side is None or (weight.on_surface and pieces.rim is None and mesh.dim > 1):
            # With the small axes outermost in memory, NumPy's loops are long.
            tangents = np.ascontiguousarray(tangents.transpose(2, 3, 0, 1)).transpose(2, 3, 0, 1)
            measure, gradients = simplex.frame(tangents)
            self.gradients = gradients.transpose(2, 3, 0, 1)
            """Those of the reference coordinates, with axes (direction, axis, piece, point)."""
        else:
            measure, self.gradients = simplex.measure(tangents), np.zeros((0, 0, 1, 1))
        log_weight = weight.log(pieces, self.points)
        if beyond:
            log_weight = (
                log_weight + weight.log(beyond, beyond.in_cells(tabulate(*rule).points))
            ) / 2
        self.dx = measure * np.exp(log_weight - weight.level[cells, None])
        """The weighted measure per unit of the reference piece's."""

    @cached_property
    def _positions(self) -> Array:
        return self.mesh.coordinates(self.pieces.cells, self.points)

    def _values(self, coefficient: MeshCoefficient) -> Array:
        return coefficient(self.pieces.places, lambda: self._positions)

    def constant(self, value: float | Array) -> Array:
        """A number, or one for each place of the support."""
        if isinstance(value, np.ndarray):
            return value[self.pieces.places, None]
        return np.full((1, 1), value)

    def scalar(self, coefficient: MeshCoefficient) -> Array:
        return self._values(coefficient)[..., 0]

    def vector(self, coefficient: MeshCoefficient) -> Array:
        values = self._values(coefficient)
        if self.mesh.axis is not None:
            values = values @ self.mesh.axis.basis.T
        return values.transpose(2, 0, 1)

    def tensor(self, coefficient: MeshCoefficient) -> Array:
        """A matrix, or a scalar where the coefficient is one."""
        values = self._values(coefficient)
        if values.shape[2] == 1:
            return values[..., 0]
        matrices = unflattened(values)
        if self.mesh.axis is not None:
            matrices = self.mesh.axis.basis @ matrices @ self.mesh.axis.basis.T
        return matrices.transpose(2, 3, 0, 1)

    def gradient(self, nodal: Array) -> Array:
        """That of a function given at every cell's nodes."""
        values = nodal[self.pieces.cells]
        slopes = (values - values[:, :1]) @ tabulate(*self.rule).gradients.transpose(1, 2, 0)
        return (self.gradients * slopes[:, None]).sum(0)
