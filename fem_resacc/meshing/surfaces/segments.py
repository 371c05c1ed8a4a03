"""Where segments in space meet each other, and where points lie on them."""

import numpy as np

from ...util.arrays import Array
from ..cells.boxes import BoxTree


def points_on(ends: Array, points: Array, reach: Array) -> tuple[Array, Array, Array]:
    """Each segment (segment, end, axis) and point within its `reach`, and how far along that is."""
    padded = np.stack([ends.min(1) - reach[:, None], ends.max(1) + reach[:, None]], axis=1)
    batches = [(np.zeros(0, dtype=int), np.zeros(0, dtype=int), np.zeros(0))]
    for i, j in BoxTree(padded).pairs(BoxTree(points[:, None])):
        along, arm = ends[i, 1] - ends[i, 0], points[j] - ends[i, 0]
        share = (arm * along).sum(1) / (along**2).sum(1)
        near = np.linalg.norm(arm - share[:, None] * along, axis=1) < reach[i]
        near &= (share > 0) & (share < 1)
        batches.append((i[near], j[near], share[near]))
    segment, point, shares = map(np.concatenate, zip(*batches))
    return segment, point, shares


def meeting_points(ends: Array, planes: Array, reach: float) -> Array:
    """Where segments of the same plane cross, further than `reach` from all their ends."""
    tree, meetings = BoxTree(ends, reach), [np.zeros((0, 3))]
    for i, j in tree.pairs(tree):
        same = planes[i] == planes[j]
        a, b = ends[i[same]], ends[j[same]]
        u, v, w = a[:, 1] - a[:, 0], b[:, 1] - b[:, 0], b[:, 0] - a[:, 0]
        normal = np.cross(u, v)
        square = (normal**2).sum(1)
        s, t = ((np.cross(w, along) * normal).sum(1) for along in (v, u))
        # Each of these is an end's distance from the other segment, times |normal| and a length.
        lengths = np.linalg.norm([v, u], axis=2)
        clear = np.minimum([s, t], [square - s, square - t]) > reach * lengths * np.sqrt(square)
        hit = clear.all(0) & (square > (reach * lengths.min(0)) ** 2)
        meetings.append(a[hit, 0] + (s[hit] / square[hit])[:, None] * u[hit])
    return np.concatenate(meetings)


def chains(segments: Array, which: Array, points: Array, shares: Array) -> tuple[Array, Array]:
    """`segments` split at points, as `points_on` finds them; and the segment of each piece."""
    inner = (points[:, None] != segments[which]).all(1)
    count = len(segments)
    owner = np.r_[np.arange(count).repeat(2), which[inner]]
    order = np.lexsort([np.r_[np.tile([0.0, 1.0], count), shares[inner]], owner])
    owner, stops = owner[order], np.r_[segments.ravel(), points[inner]][order]
    within = owner[1:] == owner[:-1]
    return np.column_stack([stops[:-1], stops[1:]])[within], owner[1:][within]
