"""The quarter-point map of a simplex onto itself (Barsoum, 1976).

It squares the share of the way from the `near` vertices to the others. At a singular corner or edge
a solution that goes as r^α then goes as s^2α in the cell's own coordinate: the root at the rim of a
target becomes a straight line. Cells that share a face and agree on its vertices map it alike.
"""

import numpy as np

from ..util.arrays import Array


def focused(points: Array, near: Array) -> Array:
    """The images of barycentric points."""
    share = (points * ~near).sum(-1, keepdims=True)
    return points * (share + near)


def unfocused(points: Array, near: Array) -> Array:
    """The barycentric points that have these images."""
    factors = np.sqrt((points * ~near).sum(-1, keepdims=True)) + near
    return points / np.where(factors > 0, factors, 1)
