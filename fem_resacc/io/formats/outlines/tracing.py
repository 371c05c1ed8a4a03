"""Outlines as a file states them, and the shape that they make together."""

import operator
from collections import Counter
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from ....domains.domain import Shape, combination_of
from ....domains.images import voxel_size
from ....domains.primitives import ellipse, shape_of
from ....meshing.csg.bodies import Polygon
from ....meshing.outlines import signed_area, simple_outline
from ....meshing.surfaces.repairs import warn_of_repairs
from ....util import checks
from ....util.arrays import Array
from ....util.errors import InputError, warn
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
    shapes = [_shape(each, scale) for each in (_areas(tracings) if options.repair else tracings)]
    areas = [area for _, area in shapes]
    whole = reduce(operator.or_, (shapes[i][0] for i in np.argsort(areas, kind="stable")[::-1]))
    if whole.repairs and not options.repair:
        raise InputError(
            f"Its outlines have spurs or pinches, which repair=True would mend: {whole.repairs[0]}."
        )
    warn_of_repairs(whole.repairs, "outline", area=sum(areas))
    return whole


def _areas(tracings: list[Tracing]) -> list[Tracing]:
    """Without the loops that enclose nothing, as a slip of the mouse leaves, if others remain."""
    kept = [replace(each, loops=list(filter(_encloses, each.loops))) for each in tracings]
    flat = [old.name for old, new in zip(tracings, kept) if len(new.loops) < len(old.loops)]
    kept = [each for each in kept if each.loops]
    if flat and kept:
        warn(f"Outlines that enclose no area are left out: {checks.listing(flat)}.")
    return kept or tracings


def _encloses(loop: Array) -> bool:
    """Whether it neither keeps to one line nor retraces each of its steps."""
    points = list(map(tuple, loop.tolist()))
    steps = Counter(zip(points, points[1:] + points[:1]))
    retraced = all(steps[end, start] == count for (start, end), count in steps.items())
    return not retraced and bool(np.linalg.matrix_rank(loop - loop[0]) == 2)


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
