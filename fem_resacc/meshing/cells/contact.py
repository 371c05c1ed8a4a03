"""Finding cells that touch or overlap without being joined: a wall that nobody meant."""

import numpy as np

from ...mesh import simplex
from ...mesh.locating import Locator
from ...mesh.mesh import Mesh
from ...mesh.nearest import CellIndex
from ...util.arrays import Array, components
from ...util.errors import warn
from .boxes import BoxTree
from .joining import ROUNDING
from .raw import place
from .validity import refuse_at

# How far behind a facet to look, in heights of its cell: at least, and at most for `ROUNDING`.
_LEAST_DEPTH, _MOST_DEPTH = 1e-6, 1e-3
# In the same heights, a gap that coordinates printed with too few digits may leave at a seam.
_HAIRLINE = 2e-3
# Two meshes of one curved interface leave gaps of up to this share of a facet's diameter.
_SAGITTA = 0.1
# A probe this little outside a cell, in its barycentric coordinates, lies on its facet.
_ON_FACET = 1e-9


def check_contact(mesh: Mesh, on_seam: Array, on_slit: Array) -> None:
    """No cell lies right behind an outer facet, unless that is the side of a slit.

    The masks say which vertices lie where pieces meet, and which are doubled within one piece.
    """
    cells, sides = np.nonzero(mesh.facet_degree[mesh.facet_ids] == 1)
    facets = mesh.facets[mesh.facet_ids[cells, sides]]
    middles = (1 - np.eye(mesh.dim + 1))[sides, None] / mesh.dim
    centres = mesh.positions(cells, middles)[:, 0]
    tangents = mesh.tangents(cells, middles)[:, 0]
    slopes = simplex.cofactors(tangents) / simplex.determinant(tangents)[:, None, None]
    inward = np.concatenate([-slopes.sum(1, keepdims=True), slopes], axis=1)
    inward = inward[np.arange(len(cells)), sides]
    heights = 1 / np.linalg.norm(inward, axis=1)
    outward = -inward * heights[:, None]
    extent = np.ptp(mesh.points, axis=0).max()
    depths = np.clip(ROUNDING * extent, _LEAST_DEPTH * heights, _MOST_DEPTH * heights)
    # Where pieces meet at nodes but share no facet, one's facets may be chords of the other's.
    shared = mesh.facets[(mesh.facet_degree > 1) & on_seam[mesh.facets].all(1)]
    gaping = np.flatnonzero(on_seam[facets].all(1) & ~np.isin(facets, shared).all(1))
    corners = mesh.points[facets[gaping]]
    widths = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=-1).max(1)
    probed = np.r_[np.arange(len(cells)), gaping]
    probes = centres[probed] + np.r_[depths, _SAGITTA * widths][:, None] * outward[probed]
    covered = np.zeros(len(cells), dtype=bool)
    covered[probed[_in_another_cell(mesh, probes, cells[probed])]] = True
    slit = on_slit[facets].any(1)
    refuse_at(
        centres[covered & ~slit] + mesh.origin,
        "It has facets where cells overlap, or touch without sharing their nodes",
        "Mesh the parts together (in Gmsh, BooleanFragments), with no hanging nodes.",
    )
    _warn_of_cuts(mesh, facets[covered], on_slit)
    if on_seam.any() or _has_pieces(mesh):
        probes = centres + (_HAIRLINE * heights)[:, None] * outward
        for centre in centres[_in_another_cell(mesh, probes, cells) & ~covered & ~slit][:1]:
            warn(
                f"Its pieces all but touch near {place(centre + mesh.origin)}, and the gap acts as "
                "a wall. If none is meant, merge their nodes, or save them with more digits."
            )


def _has_pieces(mesh: Mesh) -> bool:
    vertices = mesh.cells[:, 0].repeat(mesh.dim), mesh.cells[:, 1:].ravel()
    return bool(components(len(mesh.points), *vertices).any())


def _in_another_cell(mesh: Mesh, probes: Array, owners: Array) -> Array:
    bulge, corners = CellIndex(mesh).bulge[:, None], mesh.corners
    reach = np.stack([corners.min(1) - bulge, corners.max(1) + bulge], axis=1)
    covered, locator = np.zeros(len(probes), dtype=bool), Locator(mesh)
    for probe, cell in BoxTree(probes[:, None]).pairs(BoxTree(reach)):
        other = cell != owners[probe]
        probe, cell = probe[other], cell[other]
        covered[probe[locator.coordinates(probes[probe], cell).min(1) > -_ON_FACET]] = True
    return covered


def _warn_of_cuts(mesh: Mesh, facets: Array, doubled: Array) -> None:
    """A slit has a tip. One without may be the seam of a ring that was never closed."""
    side = components(len(doubled), facets[:, 0].repeat(mesh.dim), facets.ravel())
    tipped = side[facets[~doubled[facets]]]
    for facet in facets[~np.isin(side[facets[:, 0]], tipped)][:1]:
        warn(
            f"Doubled nodes cut right across the mesh near "
            f"{place(mesh.points[facet].mean(0) + mesh.origin)}, and act as a wall. If none is "
            "meant, merge them, as ParaView's Clean to Grid does."
        )
