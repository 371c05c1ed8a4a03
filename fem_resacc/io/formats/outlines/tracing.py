"""Outlines as a file states them, and the shape that they make together."""

import operator
from dataclasses import dataclass
from functools import reduce

import numpy as np

from ....domains.domain import Shape, combination_of
from ....domains.images import voxel_size
from ....domains.primitives import ellipse, shape_of
from ....meshing.csg.bodies import Polygon
from ....meshing.outlines import signed_area, simple_outline
from ....meshing.surfaces.repairs import warn_of_repairs
from ....util.arrays import Array
from ....util.errors import InputError
from ...format import ReadOptions

MOST_OUTLINES = 2_000
MOST_POINTS = 200_000


@dataclass(frozen=True)
class Tracing:
    name: str
    loops: list[Array]
    """Closed paths of (x, y). One inside another is a hole, and one inside a hole an island."""
    oval: bool = False
    """Whether the one path stands for the ellipse that fits its bounding box."""


def traced_shape(tracings: list[Tracing], options: ReadOptions) -> Shape:
    """The union, with x and y scaled by the spacing. An overlap goes to the smaller outline."""
    scale = voxel_size(1.0 if options.spacing is None else options.spacing, 2)[::-1]
    points = sum(len(loop) for each in tracings for loop in each.loops)
    if sum(len(each.loops) for each in tracings) > MOST_OUTLINES or points > MOST_POINTS:
        raise InputError(
            f"It is too large: the limits are {MOST_OUTLINES:,} outlines and {MOST_POINTS:,} "
            "points. Read a label image of them instead."
        )
    shapes = [_shape(each, scale) for each in tracings]
    areas = [area for _, area in shapes]
    whole = reduce(operator.or_, (shapes[i][0] for i in np.argsort(areas, kind="stable")[::-1]))
    if whole.repairs and not options.repair:
        raise InputError(
            f"Its outlines have spurs or pinches, which repair=True would mend: {whole.repairs[0]}."
        )
    warn_of_repairs(whole.repairs, "outline", area=sum(areas))
    return whole


def _shape(tracing: Tracing, scale: Array) -> tuple[Shape, float]:
    """The shape, and the area within its largest loop."""
    try:
        mended = [simple_outline(loop * scale) for loop in tracing.loops]
    except InputError as error:
        raise InputError(f"The outline {tracing.name!r}: {error}") from None
    mended.sort(key=lambda each: -abs(signed_area(each[0])))
    loops = [loop for loop, _ in mended]
    area = abs(signed_area(loops[0]))
    if tracing.oval:
        low, high = loops[0].min(0), loops[0].max(0)
        return ellipse((low + high) / 2, (high - low) / 2, tracing.name), np.pi / 4 * area
    shape, *parts = (shape_of(Polygon(tracing.name, *each)) for each in mended)
    for part, loop in zip(parts, loops[1:]):
        middles = (loop + np.roll(loop, 1, axis=0)) / 2
        inside = combination_of(shape).expression.contains(middles).all()
        shape = shape - part if inside else shape | part
    return shape, area
