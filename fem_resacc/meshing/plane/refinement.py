"""Adding inner points at off-centres (Üngör, 2004), which lays rings around small features.

The segments are final, so a point that would crowd one is left out, and a thin gap keeps its long
cells. PythonCDT's own refinement splits segments, and knows neither curves nor graded sizes.
"""

from cmath import phase
from collections.abc import Callable, Iterable
from heapq import heappop, heappush
from math import inf, radians, sin, tan

import numpy as np

from ...util.arrays import Array
from ..triangulation import spread_labels, triangulated

Edge = tuple[int, int]

_LEAST_ANGLE = radians(19)
"""A triangle with a smaller angle is refined."""
_NEW_ANGLE = radians(27)
"""At a new point, opposite the shortest edge. Rings around a hole then grow threefold."""
_WIDEST_ANGLE = radians(115)
"""At a new point, opposite a segment."""
_BULGE_MARGIN = 1.4
"""A cell's angles beside an edge that bulges into it are this many times the bulge."""
_FLAT = radians(160)
"""Two edges of a cell that meet at a larger angle on a curve make its map nearly singular."""
_LONGEST = 1.4
"""Of an edge, in units of the wanted size. The mean is then about that size."""
_EQUILATERAL = sin(radians(60))


def filled(
    points: Array, segments: Array, sides: Array, bulges: Array, size: float, growth: float
) -> tuple[Array, Array, Array]:
    """Points, triangles and their labels, as by `refined` and `spread_labels`. Outside are none."""
    triangles = triangulated(points, segments)
    labels = spread_labels(points, triangles, segments, sides)
    inside, labels = triangles[labels >= 0], labels[labels >= 0]
    points, triangles = refined(points, inside, segments, bulges, lambda _: size, growth)
    if (labels == labels[0]).all():
        return points, triangles, np.full(len(triangles), labels[0])
    return points, triangles, spread_labels(points, triangles, segments, sides)


def refined(
    points: Array,
    triangles: Array,
    segments: Array,
    bulges: Array,
    size_at: Callable[[complex], float],
    growth: float = inf,
) -> tuple[Array, Array]:
    """The points, the given ones first, and the triangles of a finer Delaunay triangulation.

    `bulges` has the angles by which each segment bulges into the cells on its left and right.
    Cells are no larger than a segment's length, plus `growth` times their distance from it.
    """
    mesh = _Refinement(points, segments, bulges, size_at, growth)
    for a, b, c in triangles.tolist():
        mesh.add(a, b, c)
    mesh.improve()
    corners = [(a, b, c) for (a, b), c in mesh.apex.items() if a < b and a < c]
    return np.array(mesh.points), np.array(corners)


class _Refinement:
    """Triangles that take one new point at a time, by Bowyer and Watson's insertion."""

    def __init__(
        self,
        points: Array,
        segments: Array,
        bulges: Array,
        size_at: Callable[[complex], float],
        growth: float,
    ) -> None:
        self.points: list[complex] = points.tolist()
        self.size_at, self.growth = size_at, growth
        directed = np.vstack([segments, segments[:, ::-1]])
        edges = [(a, b) for a, b in directed.tolist()]
        self.fixed: dict[Edge, float] = dict(zip(edges, bulges.T.ravel().tolist()))
        """The segments in both directions, and how far each bulges to its left."""
        sizes = np.full(len(points), inf)
        np.minimum.at(sizes, directed[:, 0], abs(np.subtract(*points[directed.T])))
        self.sizes: list[float] = sizes.tolist()
        self.apex: dict[Edge, int] = {}
        """The third corner of the triangle on the left of each directed edge."""
        self.poor: list[tuple[float, int, int, int, float]] = []
        """A heap of triangles, each with its shortest edge first and the size wanted there."""
        self.unchecked = [edge for edge, bulge in self.fixed.items() if bulge]
        """The bent segments whose cells may fold."""

    def improve(self) -> None:
        points = self.points
        while self.poor or self.unchecked:
            if self.poor:
                _, a, b, c, size = heappop(self.poor)
                if self.apex.get((a, b)) == c:
                    self._insert((a, b), _off_centre(points[a], points[b], points[c], size))
                continue
            edge = self.unchecked.pop()
            for point in self._cures(edge) if edge in self.apex else []:
                if self._insert(edge, point, _FLAT):
                    break

    def add(self, a: int, b: int, c: int) -> None:
        """Add a triangle, and note it if it is too sharp or too large."""
        points, apex = self.points, self.apex
        apex[a, b], apex[b, c], apex[c, a] = c, a, b
        u, v, w = points[b] - points[a], points[c] - points[b], points[a] - points[c]
        ab, bc, ca = abs(u), abs(v), abs(w)
        if bc < ab and bc <= ca:
            a, b, c, ab, bc, ca = b, c, a, bc, ca, ab
        elif ca < ab:
            a, b, c, ab, bc, ca = c, a, b, ca, ab, bc
        centre = (points[a] + points[b] + points[c]) / 3
        size = self.size_at(centre)
        if self.growth < inf:
            size = min(size, self._grown((a, b, c), centre))
        if (u.conjugate() * v).imag < sin(_LEAST_ANGLE) * bc * ca or max(bc, ca) > _LONGEST * size:
            heappush(self.poor, (ab, a, b, c, size))

    def _grown(self, vertices: Iterable[int], point: complex) -> float:
        return min([self.sizes[k] + self.growth * abs(point - self.points[k]) for k in vertices])

    def _insert(self, edge: Edge, point: complex, widest: float = _WIDEST_ANGLE) -> bool:
        """Add a point in place of the triangle on `edge`, unless a segment is in the way."""
        points, fixed = self.points, self.fixed
        rim, inner = self._cavity(edge, point)
        if not rim:
            return False
        segments = [side for side in rim if side in fixed]
        for a, b in segments:
            # Beside a distant point there is room for another that mends the cell.
            near = abs(2 * point - points[a] - points[b]) < 2 * abs(points[a] - points[b])
            if near and _crowds(point, points[a], points[b], fixed[a, b], widest):
                return False
        self.unchecked += [side for side in segments if fixed[side]]
        points.append(point)
        if self.growth < inf:
            self.sizes.append(self._grown([a for a, _ in rim], point))
        for a, b in inner:
            del self.apex[a, b], self.apex[b, a]
        for a, b in rim:
            self.add(a, b, len(points) - 1)
        return True

    def _cavity(self, edge: Edge, point: complex) -> tuple[list[Edge], list[Edge]]:
        """The rim and inner edges of the triangles that give way to a point, from that of `edge`.

        There are none if the point lies behind a segment.
        """
        points, apex, fixed = self.points, self.apex, self.fixed
        a, b = edge
        c = apex[edge]
        pending, rim, inner, corners = [edge, (b, c), (c, a)], [], [], {a, b, c}
        while pending:
            a, b = edge = pending.pop()
            at_point = (points[a] - point).conjugate() * (points[b] - point)
            if edge not in fixed:
                c = apex[b, a]
                # The point is in the circle if the two angles opposite the edge exceed π.
                beyond = (points[b] - points[c]).conjugate() * (points[a] - points[c])
                if at_point.imag <= 0 or (at_point * beyond).imag < 0:
                    if c in corners:
                        return [], []
                    corners.add(c)
                    inner.append(edge)
                    pending += (a, c), (c, b)
                    continue
            if at_point.imag <= 0:
                return [], []
            rim.append(edge)
        return rim, inner

    def _cures(self, edge: Edge) -> list[complex]:
        """Points to try, if the cell on this bent segment would fold."""
        points, fixed, (a, b), c = self.points, self.fixed, edge, self.apex[edge]
        chord = points[b] - points[a]
        for first, tip, last in (a, b, c), (c, a, b):
            if (first, tip) in fixed and (tip, last) in fixed:
                angle = phase((points[first] - points[tip]) / (points[last] - points[tip]))
                if angle - fixed[first, tip] - fixed[tip, last] > _FLAT:
                    inward = (points[first] + points[last]) / 2 - points[tip]
                    depth = abs(chord) / abs(inward)
                    shares = 0.8 * depth, 0.4 * depth, 0.9
                    return [points[tip] + share * inward for share in shares]
        if fixed[edge] > 0 and _crowds(points[c], points[a], points[b], fixed[edge], _FLAT):
            return [points[a] + chord * complex(0.5, height) for height in (1.2, 0.6)]
        return []


def _off_centre(a: complex, b: complex, c: complex, size: float) -> complex:
    """The circumcentre, or a point nearer to the edge ab that makes a good triangle on it."""
    at_apex = (a - c).conjugate() * (b - c)
    height = min(0.5 / tan(_NEW_ANGLE / 2), _EQUILATERAL * max(size / abs(b - a), 1))
    if at_apex.real < 2 * height * at_apex.imag:
        height = at_apex.real / at_apex.imag / 2
    return (a + b) / 2 + 1j * height * (b - a)


def _crowds(point: complex, a: complex, b: complex, bulge: float, widest: float) -> bool:
    """Whether the triangle from the segment ab to the point would be too flat."""
    at_a, at_b = phase((point - a) / (b - a)), phase((a - b) / (point - b))
    return phase((b - point) / (a - point)) > widest or min(at_a, at_b) < _BULGE_MARGIN * bulge
