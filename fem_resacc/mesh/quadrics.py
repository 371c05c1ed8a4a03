"""Planes and surfaces of the second degree, and recognising one in a condition."""

from dataclasses import dataclass, replace

import numpy as np

from ..util.arrays import Array
from .cutting import Inside
from .splitting import turning_points

_FITTED = 60
"""So many points of a surface overdetermine a quadric's ten coefficients well."""
_EXACT_FIT = 1e-9
"""The residual of a fit, over the largest singular value, that rounding explains."""


@dataclass(frozen=True, eq=False)
class Quadric:
    """The zeros of y · `square` y + `slope` · y + `level`, for y = x − `centre`.

    That function is positive on the inner side.
    """

    centre: Array
    square: Array
    slope: Array
    level: float
    box: Array
    """The lower and upper corner of a box around the part that matters."""

    @staticmethod
    def plane(point: Array, inward: Array, box: Array) -> "Quadric":
        return Quadric(point, np.zeros((len(point), len(point))), inward, 0.0, box)

    def __call__(self, points: Array) -> Array:
        offsets = points - self.centre
        return np.vecdot(offsets @ self.square + self.slope, offsets) + self.level

    def gradient(self, points: Array) -> Array:
        return 2 * (points - self.centre) @ self.square + self.slope

    @property
    def bend(self) -> float:
        """Half of its largest second derivative in any direction."""
        return float(np.linalg.norm(self.square, 2))

    def seen_from(self, origin: Array) -> "Quadric":
        return replace(self, centre=self.centre - origin, box=self.box - origin)

    def steps_to(self, levels: Array | float, points: Array, along: Array) -> Array:
        """The two t at which points + t × along has these values, the lesser in size first.

        They are NaN or infinite where there is none.
        """
        a, b = np.vecdot(along @ self.square, along), np.vecdot(self.gradient(points), along)
        c = self(points) - levels
        with np.errstate(all="ignore"):
            larger = -(b + np.copysign(np.sqrt(b * b - 4 * a * c), b)) / 2
            return np.array([c / larger, larger / a])


def recognised(inside: Inside, points: Array, held: Array) -> Quadric | None:
    """The plane or quadric on which a condition turns, if one explains `held` at all `points`."""
    if held.all() or not held.any():
        return None
    random, dim = np.random.default_rng(0), points.shape[1]
    inner, outer = (random.choice(points[side], _FITTED) for side in (held, ~held))
    turns, shares = turning_points(lambda t: inside(inner + t[:, None] * (outer - inner)), _FITTED)
    if turns.sum() < _FITTED / 2:
        return None
    surface = (inner + shares[:, None] * (outer - inner))[turns]
    centre, scale = surface.mean(0), np.ptp(surface, axis=0).max()
    y, (first, second) = (surface - centre) / scale, np.triu_indices(dim)
    terms = np.column_stack([np.ones(len(y)), y, y[:, first] * y[:, second]])
    for count in dim + 1, terms.shape[1]:
        _, sizes, vectors = np.linalg.svd(terms[:, :count], full_matrices=False)
        if sizes[-1] > _EXACT_FIT * sizes[0]:
            continue
        weights, square = np.pad(vectors[-1], (0, terms.shape[1] - count)), np.zeros((dim, dim))
        square[first, second] = weights[dim + 1 :] / (2 * scale**2)
        slope, everywhere = weights[1 : dim + 1] / scale, np.outer([-np.inf, np.inf], np.ones(dim))
        for sign in 1, -1:
            parts = sign * (square + square.T), sign * slope, sign * weights[0]
            quadric = Quadric(centre, *parts, everywhere)
            if np.array_equal(quadric(points) > 0, held):
                return quadric
    return None
