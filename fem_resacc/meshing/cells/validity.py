"""Refusing meshes whose cells are flat, inverted, overlapping or not joined face to face."""

import numpy as np

from ...mesh import simplex
from ...mesh.mesh import Mesh
from ...util.arrays import Array, batches
from ...util.errors import InputError
from .boxes import BoxTree
from .joining import representatives
from .raw import place

_REPAIR = "Repair or regenerate the mesh."


def refuse_at(places: Array, defect: str, cure: str = _REPAIR) -> None:
    """Raise with the count and first of `places`, if there are any."""
    if len(places):
        raise InputError(f"{defect}: {len(places)}, the first near {place(places[0])}. {cure}")


def check_cells(mesh: Mesh) -> None:
    """Every straight cell has a volume, and lies on the other side of a facet from the next."""
    centres = mesh.corners.mean(1) + mesh.origin
    volumes = simplex.determinant(mesh.corners[:, 1:] - mesh.corners[:, :1])
    rounding = 1e-14 * mesh.diameters + 1e-15 * np.abs(centres).max(1)
    flat = np.abs(volumes) <= rounding * mesh.diameters ** (mesh.dim - 1)
    refuse_at(centres[flat], "It has degenerate cells, of zero size")
    sides = np.sign(volumes)[:, None] * (-1) ** np.arange(mesh.dim + 1)
    crowded = np.abs(np.bincount(mesh.facet_ids.ravel(), sides.ravel())) > 1
    crowded |= mesh.facet_degree > 2
    refuse_at(centres[crowded[mesh.facet_ids].any(1)], "It has inverted or overlapping cells")


def folded(mesh: Mesh) -> Array:
    """The curved cells that turn inside out, in more than a trace of their volume."""
    suspects = mesh.curved[mesh.jacobian_ratios() <= 0]
    points, weights = simplex.quadrature(mesh.dim, 10)
    inverted = np.zeros(len(suspects), dtype=bool)
    for part in batches(len(suspects), 9 * len(weights)):
        corners = mesh.corners[suspects[part]]
        signs = np.sign(simplex.determinant(corners[:, 1:] - corners[:, :1]))
        jacobians = signs[:, None] * simplex.determinant(mesh.tangents(suspects[part], points))
        # Two edges on one smooth wall meet at about 180°, where a dip below zero does no harm.
        inverted[part] = -jacobians.clip(max=0) @ weights > 1e-4 * (jacobians @ weights)
    return suspects[inverted]


def check_contact(mesh: Mesh) -> None:
    """No cell lies right behind an outer facet, which would be a wall that nobody meant."""
    cells, sides = np.nonzero(mesh.facet_degree[mesh.facet_ids] == 1)
    facets = mesh.facets[mesh.facet_ids[cells, sides]]
    vertices, local = np.unique(facets, return_inverse=True)
    twin = representatives(mesh.points[vertices], 1e-10 * np.ptp(mesh.points, axis=0).max())
    # Doubled vertices are how a slit is made on purpose.
    slit = (np.bincount(twin)[twin] > 1)[local].any(1)
    chosen = ~slit & (mesh.curved_index[cells] < 0)
    if not chosen.any():
        return
    cells, centres = cells[chosen], mesh.points[facets[chosen]].mean(1)
    probes = centres + 1e-6 * (centres - mesh.corners[cells, sides[chosen]])
    covered = np.zeros(len(probes), dtype=bool)
    for probe, cell in BoxTree(probes[:, None]).pairs(BoxTree(mesh.corners)):
        other = (cell != cells[probe]) & (mesh.curved_index[cell] < 0)
        probe, corners = probe[other], mesh.corners[cell[other]]
        edges = corners[:, 1:] - corners[:, :1]
        weights = np.einsum("nij,nj->ni", simplex.cofactors(edges), probes[probe] - corners[:, 0])
        weights /= simplex.determinant(edges)[:, None]
        covered[probe[(weights.min(1) > -1e-9) & (weights.sum(1) < 1 + 1e-9)]] = True
    refuse_at(
        centres[covered] + mesh.origin,
        "It has facets where cells overlap, or touch without sharing their nodes",
        "Mesh the parts together (in Gmsh, BooleanFragments), with no hanging nodes.",
    )
