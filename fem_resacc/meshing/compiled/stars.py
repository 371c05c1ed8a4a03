"""A complex of segments or triangles that is edited in place, and the topology around its edges."""

from typing import NamedTuple

from ...util.arrays import Array
from .compiler import part
from .vectors import among, vertices_of

END = -1
"""Ends a list of corners, and is the first vertex of a facet that is gone."""
# A vertex lies inside a patch, on a curve between patches, or at a corner.
INNER, ON_CURVE, AT_CORNER = 0, 1, 2


class Complex(NamedTuple):
    """Facets with a patch number each, and what each vertex has inherited."""

    points: Array
    facets: Array
    patches: Array
    first: Array
    following: Array
    """With `first`, a linked list of the corners at each vertex. Corner c is of facet c // 3."""
    ranks: Array
    quadrics: Array
    """Summed squared distances to the planes of the first facets, times their areas."""
    totals: Array
    """The area, and times that the least width to assume and the longest edge to allow."""
    pinned: Array
    watched: Array


@part
def link(complex_: Complex, facet: int, vertex: int) -> None:
    """Add the facet to the list of one of its vertices."""
    vertices = vertices_of(complex_.facets, facet)
    corner = 3 * facet + (0 if vertices[0] == vertex else 1 if vertices[1] == vertex else 2)
    complex_.following[corner], complex_.first[vertex] = complex_.first[vertex], corner


@part
def list_star(complex_: Complex, vertex: int, room: Array) -> int:
    """Put the facets at the vertex in `room`, and return their number."""
    count, corner = 0, complex_.first[vertex]
    while corner != END:
        room[count] = corner // 3
        count += complex_.facets[corner // 3, 0] != END
        corner = complex_.following[corner]
    return count


@part
def degree(complex_: Complex, star: Array, neighbour: int) -> int:
    """How many of the star's facets have the neighbour too."""
    count = 0
    for facet in star:
        count += among(neighbour, vertices_of(complex_.facets, facet))
    return count


@part
def is_junction(complex_: Complex, star: Array, vertex: int) -> bool:
    """Whether the star's facets at this vertex are anything but two of one patch."""
    count, patch, mixed = 0, 0, False
    for facet in star:
        if among(vertex, vertices_of(complex_.facets, facet)):
            mixed |= count > 0 and complex_.patches[facet] != patch
            count, patch = count + 1, complex_.patches[facet]
    return mixed or count != 2


@part
def rank_of(complex_: Complex, vertex: int, star: Array) -> int:
    if complex_.facets.shape[1] == 2:
        return AT_CORNER if is_junction(complex_, star, vertex) else INNER
    curves = 0.0
    for facet in star:
        for other in vertices_of(complex_.facets, facet):
            if other != vertex and is_junction(complex_, star, other):
                curves += 1 / degree(complex_, star, other)  # Each of its facets meets the edge.
    return INNER if curves == 0 else ON_CURVE if abs(curves - 2) < 0.5 else AT_CORNER


@part
def is_free(complex_: Complex, a: int, b: int, star: Array) -> bool:
    """Whether junctions and pins let the edge collapse. `star` is that of `a`."""
    ranks, pinned = complex_.ranks, complex_.pinned
    held_a = pinned[a, 0] & pinned[a, 1] & pinned[a, 2]
    held_b = pinned[b, 0] & pinned[b, 1] & pinned[b, 2]
    # A point that is wholly pinned neither goes nor pulls a junction toward itself.
    if (held_a and (held_b or ranks[a] < ranks[b])) or (held_b and ranks[b] < ranks[a]):
        return False
    lower = min(ranks[a], ranks[b])
    return lower == INNER or (lower == ON_CURVE and is_junction(complex_, star, b))


@part
def keeps_topology(complex_: Complex, a: int, b: int, of_a: Array, of_b: Array) -> bool:
    """The link condition of Dey, Edelsbrunner, Guha and Nekhayev (1999), given the ends' stars.

    The ends may share no neighbour but the apexes of the edge's facets, and no far side.
    """
    facets, on_curves = complex_.facets, min(complex_.ranks[a], complex_.ranks[b]) > INNER
    for facet in of_a:
        shared = 0
        for other in vertices_of(facets, facet):
            if among(other, (a, b, b)) or not degree(complex_, of_b, other):
                continue
            if not _has_facet(facets, of_a, b, other):
                return False
            if on_curves and is_junction(complex_, of_a, other) & is_junction(
                complex_, of_b, other
            ):
                return False
            shared += 1
        i, j, k = vertices_of(facets, facet)
        if shared == 2 and _has_facet(facets, of_b, j if i == a else i, j if k == a else k):
            return False
    return True


@part
def _has_facet(facets: Array, star: Array, first: int, second: int) -> bool:
    found = False
    for facet in star:
        found |= among(first, vertices_of(facets, facet)) & among(
            second, vertices_of(facets, facet)
        )
    return found
