"""Finding faces that are tangent along a curve. No finer mesh fills the wedge between them."""

import numpy as np

from ...mesh.curving import Projection
from ...util.arrays import Array, find_rows
from ..facets import unit
from ..triangulation import OPPOSITE
from .skin import Skin

_STEP = 1e-3
"""Of a triangle's size: small enough for a tangent, and far above the projections' error."""
_TANGENT = 0.01
"""The angle below which two faces count as tangent."""


def cusp_of(skin: Skin) -> Array | None:
    """A point of a curve that two faces leave in the same direction, if there is one."""
    if not skin.curves:
        return None
    points, edges = skin.points, np.concatenate(list(skin.curves.values()))
    middles, tangents = np.concatenate(
        [
            _on_curve(points[rows], skin.onto_curve.get(curve, np.asarray))
            for curve, rows in skin.curves.items()
        ],
        axis=1,
    )
    departures = []
    for face, rows in skin.faces.items():
        edge = find_rows(rows[:, OPPOSITE].reshape(-1, 2), edges)
        edge, opposite = edge[edge >= 0], points[rows.ravel()[edge >= 0]]
        if not len(edge):
            continue
        start, along = middles[edge], tangents[edge]
        inward = skin.onto_face.get(face, np.asarray)(start + _STEP * (opposite - start)) - start
        departures.append((edge, unit(inward - (inward * along).sum(1, keepdims=True) * along)))
    edge, inward = map(np.concatenate, zip(*departures))
    order = np.argsort(edge)
    edge, inward = edge[order], inward[order]
    for shift in range(1, np.bincount(edge).max()):
        angles = np.linalg.norm(inward[shift:] - inward[:-shift], axis=1)
        cusps = edge[shift:][(edge[shift:] == edge[:-shift]) & (angles < _TANGENT)]
        if len(cusps):
            return middles[cusps[0]]
    return None


def _on_curve(ends: Array, onto: Projection) -> tuple[Array, Array]:
    """The curve's points over the edges' middles, and its directions there."""
    middles = onto(ends.mean(1))
    return middles, unit(onto(ends.mean(1) + _STEP * (ends[:, 1] - ends[:, 0])) - middles)
