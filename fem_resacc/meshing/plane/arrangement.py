"""Cutting the bodies' outlines by one another, and finding what lies on each side of each arc."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from ...util.arrays import Array, row_ids
from ..cells.joining import representatives
from ..csg.bodies import Body
from ..csg.proximity import within
from ..csg.refusals import too_small
from ..surfaces.topology import groups
from .crossings import crossings
from .curves import ROUNDING, Curves, curves_of, shrunk, xy

# These are lengths relative to the shape's size.
_SAME_POINT = 1e-13
"""Crossings that are this close were meant to be one."""
_MARGIN = 1e-8
"""A large patch that passes a corner by less was given a margin, and is meant to end there."""
_LARGE_PATCH = 1e-4


@dataclass(frozen=True)
class Arcs:
    """Pieces of curves that meet only at their ends."""

    curves: Curves
    points: Array
    curve: Array
    parameters: Array
    """Where each begins and ends on its curve, ascending."""
    ends: Array
    """The numbers of those two points."""

    def __len__(self) -> int:
        return len(self.curve)

    def subset(self, chosen: Array) -> "Arcs":
        return replace(
            self,
            curve=self.curve[chosen],
            parameters=self.parameters[chosen],
            ends=self.ends[chosen],
        )

    @property
    def middles(self) -> Array:
        return self.curves.at(self.curve, self.parameters.mean(1))

    @property
    def lengths(self) -> Array:
        """Roughly, for arcs that turn much."""
        return abs(self.points[self.ends] - self.middles[:, None]).sum(1)


def arrangement(
    bodies: Sequence[Body], materials: int, origin: complex, box: Array
) -> tuple[Arcs, list[Array]]:
    """The arcs of the first `materials` bodies, cut by all; and the sides that each body holds.

    Side 2 k is on the left of arc k, and side 2 k + 1 on its right.
    """
    size, magnitude = float(np.ptp(box, axis=0).max()), float(abs(box).max())
    curves = curves_of(bodies, origin, magnitude)
    same = _SAME_POINT * size + 2 * ROUNDING * magnitude
    material = curves.body < materials
    common = crossings(curves, material)
    for point in common.point[common.depth < same][:1]:
        raise too_small("The overlap of two outlines", xy(point + origin), same)
    large = abs(curves.span) > _LARGE_PATCH * size
    wanted = ~_beside_corners(curves, material, common[:3], large, _MARGIN * size)
    cuts = np.r_[common.first[wanted], common.second[wanted]]
    arcs = _cut(curves, cuts, np.tile(common.point[wanted], 2), same)
    # Arcs that coincide become the one of the last material.
    twins = row_ids(np.column_stack([np.sort(arcs.ends), _clusters(arcs.middles, same)[0]]))
    leaders = np.full(twins.max() + 1, -1)
    candidates = np.flatnonzero(material[arcs.curve])
    leaders[twins[candidates]] = candidates
    chosen = np.sort(leaders[leaders >= 0])
    along = np.flatnonzero(leaders[twins] >= 0)
    leader = leaders[twins[along]]
    tangents = curves.tangent(arcs.curve, arcs.parameters.mean(1))
    opposed = (tangents[along] / tangents[leader]).real < 0
    lining = 2 * np.searchsorted(chosen, leader) + opposed
    owner, arcs = curves.body[arcs.curve[along]], arcs.subset(chosen)
    linings = [lining[rows] for rows in groups(owner, len(bodies))]
    return arcs, _held(bodies, xy(arcs.middles + origin), linings)


def _beside_corners(
    curves: Curves, material: Array, common: tuple[Array, ...], large: Array, margin: float
) -> Array:
    """Which crossings are of a large patch's outline, and just beside a corner of the material."""
    first, second, points = common
    of_patch = ~(material[first] & material[second])
    corners = np.r_[curves.anchor[material & ~curves.bent], points[~of_patch]]
    if not len(corners) or not of_patch.any():
        return np.zeros(len(points), dtype=bool)
    distances = KDTree(xy(corners)).query(xy(points))[0]
    patch = np.where(material[first], second, first)
    return of_patch & large[patch] & (distances > 0) & (distances < margin)


def _clusters(points: Array, reach: float) -> tuple[Array, Array]:
    """A number for each point that is the same for near ones, and the first point of each."""
    first, labels = np.unique(representatives(xy(points), reach), return_inverse=True)
    return labels, points[first]


def _cut(curves: Curves, curve: Array, points: Array, same: float) -> Arcs:
    """The arcs between the segments' ends and these points on these curves."""
    segments = np.flatnonzero(~curves.bent)
    whole = np.setdiff1d(np.flatnonzero(curves.bent), curve)
    starts, seams = curves.anchor[segments], curves.at(whole, np.zeros(len(whole)))
    curve = np.r_[segments, segments, whole, curve]
    vertex, points = _clusters(np.r_[starts, starts + curves.span[segments], seams, points], same)
    curve, vertex = np.divmod(np.unique(curve * len(points) + vertex), len(points))
    offsets, span, bent = (
        points[vertex] - curves.anchor[curve],
        curves.span[curve],
        curves.bent[curve],
    )
    parameter = (offsets / span).real
    parameter[bent] = np.angle(shrunk(offsets[bent], span[bent]))
    # Points on an upright or level segment, such as an axis, lie on it exactly.
    for part in np.real, np.imag:
        level = ~bent & (part(span) == 0)
        part(points)[vertex[level]] = part(curves.anchor[curve[level]])
    order = np.lexsort((parameter, curve))
    curve, vertex, parameter, bent = curve[order], vertex[order], parameter[order], bent[order]
    last = np.r_[curve[1:] != curve[:-1], True]
    following = np.where(last, np.searchsorted(curve, curve), np.arange(len(curve)) + 1)
    parameters = np.column_stack([parameter, parameter[following] + 2 * np.pi * last])
    arcs = Arcs(curves, points, curve, parameters, np.column_stack([vertex, vertex[following]]))
    return arcs.subset(bent | ~last)


def _held(bodies: Sequence[Body], middles: Array, linings: list[Array]) -> list[Array]:
    """The sides in each body: those that line its outline, and both of each arc inside it."""
    boxes = np.array([body.box for body in bodies])
    radii = 0.501 * np.linalg.norm(boxes[:, 1] - boxes[:, 0], axis=1)
    body, arc = within(boxes.mean(1), radii, middles)
    own = np.concatenate(
        [number * len(middles) + sides // 2 for number, sides in enumerate(linings)]
    )
    other = ~np.isin(body * len(middles) + arc, own)
    held = list(linings)
    arc = arc[other]
    for number, rows in enumerate(groups(body[other], len(bodies))):
        if len(rows):
            near = arc[rows]
            inside = near[bodies[number].holds(middles[near])]
            held[number] = np.concatenate([held[number], 2 * inside, 2 * inside + 1])
    return held
