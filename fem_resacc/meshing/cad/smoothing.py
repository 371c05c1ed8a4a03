"""Giving good shapes to the cells that bending onto the boundary would fold or flatten.

Inner vertices move, and inner edges bow into parabolas, so that even a gap thinner than the bulge
of its sides needs no smaller cells. All move at once: one at a time, they block each other.
"""

from dataclasses import replace
from functools import cache
from itertools import permutations
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ...mesh import curving, simplex
from ...mesh.curving import Carriers
from ...mesh.mesh import Mesh, entity_ids, with_nodes
from ...mesh.splitting import Subdivision
from ...util.arrays import Array, find_rows
from ..facets import unit, visible_facets


class _Pass(NamedTuple):
    poor: float
    """Cells of less quality are improved, …"""
    order: int
    """… as seen at the nodes of this order, …"""
    stalled: float
    """… until a step gains less than this share."""


_PASSES = _Pass(0.2, 1, 4e-3), _Pass(0.06, 3, 3e-4)
"""Smoothing better cells gains no accuracy. Most are thinnest at a corner; a few need more care."""
_PINCHED = 0.1
"""Unit tangents of the surface that span less than this leave a cell no room at their corner."""
_WIRE_ORDER = 6
"""Of the surface's edges. A cubic's tangents would be off by degrees."""
_CUSP = 0.08
"""A region that has less of all directions at such a corner ends in a cusp, which has no cure."""
_SOFTNESS = 0.02
"""The cost is 1 / quality down to about this, and goes on linearly for folded cells."""
_STIFFEST = 0.1
"""A flat cell shortens the steps of its vertices by its quality, but at most by this."""
_LEAST_SHARE = 0.05
"""No move leaves a straight cell with less of its volume."""
_MOST_STEPS, _REMEMBERED = 100, 5
"""Of L-BFGS. A longer memory costs more than the steps that it saves."""
_REGULAR = {2: 3**0.5 / 2, 3: 2**0.5 / 2}
"""The Jacobian of a regular simplex with edges of length 1."""
_BY_MOVES = np.array([[-1.0, 1, 1], [1, -1, 1], [-1, 1, 0]])
"""The change of an edge's three `_EdgeTangents.vectors`, by the moves of its ends and its bow."""


def smoothed(straight: Mesh, carriers: Carriers) -> Mesh:
    """A mesh of order 2 at most, whose surfaces are those of `straight` and not yet bent."""
    surface = fixed_facets(straight, carriers)
    edges = _EdgeTangents(straight, surface, carriers)
    chords = edges.pinching_chords()
    if len(chords):
        edges = _EdgeTangents(Subdivision.of(straight).split(chords).flatten(), surface, carriers)
    count = len(edges.mesh.points)
    moves = np.zeros((count + len(edges.ends), straight.dim))
    for aim in _PASSES:
        moves = edges.better_moves(moves, aim)
    return _moved(edges.mesh, edges.ids, moves[:count], moves[count:])


def fixed_facets(mesh: Mesh, carriers: Carriers) -> Array:
    """Those on the boundary, between regions or on a carrier, as rows."""
    carried = [rows for rows, _ in carriers[mesh.dim]]
    return np.concatenate([mesh.facets[visible_facets(mesh)], *carried])


def _openings(mesh: Mesh, cells: Array, corners: Array) -> Array:
    """At these corners, the share of all directions that lead into the cell's region."""
    region = np.zeros(len(mesh.cells), dtype=int)
    for number, members in enumerate(mesh.regions.values()):
        region[members] = number
    stars = region[:, None] * len(mesh.points) + mesh.cells
    wanted, star = np.unique(stars[cells, corners], return_inverse=True)
    cells, corners = np.nonzero(np.isin(stars, wanted))
    goals = _leaving(mesh.dim)[:, 1].reshape(-1, mesh.dim)[corners]
    rays = unit(mesh.corners[cells[:, None], goals] - mesh.corners[cells, corners, None])
    # A plane angle, or half a solid one (Van Oosterom and Strackee, 1983).
    cosines = ((rays.sum(1) ** 2).sum(1) - mesh.dim) / 2 + (mesh.dim - 2)
    shares = np.arctan2(abs(simplex.determinant(rays)), cosines) / (2 * np.pi)
    return np.bincount(np.searchsorted(wanted, stars[cells, corners]), shares)[star]


@cache
def _leaving(dim: int) -> Array:
    """A cell's edges as pairs of vertices: those that leave the first, then the second, …"""
    return np.array(list(permutations(range(dim + 1), 2)))


@cache
def _sampling(dim: int, order: int) -> Array:
    """From a cell's `_EdgeTangents.rows` to the tangents of its map: (direction, point, row).

    They are linear in a cell of order 2. The points are the nodes, and last the straight cell.
    """
    origins, goals = _leaving(dim).T
    directions = (np.eye(dim + 1)[1:] - np.eye(dim + 1)[0])[:, goals]
    nodes = simplex.nodes(dim, order)
    result = np.zeros((dim, len(nodes) + 1, len(goals) + dim))
    result[:, :-1, :-dim] = directions[:, None] * nodes[:, origins]
    result[:, -1, -dim:] = np.eye(dim)
    return result


class _EdgeTangents:
    """The tangents at the ends of a mesh's edges, which stand for the curved maps of its cells.

    They are linear in the moves: the shift of each vertex, and then the bow of each edge, which is
    four times the shift of its middle.
    """

    def __init__(self, mesh: Mesh, surface: Array, carriers: Carriers) -> None:
        self.mesh, self.ids, dim = mesh, entity_ids(mesh.cells, 2), mesh.dim
        pairs, count = simplex.subsets(dim, 2), self.ids.max() + 1
        self.ends = np.empty((count, 2), dtype=int)
        self.ends[self.ids] = mesh.cells[:, pairs]
        surface_edges = surface[:, simplex.subsets(dim - 1, 2)].reshape(-1, 2)
        self.free_edges = find_rows(self.ends, surface_edges) < 0
        self.free_points = ~np.isin(np.arange(len(mesh.points)), surface)
        chords = np.diff(mesh.points[self.ends], axis=1)[:, 0]
        vectors = np.stack([chords, -chords, chords])
        wires = Mesh(mesh.points, self.ends[~self.free_edges], {}, {}, mesh.origin)
        wires = curving.curved(wires, _WIRE_ORDER, {2: carriers[2]})
        slopes = wires.tangents(np.arange(len(wires.cells)), np.eye(2))[:, :, 0]
        vectors[:2, ~self.free_edges] = slopes[:, 0], -slopes[:, 1]
        self.vectors = vectors.reshape(-1, dim)
        """Each edge's tangent at its first end; then each one's at its second; then the chords."""
        self.causes = np.column_stack([self.ends, len(mesh.points) + np.arange(count)])
        """The moves that change each edge."""
        sides = np.r_[find_rows(np.sort(_leaving(dim)), pairs), :dim]
        kinds = np.r_[np.greater(*_leaving(dim).T), [2] * dim]
        self.rows = self.ids.T[sides] + count * kinds[:, None]
        """Of `vectors`, for each cell: the tangents `_leaving`, then the chords from vertex 0."""
        self.signs = np.sign(simplex.determinant(mesh.edges))

    def pinching_chords(self) -> Array:
        """The inner edges that close off a corner at which the surface's own edges lie flat."""
        dim = self.mesh.dim
        rows = self.rows[:-dim].T.reshape(-1, dim + 1, dim)
        units = unit(self.vectors)[rows]
        fixed = ~self.free_edges[rows % len(self.ends)]
        both = fixed[..., None] & fixed[..., None, :]
        gram = np.where(both, units @ units.swapaxes(2, 3), np.eye(dim))
        cells, corners = np.nonzero(simplex.determinant(gram) < _PINCHED**2)
        # A new edge into a cusp would have no direction to take.
        at_cusps = cells[_openings(self.mesh, cells, corners) < _CUSP]
        edges = np.setdiff1d(self.ids[cells], self.ids[at_cusps])
        return edges[self.free_edges[edges] & ~self.free_points[self.ends[edges]].any(1)]

    def better_moves(self, moves: Array, aim: _Pass) -> Array:
        """`moves`, changed around the poor cells."""
        from scipy.optimize import minimize

        dim, sampling = self.mesh.dim, _sampling(self.mesh.dim, aim.order)
        vectors = self.vectors + np.tensordot(_BY_MOVES, moves[self.causes.T], 1).reshape(-1, dim)
        qualities = _qualities(vectors.T[:, self.rows], self.signs, sampling)[0]
        movers = np.unique(self.causes[self.ids[qualities.min(0) < aim.poor]])
        movers = movers[np.r_[self.free_points, self.free_edges][movers]]
        if not len(movers):
            return moves
        near = np.flatnonzero(np.isin(self.causes[self.ids], movers).any(axis=(1, 2)))
        rows, signs = self.rows[:, near], self.signs[near]
        kinds, edges = np.divmod(rows.ravel(), len(self.ends))
        entries = _BY_MOVES[kinds].ravel(), self.causes[edges].ravel(), 3 * np.arange(rows.size + 1)
        spread = csr_array(entries, shape=(rows.size, len(moves)))[:, movers]
        heights = qualities[-1, near].clip(min=_STIFFEST) * self.mesh.diameters[near]
        steps = (abs(spread).T @ np.tile(heights**-2, len(rows))) ** -0.5
        spread.data *= steps[spread.indices]
        start, gather = vectors[rows.ravel()], spread.T

        def cost(scaled: Array) -> tuple[float, Array]:
            moved = (start + spread @ scaled.reshape(-1, dim)).T.copy()
            total, slopes = _cost(moved.reshape(dim, *rows.shape), signs, sampling)
            return total, (gather @ slopes.reshape(dim, -1).T).ravel()

        none = np.zeros(len(movers) * dim)
        options = {"maxfun": _MOST_STEPS, "maxcor": _REMEMBERED, "ftol": aim.stalled}
        optimum = minimize(cost, none, jac=True, method="L-BFGS-B", options=options)
        moves = moves.copy()
        moves[movers] += optimum.x.reshape(-1, dim) * steps[:, None]
        return moves


def _qualities(vectors: Array, signs: Array, sampling: Array) -> tuple[Array, Array, Array]:
    """The Jacobians (point, cell) over that of a regular cell of the same size; and two factors.

    `vectors` has axes (axis, row, cell). The factors are the derivative by the map's tangents at a
    constant size, and the sum of squares that measures the size.
    """
    dim, count = len(vectors), vectors.shape[1] - len(vectors)
    tangents = (np.concatenate(sampling) @ vectors).reshape(dim, *sampling.shape[:2], -1)
    squares = np.einsum("arc,arc->c", vectors[:, :count], vectors[:, :count])
    slopes = simplex.cofactors(tangents.T).T
    slopes *= signs / (_REGULAR[dim] * (squares / count) ** (dim / 2))
    return np.einsum("apc,apc->pc", tangents[:, 0], slopes[:, 0]), slopes, squares


def _cost(vectors: Array, signs: Array, sampling: Array) -> tuple[float, Array]:
    """The sum of 1 / quality, softened as by Escobar et al. (2003); and its derivative."""
    dim = len(vectors)
    qualities, slopes, squares = _qualities(vectors, signs, sampling)
    roots = np.sqrt(qualities**2 + _SOFTNESS**2)
    costs = 2 / (qualities + roots)
    by_quality = -costs / roots
    slopes *= by_quality
    gradient = np.concatenate(sampling).T @ slopes.reshape(dim, -1, len(signs))
    gradient[:, :-dim] -= vectors[:, :-dim] * (dim * (by_quality * qualities).sum(0) / squares)
    return costs.sum(), gradient


def _moved(mesh: Mesh, edge_ids: Array, shifts: Array, bows: Array) -> Mesh:
    volumes = simplex.determinant(mesh.edges)
    while True:
        moved = replace(mesh, points=mesh.points + shifts)
        # The straight cells must stay the right way out.
        inverted = simplex.determinant(moved.edges) / volumes < _LEAST_SHARE
        if not inverted.any():
            break
        shifts[mesh.cells[inverted]] /= 2
    cells, local = np.flatnonzero(bows[edge_ids].any(axis=(1, 2))), simplex.nodes(mesh.dim, 2)
    bubbles = local[:, simplex.subsets(mesh.dim, 2)].prod(2)
    nodes = local @ moved.corners[cells] + bubbles @ bows[edge_ids[cells]]
    return with_nodes(moved, 2, cells, nodes)
