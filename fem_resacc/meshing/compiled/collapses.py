"""Collapsing one edge, unless that would spoil the complex."""

from math import inf, sqrt
from typing import NamedTuple

from ...util.arrays import Array
from .compiler import part
from .crossings import Tree, any_contact, fit, set_box
from .placing import mean_square, meeting_place
from .stars import END, Complex, is_free, keeps_topology, link, list_star
from .vectors import (
    Corners,
    Vector,
    among,
    area_vector,
    corners_at,
    dot,
    row,
    set_row,
    sides_of,
    times,
    vertices_of,
)

# The cosine of the largest turn of a facet in one collapse.
_LEAST_ALIGNMENT = 0.6
# A triangle may not become worse than this, where 1 is equilateral and 0.4 has angles of 15°.
_LEAST_QUALITY = 0.45
_ROUNDING = 1e-9


class Tolerance(NamedTuple):
    """The root-mean-square distance from the given facets that is allowed at a vertex.

    It is `slope` times the width of what the vertex stands for, between two bounds.
    """

    slope: float
    least: float
    most: float


class Rules(NamedTuple):
    tolerance: Tolerance
    scale: Vector
    gap: float


class Room(NamedTuple):
    """For what a collapse works out."""

    stars: Array
    around: Array
    quadric: Array


@part
def collapse(complex_: Complex, tree: Tree, rules: Rules, room: Room, a: int, b: int) -> int:
    """Let `b` join `a`. Returns how many facets are then at `a`, in `room.around`; 0 if refused."""
    of_a = room.stars[: list_star(complex_, a, room.stars)]
    if not is_free(complex_, a, b, of_a):
        return 0
    rest = room.stars[len(of_a) :]
    of_b = rest[: list_star(complex_, b, rest)]
    from_a, lasting = _arrange(complex_.facets, a, b, of_a, of_b, room.around)
    around = room.around[: from_a + len(of_b)]
    place = meeting_place(complex_, a, b, around, room.quadric)
    if not (
        _is_close(complex_, rules.tolerance, a, b, place)
        and _is_well_shaped(complex_, rules.scale, a, b, around[:lasting], place)
        and keeps_topology(complex_, a, b, of_a, of_b)
    ):
        return 0
    old, was_watched = row(complex_.points, a), complex_.watched[a]
    _move(complex_, around[from_a:lasting], b, a, a, place, was_watched | complex_.watched[b])
    if _crosses(complex_, tree, around, lasting, room.stars, rules.gap):
        _move(complex_, around[from_a:lasting], a, b, a, old, was_watched)
        refit(complex_, tree, around, len(around), room.stars)
        return 0
    _inherit(complex_, a, b, around, lasting)
    return lasting


@part
def _arrange(
    facets: Array, a: int, b: int, of_a: Array, of_b: Array, room: Array
) -> tuple[int, int]:
    """List the facets at `a` alone, at `b` alone and at both. Returns where the first two end."""
    count = 0
    for facet in of_a:
        room[count] = facet
        count += not among(b, vertices_of(facets, facet))
    from_a, lasting, last = count, count, len(of_b) + count
    for facet in of_b:
        if among(a, vertices_of(facets, facet)):
            last -= 1
            room[last] = facet
        else:
            room[lasting] = facet
            lasting += 1
    return from_a, lasting


@part
def _is_close(complex_: Complex, tolerance: Tolerance, a: int, b: int, place: Vector) -> bool:
    area = complex_.totals[a, 0] + complex_.totals[b, 0]
    narrowest = (complex_.totals[a, 1] + complex_.totals[b, 1]) / area
    width = max(sqrt(area) if complex_.facets.shape[1] == 3 else area, narrowest)
    allowed = min(max(tolerance.slope * width, tolerance.least), tolerance.most)
    return mean_square(complex_, a, b, place) <= allowed * allowed


@part
def _is_well_shaped(
    complex_: Complex, scale: Vector, a: int, b: int, lasting: Array, place: Vector
) -> bool:
    """Whether no facet turns over or, stretched by `scale`, becomes too long or too thin."""
    totals, dim = complex_.totals, complex_.facets.shape[1]
    longest = (totals[a, 2] + totals[b, 2]) / (totals[a, 0] + totals[b, 0])
    worst = inf
    for facet in lasting:
        i, j, k = vertices_of(complex_.facets, facet)
        old = corners_at(complex_.points, (i, j, k))
        new = (
            place if (i == a) | (i == b) else old[0],
            place if (j == a) | (j == b) else old[1],
            place if (k == a) | (k == b) else old[2],
        )
        before, after = area_vector(old, dim), area_vector(new, dim)
        along = dot(before, after)
        if along * abs(along) <= _LEAST_ALIGNMENT**2 * dot(before, before) * dot(after, after):
            return False
        squares = _squared_sides(new, scale)
        if max(squares[0], squares[1], squares[2]) > longest * longest:
            return False
        worst = min(worst, _quality(after, squares, scale))
    if dim == 2 or worst >= _LEAST_QUALITY:
        return True
    # Where a triangle is thinner already, the worst may stay as bad.
    for facet in lasting:
        old = corners_at(complex_.points, vertices_of(complex_.facets, facet))
        if _quality(area_vector(old, dim), _squared_sides(old, scale), scale) <= worst + _ROUNDING:
            return True
    return False


@part
def _squared_sides(corners: Corners, scale: Vector) -> Vector:
    u, v, w = sides_of(corners)
    u, v, w = times(u, scale), times(v, scale), times(w, scale)
    return dot(u, u), dot(v, v), dot(w, w)


@part
def _quality(normal: Vector, squared_sides: Vector, scale: Vector) -> float:
    normal = times(normal, (scale[1] * scale[2], scale[2] * scale[0], scale[0] * scale[1]))
    return 4 * sqrt(3 * dot(normal, normal)) / dot(squared_sides, (1.0, 1.0, 1.0))


@part
def _move(
    complex_: Complex, facets: Array, old: int, new: int, vertex: int, place: Vector, watched: bool
) -> None:
    """Give these facets the `new` vertex for the `old`, and put `vertex` at `place`."""
    for facet in facets:
        for corner in range(complex_.facets.shape[1]):
            if complex_.facets[facet, corner] == old:
                complex_.facets[facet, corner] = new
    set_row(complex_.points, vertex, place)
    complex_.watched[vertex] = watched


@part
def refit(complex_: Complex, tree: Tree, facets: Array, lasting: int, room: Array) -> int:
    """Let the tree hold the watched ones of the first `lasting` facets; list and count those."""
    if not len(tree.leaves):
        return 0
    count = 0
    for turn in range(len(facets)):
        facet = facets[turn]
        i, j, k = vertices_of(complex_.facets, facet)
        if turn < lasting and complex_.watched[i] | complex_.watched[j] | complex_.watched[k]:
            fit(tree, complex_.points, complex_.facets, facet)
            room[count] = facet
            count += 1
        else:
            set_box(tree, facet, (inf, inf, inf), (-inf, -inf, -inf))
    return count


@part
def _crosses(
    complex_: Complex, tree: Tree, around: Array, lasting: int, room: Array, gap: float
) -> bool:
    watched = room[: refit(complex_, tree, around, lasting, room)]
    return any_contact(tree, complex_.points, complex_.facets, watched, True, gap)


@part
def _inherit(complex_: Complex, a: int, b: int, around: Array, lasting: int) -> None:
    complex_.first[a] = complex_.first[b] = END
    for facet in around[:lasting]:
        link(complex_, facet, a)
    for facet in around[lasting:]:
        complex_.facets[facet, 0] = END
    complex_.ranks[a] = max(complex_.ranks[a], complex_.ranks[b])
    for i in range(3):
        complex_.totals[a, i] += complex_.totals[b, i]
        complex_.pinned[a, i] |= complex_.pinned[b, i]
    for i in range(4):
        for j in range(4):
            complex_.quadrics[a, i, j] += complex_.quadrics[b, i, j]
