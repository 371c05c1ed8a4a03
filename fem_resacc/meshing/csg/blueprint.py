"""All that a mesher needs to know of a solid."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ...util.arrays import Array
from ...util.errors import InputError
from ...util.meaning import Meaning
from ...util.portable import Portable
from .bodies import Body, Ellipsoid
from .expression import VOID, Expression


@dataclass(frozen=True, eq=False)
class CadFile:
    """The contents of a STEP or BREP file."""

    data: bytes
    suffix: str

    def __meaning__(self) -> Meaning:
        return Meaning.of_record(self, "data")


@dataclass(frozen=True, eq=False)
class Script:
    """A user's function that fills a pygmsh geometry."""

    build: Portable

    def __meaning__(self) -> Meaning:
        return Meaning.of_record(self, "build")


class Patch(NamedTuple):
    """The outer boundary inside a shape. Without a name it is cut out, but stays what it was."""

    name: str | None
    shape: Expression


@dataclass(frozen=True, eq=False)
class Blueprint:
    source: Expression | CadFile | Script
    patches: tuple[Patch, ...] = ()
    enclosure: Ellipsoid | None = None
    """If given, what is meshed is the space between the solid and this."""
    kept: tuple[str, ...] = ()
    """The solid's regions that stay beside that space."""
    region: str | None = None
    """One name for all of the solid, in place of its bodies' regions."""
    dividers: tuple[Expression, ...] = field(default=(), compare=False)
    """Shapes whose surfaces the cells must follow. They change no name, and so mean nothing."""

    @property
    def dividing_bodies(self) -> list[Body]:
        return [body for shape in self.dividers for body in shape.bodies]

    def region_of(self, body: Body) -> str:
        return body.name if body is self.enclosure else self.region or body.name

    def regions_at(self, shape: Expression, points: Array) -> Array:
        """For each point, the number of the first body of its region, or `VOID`."""
        boxes, low, high = (
            np.array([body.box for body in shape.bodies]),
            points.min(0),
            points.max(0),
        )
        held = [np.zeros(0, dtype=int)] * len(boxes)
        for k in np.flatnonzero(((boxes[:, 0] <= high) & (low <= boxes[:, 1])).all(1)):
            rows = np.flatnonzero(
                (boxes[k, 0, 0] <= points[:, 0]) & (points[:, 0] <= boxes[k, 1, 0])
            )
            held[k] = rows[shape.bodies[k].holds(points[rows])]
        first: dict[str, int] = {}
        numbers = [first.setdefault(self.region_of(body), k) for k, body in enumerate(shape.bodies)]
        return np.array([*numbers, VOID])[shape.owners(held, len(points))]

    @property
    def patch_names(self) -> tuple[str, ...]:
        return tuple(name for name, _ in self.patches if name is not None)


def ceded(
    boundaries: dict[str, list[Any]], patches: Iterable[tuple[str | None, list[Any]]]
) -> dict[str, list[Any]]:
    """The faces by name, after the named patches have taken theirs."""
    named = {name: faces for name, faces in patches if name is not None}
    for name, faces in named.items():
        if boundaries.get(name):
            raise InputError(f"The boundary {name!r} exists already; choose another name.")
        if not faces:
            raise InputError(f"The patch {name!r} is empty: its shape misses the boundary.")
    taken: set[Hashable] = {face for faces in named.values() for face in faces}
    rest = {name: [f for f in faces if f not in taken] for name, faces in boundaries.items()}
    return {name: faces for name, faces in rest.items() if faces} | named
