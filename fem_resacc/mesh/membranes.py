"""Meshes of surfaces and curves in space: from facets, and with their rims named."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from ..util.arrays import Array, components, row_ids
from ..util.errors import InputError
from . import simplex
from .editing import keep_cells
from .mesh import Mesh, with_nodes

RIM = "rim"


def facet_mesh(mesh: Mesh, facets: Array) -> Mesh:
    """These numbered facets as the cells of a mesh without names. Vertices keep their numbers."""
    cells, sides = mesh.facet_holders[:, facets]
    flat = Mesh(
        mesh.points, mesh.facets[facets], {}, {}, mesh.origin, axis=mesh.axis, chords=mesh.chords
    )
    flat = replace(flat, deviation=mesh.deviation, distortion=mesh.distortion, mesher=mesh.mesher)
    bent = np.flatnonzero(mesh.curved_index[cells] >= 0)
    if not len(bent):
        return flat
    on_side = simplex.trace_nodes(mesh.dim, mesh.order)
    nodes = mesh.nodes[mesh.curved_index[cells[bent], None], on_side[sides[bent]]]
    return with_nodes(flat, mesh.order, bent, nodes)


def boundary_mesh(mesh: Mesh) -> Mesh:
    """The named facets as cells. Each boundary becomes a region."""
    named = {str(name): f[f >= 0] for name, f in mesh.boundary_facets.items()}
    facets = np.unique(np.concatenate(list(named.values())))
    regions = {name: np.searchsorted(facets, f) for name, f in named.items()}
    return replace(facet_mesh(mesh, facets), regions=regions, patches=mesh.patches)


def chosen_faces(surface: Mesh, names: Collection[str], holes: Collection[str]) -> Mesh:
    """A membrane of the regions `names`, or of all if there is none, without the `holes`."""
    keep = np.full(len(surface.cells), not names)
    for name in names:
        keep[surface.regions.get(name, [])] = True
    cut_out = np.zeros(len(surface.cells), dtype=bool)
    for name in holes:
        cut_out[surface.regions.get(name, [])] = True
    if not (keep & ~cut_out).any():
        raise InputError("Nothing is left of the membrane: its patches cover all of it.")
    regions = {n: c if n in holes else c[~cut_out[c]] for n, c in surface.regions.items()}
    kept = keep_cells(replace(surface, regions=regions, boundaries={}), keep & ~cut_out)
    for name in holes:
        if name not in kept.boundaries:
            raise InputError(f"The patch {name!r} has no rim: its shape misses the membrane.")
    return as_membrane(replace(kept, patches=tuple(holes)))


def as_membrane(mesh: Mesh) -> Mesh:
    """`mesh` with its unnamed free edges called "rim", and sheets parted where they only touch."""
    named = dict(mesh.boundary_facets)
    free = mesh.outer.copy()
    for facets in named.values():
        free[facets] = False
    if free.any():
        named["unnamed " + RIM if RIM in named else RIM] = np.flatnonzero(free)
    return parted(replace(mesh, boundaries={name: mesh.facets[f] for name, f in named.items()}))


def parted(mesh: Mesh) -> Mesh:
    """`mesh` with a vertex of its own for each fan of cells that facets connect around one.

    No searcher passes where a domain only touches itself, but elements that shared a vertex would
    let it.
    """
    sides = simplex.subsets(mesh.dim, mesh.dim)[::-1]
    ends = np.arange(mesh.cells.size).reshape(mesh.cells.shape)[:, sides]
    table = np.empty_like(mesh.facets)
    table[mesh.facet_ids] = ends
    fan = components(mesh.cells.size, ends.ravel(), table[mesh.facet_ids].ravel())
    # Numbered in the old order, so that each cell's vertices still ascend.
    cells = row_ids(np.column_stack([mesh.cells.ravel(), fan])).reshape(mesh.cells.shape)
    points = np.empty((cells.max() + 1, mesh.points.shape[1]))
    points[cells] = mesh.points[mesh.cells]
    table[mesh.facet_ids] = cells[:, sides]
    boundaries = {name: table[facets] for name, facets in mesh.boundary_facets.items()}
    return replace(mesh, points=points, cells=cells, boundaries=boundaries)
