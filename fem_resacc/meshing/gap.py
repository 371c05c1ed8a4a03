"""Meshing the gap between a body that has only a mesh and a sphere or circle around it."""

from dataclasses import replace

import numpy as np
from scipy.spatial import ConvexHull, KDTree

from ..mesh import curving, simplex
from ..mesh.cessions import carried
from ..mesh.cutting import outer_sides
from ..mesh.editing import restrict
from ..mesh.membranes import facet_mesh
from ..mesh.mesh import Mesh
from ..mesh.request import MeshRequest
from ..util.arrays import Array, find_rows
from ..util.errors import InputError
from .cells.joining import distinct_rows, representatives
from .cells.raw import gathered
from .cells.validity import folded, refuse_at
from .facets import unit
from .plane.filling import fill_plane
from .surfaces.filling import fill

_CORNERS = 16
"""Of the polygon that stands for the circle; about as fine as the 80 triangles of the sphere."""
_SAME_PLACE = 1e-12
"""Relative to the radius: what scaling there and back may move a vertex."""


def gap_mesh(body: Mesh, keep: tuple[str, ...], centre: Array, radius: float, name: str) -> Mesh:
    """The gap, which like its outer face is called `name`, and the body's regions `keep`."""
    facets, numbers = _outward(body)
    used, facets = np.unique(facets, return_inverse=True)
    directions = _directions(body.dim)
    hull = _facing_away(directions, ConvexHull(directions).simplices, np.zeros((1, body.dim)))
    points = np.vstack([body.points[used], centre - body.origin + radius * directions])
    rows = {str(n): np.flatnonzero(np.isin(numbers, f)) for n, f in body.boundary_facets.items()}
    rows = {n: r for n, r in rows.items() if len(r)} | {name: len(facets) + np.arange(len(hull))}
    faces = np.vstack([facets, len(used) + hull])
    sides = np.repeat([[-1, 0], [0, -1]], [len(facets), len(hull)], axis=0)
    gap = (fill_plane if body.dim == 2 else fill)(points, faces, sides, {name: 0}, rows)
    # With the body's vertex numbers, its curved facets and its cells fit as they are.
    places = gap.points + gap.origin
    distances, twins = KDTree(body.points[used]).query(places)
    fresh = len(body.points) + np.arange(len(places))
    number = np.where(distances <= _SAME_PLACE * radius, used[twins], fresh)
    gap = replace(
        body.subset(np.zeros(len(body.cells), dtype=bool)),
        points=np.vstack([body.points, places]),
        cells=np.sort(number[gap.cells], axis=1),
        regions={name: np.arange(len(gap.cells))},
        boundaries={n: np.sort(number[f], axis=1) for n, f in gap.boundaries.items()},
    )
    if (keep or len(body.curved)) and (find_rows(body.facets[numbers], gap.facets) < 0).any():
        raise InputError(
            "The space around the body could not be meshed without changing its facets. "
            "Remesh its surface with better-shaped triangles."
        )
    gap = curving.fitted_to(gap, facet_mesh(body, numbers))
    refuse_at(
        gap.corners[folded(gap)].mean(1) + gap.origin,
        "Following the body's curved facets inverts cells outside it",
        "Refine its mesh, or save it at first order.",
    )
    return _joined(gap, restrict(body, MeshRequest(), keep)) if keep else gap


def _outward(body: Mesh) -> tuple[Array, Array]:
    """The outer facets, with their right-hand normals pointing out; and their numbers."""
    cells, sides = outer_sides(body)
    numbers = body.facet_ids[cells, sides]
    # Seen from outside, parts that touch have one vertex there, and a slit has no faces.
    used, local = np.unique(body.facets[numbers], return_inverse=True)
    facets = used[representatives(body.points[used], 0.0)][local]
    place = distinct_rows(facets)[1]
    exposed = np.bincount(place)[place] == 1
    return _facing_away(body.points, facets, body.corners[cells, sides])[exposed], numbers[exposed]


def _facing_away(points: Array, facets: Array, behind: Array) -> Array:
    flipped = simplex.determinant(points[facets] - behind[:, None]) < 0
    return np.where(flipped[:, None], facets[:, ::-1], facets)


def _directions(dim: int) -> Array:
    """The corners of a regular polygon, or of an icosahedron whose edges are halved."""
    if dim == 2:
        angles = np.linspace(0, 2 * np.pi, _CORNERS, endpoint=False)
        return np.column_stack([np.cos(angles), np.sin(angles)])
    golden = (1 + np.sqrt(5)) / 2
    rectangle = np.array([[0, a, b * golden] for a in (-1, 1) for b in (-1, 1)])
    corners = np.vstack([np.roll(rectangle, turn, axis=1) for turn in range(3)])
    edges = np.sort(ConvexHull(corners).simplices[:, simplex.subsets(2, 2)].reshape(-1, 2), axis=1)
    return unit(np.vstack([corners, corners[np.unique(edges, axis=0)].sum(1)]))


def _joined(gap: Mesh, kept: Mesh) -> Mesh:
    """The cells of two meshes whose vertices have the same numbers."""
    shifted = {name: cells + len(gap.cells) for name, cells in kept.regions.items()}
    named = gathered((str(n), f) for mesh in (gap, kept) for n, f in mesh.boundaries.items())
    bent = [mesh.nodes for mesh in (gap, kept) if len(mesh.curved)]
    return replace(
        gap,
        cells=np.vstack([gap.cells, kept.cells]),
        regions={**gap.regions, **shifted},
        boundaries={name: np.unique(facets, axis=0) for name, facets in named.items()},
        cessions=carried(kept.cessions, lambda cells: cells + len(gap.cells)),
        curved=np.r_[gap.curved, kept.curved + len(gap.cells)],
        nodes=np.concatenate(bent) if bent else gap.nodes,
    )
