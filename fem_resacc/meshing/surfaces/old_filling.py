"""Filling closed surfaces with tetrahedra."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from ...mesh.mesh import Mesh, make_mesh
from ...util.arrays import Array, row_ids
from ...util.errors import InputError
from ..cells.curving import bent_edges
from ..cells.raw import gathered, positions_of
from ..cells.validity import check_cells, folded, refuse_at
from ..cells.volume import local_origin
from ..gmsh_session import generate, gmsh_model
from .nesting import names, nest
from .surface import Surface

_OPTIONS = {
    "Mesh.AngleToleranceFacetOverlap": 1e-5,
    "Mesh.MeshSizeExtendFromBoundary": 0,
    "Mesh.OptimizeThreshold": 0.4,
    "Mesh.Renumber": 0,
}
# How fast cells grow with their distance from the surface.
_GROWTH = 0.5


def filled(surface: Surface, interiors: bool) -> Mesh:
    """A mesh of the space inside the outer shells and, unless `interiors`, outside the next."""
    parents, depths = nest(surface)
    shell_names, boundaries = names(surface, depths)
    # Gmsh may split a triangle, so those with the same names go in as a patch of their own.
    patches = surface.shells
    for rows in surface.labels.values():
        patches = row_ids(np.column_stack([patches, np.isin(np.arange(len(patches)), rows)]))
    chosen = [shell for shell, depth in enumerate(depths) if interiors or depth % 2 == 0]
    origin = local_origin(surface.points)
    points, facets, parts = _tetrahedra(surface, origin, patches, parents, chosen)
    owners = np.repeat(chosen, [len(part) for part in parts])
    regions = gathered((shell_names[shell], np.flatnonzero(owners == shell)) for shell in chosen)
    named = {
        name: np.concatenate([facets[patch] for patch in np.unique(patches[rows])])
        for name, rows in boundaries.items()
    }
    mesh = replace(make_mesh(points, np.concatenate(parts), regions, named), origin=origin)
    if mesh.boundaries.keys() != named.keys():
        raise InputError("Gmsh could not fill the surface without changing it. Remesh the surface.")
    check_cells(mesh)
    return mesh if surface.middles is None else _curved(mesh, surface, surface.middles)


def _tetrahedra(
    surface: Surface, origin: Array, patches: Array, parents: Array, chosen: list[int]
) -> tuple[Array, list[Array], list[Array]]:
    """Points, those of the surface first; the triangles of each patch; the cells of each volume."""
    given = surface.points - origin
    # Gmsh's tolerances are absolute.
    centre, size = given.mean(0), np.ptp(given, axis=0).max()
    scaled = (given - centre) / size
    with gmsh_model("fill the surface", _OPTIONS) as gmsh:
        model, count = gmsh.model, patches.max() + 1
        for patch in range(count):
            model.addDiscreteEntity(2, patch + 1)
        model.mesh.addNodes(2, 1, np.arange(len(given)) + 1, scaled.ravel())
        for patch in range(count):
            corners = surface.triangles[patches == patch].ravel() + 1
            model.mesh.addElementsByType(patch + 1, 2, [], corners)
        loops = [
            model.geo.addSurfaceLoop(np.unique(patches[surface.shells == shell]) + 1)
            for shell in range(len(parents))
        ]
        volumes = [
            model.geo.addVolume([loops[i] for i in (shell, *np.flatnonzero(parents == shell))])
            for shell in chosen
        ]
        model.geo.synchronize()
        model.mesh.setSizeCallback(_sizes(scaled, surface.edges))
        generate(gmsh, 3)
        model.mesh.removeSizeCallback()
        tags, coordinates, _ = model.mesh.getNodes()
        order = np.argsort(tags)
        tags, points = tags[order].astype(int), coordinates.reshape(-1, 3)[order] * size + centre
        facets = [_elements(gmsh, 2, patch + 1, tags) for patch in range(count)]
        parts = [_elements(gmsh, 3, volume, tags) for volume in volumes]
    if not all(map(len, parts)):
        raise InputError("Gmsh could not fill the surface. Remesh it with better-shaped triangles.")
    points[: len(given)] = given
    return points, facets, parts


def _sizes(points: Array, edges: Array) -> Callable[..., float]:
    """Gmsh's size function: that of the nearest triangles, growing inward."""
    lengths = np.linalg.norm(points[edges[:, 0]] - points[edges[:, 1]], axis=1)
    local = np.bincount(edges.ravel(), lengths.repeat(2)) / np.bincount(edges.ravel())
    tree = KDTree(points)

    def size(dim: int, entity: int, x: float, y: float, z: float, default: float) -> float:
        distance, nearest = tree.query((x, y, z), eps=0.3)
        return float(local[nearest] + _GROWTH * distance)

    return size


def _elements(gmsh: Any, dim: int, entity: int, tags: Array) -> Array:
    nodes = gmsh.model.mesh.getElementsByType(2 if dim == 2 else 4, entity)[1]
    return positions_of(nodes.astype(int), tags).reshape(-1, dim + 1)


def _curved(mesh: Mesh, surface: Surface, middles: Array) -> Mesh:
    result = bent_edges(mesh, surface.edges, middles.reshape(-1, 3) - mesh.origin)
    refuse_at(
        mesh.corners[folded(result)].mean(1) + mesh.origin,
        "Following its curved triangles inverts tetrahedra",
        "Refine the surface, save it at first order, or mesh its volume too.",
    )
    return result
