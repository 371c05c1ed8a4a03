"""Finding the facets that cross or touch, again and again while their points move."""

from typing import NamedTuple

import numpy as np

from ...util.arrays import Array
from ..segments import resolution
from .compiler import kernel, part
from .contact import in_contact
from .vectors import Vector, corners_at, in_space, row, set_row, vertices_of

# The turn of a facet that is not being tested.
_NEVER = 2**62
# Of each coordinate, in ordering the leaves. Closer facets are in any order, which only costs time.
_BITS = 12
# This many neighbouring leaves share one walk of the tree.
_BRANCH = 8


class Tree(NamedTuple):
    """Boxes around facets. Node 1 is the root, and node n holds the nodes 2n and 2n + 1."""

    low: Array
    high: Array
    leaves: Array
    """The node of each facet."""
    members: Array
    """The facets in the order of their leaves."""
    turns: Array
    """Each facet's place among those being tested, so that a pair is tested once."""
    guilty: Array
    """The facets that were found in contact."""


def empty_tree(points: Array, facets: Array) -> Tree:
    """A tree with a leaf for each facet, which stays empty until it is `fitted`."""
    count = len(facets)
    size = 1 << count.bit_length()
    members = np.argsort(_z_order(points)[facets[:, 0]]) if count else np.zeros(0, dtype=int)
    leaves = np.empty(count, dtype=int)
    leaves[members] = size + np.arange(count)
    low = np.full((2 * size, 3), np.inf)
    return Tree(low, -low, leaves, members, np.full(count, _NEVER), np.zeros(count, dtype=bool))


def _z_order(points: Array) -> Array:
    """Each point's place along Morton's curve, which interleaves the bits of its coordinates."""
    levels = np.arange(2**_BITS)
    spread = sum((levels >> bit & 1) << 3 * bit for bit in range(_BITS))
    cells = (points - points.min(0)) * (levels[-1] / np.ptp(points, axis=0).max())
    return np.take(spread, cells.astype(int)) @ 2 ** np.arange(points.shape[1])


class Crossings:
    """The test of some facets for crossings. `points` are roughly where they will be."""

    def __init__(self, points: Array, facets: Array) -> None:
        self._facets, self._least_gap = np.ascontiguousarray(facets, int), resolution(points)
        self._tree = empty_tree(points, facets)

    def vertices(self, points: Array, moved: Array, gap: float) -> Array:
        """Those of facets that come within `gap` of others, if only `moved` can cause it."""
        is_moved = np.zeros(len(points), dtype=bool)
        is_moved[moved] = True
        changed = np.flatnonzero(is_moved[self._facets].any(1))
        if not len(changed):
            return changed
        changed = changed[np.argsort(self._tree.leaves[changed])]
        self._tree.guilty[:] = False
        _mark(self._tree, in_space(points), self._facets, changed, max(gap, self._least_gap))
        return np.unique(self._facets[self._tree.guilty])


@kernel
def _mark(tree: Tree, points: Array, facets: Array, changed: Array, gap: float) -> None:
    for facet in range(len(facets)):
        fit(tree, points, facets, facet)
    any_contact(tree, points, facets, changed, False, gap)


@part
def fit(tree: Tree, points: Array, facets: Array, facet: int) -> None:
    a, b, c = corners_at(points, vertices_of(facets, facet))
    set_box(tree, facet, _lower(_lower(a, b), c), _higher(_higher(a, b), c))


@part
def set_box(tree: Tree, facet: int, low: Vector, high: Vector) -> None:
    node = tree.leaves[facet]
    while node and not (_same(low, row(tree.low, node)) and _same(high, row(tree.high, node))):
        set_row(tree.low, node, low)
        set_row(tree.high, node, high)
        low, high = _lower(low, row(tree.low, node ^ 1)), _higher(high, row(tree.high, node ^ 1))
        node >>= 1


@part
def any_contact(
    tree: Tree, points: Array, facets: Array, changed: Array, together: bool, gap: float
) -> bool:
    """Mark the `changed` facets' contacts. They lie `together`, or in the order of their leaves."""
    found = False
    for turn in range(len(changed)):
        tree.turns[changed[turn]] = turn
    start = 0
    while start < len(changed):
        stop, branch = start + 1, tree.leaves[changed[start]] // _BRANCH
        while stop < len(changed) and (together or tree.leaves[changed[stop]] // _BRANCH == branch):
            stop += 1
        found |= _walk(tree, points, facets, changed[start:stop], gap)
        start = stop
    for facet in changed:
        tree.turns[facet] = _NEVER
    return found


@part
def _walk(tree: Tree, points: Array, facets: Array, batch: Array, gap: float) -> bool:
    low, high = row(tree.low, 0), row(tree.high, 0)  # Node 0 stays empty.
    for facet in batch:
        low = _lower(low, row(tree.low, tree.leaves[facet]))
        high = _higher(high, row(tree.high, tree.leaves[facet]))
    found, node, first_leaf = False, 1, len(tree.low) // 2
    while node:
        if _overlaps(tree, node, low, high, gap):
            if node < first_leaf:
                node *= 2
                continue
            found |= _test(tree, points, facets, batch, tree.members[node - first_leaf], gap)
        # On to the next branch: up while this is a second child, and then across.
        while node & 1:
            node >>= 1
        node += node > 0
    return found


@part
def _test(tree: Tree, points: Array, facets: Array, batch: Array, other: int, gap: float) -> bool:
    low, high = row(tree.low, tree.leaves[other]), row(tree.high, tree.leaves[other])
    found, second = False, vertices_of(facets, other)
    for facet in batch:
        due = tree.turns[facet] < tree.turns[other]
        if due & _overlaps(tree, tree.leaves[facet], low, high, gap) and in_contact(
            points, vertices_of(facets, facet), second, facets.shape[1], gap
        ):
            found = tree.guilty[facet] = tree.guilty[other] = True
    return found


@part
def _overlaps(tree: Tree, node: int, low: Vector, high: Vector, gap: float) -> bool:
    low, high = _higher(low, row(tree.low, node)), _lower(high, row(tree.high, node))
    return max(low[0] - high[0], low[1] - high[1], low[2] - high[2]) <= gap


@part
def _lower(u: Vector, v: Vector) -> Vector:
    return min(u[0], v[0]), min(u[1], v[1]), min(u[2], v[2])


@part
def _higher(u: Vector, v: Vector) -> Vector:
    return max(u[0], v[0]), max(u[1], v[1]), max(u[2], v[2])


@part
def _same(u: Vector, v: Vector) -> bool:
    return (u[0] == v[0]) & (u[1] == v[1]) & (u[2] == v[2])
