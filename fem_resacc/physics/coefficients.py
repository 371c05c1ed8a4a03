"""Coefficients given as constants, by region, or as functions of position."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..domains.domain import Domain
from ..domains.unbounded import Unbounded
from ..mesh.mesh import Mesh
from ..util import checks
from ..util.arrays import Array
from ..util.errors import InputError
from ..util.portable import Portable


@dataclass(frozen=True)
class Coefficient:
    """A user's coefficient, checked as far as it can be without a mesh."""

    name: str
    pieces: Mapping[Hashable, Array | Portable]
    """By region; the key None stands for everywhere."""
    width: int
    """The number of components."""
    positive: bool

    @staticmethod
    def parse(name: str, given: Any, width: int = 1, positive: bool = False) -> "Coefficient":
        pieces: dict[Hashable, Array | Portable] = {}
        for region, value in (given if isinstance(given, Mapping) else {None: given}).items():
            label = name if region is None else f"{name} in region {region!r}"
            if callable(value):
                pieces[region] = Portable(value)
            elif value is not None or positive:
                pieces[region] = constant = checks.finite_array(value, label).ravel()
                if len(constant) != width:
                    wanted = "a single number" if width == 1 else f"a vector of {width} numbers"
                    raise InputError(f"{label} must be {wanted} or a function of x, not {value!r}.")
                if positive:
                    checks.positive(constant[0], label)
        return Coefficient(name, pieces, width, positive)

    def far_value(self, domain: Unbounded) -> float:
        """The constant far out in an infinite domain; the size, if it is a vector."""
        if any(callable(v) or isinstance(key, tuple) for key, v in self.pieces.items()):
            raise InputError(
                f"On an infinite domain {self.name} must be a constant, or given by region. "
                "For more, give the wedge a radius or the tree a number of generations."
            )
        value = np.asarray(self.pieces.get(domain._far_region, self.pieces.get(None, [0.0])))
        return float(value[0] if len(value) == 1 else np.linalg.norm(value))

    def everywhere(self) -> "MeshCoefficient":
        """Bind a coefficient without regions to a single cell, number 0."""
        value = self.pieces[None]
        if callable(value):
            return MeshCoefficient(self, np.zeros((1, self.width)), np.array([0]), [(value, 1.0)])
        return MeshCoefficient(self, value[None], np.array([-1]), [])

    def on(self, domain: Domain, mesh: Mesh, directed: bool = False) -> "MeshCoefficient":
        """Bind to a mesh. A `directed` coefficient changes sign on an edge named backward."""
        table = np.full((len(mesh.cells), self.width), np.nan)
        source, owner = np.full((2, len(mesh.cells)), -1)
        functions: list[tuple[Portable, float]] = []
        for number, (region, value) in enumerate(self.pieces.items()):
            cells, sign = (slice(None), 1.0) if region is None else domain._cells(mesh, region)
            sign = sign if directed else 1.0
            if callable(value) and not mesh.points.shape[1]:
                raise InputError(f"{self.name} as a function needs a 'pos' on every node.")
            given = 0.0 if callable(value) else sign * value
            # A single edge may override its region; two regions must not disagree.
            clash = (owner[cells] >= 0) & ((table[cells] != given).any(1) | (source[cells] >= 0))
            if clash.any() and not isinstance(region, tuple):
                other = list(self.pieces)[owner[cells][clash][0]]
                raise InputError(
                    f"{self.name} is given twice where {other!r} and {region!r} overlap."
                )
            table[cells], owner[cells] = given, number
            source[cells] = len(functions) if callable(value) else -1
            functions += [(value, sign)] if callable(value) else []
        if self.positive and (owner < 0).any():
            missing = [name for name, cells in mesh.regions.items() if (owner[cells] < 0).any()]
            raise InputError(f"{self.name} has no value in region {checks.listing(missing)}.")
        return MeshCoefficient(self, np.nan_to_num(table), source, functions)


@dataclass(frozen=True, eq=False)
class MeshCoefficient:
    """A coefficient on the cells of a mesh: a constant or a function in each."""

    given: Coefficient
    constants: Array
    source: Array
    functions: list[tuple[Portable, float]]

    @property
    def is_zero(self) -> bool:
        return not self.functions and not self.constants.any()

    def __call__(self, roots: Array, positions: Callable[[], Array]) -> Array:
        """Values with axes (cell, point, component); one point stands for all if they agree."""
        values = self.constants[roots, None]
        if not (self.source[roots] >= 0).any():
            return values
        x = positions()
        values = np.repeat(values, x.shape[1], axis=1)
        for number, (function, sign) in enumerate(self.functions):
            if len(rows := np.flatnonzero(self.source[roots] == number)):
                found = self._evaluate(function, x[rows].reshape(-1, x.shape[2]))
                values[rows] = sign * found.reshape(len(rows), x.shape[1], -1)
        return values

    def _evaluate(self, function: Portable, points: Array) -> Array:
        name, width, count = self.given.name, self.given.width, len(points)
        try:
            with np.errstate(all="ignore"):
                answer = function(points.T.copy())
            if isinstance(answer, list | tuple) and len(answer) == width:
                answer = [np.broadcast_to(component, count) for component in answer]
            values = np.asarray(answer)
        except (TypeError, ValueError, IndexError) as error:
            raise InputError(
                f"{name}(x) failed on x of shape {points.T.shape}: {error}. "
                "It must take many points at once."
            ) from error
        constant = values.shape in ((width,), (width, 1)) or (width == 1 and values.ndim == 0)
        fits = values.shape == (width, count) or (width == 1 and values.shape == (count,))
        if values.dtype.kind not in "biuf" or not (constant or fits):
            raise InputError(
                f"{name}(x) returned {values.dtype} of shape {values.shape} for x of shape "
                f"{points.T.shape}; it must return real numbers of shape "
                f"{(count,) if width == 1 else (width, count)}."
            )
        values = np.broadcast_to(values.reshape(width, -1), (width, count)).T.astype(float)
        valid = np.isfinite(values) & ((values > 0) | (not self.given.positive))
        for i, j in np.argwhere(~valid)[:1]:
            rule = "positive and finite" if self.given.positive else "finite"
            place = ", ".join(f"{coordinate:.6g}" for coordinate in points[i])
            raise InputError(f"{name} must be {rule}, but is {values[i, j]:g} at x = ({place}).")
        return values
