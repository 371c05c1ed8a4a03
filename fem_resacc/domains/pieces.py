"""One connected piece of a domain, and the sequence of them all."""

from collections.abc import Callable, Collection, Hashable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TypeVar, overload

from ..mesh.membranes import parted
from ..mesh.mesh import Mesh
from ..mesh.pieces import Partition
from ..mesh.request import MeshRequest
from ..mesh.splitting import refined_to
from ..meshing.cells.raw import place
from ..meshing.csg.expression import Expression
from ..util.arrays import Array
from ..util.errors import InputError
from ..util.meaning import Meaning
from .geometry import Derived, Geometry

T = TypeVar("T")


class Pieces(Sequence[T]):
    """Each is made when it is asked for, as a mask may have thousands."""

    def __init__(self, count: int, make: Callable[[int], T]) -> None:
        self._numbers, self._make = range(count), make

    def __len__(self) -> int:
        return len(self._numbers)

    @overload
    def __getitem__(self, index: int) -> T: ...
    @overload
    def __getitem__(self, index: slice) -> tuple[T, ...]: ...
    def __getitem__(self, index: int | slice) -> T | tuple[T, ...]:
        if isinstance(index, slice):
            return tuple(map(self._make, self._numbers[index]))
        if not -len(self) <= index < len(self):
            raise IndexError(f"There is no piece {index}: they are 0 to {len(self) - 1}.")
        return self._make(self._numbers[index])

    def __repr__(self) -> str:
        return f"<{len(self):,} pieces; the largest is {self[0]!r}>"


class Piece(Derived):
    """A piece of another geometry. In other meshes of that, a point inside finds it again."""

    def __init__(self, base: Geometry, number: int) -> None:
        super().__init__(base)
        self._number = number

    def __meaning__(self) -> Meaning:
        parts = {"base": self._base, "number": self._number, "inside": self._inside}
        return Meaning("Piece", {}, parts)

    @cached_property
    def _inside(self) -> Array:
        return self._base.partition.point_in(self._number)

    def _number_in(self, partition: Partition) -> int:
        if (number := partition.at(self._inside)) is None:
            raise InputError(
                f"The piece at {place(self._inside)} is too thin to be found in a new mesh. "
                "Build it as a domain of its own."
            )
        return number

    @cached_property
    def cheapest_mesh(self) -> Mesh:
        return _cut_out(self._base.partition, self._number)

    def mesh(self, request: MeshRequest) -> Mesh:
        whole = self._base.mesh(request if self.remeshes else replace(request, size=None))
        if whole is self._base.partition.mesh:
            mesh = self.cheapest_mesh
        else:
            partition = Partition(whole)
            mesh = _cut_out(partition, self._number_in(partition))
        return mesh if self.remeshes or request.size is None else refined_to(mesh, request.size)

    def _within(self, base: Geometry) -> "Piece":
        return Piece(base, self._number_in(base.partition))

    def half_plane(self, direction: Array | None = None) -> Geometry | None:
        half = self._base.half_plane(direction)
        return half and self._within(half)

    def divided(self, shape: Expression) -> Geometry | None:
        base = self._base.divided(shape)
        return base and self._within(base)

    @property
    def measure(self) -> float:
        return float(self._base.partition.measures[self._number])

    @property
    def boundaries(self) -> Collection[Hashable]:
        return tuple(self.cheapest_mesh.boundaries)

    @property
    def regions(self) -> Collection[str]:
        return tuple(self.cheapest_mesh.regions)

    def with_patch(self, name: str, shape: Expression | None) -> Geometry:
        if not self.remeshes or self.dim != self.space_dim or name in self._base.boundaries:
            return super().with_patch(name, shape)
        # A shape imprints the patch on its exact surface.
        piece = self._within(self._base.with_patch(name, shape))
        if name not in piece.boundaries:
            raise InputError(f"{name!r} would be empty: it covers no part of this piece.")
        return piece


def _cut_out(partition: Partition, number: int) -> Mesh:
    return parted(partition.mesh.subset(partition.of_cells == number))
