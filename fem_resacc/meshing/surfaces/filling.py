"""Filling the chambers between triangles with tetrahedra."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...mesh.mesh import GMSH, Mesh, make_mesh
from ...util.arrays import Array
from ...util.errors import InputError
from ..cells.raw import place, positions_of
from ..cells.validity import check_cells
from ..cells.volume import local_origin
from ..gmsh_session import generate, gmsh_model
from .chambers import OUTSIDE, find_chambers
from .flat_cells import without_flat_cells
from .interior import interior_points
from .topology import Adjacency, groups, patches_of

_OPTIONS = {
    "Mesh.AngleToleranceFacetOverlap": 1e-5,
    "Geometry.AutoCoherence": 0,
    "Mesh.MaxIterDelaunay3D": 1,  # the vertices inside are ours
    "Mesh.MeshSizeExtendFromBoundary": 0,
    "Mesh.OptimizeThreshold": 0.25,
    "Mesh.Renumber": 0,
}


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
    needed = np.any(sides >= 0, axis=1)
    used, corners = np.unique(triangles[needed], return_inverse=True)
    origin = local_origin(points[used])
    given, topology = points[used] - origin, Adjacency(corners)
    chambers = find_chambers(given, topology).sides
    labels = np.full(chambers.max() + 1, -1)
    labels[chambers] = sides[needed]
    labels[OUTSIDE] = -1
    leaks = (labels[chambers] != sides[needed].clip(-1)).any(1)
    if leaks.any():
        where = place(given[corners[leaks.argmax()]].mean(0) + origin)
        raise InputError(f"The surface does not close off its regions near {where}.")
    number = np.cumsum(needed) - 1
    members = {name: number[rows[needed[rows]]] for name, rows in boundaries.items()}
    # Gmsh may split a triangle, so those with the same chambers and names go in as one patch.
    patches = patches_of(chambers, list(members.values()))
    chosen = np.flatnonzero(labels >= 0)
    vertices, facets, parts = _tetrahedra(given, topology, patches, chambers, chosen)
    owners = np.repeat(labels[chosen], [len(part) for part in parts])
    cells = groups(owners, max(regions.values(), default=0) + 1)
    named = {
        name: np.concatenate([facets[patch] for patch in np.unique(patches[rows])])
        for name, rows in members.items()
        if len(rows)
    }
    filled = {name: cells[label] for name, label in regions.items() if label >= 0}
    mesh = replace(make_mesh(vertices, np.concatenate(parts), filled, named, GMSH), origin=origin)
    if (mesh.facet_degree == 1).sum() > sum(map(len, facets)) or named.keys() - mesh.boundaries:
        raise InputError("Gmsh could not fill the surface without changing it. Remesh the surface.")
    check_cells(mesh)
    return mesh


def _tetrahedra(
    given: Array, topology: Adjacency, patches: Array, chambers: Array, chosen: Array
) -> tuple[Array, list[Array], list[Array]]:
    """Points, the given ones first; the triangles of each patch; the cells of each chamber."""
    # Gmsh's tolerances are absolute.
    centre, size = given.mean(0), np.ptp(given, axis=0).max()
    scaled = (given - centre) / size
    members, around = groups(patches), groups(chambers.ravel())
    inner, homes = interior_points(scaled, topology, chambers, chosen)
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
        seeds = np.array([model.geo.addPoint(*point) for point in inner.tolist()], dtype=int)
        model.geo.synchronize()
        for volume, rows in zip(volumes, groups(np.searchsorted(chosen, homes), len(chosen))):
            model.mesh.embed(0, seeds[rows], 3, volume)
        generate(gmsh, 3)
        tags, coordinates, _ = model.mesh.getNodes()
        order = np.argsort(tags)
        tags, points = tags[order].astype(int), coordinates.reshape(-1, 3)[order] * size + centre
        facets = _elements(gmsh, 2, list(range(1, len(members) + 1)), tags)
        parts = _elements(gmsh, 3, volumes, tags)
    if not all(map(len, parts)):
        raise InputError("Gmsh could not fill the surface. Remesh it with better-shaped triangles.")
    points[: len(given)] = given
    for chamber, part in enumerate(parts):
        points, parts[chamber] = without_flat_cells(points, part)
    used = np.bincount(np.concatenate(parts).ravel(), minlength=len(points)) > 0
    used[: len(given)] = True
    number = np.cumsum(used) - 1
    return points[used], [number[rows] for rows in facets], [number[rows] for rows in parts]


def _elements(gmsh: Any, dim: int, entities: list[int], tags: Array) -> list[Array]:
    kind = 2 if dim == 2 else 4
    nodes = [gmsh.model.mesh.getElementsByType(kind, entity)[1].astype(int) for entity in entities]
    rows = positions_of(np.concatenate(nodes), tags).reshape(-1, dim + 1)
    return np.split(rows, np.cumsum([len(block) // (dim + 1) for block in nodes])[:-1])
