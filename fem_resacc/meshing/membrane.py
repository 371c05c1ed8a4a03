"""From the triangles and quadrilaterals of a file to the mesh of a membrane."""

import sys
from dataclasses import replace

import numpy as np

from ..mesh.membranes import as_membrane
from ..mesh.mesh import Mesh, make_mesh
from ..util.arrays import find_rows
from ..util.errors import InputError
from .cells.curving import bent_edges
from .cells.raw import RawMesh, gathered
from .cells.validity import refuse_at
from .cells.volume import local_origin
from .surfaces.defects import flat
from .surfaces.segments import points_on
from .surfaces.stitching import split_once
from .surfaces.triangles import Triangles, listed, same_vertices

_SEAM = 1e-6
"""A vertex this near a free edge, in its lengths, is on it: single precision errs by as much."""
_FLAT = 2e-9
"""A triangle this much lower than long is a line, which a mesher put in to close a T-junction."""


def membrane_mesh(raw: RawMesh) -> Mesh:
    """The surface in `raw`, open or closed. Labelled lines are boundaries; free edges, "rim"."""
    if raw.dim != 2:
        raise InputError(
            "A membrane is read from triangles or quadrilaterals. "
            "For the surface of a volume mesh, use fr.read(path).surface()."
        )
    points = np.pad(raw.points.astype(float), [(0, 0), (0, 3 - raw.points.shape[1])])
    origin = local_origin(points[np.concatenate([b.corners.ravel() for b in raw.of_dim(2)])])
    points -= origin
    given = listed(replace(raw, points=points), most=sys.maxsize)
    vertex = same_vertices(given, spare_holes=True)
    surface = replace(given, corners=vertex[given.corners])
    surface = surface.subset(~flat(surface, _FLAT))
    surface = _stitched(surface.rejoined(points, surface.corners))
    lines = gathered(
        (name, vertex[block.corners[rows]])
        for block in raw.of_dim(1)
        for name, rows in block.labels.items()
    )
    mesh = replace(make_mesh(points, surface.corners, surface.labels, lines), origin=origin)
    mesh = replace(mesh, boundaries={n: f for n, f in mesh.boundaries.items() if n in lines})
    if given.bends:
        edges, middles = given.bends
        mesh = bent_edges(mesh, np.sort(vertex[edges], axis=1), middles)
        refuse_at(
            mesh.corners[mesh.curved[mesh.jacobian_ratios() <= 0]].mean(1) + origin,
            "It has curved triangles that are folded",
            "Refine the surface, or save it at first order.",
        )
    return as_membrane(mesh)


def _stitched(surface: Triangles) -> Triangles:
    """With triangles split at the vertices that lie on their free edges."""
    points = surface.points
    while len(surface.rim[0]):
        edges, lengths = surface.rim
        rim = np.unique(edges)
        edge, vertex, shares = points_on(points[edges], points[rim], _SEAM * lengths)
        trios, off_centre = np.column_stack([edges[edge], rim[vertex]]), abs(shares - 0.5)
        is_own_corner = find_rows(np.sort(trios), np.sort(surface.corners)) >= 0
        hangs = (off_centre < 0.5 - _SEAM) & ~is_own_corner
        if not hangs.any():
            break
        # Splitting each edge at its middlemost vertex takes the fewest rounds.
        order = np.flatnonzero(hangs)[np.argsort(off_centre[hangs])]
        trios = trios[order[np.unique(edge[order], return_index=True)[1]]]
        surface = surface.rejoined(points, *split_once(surface, trios[:, :2], trios[:, 2]))
    return surface
