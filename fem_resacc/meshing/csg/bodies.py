"""The basic bodies. A body's name names its boundary and its region."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, fields
from functools import cached_property

import numpy as np

from ...util.arrays import Array, batches
from ...util.meaning import Meaning
from ..surfaces.repairs import Repair


@dataclass(frozen=True, eq=False)
class Body(ABC):
    name: str

    def __meaning__(self) -> Meaning:
        return Meaning.of_record(self, *(each.name for each in fields(self) if each.compare))

    @property
    @abstractmethod
    def box(self) -> Array:
        """The lower and upper corner of the box around it."""

    @property
    def thickness(self) -> float:
        """Its least width."""
        return float((self.box[1] - self.box[0]).min())

    @abstractmethod
    def holds(self, points: Array, slack: float = 0.0) -> Array:
        """Which of the points (n, dim) lie inside, or outside by at most `slack` of its size."""


class Convex(Body):
    @property
    @abstractmethod
    def volume(self) -> float:
        """In space."""

    @abstractmethod
    def depth(self, points: Array) -> Array:
        """Positive inside. It changes no faster than position, so it bounds the distance."""

    def holds(self, points: Array, slack: float = 0.0) -> Array:
        return self.depth(points) >= -slack * self.thickness


@dataclass(frozen=True, eq=False)
class Ellipsoid(Convex):
    """A disk, ellipse, ball or ellipsoid with axes along the coordinates."""

    center: Array
    radii: Array

    @cached_property
    def box(self) -> Array:
        return np.array([self.center - self.radii, self.center + self.radii])

    @property
    def volume(self) -> float:
        return float(4 / 3 * np.pi * self.radii.prod())

    @property
    def is_round(self) -> bool:
        return bool((self.radii == self.radii[0]).all())

    def depth(self, points: Array) -> Array:
        scaled = (points - self.center) / self.radii
        return (1 - np.sqrt(np.einsum("ij,ij->i", scaled, scaled))) * self.radii.min()


@dataclass(frozen=True, eq=False)
class Box(Convex):
    lower: Array
    upper: Array

    @cached_property
    def box(self) -> Array:
        return np.array([self.lower, self.upper])

    @property
    def volume(self) -> float:
        return float((self.upper - self.lower).prod())

    def depth(self, points: Array) -> Array:
        return np.minimum(points - self.lower, self.upper - points).min(1)


@dataclass(frozen=True, eq=False)
class Cylinder(Convex):
    start: Array
    end: Array
    radius: float

    @cached_property
    def length(self) -> float:
        return float(np.linalg.norm(self.end - self.start))

    @cached_property
    def direction(self) -> Array:
        return (self.end - self.start) / self.length

    @cached_property
    def box(self) -> Array:
        reach = self.radius * np.sqrt((1 - self.direction**2).clip(min=0))
        ends = np.array([self.start, self.end])
        return np.array([ends.min(0) - reach, ends.max(0) + reach])

    @property
    def thickness(self) -> float:
        return min(self.length, 2 * self.radius)

    @property
    def volume(self) -> float:
        return np.pi * self.radius**2 * self.length

    def depth(self, points: Array) -> Array:
        along = (points - self.start) @ self.direction
        across = np.linalg.norm(points - self.start - along[:, None] * self.direction, axis=1)
        return np.minimum(np.minimum(along, self.length - along), self.radius - across)


@dataclass(frozen=True, eq=False)
class Polygon(Body):
    vertices: Array
    """In either direction."""
    repairs: tuple[Repair, ...] = field(default=(), compare=False)

    @cached_property
    def box(self) -> Array:
        return np.array([self.vertices.min(0), self.vertices.max(0)])

    def holds(self, points: Array, slack: float = 0.0) -> Array:
        reach = slack * self.thickness
        starts = self.vertices @ [1, 1j]
        ends = np.roll(starts, -1)
        low, high = np.sort([starts.imag, ends.imag], axis=0)
        result = np.zeros(len(points), dtype=bool)
        for part in batches(len(points), len(starts)):
            places = points[part] @ [1, 1j]
            heights = places.imag[:, None]
            point, side = np.nonzero((heights >= low - reach) & (heights <= high + reach))
            a, b = starts[side] - places[point], ends[side] - places[point]
            # A ray from inside crosses an odd number of sides.
            crosses = ((a.imag > 0) != (b.imag > 0)) & (((a.conj() * b).imag > 0) == (b.imag > 0))
            inside = np.bincount(point[crosses], minlength=len(places)) % 2 == 1
            nearest = a + (b - a) * (a / (a - b)).real.clip(0, 1)
            inside[point[abs(nearest) <= reach]] = True
            result[part] = inside
        return result
