"""Delaunay triangulation in the plane that keeps given segments, by flipping (Sloan, 1993)."""

from collections import deque

import numpy as np
from scipy.spatial import Delaunay

from ...util.arrays import Array

# Around points scaled to the unit disc, so that no segment lies on the convex hull.
_FRAME = np.array([[-3.0, -3.1], [3.2, -3.0], [3.0, 3.3], [-3.4, 3.0]])
# Twice the area below which three scaled points count as being in line.
_IN_LINE = 1e-15

Edge = tuple[int, int]


def triangulated(points: Array, segments: Array) -> Array | None:
    """Anticlockwise triangles that cover at least what the segments enclose.

    None if the segments cross, or pass through points.
    """
    scaled = points - points.mean(0)
    scaled = np.vstack([scaled / np.linalg.norm(scaled, axis=1).max(), _FRAME])
    delaunay = Delaunay(scaled)
    if len(delaunay.coplanar):
        return None
    flipper = _Flipper(scaled, delaunay.simplices)
    fixed = {(a, b) for a, b in segments.tolist()} | {(b, a) for a, b in segments.tolist()}
    made: list[Edge] = []
    for a, b in segments.tolist():
        if (a, b) not in flipper.apex and not flipper.recover(a, b, fixed, made):
            return None
    flipper.relax(made, fixed)
    triangles = np.array([(a, b, c) for (a, b), c in flipper.apex.items() if a < b and a < c])
    return triangles[triangles.max(1) < len(points)]


class _Flipper:
    def __init__(self, points: Array, triangles: Array) -> None:
        self.z: list[complex] = (points[:, 0] + 1j * points[:, 1]).tolist()
        self.apex: dict[Edge, int] = {}
        """The corner to the left of each directed edge."""
        for a, b, c in triangles.tolist():
            self._add(a, b, c)

    def recover(self, a: int, b: int, fixed: set[Edge], made: list[Edge]) -> bool:
        """Flip away the edges across the segment from a to b, and list the new ones in `made`."""
        across = deque(edge for edge in self.apex if edge[0] < edge[1] and self._cross(a, b, *edge))
        if fixed.intersection(across):
            return False
        idle = 0
        for _ in range(10 * len(across) ** 2):
            if idle >= len(across):
                break
            edge = across.popleft()
            if flipped := self._flip(*edge):
                idle = 0
                (across if self._cross(a, b, *flipped) else made).append(flipped)
            else:
                idle += 1
                across.append(edge)
        return (a, b) in self.apex

    def relax(self, edges: list[Edge], fixed: set[Edge]) -> None:
        """Flip until the angles opposite each free edge sum to no more than half a turn."""
        z = self.z
        while edges:
            a, b = edges.pop()
            if (a, b) in fixed or (a, b) not in self.apex or (b, a) not in self.apex:
                continue
            c, d = self.apex[a, b], self.apex[b, a]
            turn = (z[b] - z[c]) / (z[a] - z[c]) * (z[a] - z[d]) / (z[b] - z[d])
            if turn.imag < -1e-9 * abs(turn) and self._flip(a, b):
                edges += [(a, c), (c, b), (b, d), (d, a)]

    def _add(self, a: int, b: int, c: int) -> None:
        self.apex[a, b], self.apex[b, c], self.apex[c, a] = c, a, b

    def _area(self, a: int, b: int, c: int) -> float:
        return ((self.z[b] - self.z[a]).conjugate() * (self.z[c] - self.z[a])).imag

    def _cross(self, a: int, b: int, c: int, d: int) -> bool:
        if c in (a, b) or d in (a, b) or self._area(a, b, c) * self._area(a, b, d) >= 0:
            return False
        return self._area(c, d, a) * self._area(c, d, b) < 0

    def _flip(self, a: int, b: int) -> Edge | None:
        c, d = self.apex[a, b], self.apex[b, a]
        if min(self._area(c, a, d), self._area(d, b, c)) <= _IN_LINE:
            return None
        del self.apex[a, b], self.apex[b, a]
        self._add(c, a, d)
        self._add(d, b, c)
        return c, d


def plane_axes(normal: Array) -> Array:
    """Two columns that turn anticlockwise about `normal`."""
    x, y, z = normal / np.linalg.norm(normal)
    first = np.array([-y, x, 0] if abs(z) < 0.7 else [0, -z, y])
    first /= np.linalg.norm(first)
    u, v, w = first
    return np.column_stack([first, [y * w - z * v, z * u - x * w, x * v - y * u]])
