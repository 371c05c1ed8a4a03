"""Finding the straight segments in the plane that cross or touch."""

import numpy as np

from ..util.arrays import Array
from .cells.boxes import BoxTree

# Relative to the whole drawing. Closer points count as one.
_GAP = 1e-9


def resolution(points: Array) -> float:
    """The distance below which two of these points, or a point and a segment, touch."""
    return float(_GAP * np.ptp(points, axis=0).max() + 1e-15 * np.abs(points).max())


def cross(first: Array, second: Array) -> Array:
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]


def nearby_pairs(points: Array, segments: Array, gap: float) -> Array:
    """The pairs of segments whose bounding boxes come within `gap`."""
    tree = BoxTree(points[segments], gap)
    return np.concatenate([np.column_stack(batch) for batch in tree.pairs(tree)])


def passes_through(points: Array, first: Array, second: Array) -> Array:
    """Whether each of two segments has its ends clearly on either side of the other."""
    gap, result = resolution(points), np.ones(len(first), dtype=bool)
    for line, ends in (points[first], points[second]), (points[second], points[first]):
        along = line[:, 1:] - line[:, :1]
        heights = cross(along, ends - line[:, :1]) / np.linalg.norm(along, axis=2)
        result &= (heights.min(1) < -gap) & (heights.max(1) > gap)
    return result


def lies_on(points: Array, vertices: Array, segments: Array, gap: float) -> Array:
    """Whether each vertex is within `gap` of its segment, and not one of that segment's own."""
    start = points[segments[:, 0]]
    along, offset = points[segments[:, 1]] - start, points[vertices] - start
    share = ((offset * along).sum(1) / (along**2).sum(1)).clip(0, 1)
    distances = np.linalg.norm(offset - share[:, None] * along, axis=1)
    return (distances <= gap) & (segments != vertices[:, None]).all(1)


def meeting_pairs(points: Array, segments: Array, gap: float = 0.0) -> Array:
    """The pairs of segments that come within `gap`, other than at a vertex that they share."""
    gap = max(gap, resolution(points))
    pairs = nearby_pairs(points, segments, gap)
    first, second = segments[pairs[:, 0]], segments[pairs[:, 1]]
    meet = passes_through(points, first, second)
    for end in 0, 1:
        meet |= lies_on(points, first[:, end], second, gap)
        meet |= lies_on(points, second[:, end], first, gap)
    return pairs[meet]
