"""Filling the chambers between triangles with tetrahedra."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from ...mesh.mesh import Mesh, make_mesh
from ...util.arrays import Array
from ...util.errors import InputError
from ..cells.raw import place, positions_of
from ..cells.validity import check_cells
from ..cells.volume import local_origin
from ..gmsh_session import generate, gmsh_model
from .chambers import OUTSIDE, find_chambers
from .topology import Topology, groups, patches_of

_OPTIONS = {
    "Mesh.AngleToleranceFacetOverlap": 1e-5,
    "Mesh.MeshSizeExtendFromBoundary": 0,
    "Mesh.OptimizeThreshold": 0.4,
    "Mesh.Renumber": 0,
}
# How fast cells grow with their distance from the surface.
_GROWTH = 0.5


def fill(
    points: Array,
    triangles: Array,
    sides: Array,
    regions: Mapping[str, int],
    boundaries: Mapping[str, Array],
) -> Mesh:
    """A mesh that has these triangles, which must not cross, among its facets.

    `sides` gives the label behind and the one in front of each triangle, and a negative label is
    left empty. `regions` names labels, and `boundaries` triangles. The mesh begins with the points
    that are in use, in their order.
    """
    needed = (sides >= 0).any(1)
    used, corners = np.unique(triangles[needed], return_inverse=True)
    origin = local_origin(points[used])
    given, topology = points[used] - origin, Topology(corners)
    walls = find_chambers(given, topology).sides
    labels = np.full(walls.max() + 1, -1)
    labels[walls] = sides[needed]
    labels[OUTSIDE] = -1
    leaks = (labels[walls] != sides[needed].clip(-1)).any(1)
    if leaks.any():
        where = place(given[corners[leaks.argmax()]].mean(0) + origin)
        raise InputError(f"The surface does not close off its regions near {where}.")
    number = np.cumsum(needed) - 1
    members = {name: number[rows[needed[rows]]] for name, rows in boundaries.items()}
    # Gmsh may split a triangle, so those with the same chambers and names go in as one patch.
    patches = patches_of(walls, list(members.values()))
    chosen = np.flatnonzero(labels >= 0)
    vertices, facets, parts = _tetrahedra(given, topology, patches, walls, chosen)
    owners = np.repeat(labels[chosen], [len(part) for part in parts])
    cells = groups(owners, max(regions.values(), default=0) + 1)
    named = {
        name: np.concatenate([facets[patch] for patch in np.unique(patches[rows])])
        for name, rows in members.items()
        if len(rows)
    }
    filled = {name: cells[label] for name, label in regions.items() if label >= 0}
    mesh = replace(make_mesh(vertices, np.concatenate(parts), filled, named), origin=origin)
    if (mesh.facet_degree == 1).sum() > sum(map(len, facets)) or named.keys() - mesh.boundaries:
        raise InputError("Gmsh could not fill the surface without changing it. Remesh the surface.")
    check_cells(mesh)
    return mesh


def _tetrahedra(
    given: Array, topology: Topology, patches: Array, walls: Array, chosen: Array
) -> tuple[Array, list[Array], list[Array]]:
    """Points, the given ones first; the triangles of each patch; the cells of each chamber."""
    # Gmsh's tolerances are absolute.
    centre, size = given.mean(0), np.ptp(given, axis=0).max()
    scaled = (given - centre) / size
    members, around = groups(patches), groups(walls.ravel())
    with gmsh_model("fill the surface", _OPTIONS) as gmsh:
        model = gmsh.model
        for patch in range(len(members)):
            model.addDiscreteEntity(2, patch + 1)
        model.mesh.addNodes(2, 1, np.arange(len(given)) + 1, scaled.ravel())
        for patch, rows in enumerate(members):
            model.mesh.addElementsByType(patch + 1, 2, [], topology.triangles[rows].ravel() + 1)
        volumes = [
            model.geo.addVolume([model.geo.addSurfaceLoop(np.unique(patches[around[i] // 2]) + 1)])
            for i in chosen
        ]
        model.geo.synchronize()
        model.mesh.setSizeCallback(_sizes(scaled, topology.edges))
        generate(gmsh, 3)
        model.mesh.removeSizeCallback()
        tags, coordinates, _ = model.mesh.getNodes()
        order = np.argsort(tags)
        tags, points = tags[order].astype(int), coordinates.reshape(-1, 3)[order] * size + centre
        facets = _elements(gmsh, 2, list(range(1, len(members) + 1)), tags)
        parts = _elements(gmsh, 3, volumes, tags)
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


def _elements(gmsh: Any, dim: int, entities: list[int], tags: Array) -> list[Array]:
    kind = 2 if dim == 2 else 4
    nodes = [gmsh.model.mesh.getElementsByType(kind, each)[1].astype(int) for each in entities]
    rows = positions_of(np.concatenate(nodes), tags).reshape(-1, dim + 1)
    return np.split(rows, np.cumsum([len(each) // (dim + 1) for each in nodes])[:-1])
