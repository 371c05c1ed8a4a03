"""Coefficients given as constants, by region, or as functions of position."""

from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..mesh.mesh import Mesh
from ..util import checks
from ..util.arrays import Array
from ..util.errors import InputError
from ..util.meaning import Meaning
from ..util.portable import Portable, pinned
from .values import Requirements, as_matrices

CellsOf = Callable[[Hashable, Collection[Hashable]], tuple[Array, float]]
"""For a key of a mapping, and all its keys: the cells, and the direction that it gives a speed."""


@dataclass(frozen=True)
class Coefficient:
    """A user's coefficient, checked as far as it can be without a mesh."""

    name: str
    pieces: Mapping[Hashable, Array | Portable]
    """By region; the key None stands for everywhere. A matrix is flattened."""
    width: int
    """The number of components, unless it is a matrix."""
    positive: bool
    non_negative: bool = False
    matrix_size: int = 0
    """If it may be a symmetric positive-definite matrix, the number of rows."""

    def __meaning__(self) -> Meaning:
        return Meaning.of_record(self, "pieces")._replace(label=self.name)

    @staticmethod
    def parse(
        name: str,
        given: Any,
        width: int = 1,
        positive: bool = False,
        non_negative: bool = False,
        matrix_size: int = 0,
    ) -> "Coefficient":
        empty = Coefficient(name, {}, width, positive, non_negative, matrix_size)
        pieces: dict[Hashable, Array | Portable] = {}
        for region, value in (given if isinstance(given, Mapping) else {None: given}).items():
            if callable(value):
                pieces[region] = Portable(value)
            elif value is not None or positive:
                pieces[region] = empty._requirements(region).constant(value)
        return replace(empty, pieces=pieces)

    def pinned(self) -> "Coefficient":
        """With its functions as they are now."""
        functions = {key: value for key, value in self.pieces.items() if callable(value)}
        kept = {key: pinned(value, self.name) for key, value in functions.items()}
        return replace(self, pieces={**self.pieces, **kept})

    def _requirements(self, region: Hashable = None) -> Requirements:
        label = self.name if region is None else f"{self.name} in region {region!r}"
        return Requirements(label, self.width, self.positive, self.non_negative, self.matrix_size)

    @property
    def has_functions(self) -> bool:
        return any(map(callable, self.pieces.values()))

    @property
    def is_zero(self) -> bool:
        return not any(callable(value) or value.any() for value in self.pieces.values())

    @property
    def has_constant_matrices(self) -> bool:
        return any(not callable(each) and len(each) > self.width for each in self.pieces.values())

    def at(self, region: Hashable, points: Array) -> Array:
        """The values in a region at points (n, coordinate), with axes (n, component)."""
        value = self.pieces.get(region, self.pieces.get(None, np.zeros(self.width)))
        if callable(value):
            return self._requirements().evaluate(value, points)
        return np.tile(value, (len(points), 1))

    def everywhere(self, count: int = 1) -> "MeshCoefficient":
        """Bind a coefficient without regions to `count` places."""
        return self._bound(count, {None: (slice(None), 1.0)})[0]

    def on(
        self, mesh: Mesh, cells_of: CellsOf, count: int, directed: bool = False
    ) -> "MeshCoefficient":
        """Bind to `count` places. A `directed` one changes sign on an edge named backward."""
        self.check_positions(mesh)
        places: dict[Hashable, tuple[Array | slice, float]] = {}
        for region in self.pieces:
            cells, sign = (slice(None), 1.0) if region is None else cells_of(region, self.pieces)
            places[region] = cells, sign if directed else 1.0
        bound, given = self._bound(count, places)
        if self.positive and not given.all():
            if count != len(mesh.cells):
                raise InputError(f"{self.name} has no value on a part of its boundaries.")
            missing = [name for name, cells in mesh.regions.items() if not given[cells].all()]
            raise InputError(f"{self.name} has no value in region {checks.listing(missing)}.")
        return bound

    def where_given(
        self, mesh: Mesh, cells_of: CellsOf, count: int
    ) -> tuple[Array, "MeshCoefficient"]:
        """Those of `count` places that it names, and its binding to those alone."""
        if None in self.pieces:
            return np.arange(count), self.on(mesh, cells_of, count)
        self.check_positions(mesh)
        named = {region: cells_of(region, self.pieces)[0] for region in self.pieces}
        cells = np.unique(np.concatenate([np.zeros(0, dtype=int), *named.values()]))
        places = {region: (np.searchsorted(cells, own), 1.0) for region, own in named.items()}
        return cells, self._bound(len(cells), places)[0]

    def check_positions(self, mesh: Mesh) -> None:
        if self.has_functions and not mesh.space_dim:
            raise InputError(f"{self.name} as a function needs a 'pos' on every node.")

    def _bound(
        self, count: int, places: Mapping[Hashable, tuple[Array | slice, float]]
    ) -> tuple["MeshCoefficient", Array]:
        """The binding to `count` rows, given each piece's; and which rows have a piece."""
        width = self.matrix_size**2 if self.has_constant_matrices else self.width
        table, (source, owner) = np.zeros((count, width)), np.full((2, count), -1)
        functions: list[UserFunction] = []
        for number, (region, value) in enumerate(self.pieces.items()):
            rows, sign = places[region]
            given = np.zeros(width) if callable(value) else sign * as_matrices(value, width)
            # A single edge may override its region; two regions must not disagree.
            if number and not isinstance(region, tuple):
                differs = (table[rows] != given).any(1) | (source[rows] >= 0)
                for earlier in owner[rows][(owner[rows] >= 0) & differs][:1]:
                    other = list(self.pieces)[earlier]
                    raise InputError(
                        f"{self.name} is given twice where {other!r} and {region!r} overlap."
                    )
            table[rows], owner[rows], source[rows] = given, number, -1
            if callable(value):
                source[rows] = len(functions)
                functions.append(UserFunction(value, self._requirements(), sign))
        return MeshCoefficient(table, source, functions), owner >= 0


class UserFunction(NamedTuple):
    call: Portable
    requirements: Requirements
    sign: float


@dataclass(frozen=True, eq=False)
class MeshCoefficient:
    """A coefficient on numbered places, such as a mesh's cells: a constant or function in each."""

    constants: Array
    """Axes (place, component); zero where a function holds."""
    source: Array
    """Each place's number in `functions`, or -1."""
    functions: list[UserFunction]

    @staticmethod
    def constant(values: Array) -> "MeshCoefficient":
        return MeshCoefficient(values[:, None], np.full(len(values), -1), [])

    @staticmethod
    def joined(parts: Sequence["MeshCoefficient"]) -> "MeshCoefficient":
        """The places of all `parts`, one after another."""
        functions: list[UserFunction] = []
        sources = []
        for part in parts:
            sources.append(np.where(part.source < 0, -1, part.source + len(functions)))
            functions += part.functions
        constants = np.concatenate([part.constants for part in parts])
        return MeshCoefficient(constants, np.concatenate(sources), functions)

    def taken(self, places: Array) -> "MeshCoefficient":
        return replace(self, constants=self.constants[places], source=self.source[places])

    @property
    def is_zero(self) -> bool:
        return not self.functions and not self.constants.any()

    @property
    def may_be_positive(self) -> Array:
        return (self.source >= 0) | (self.constants[:, 0] > 0)

    def __call__(self, places: Array, positions: Callable[[], Array], strict: bool = True) -> Array:
        """Values with axes (place, point, component); one point stands for all if they agree."""
        values = self.constants[places, None]
        if not self.functions or (source := self.source[places]).max(initial=-1) < 0:
            return values
        x = positions()
        if source.min() == source.max():
            return self._evaluate(source[0], x, strict)
        values = np.repeat(values, x.shape[1], axis=1)
        order = np.argsort(source, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(source[order])) + 1):
            if (number := source[rows[0]]) >= 0:
                found = self._evaluate(number, x[rows], strict)
                values = as_matrices(values, found.shape[2])
                values[rows] = as_matrices(found, values.shape[2])
        return values

    def _evaluate(self, number: int, x: Array, strict: bool) -> Array:
        call, requirements, sign = self.functions[number]
        found = requirements.evaluate(call, x.reshape(-1, x.shape[2]), strict)
        return sign * found.reshape(*x.shape[:2], -1)
