"""Refusing meshes whose cells are flat, inverted or overlapping."""

import numpy as np

from ...mesh import simplex
from ...mesh.mesh import Mesh
from ...util.arrays import Array, batches
from ...util.errors import InputError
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
        # Two edges on one smooth boundary meet at about 180°, where a dip below zero does no harm.
        inverted[part] = -jacobians.clip(max=0) @ weights > 1e-4 * (jacobians @ weights)
    return suspects[inverted]
