"""The basic shapes. A shape's `name` names its boundary and its region."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..mesh.curving import Projection, onto_ellipsoid
from ..util import checks
from ..util.arrays import Array, batches
from ..util.errors import InputError
from .shapes import Primitive, Shape

_SLACK = 1e-9
"""Points this close to a shape, relative to its size, are on it."""


def _vector(values: ArrayLike, name: str, *dims: int) -> Array:
    vector = checks.finite_array(values, name)
    if vector.ndim != 1 or len(vector) not in dims:
        raise InputError(f"{name} must have {' or '.join(map(str, dims))} coordinates: {values!r}")
    return vector


def _xyz(vector: Array) -> list[float]:
    return [*vector, 0.0][:3]


class _Ellipsoid(Primitive):
    def __init__(self, center: Array, radii: Array, name: str) -> None:
        for radius in radii:
            checks.positive(radius, "A radius")
        super().__init__(name, center - radii, center + radii)
        self._center, self._radii = center, radii

    def _create(self, occ: Any, origin: Array, scale: float) -> int:
        center, radii = _xyz((self._center - origin) / scale), self._radii / scale
        if self.dim == 2:
            major = [1, 0, 0] if radii[0] >= radii[1] else [0, 1, 0]
            return occ.addDisk(*center, radii.max(), radii.min(), zAxis=[0, 0, 1], xAxis=major)
        tag = occ.addSphere(*center, radii[0])
        if np.ptp(radii) > 0:
            occ.dilate([(3, tag)], *center, *(radii / radii[0]))
        return tag

    def _surfaces(self, origin: Array, scale: float) -> list[Projection]:
        return [onto_ellipsoid((self._center - origin) / scale, self._radii / scale)]

    def _holds(self, points: Array) -> Array:
        return (((points - self._center) / self._radii) ** 2).sum(1) <= 1 + _SLACK


class _Box(Primitive):
    def _create(self, occ: Any, origin: Array, scale: float) -> int:
        corner, sides = _xyz((self._box[0] - origin) / scale), np.ptp(self._box, axis=0) / scale
        return (occ.addRectangle if self.dim == 2 else occ.addBox)(*corner, *sides)

    def _holds(self, points: Array) -> Array:
        return (abs(points - self._box.mean(0)) <= np.ptp(self._box, axis=0) * (0.5 + _SLACK)).all(
            1
        )


class _Cylinder(Primitive):
    def __init__(self, base: Array, axis: Array, radius: float, name: str) -> None:
        reach = radius * np.sqrt((1 - axis**2 / (axis @ axis)).clip(min=0))
        super().__init__(name, base + axis.clip(max=0) - reach, base + axis.clip(min=0) + reach)
        self._base, self._axis, self._radius = base, axis, radius

    def _create(self, occ: Any, origin: Array, scale: float) -> int:
        return occ.addCylinder(*np.r_[self._base - origin, self._axis, self._radius] / scale)

    def _holds(self, points: Array) -> Array:
        along = (points - self._base) @ self._axis / (self._axis @ self._axis)
        across = np.linalg.norm(points - self._base - along[:, None] * self._axis, axis=1)
        return (abs(along - 0.5) <= 0.5 + _SLACK) & (across <= self._radius * (1 + _SLACK))


def _cross(a: Array, b: Array) -> Array:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


class _Polygon(Primitive):
    def __init__(self, vertices: Array, name: str) -> None:
        super().__init__(name, vertices.min(0), vertices.max(0))
        self._vertices, self._sides = vertices, np.roll(vertices, -1, axis=0) - vertices
        for part in batches(len(vertices), 8 * len(vertices)):
            offsets, own = vertices - vertices[part, None], self._sides[part, None]
            ends = np.roll(offsets, -1, axis=1)
            apart = np.sign(_cross(own, offsets)) * np.sign(_cross(own, ends)) < 0
            apart &= (
                np.sign(_cross(self._sides, offsets)) * np.sign(_cross(self._sides, offsets - own))
                < 0
            )
            for i, j in np.argwhere(apart)[:1]:
                raise InputError(
                    f"The polygon crosses itself: sides {part.start + i} and {j} meet. "
                    "List the points in their order around the outline."
                )
        area = abs(_cross(vertices - vertices[0], self._sides).sum()) / 2
        if area <= 1e-12 * np.ptp(self._box, axis=0).max() ** 2:
            raise InputError("The polygon is empty: its points lie on one line.")

    def _create(self, occ: Any, origin: Array, scale: float) -> int:
        corners = [occ.addPoint(*_xyz(vertex)) for vertex in (self._vertices - origin) / scale]
        sides = [occ.addLine(a, b) for a, b in zip(corners, corners[1:] + corners[:1])]
        return occ.addPlaneSurface([occ.addCurveLoop(sides)])

    def _holds(self, points: Array) -> Array:
        result = np.empty(len(points), dtype=bool)
        for part in batches(len(points), 8 * len(self._vertices)):
            start = self._vertices - points[part, None]
            end = start + self._sides
            turns = np.arctan2(_cross(start, end), (start * end).sum(-1))
            result[part] = (abs(turns.sum(1)) > 1) | (abs(turns) > np.pi - _SLACK).any(1)
        return result


def disk(center: ArrayLike, radius: float, name: str = "disk") -> Shape:
    """A disk in the plane."""
    radii = np.full(2, checks.positive(radius, "radius"))
    return _Ellipsoid(_vector(center, "center", 2), radii, name)


def ball(center: ArrayLike, radius: float, name: str = "ball") -> Shape:
    """A ball in space."""
    radii = np.full(3, checks.positive(radius, "radius"))
    return _Ellipsoid(_vector(center, "center", 3), radii, name)


def ellipse(center: ArrayLike, radii: ArrayLike, name: str = "ellipse") -> Shape:
    """An ellipse with semi-axes `radii` along x and y."""
    return _Ellipsoid(_vector(center, "center", 2), _vector(radii, "radii", 2), name)


def ellipsoid(center: ArrayLike, radii: ArrayLike, name: str = "ellipsoid") -> Shape:
    """An ellipsoid with semi-axes `radii` along x, y and z."""
    return _Ellipsoid(_vector(center, "center", 3), _vector(radii, "radii", 3), name)


def box(lower: ArrayLike, upper: ArrayLike, name: str = "box") -> Shape:
    """The rectangle or box between two opposite corners, with sides along the axes."""
    low = _vector(lower, "lower", 2, 3)
    high = _vector(upper, "upper", len(low))
    if (high <= low).any():
        raise InputError(f"The box is empty: upper {high} must exceed lower {low} on every axis.")
    return _Box(name, low, high)


def cylinder(start: ArrayLike, end: ArrayLike, radius: float, name: str = "cylinder") -> Shape:
    """The cylinder whose axis runs from the point `start` to the point `end`."""
    base = _vector(start, "start", 3)
    axis = _vector(end, "end", 3) - base
    if not axis.any():
        raise InputError("The cylinder is empty: its start and end are the same point.")
    return _Cylinder(base, axis, checks.positive(radius, "radius"), name)


def polygon(points: ArrayLike, name: str = "polygon") -> Shape:
    """The polygon through `points`, of shape (n, 2), listed in either direction."""
    vertices = checks.finite_array(points, "points")
    if vertices.ndim == 2:
        vertices = vertices[(vertices != np.roll(vertices, -1, axis=0)).any(1)]
    if vertices.ndim != 2 or vertices.shape[1] != 2 or len(vertices) < 3:
        raise InputError("A polygon needs at least 3 distinct points, in an array of shape (n, 2).")
    return _Polygon(vertices, name)
