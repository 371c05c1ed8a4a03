"""Finding what lies near what, without trying all pairs."""

from itertools import chain

import numpy as np
from scipy.spatial import KDTree

from ...util.arrays import Array


def within(centres: Array, radii: Array, points: Array) -> tuple[Array, Array]:
    """All pairs of a ball and a point in it, as two arrays of numbers."""
    inside = KDTree(points).query_ball_point(centres, radii, return_sorted=False)
    counts = np.fromiter(map(len, inside), int, len(inside))
    members = np.fromiter(chain.from_iterable(inside), int, counts.sum())
    return np.repeat(np.arange(len(inside)), counts), members


def overlapping(boxes: Array) -> tuple[Array, Array]:
    """The pairs of boxes (n, 2, dim) that overlap or touch, the larger first."""
    centres, diagonals = boxes.mean(1), np.linalg.norm(boxes[:, 1] - boxes[:, 0], axis=1)
    large, small = within(centres, 1.001 * diagonals, centres)
    rank = np.argsort(np.argsort(diagonals, kind="stable"))
    keep = rank[large] > rank[small]
    large, small = large[keep], small[keep]
    keep = ((boxes[large, 0] <= boxes[small, 1]) & (boxes[small, 0] <= boxes[large, 1])).all(1)
    return large[keep], small[keep]


def spread(points: Array, radii: Array) -> Array:
    """Which points to keep, so that none lies within the radius of an earlier one."""
    tree, keep = KDTree(points), np.zeros(len(points), dtype=bool)
    covered = keep.copy()
    for k in range(len(points)):
        if not covered[k]:
            keep[k] = True
            covered[tree.query_ball_point(points[k], radii[k])] = True
    return keep
