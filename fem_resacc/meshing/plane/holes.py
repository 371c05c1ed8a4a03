"""Enlarging an outline's small round holes, to make room for their collars."""

from dataclasses import replace

import numpy as np

from ...util.arrays import Array, batches
from ..collars import enlargement
from ..csg.expression import VOID
from .curves import distance_to_segment
from .division import Division
from .outline import Outline

_MOST_ELONGATED = 1.5
"""A hole counts as round up to this ratio of its radii."""


def enlarged(outline: Outline, fine: Division, size: float) -> tuple[Outline, Array]:
    """The outline, and the factor by which each arc has grown. `fine` follows the arcs closely."""
    arcs, curves = outline.arcs, outline.arcs.curves
    span = curves.span[arcs.curve]
    closed = (arcs.ends[:, 0] == arcs.ends[:, 1]) & (outline.sides[:, 0] == VOID)
    closed &= np.bincount(arcs.ends.ravel())[arcs.ends[:, 0]] == 2
    closed &= np.maximum(span.real, span.imag) < _MOST_ELONGATED * np.minimum(span.real, span.imag)
    holes, ratios = np.flatnonzero(closed), np.ones(len(arcs))
    if not len(holes):
        return outline, ratios
    centres, radii = curves.anchor[arcs.curve[holes]], np.maximum(span.real, span.imag)[holes]
    others = ~closed[fine.arc]
    starts, ends = fine.edges.points[fine.edges.ends[others]].T
    sagittas = (abs(fine.chords) * np.tan(fine.bulges / 2) / 2)[others]
    room = np.empty(len(holes))
    for part in batches(len(holes), 4 * (len(holes) + len(starts))):
        gaps = abs(centres[part, None] - centres) - radii
        gaps[:, part][np.diag_indices(len(gaps))] = np.inf
        to_others = distance_to_segment(centres[part, None], starts, ends) - sagittas
        room[part] = np.minimum(gaps.min(1), to_others.min(1)) - radii[part]
    ratios[holes] = enlargement(2, radii, room, size)
    spans, points = curves.span.copy(), arcs.points.copy()
    spans[arcs.curve[holes]] *= ratios[holes]
    curves = replace(curves, span=spans)
    points[arcs.ends[holes, 0]] = curves.at(arcs.curve[holes], arcs.parameters[holes, 0])
    return replace(outline, arcs=replace(arcs, curves=curves, points=points)), ratios
