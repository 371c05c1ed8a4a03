"""Shells of cells that carry a mesh from an enclosing sphere or circle out to any radius.

Each shell is a magnified copy of the face, so the cells keep their shape and a radius costs its
logarithm. The distance from the centre is linear in each cell's own coordinates, which makes a
radial solution as easy as one on a line.
"""

from dataclasses import replace

import numpy as np

from ..util.arrays import Array
from . import simplex
from .curving import onto_ellipsoid
from .membranes import facet_mesh
from .mesh import Mesh, with_nodes

_LEAST_ORDER = 5
"""Follows a sphere of 80 triangles to 1e-5, of which a result feels a few percent."""


def extruded(mesh: Mesh, face: str, region: str, centre: Array, radii: Array) -> Mesh:
    """`mesh` with shells between `radii`, the first of which is that of the boundary `face`.

    The new cells join `region`, and `face` moves to the last radius, where it is round.
    """
    surface = facet_mesh(mesh, mesh.boundary_facets[face])
    centre = mesh.unembed(centre) - mesh.origin
    if mesh.axis is not None:
        centre[0] = -mesh.origin[0]
    used, rank = np.unique(surface.cells, return_inverse=True)
    scales, count = radii / radii[0], len(surface.cells)
    rings = centre + scales[1:, None, None] * (mesh.points[used] - centre)
    rings[-1] = onto_ellipsoid(centre, radii[-1])(rings[-1])
    numbers = len(mesh.points) + np.arange(rings[..., 0].size).reshape(len(rings), -1)
    levels = np.concatenate([used[None], numbers])[:, rank.reshape(count, -1)]
    order = max(mesh.order, _LEAST_ORDER)
    local = simplex.nodes(mesh.dim, order)
    cells, bent, nodes = [mesh.cells], [mesh.curved], [mesh.positions(mesh.curved, local)]
    for shell in range(len(rings)):
        last = shell == len(rings) - 1
        # A prism falls into simplices that climb at each vertex in turn, alike in its neighbours.
        for climb in range(mesh.dim):
            below, above = levels[shell, :, : climb + 1], levels[shell + 1, :, climb:]
            if last or len(surface.curved):
                weights = np.zeros((len(local), mesh.dim))
                weights[:, : climb + 1] += scales[shell] * local[:, : climb + 1]
                weights[:, climb:] += scales[shell + 1] * local[:, climb + 1 :]
                scale = weights.sum(1, keepdims=True)
                rays = surface.positions(np.arange(count), weights / scale) - centre
                if last:
                    height = local[:, climb + 1 :].sum(1, keepdims=True)
                    rays += height * (onto_ellipsoid(0 * centre, radii[0])(rays) - rays)
                bent.append(sum(map(len, cells)) + np.arange(count))
                nodes.append(centre + scale * rays)
            cells.append(np.hstack([below, above]))
    new = np.arange(len(mesh.cells), sum(map(len, cells)))
    straight = replace(
        mesh,
        points=np.concatenate([mesh.points, *rings]),
        cells=np.concatenate(cells),
        regions={**mesh.regions, region: np.r_[mesh.regions[region], new]},
        boundaries={**mesh.boundaries, face: levels[-1]},
    )
    return with_nodes(straight, order, np.concatenate(bent), np.concatenate(nodes))
