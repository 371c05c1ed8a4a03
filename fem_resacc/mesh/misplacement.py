"""How much of a mesh lies on the wrong side of a surface that its facets should follow."""

import numpy as np

from ..util.arrays import Array
from . import simplex
from .cutting import Inside, whole_cells
from .mesh import Mesh

_POINTS = 3
"""Of the quadrature on a facet, in each direction."""
_LADDER = 4.0 ** np.arange(-20, 1)
"""The distances at which the surface is sought, from rounding up to a cell's size."""
_HALVINGS = 5
"""They find a distance between two of those to a tenth, from above."""


def misplaced(mesh: Mesh, own: Array, inside: Inside, suspects: Array, sizes: Array) -> Array:
    """For each cell, a measure that is wrongly counted if just the cells `own` are inside.

    Beside the face between the two kinds that is the layer up to the true surface, which is sought
    within `sizes`. Cells away from that face are sampled, if they are among the `suspects`.
    """
    count = len(mesh.facets)
    is_outside = np.bincount(mesh.facet_ids[~own].ravel(), minlength=count) > 0
    cells, sides = np.nonzero(own[:, None] & is_outside[mesh.facet_ids])
    wrong = np.zeros(len(own))
    for side in np.unique(sides):
        beside = cells[sides == side]
        wrong[beside] += _layers(mesh, beside, side, inside, sizes[beside])
    face = mesh.facets[mesh.facet_ids[cells, sides]]
    # On a line the face is a point, and tells nothing of the rest of a cell.
    apart = suspects & (~np.isin(mesh.cells, face).any(1) | (mesh.dim == 1))
    shares = abs(whole_cells(mesh)[apart].share_inside(inside) - own[apart])
    wrong[apart] += shares * mesh.measures[apart]
    return wrong


def _layers(mesh: Mesh, cells: Array, side: int, inside: Inside, sizes: Array) -> Array:
    """The integral of the distance to the surface, over one side of each cell."""
    on_side, weights = simplex.quadrature(mesh.dim - 1, _POINTS)
    points = simplex.on_facet(on_side, side)
    tangents = mesh.tangents(cells, points)
    duals = np.linalg.pinv(tangents)
    normals = duals[..., side - 1] if side else duals.sum(-1)
    steepness = np.linalg.norm(normals, axis=2)
    areas = simplex.measure(tangents) * steepness * np.exp(mesh.log_weight(cells, points))
    reaches = normals * (sizes[:, None] / steepness)[..., None]
    places = mesh.positions(cells, points) + mesh.origin
    flat = (each.reshape(-1, places.shape[2]) for each in (places, reaches))
    shares = _shares_to_turn(lambda x: inside(mesh.embed(x)), *flat).reshape(areas.shape)
    return (areas * shares) @ weights * sizes


def _shares_to_turn(inside: Inside, places: Array, reaches: Array) -> Array:
    """The share of its reach, forth or back, within which `inside` turns at each place; or 1."""
    own = inside(places)

    def turns(rows: Array, shares: Array) -> Array:
        at, steps = places[rows], shares[:, None] * reaches[rows]
        return (inside(at + steps) != own[rows]) | (inside(at - steps) != own[rows])

    high, pending = np.ones(len(places)), np.arange(len(places))
    for share in _LADDER:
        high[pending] = share
        if not len(pending := pending[~turns(pending, high[pending])]):
            break
    low, every = high * _LADDER[-2], np.arange(len(places))
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        turned = turns(every, middle)
        low, high = np.where(turned, low, middle), np.where(turned, middle, high)
    return high
