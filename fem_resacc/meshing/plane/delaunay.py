"""A constrained Delaunay triangulation, by Bowyer and Watson's insertion.

Its tests use only differences of neighbouring points, so they hold at any scale. Qhull's lose
points that are closer than 1e-7 of the whole.
"""

import numpy as np
from scipy.spatial import KDTree

from ...util.arrays import Array
from .curves import xy

Edge = tuple[int, int]
_FRAME = 8 * np.exp(2j * np.pi * (np.arange(3) / 3 + 0.01))
"""A triangle far around the unit disk, with no side along an axis."""


class Tangled(Exception):
    """The edges cross at this point, or are closer there than rounding can tell."""

    def __init__(self, point: complex) -> None:
        self.point = point


class Triangulation:
    """Triangles, stored as the third vertex on the left of each directed edge."""

    def __init__(self, points: Array, order: list[int] | None = None) -> None:
        frame = points.mean() + abs(points - points.mean()).max() * _FRAME
        self.points: list[complex] = [*points.tolist(), *frame.tolist()]
        self.apex: dict[Edge, int] = {}
        self.walls: set[Edge] = set()
        """The edges that must stay, in both directions."""
        edge = len(points), len(points) + 1
        self._add(*edge, len(points) + 2)
        for vertex in order or _insertion_order(points):
            point = self.points[vertex]
            found = self.cavity(self._locate(point, edge), point)
            if found is None:
                raise Tangled(point)
            self.fill(vertex, *found)
            edge = found[0][0]

    def _add(self, a: int, b: int, c: int) -> None:
        self.apex[a, b], self.apex[b, c], self.apex[c, a] = c, a, b

    def _side(self, a: int, b: int, point: complex) -> float:
        """Positive if the point is on the left of the line from a to b."""
        return ((self.points[a] - point).conjugate() * (self.points[b] - point)).imag

    def _locate(self, point: complex, edge: Edge) -> Edge:
        """An edge of the triangle that holds the point, by walking from `edge`."""
        a, b = edge if self._side(*edge, point) >= 0 else edge[::-1]
        for _ in range(len(self.apex)):
            c = self.apex[a, b]
            if self._side(b, c, point) < 0:
                a = c
            elif self._side(c, a, point) < 0:
                b = c
            else:
                return a, b
        raise Tangled(point)

    def cavity(self, edge: Edge, point: complex) -> tuple[list[Edge], list[Edge]] | None:
        """The rim and inner edges of the triangles that give way to a point, from that of `edge`.

        None if the point lies behind a wall.
        """
        points, apex, walls = self.points, self.apex, self.walls
        a, b = edge
        c = apex[edge]
        pending, rim, inner, corners = [edge, (b, c), (c, a)], [], [], {a, b, c}
        while pending:
            a, b = edge = pending.pop()
            at_point = (points[a] - point).conjugate() * (points[b] - point)
            c = -1 if edge in walls else apex.get((b, a), -1)
            if c >= 0:
                # The point is in the circle if the two angles opposite the edge exceed π.
                beyond = (points[b] - points[c]).conjugate() * (points[a] - points[c])
                if at_point.imag <= 0 or (at_point * beyond).imag < 0:
                    if c in corners:
                        return None
                    corners.add(c)
                    inner.append(edge)
                    pending += (a, c), (c, b)
                    continue
            if at_point.imag <= 0:
                return None
            rim.append(edge)
        return rim, inner

    def fill(self, vertex: int, rim: list[Edge], inner: list[Edge]) -> None:
        """Replace a cavity by the triangles from its rim to the vertex."""
        apex = self.apex
        for a, b in inner:
            del apex[a, b], apex[b, a]
        for a, b in rim:
            apex[a, b], apex[b, vertex], apex[vertex, a] = vertex, a, b

    def build_walls(self, edges: list[Edge]) -> None:
        """Make these edges part of the triangulation, for good."""
        neighbour = dict(self.apex.keys())
        for a, b in edges:
            if (a, b) not in self.apex:
                neighbour.update(self._connect(a, b, neighbour[a]))
            self.walls.update([(a, b), (b, a)])

    def _connect(self, a: int, b: int, right: int) -> list[Edge]:
        """Replace the triangles that the line from a to b crosses. Return edges that remain."""
        apex, goal = self.apex, self.points[b]
        first = right
        while not self._side(a, right, goal) > 0 > self._side(a, apex[a, right], goal):
            if (right := apex[a, right]) == first:
                raise Tangled(self.points[a])
        left = apex[a, right]
        lefts, rights = [a, left], [a, right]
        while True:
            if (left, right) in self.walls:
                raise Tangled(self.points[left])
            beyond = apex.pop((left, right))
            del apex[right, left]
            if beyond == b:
                break
            if self._side(a, b, self.points[beyond]) > 0:
                lefts.append(left := beyond)
            else:
                rights.append(right := beyond)
        pending = [[*lefts, b], [b, *rights[::-1]]]
        while pending:
            chain = pending.pop()
            if len(chain) > 2:
                start, end = self.points[chain[0]], self.points[chain[-1]]
                between = np.array([self.points[vertex] for vertex in chain[1:-1]])
                turns = (start - between).conj() * (end - between)
                if turns.imag.min() <= 0:
                    raise Tangled(start)
                widest = 1 + int((turns.real / turns.imag).argmin())
                self._add(chain[0], chain[-1], chain[widest])
                pending += chain[: widest + 1], chain[widest:]
        return [*zip(lefts[1:], lefts), *zip(rights[1:], rights), (a, b), (b, a)]

    def keep_left_of(self, edges: list[Edge]) -> None:
        """Remove the triangles that cannot be reached from the left of these walls."""
        every, pending = self.apex, list(edges)
        self.apex = {}
        while pending:
            a, b = edge = pending.pop()
            if edge not in self.apex:
                if edge not in every:
                    raise Tangled(self.points[edges[0][0]])
                self._add(a, b, c := every[edge])
                pending += [side for side in ((c, b), (a, c)) if side not in self.walls]

    def keep_enclosed(self) -> None:
        """Keep the triangles that lie behind an odd number of walls."""
        pending, inside = [((len(self.points) - 2, len(self.points) - 1), False)], {}
        while pending:
            (a, b), state = pending.pop()
            if (a, b) in self.apex and (a, b) not in inside:
                c = self.apex[a, b]
                inside[a, b] = inside[b, c] = inside[c, a] = state
                pending += [
                    (side, state != (side in self.walls)) for side in ((b, a), (c, b), (a, c))
                ]
        self.apex = {edge: apex for edge, apex in self.apex.items() if inside[edge]}

    def triangles(self) -> list[tuple[int, int, int]]:
        """Anticlockwise."""
        return [(a, b, c) for (a, b), c in self.apex.items() if a < b and a < c]


def _insertion_order(points: Array) -> list[int]:
    """Ever larger random samples keep the cavities small, and nearness keeps walks short."""
    nearby = KDTree(xy(points)).indices
    rounds = np.random.default_rng(0).geometric(0.75, len(points))
    return nearby[np.argsort(-rounds, kind="stable")].tolist()
