"""From an outline to a coarse, valid, curved mesh."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from ...mesh import curving, simplex
from ...mesh.mesh import BUILT_IN, Mesh, make_mesh
from ...mesh.request import MeshRequest
from ...mesh.splitting import refined_to
from ...util.arrays import Array, components, find_rows
from ..collars import Collar, with_collars
from ..csg.expression import VOID
from ..csg.refusals import touching
from ..sizes import largest_edge
from ..surfaces.topology import groups
from ..triangulation import SIDES, Tangled
from .curves import cross, shrunk, stretched, xy
from .division import Division, evenly, graded, gradual, sharp_points, with_even_tips
from .holes import enlarged
from .outline import Outline
from .refinement import filled

_ORDER = 10
_TURN = np.radians(60)
"""Of an edge. At that order it then strays from its curve by little more than rounding."""
_GROWTH = 1.2
"""Of edges, with their distance from a shorter one. In the coarsest mesh only angles limit it."""
_LEAST_JACOBIAN = 0.1
_ATTEMPTS = 10
_MOST_INSERTED = 50_000
"""More cells than this are made faster by subdividing coarser ones."""


def mesh_outline(outline: Outline, request: MeshRequest) -> Mesh:
    try:
        return _mesh(outline, request)
    except Tangled as error:
        raise touching(xy(np.array(error.point + outline.origin))) from None


def _mesh(outline: Outline, request: MeshRequest) -> Mesh:
    rough = evenly(outline.arcs, _TURN / 4, np.inf)
    starts, ends = rough.edges.points[rough.edges.ends].T
    facing = (outline.sides[rough.arc] != VOID) @ [1, -1]
    area, perimeter = facing @ cross(starts, ends) / 2, abs(facing) @ abs(ends - starts)
    extent = np.ptp(xy(starts), axis=0).max()
    size = wanted = largest_edge(2, extent, abs(area), perimeter, request.size) / request.fineness
    while request.size and 2 * abs(area) / size**2 > _MOST_INSERTED:
        size *= 2
    ratios = np.ones(len(outline.arcs))
    if request.size is None:
        outline, ratios = enlarged(outline, rough, size)
    sharp = sharp_points(outline.arcs)
    division = with_even_tips(evenly(outline.arcs, _TURN / request.fineness**0.5, size), sharp)
    growth = np.inf
    if request.fineness > 1:
        # Finer cells gain most between the features, so the grading changes more than the turning.
        growth = _GROWTH / request.fineness**2
        division = gradual(graded(division, sharp)[0], growth)
    for _ in range(_ATTEMPTS):
        division, crowded = graded(division, sharp)
        if len(crowded):
            raise Tangled(division.edges.middles[crowded[0]])
        mesh, rows = _triangulated(outline, division, size, growth)
        mesh = _bent(mesh, rows, division)
        poor = _poor_edges(mesh, rows, division, sharp)
        if not len(poor):
            mesh = with_collars(mesh, _collars(rows, division, ratios), _ORDER)
            return mesh if size == wanted else refined_to(mesh, np.sqrt(2) * wanted)
        division = division.split(poor)
    raise Tangled(division.edges.middles[poor[0]])


def _triangulated(
    outline: Outline, division: Division, size: float, growth: float
) -> tuple[Mesh, Array]:
    """The straight mesh, and the vertices that each edge of the division has in it."""
    segments, sides = division.edges.ends, outline.sides[division.arc]
    bulges = np.outer(division.bulges, [-1, 1])
    points, triangles, labels = filled(division.edges.points, segments, sides, bulges, size, growth)
    halves = triangles[:, SIDES].reshape(-1, 2)
    vertex, points = _vertices(points[triangles.ravel()], find_rows(halves[:, ::-1], halves))
    lining = find_rows(np.vstack([segments, segments[:, ::-1]]), halves).reshape(2, -1).max(0)
    rows = np.sort(np.column_stack([vertex[lining], vertex[_next(lining)]]))
    cells = vertex.reshape(-1, 3)
    order = np.argsort(cells.min(1), kind="stable")
    cells, labels = cells[order], labels[order]
    firsts = np.array([outline.regions.index(name) for name in outline.regions])[labels]
    regions = {outline.regions[k]: np.flatnonzero(firsts == k) for k in np.unique(firsts)}
    by_arc = groups(division.arc)
    boundaries = {
        name: np.concatenate([rows[by_arc[arc]] for arc in arcs])
        for name, arcs in outline.boundaries.items()
        if arcs
    }
    mesh = make_mesh(xy(points), cells, regions, boundaries, BUILT_IN)
    return replace(mesh, origin=xy(np.array(outline.origin))), rows


def _next(halves: Array) -> Array:
    """Half-edge 3 t + k is side k of triangle t."""
    return halves - halves % 3 + (halves + 1) % 3


def _vertices(corners: Array, twins: Array) -> tuple[Array, Array]:
    """The vertex of each triangle's corner, and the vertices' places.

    Parts that touch at a point get a vertex each, as no searcher can pass there.
    """
    inner = np.flatnonzero(twins >= 0)
    fan = components(len(corners), inner, _next(twins[inner]))
    points = np.empty(fan.max() + 1, dtype=complex)
    points[fan] = corners
    # Neighbours in space become neighbours in memory, which large systems need to be fast.
    nearby = KDTree(xy(points)).indices
    return np.argsort(nearby)[fan], points[nearby]


def _bent(straight: Mesh, rows: Array, division: Division) -> Mesh:
    edges = division.edges
    bent = edges.curves.bent[edges.curve]
    if not bent.any():
        return straight
    curve, (start, end) = edges.curve[bent, None], edges.parameters[bent].T[..., None]
    forward = straight.points[rows[bent, :1]] @ [1, 1j] == edges.points[edges.ends[bent, :1]]
    centres, radii = edges.curves.anchor[curve], edges.curves.span[curve]

    def spread(nodes: Array) -> Array:
        """The inner nodes of each edge in turn, by angle: far smoother than by projection."""
        shares = simplex.nodes(1, len(nodes) // len(curve) + 1)[2:, 1]
        angles = start + np.where(forward, shares, 1 - shares) * (end - start)
        return xy(edges.curves.at(curve, angles).ravel())

    def project(points: Array) -> Array:
        offsets = shrunk((points @ [1, 1j]).reshape(len(curve), -1) - centres, radii)
        return xy((centres + stretched(offsets / abs(offsets), radii)).ravel())

    mesh = curving.curved(straight, _ORDER, {2: [(rows[bent], spread)]})
    ((_, distances),) = curving.deviations(mesh, {2: [(rows[bent], project)]})
    distortion = distances.sum() / abs(division.chords[bent]).sum()
    return replace(mesh, deviation=float(distances.max()), distortion=float(distortion))


def _collars(rows: Array, division: Division, ratios: Array) -> list[Collar]:
    curves, curve = division.whole.curves, division.whole.curve
    centres, edges = xy(curves.anchor[curve]), groups(division.arc)
    return [Collar(rows[edges[k]], centres[k], ratios[k]) for k in np.flatnonzero(ratios > 1)]


def _poor_edges(mesh: Mesh, rows: Array, division: Division, sharp: Array) -> Array:
    """The bent edges of the cells that fold, or nearly."""
    if not len(mesh.curved):
        return mesh.curved
    # A Jacobian of zero is unavoidable at a cusp, and harmless there.
    corners = mesh.corners[mesh.curved] @ [1, 1j]
    at_cusp = np.isin(corners, division.whole.points[sharp]).any(1)
    poor = mesh.curved[mesh.jacobian_ratios() < np.where(at_cusp, -1e-3, _LEAST_JACOBIAN)]
    if not len(poor):
        return poor
    on_poor = find_rows(rows, mesh.facets[mesh.facet_ids[poor].ravel()]) >= 0
    return np.flatnonzero(on_poor & (division.bulges > 0))
