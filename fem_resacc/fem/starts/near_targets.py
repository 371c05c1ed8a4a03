"""Starts so near a curved target that the mesh's deviation from it would matter.

The time from such a start is proportional to its distance from the target. So it is placed at its
true distance from the mesh's boundary, and what remains unknown of that distance is its error.
"""

from collections.abc import Callable

import numpy as np

from ...mesh import simplex
from ...mesh.locating import Locator
from ...mesh.membranes import facet_mesh
from ...mesh.mesh import Mesh
from ...mesh.nearest import nearest
from ...mesh.splitting import turning_points
from ...util.arrays import Array
from .functionals import Points

_SEARCHED = 10
"""The true boundary is looked for within this many deviations, as those are only sampled."""
_BLUR = 1e-14
"""Relative to a shape's size: how far from its boundary the test of membership may turn."""
_FORGIVEN = 1e-9
"""Where the true boundary is unknown, a start this near a target is taken to be on it."""
_ROUNDING = 1e-11
"""Relative to the mesh's size: a start this near a target is meant to be on it."""


def placed_near_targets(
    mesh: Mesh,
    targets: Array,
    starts: Array,
    found: Points,
    allowed: float,
    contains: Callable[[Array], Array] | None,
) -> Points:
    """`found`, moved where the numbered facets `targets` would cause an error above `allowed`.

    `contains` tells the true domain from its outside, if that is known.
    """
    if not len(targets) or not mesh.deviation or mesh.dim == 1 or mesh.is_membrane:
        return found
    extent = np.ptp(mesh.points[mesh.facets[targets].ravel()], axis=0)
    size = max(extent.max(), np.abs(mesh.origin).max())
    if mesh.deviation <= _ROUNDING * size or not len((surface := facet_mesh(mesh, targets)).curved):
        return found
    points = mesh.unembed(starts) - mesh.origin
    feet = nearest(surface, points, min(mesh.deviation / allowed, extent.max()))
    near = np.flatnonzero((feet.cells >= 0) & (surface.curved_index[feet.cells] >= 0))
    if not len(near):
        return found
    cells, local, gaps = found.cells.copy(), found.local.copy(), feet.distances[near]
    unknown = np.full(len(near), mesh.deviation)
    if contains is not None:
        at = feet.cells[near], feet.local[near, None]
        foot, normal = surface.positions(*at)[:, 0], _normals(surface.tangents(*at)[:, 0])
        span = 2 * _SEARCHED * mesh.deviation * normal

        def inside(t: Array) -> Array:
            return contains(mesh.embed(foot + (t[:, None] - 0.5) * span + mesh.origin))

        known, t = turning_points(inside, len(near))
        shift = (t[:, None] - 0.5) * span
        moved = points[near] - shift
        own_gaps = np.linalg.norm(moved - foot, axis=1)
        on_target = own_gaps <= _ROUNDING * size
        moved[on_target] = foot[on_target]
        own_cells, own_local = Locator(mesh, _ROUNDING * size)(moved)
        # A start that is barely outside stays where the mesh's own slack put it.
        known &= own_cells >= 0
        cells[near[known]], local[near[known]] = own_cells[known], own_local[known]
        gaps = np.where(known, own_gaps, gaps)
        unknown[known] = np.where(on_target, 0.0, _BLUR * size)[known]
    errors = np.zeros(len(points))
    errors[near] = unknown / np.maximum(gaps, _ROUNDING * size)
    snapped = (local[near] == 0).any(1) & (
        gaps <= _SEARCHED * np.maximum(unknown, _ROUNDING * size)
    )
    errors[near[snapped]] = np.where(unknown[snapped] > _FORGIVEN * size, 1.0, 0.0)
    return Points(cells, local, errors.clip(max=1.0))


def _normals(tangents: Array) -> Array:
    square = np.concatenate([tangents[:, :1], tangents], axis=1)
    normals = simplex.cofactors(square, rows=1)[:, 0]
    return normals / np.linalg.norm(normals, axis=1, keepdims=True)
