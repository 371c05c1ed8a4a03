"""Bodies with a membership and a quadrature of their own, which owe nothing to the library."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import qmc

import fem_resacc as fr
from fem_resacc.util.arrays import Array

_CUBE = qmc.Sobol(3, seed=0).random_base2(17)
_SQUARE = _CUBE[: 2**15, :2]


class Part(NamedTuple):
    """The image under x ↦ centre + axes x of the unit ball, or of a cube or cylinder around it."""

    kind: str
    name: str
    centre: Array
    axes: Array

    def moved(self, turn: Array) -> "Part":
        return self._replace(centre=turn @ self.centre, axes=turn @ self.axes)

    def shape(self) -> fr.Shape:
        lengths, reach = np.linalg.norm(self.axes, axis=0), abs(self.axes).sum(1)
        if self.kind == "cylinder":
            ends = self.centre - self.axes[:, 2], self.centre + self.axes[:, 2]
            return fr.cylinder(*ends, lengths[0], self.name)
        if self.kind == "box":
            return fr.box(self.centre - reach, self.centre + reach, self.name)
        if self.kind == "ball":
            return fr.ball(self.centre, lengths[0], self.name)
        return fr.ellipsoid(self.centre, reach, self.name)

    def level(self, points: Array) -> Array:
        """Below 1 inside."""
        x, y, z = abs(np.linalg.inv(self.axes) @ (points - self.centre).T)
        if self.kind == "box":
            return np.maximum(np.maximum(x, y), z)
        return (
            np.maximum(np.hypot(x, y), z)
            if self.kind == "cylinder"
            else np.hypot(np.hypot(x, y), z)
        )

    def volume_rule(self) -> tuple[Array, float]:
        """Points inside, and the weight of each."""
        points = self.centre + (2 * _CUBE - 1) @ self.axes.T
        return points[self.level(points) < 1], 8 * abs(np.linalg.det(self.axes)) / len(points)

    def surface_rule(self) -> tuple[Array, Array]:
        """Points on the surface, and their weights."""
        points, normals = map(np.concatenate, zip(*_unit_faces(self.kind)))
        areas = np.linalg.norm(normals @ np.linalg.inv(self.axes), axis=1)
        weights = areas * abs(np.linalg.det(self.axes)) / len(_SQUARE)
        return self.centre + points @ self.axes.T, weights


def _unit_faces(kind: str) -> list[tuple[Array, Array]]:
    """Evenly spread points on each face, and their normals times the face's area."""
    u, v = 2 * _SQUARE.T - 1
    around, up = np.column_stack([np.cos(np.pi * u), np.sin(np.pi * u), 0 * u]), np.eye(3)[2]
    ups = np.tile(up, (len(u), 1))
    if kind == "box":
        top = np.column_stack([u, v, np.ones(len(u))])
        return [(s * np.roll(top, k, 1), 4 * np.roll(ups, k, 1)) for k in range(3) for s in (-1, 1)]
    if kind == "cylinder":
        disk = np.sqrt((v + 1) / 2)[:, None] * around
        ends = [(disk + sign * up, np.pi * ups) for sign in (-1, 1)]
        return [(around + np.outer(v, up), 4 * np.pi * around), *ends]
    sphere = np.sqrt(1 - v**2)[:, None] * around + np.outer(v, up)
    return [(sphere, 4 * np.pi * sphere)]


def ball(name: str, centre: Array, radius: float) -> Part:
    return Part("ball", name, centre, radius * np.eye(3))


def ellipsoid(name: str, centre: Array, radii: Array) -> Part:
    return Part("ellipsoid", name, centre, np.diag(radii))


def box(name: str, lower: ArrayLike, upper: ArrayLike) -> Part:
    return Part("box", name, np.add(lower, upper) / 2, np.diag(np.subtract(upper, lower) / 2))


def cylinder(name: str, start: Array, end: Array, radius: float) -> Part:
    across = np.linalg.svd([end - start])[2][1:]
    return Part(
        "cylinder", name, (start + end) / 2, np.vstack([radius * across, (end - start) / 2]).T
    )
