"""The edge length wanted at each place."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from ...util.arrays import Array

_NEAREST = 12
"""Only so many seeds count for a place. Sizes grow too fast for farther ones to matter."""


@dataclass(frozen=True)
class Sizing:
    largest: float
    per_turn: float
    """The number of edges on a circle."""
    fineness: float
    """As in `MeshRequest`."""
    places: Array = field(default_factory=lambda: np.zeros((0, 3)))
    """Seeds, from which the size grows."""
    sizes: Array = field(default_factory=lambda: np.zeros(0))

    @cached_property
    def growth(self) -> float:
        """How fast edges may lengthen with distance from a small feature."""
        return 1 / self.fineness

    def seeded(self, places: Array, sizes: Array) -> "Sizing":
        small = sizes < self.largest
        places = np.pad(places[small], [(0, 0), (0, 3 - places.shape[1])])
        return replace(
            self, places=np.vstack([self.places, places]), sizes=np.r_[self.sizes, sizes[small]]
        )

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.places)

    def at(self, points: Array) -> Array:
        if not len(self.sizes):
            return np.full(len(points), self.largest)
        distances, seeds = self._tree.query(points, range(1, min(_NEAREST, len(self.sizes)) + 1))
        grown = np.maximum(self.sizes[seeds], self.growth * distances)
        return grown.min(1).clip(max=self.largest)

    def on_sphere(self, radius: float) -> float:
        """The longest edge wanted on a sphere, in units of its radius."""
        return min(2 * np.sin(np.pi / self.per_turn), self.largest / radius)

    def seeds_near(self, centres: Array, radii: Array) -> Array:
        """How many may shorten the edges on each of these spheres."""
        longest = radii * np.array([self.on_sphere(radius) for radius in radii])
        return self._tree.query_ball_point(
            centres, radii + longest / self.growth, return_length=True
        )

    def at_one(self, point: Array | tuple[float, float, float]) -> float:
        """For one point, trying all seeds is faster than the tree."""
        offsets = self.places - point
        squares = self.growth**2 * np.einsum("ij,ij->i", offsets, offsets)
        return min(self.largest, np.maximum(self.sizes**2, squares).min(initial=np.inf) ** 0.5)

    def for_gmsh(self, _dim: int, _tag: int, x: float, y: float, z: float, size: float) -> float:
        return min(size, self.at_one((x, y, z)))
