"""Adding inner points at off-centres (Üngör, 2004), which lays rings around small features.

The boundary's edges are final, so a point that would crowd one is left out, and a thin gap keeps
its long cells.
"""

from cmath import phase
from collections.abc import Callable, Mapping
from heapq import heappop, heappush
from math import inf, radians, sin, tan

from .delaunay import Edge, Triangulation

_LEAST_ANGLE = radians(19)
"""A triangle with a smaller angle is refined."""
_NEW_ANGLE = radians(27)
"""At a new point, opposite the shortest edge. Rings around a hole then grow threefold."""
_WIDEST_ANGLE = radians(115)
"""At a new point, opposite an edge of the boundary."""
_BULGE_MARGIN = 1.4
"""A cell's angles beside an edge that bulges into it are this many times the bulge."""
_FLAT = radians(160)
"""Two edges of a cell that meet at a larger angle on a curve make its map nearly singular."""
_LONGEST = 1.4
"""Of an edge, in units of the wanted size. The mean is then about that size."""
_EQUILATERAL = sin(radians(60))


def refine(
    mesh: Triangulation,
    bulges: Mapping[Edge, float],
    size_at: Callable[[complex], float],
    growth: float = inf,
) -> None:
    """`bulges` has the angle by which each bent wall bulges into the cell on its left.

    Cells are no larger than a wall's length, plus `growth` times their distance from it.
    """
    points, apex = mesh.points, mesh.apex
    sizes = [inf] * len(points)
    for a, b in mesh.walls:
        sizes[a] = min(sizes[a], abs(points[b] - points[a]))
    queue: list[tuple[float, int, int, int, float]] = []
    unchecked = [edge for edge in bulges if edge in apex]
    least = sin(_LEAST_ANGLE)

    def grown(vertex: int, point: complex) -> float:
        return sizes[vertex] + growth * abs(point - points[vertex])

    def review(a: int, b: int, c: int) -> None:
        u, v, w = points[b] - points[a], points[c] - points[b], points[a] - points[c]
        ab, bc, ca = abs(u), abs(v), abs(w)
        if bc < ab and bc <= ca:
            a, b, c, ab, bc, ca = b, c, a, bc, ca, ab
        elif ca < ab:
            a, b, c, ab, bc, ca = c, a, b, ca, ab, bc
        centre = (points[a] + points[b] + points[c]) / 3
        size = size_at(centre)
        if growth < inf:
            size = min(size, grown(a, centre), grown(b, centre), grown(c, centre))
        if (u.conjugate() * v).imag < least * bc * ca or max(bc, ca) > _LONGEST * size:
            heappush(queue, (ab, a, b, c, size))

    def insert(edge: Edge, point: complex, widest: float = _WIDEST_ANGLE) -> bool:
        found = mesh.cavity(edge, point)
        if found is None:
            return False
        walls = mesh.walls.intersection(found[0])
        for a, b in walls:
            # Beside a distant point there is room for another that mends the cell.
            near = abs(2 * point - points[a] - points[b]) < 2 * abs(points[a] - points[b])
            if near and _crowds(point, points[a], points[b], bulges.get((a, b), 0.0), widest):
                return False
        unchecked.extend(wall for wall in walls if wall in bulges)
        points.append(point)
        if growth < inf:
            sizes.append(min([grown(a, point) for a, _ in found[0]]))
        mesh.fill(len(points) - 1, *found)
        for a, b in found[0]:
            review(a, b, len(points) - 1)
        return True

    for triangle in mesh.triangles():
        review(*triangle)
    while queue or unchecked:
        if queue:
            _, a, b, c, size = heappop(queue)
            if apex.get((a, b)) == c:
                insert((a, b), _off_centre(points[a], points[b], points[c], size))
        else:
            edge = unchecked.pop()
            for point in _cures(mesh, bulges, edge):
                if insert(edge, point, _FLAT):
                    break


def _off_centre(a: complex, b: complex, c: complex, size: float) -> complex:
    """The circumcentre, or a point nearer to the edge ab that makes a good triangle on it."""
    at_apex = (a - c).conjugate() * (b - c)
    height = min(0.5 / tan(_NEW_ANGLE / 2), _EQUILATERAL * max(size / abs(b - a), 1))
    if at_apex.real < 2 * height * at_apex.imag:
        height = at_apex.real / at_apex.imag / 2
    return (a + b) / 2 + 1j * height * (b - a)


def _crowds(point: complex, a: complex, b: complex, bulge: float, widest: float) -> bool:
    """Whether the triangle from the wall ab to the point would be too flat."""
    at_a, at_b = phase((point - a) / (b - a)), phase((a - b) / (point - b))
    return phase((b - point) / (a - point)) > widest or min(at_a, at_b) < _BULGE_MARGIN * bulge


def _cures(mesh: Triangulation, bulges: Mapping[Edge, float], edge: Edge) -> list[complex]:
    """Points to try, if the cell on this bent wall would fold."""
    points, (a, b), c = mesh.points, edge, mesh.apex[edge]
    for first, tip, last in (a, b, c), (c, a, b):
        if (first, tip) in mesh.walls and (tip, last) in mesh.walls:
            angle = phase((points[first] - points[tip]) / (points[last] - points[tip]))
            if angle - bulges.get((first, tip), 0.0) - bulges.get((tip, last), 0.0) > _FLAT:
                inward = (points[first] + points[last]) / 2 - points[tip]
                depth = abs(points[b] - points[a]) / abs(inward)
                return [points[tip] + share * inward for share in (0.8 * depth, 0.4 * depth, 0.9)]
    if _crowds(points[c], points[a], points[b], bulges[edge], _FLAT) and bulges[edge] > 0:
        chord = points[b] - points[a]
        return [points[a] + chord * complex(0.5, height) for height in (1.2, 0.6)]
    return []
