"""Outlines as a file states them, and the shape that they make together."""

import operator
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from ....domains.primitives import ellipse, polygon
from ....domains.shapes import Shape
from ....meshing.outlines import signed_area, simple_outline
from ....meshing.surfaces.repairs import Repair, warn_of_repairs
from ....util.arrays import Array
from ....util.errors import InputError

MOST_OUTLINES = 2_000
MOST_POINTS = 200_000


@dataclass(frozen=True)
class Tracing:
    name: str
    loops: list[Array]
    """Closed paths of (x, y). One inside another is a hole, and one inside a hole an island."""
    oval: bool = False
    """Whether the one path stands for the ellipse that fits its bounding box."""


def traced_shape(tracings: list[Tracing], scale: Array, repair: bool) -> Shape:
    """The union, with x and y multiplied by `scale`. An overlap goes to the smaller outline."""
    points = sum(len(loop) for each in tracings for loop in each.loops)
    if sum(len(each.loops) for each in tracings) > MOST_OUTLINES or points > MOST_POINTS:
        raise InputError(
            f"It is too large: the limits are {MOST_OUTLINES:,} outlines and {MOST_POINTS:,} "
            "points. Read a label image of them instead."
        )
    mended = [_mended(each, scale) for each in tracings]
    repairs = tuple(record for _, records in mended for record in records)
    if repairs and not repair:
        raise InputError(
            f"Its outlines have spurs or pinches, which repair=True would mend: {repairs[0]}."
        )
    ordered = sorted((each for each, _ in mended), key=_area, reverse=True)
    warn_of_repairs(repairs, "outline", area=sum(map(_area, ordered)))
    return reduce(operator.or_, map(_shape, ordered))


def _area(tracing: Tracing) -> float:
    """Within the largest loop."""
    return abs(signed_area(tracing.loops[0])) * (np.pi / 4 if tracing.oval else 1)


def _mended(tracing: Tracing, scale: Array) -> tuple[Tracing, list[Repair]]:
    """With simple loops, the largest first."""
    try:
        results = [simple_outline(loop * scale) for loop in tracing.loops]
    except InputError as error:
        raise InputError(f"The outline {tracing.name!r}: {error}") from None
    loops = sorted((loop for loop, _ in results), key=lambda loop: -abs(signed_area(loop)))
    return replace(tracing, loops=loops), [record for _, records in results for record in records]


def _shape(tracing: Tracing) -> Shape:
    if tracing.oval:
        low, high = tracing.loops[0].min(0), tracing.loops[0].max(0)
        return ellipse((low + high) / 2, (high - low) / 2, tracing.name)
    shape = polygon(tracing.loops[0], tracing.name)
    for loop in tracing.loops[1:]:
        part, middles = polygon(loop, tracing.name), (loop + np.roll(loop, 1, axis=0)) / 2
        shape = shape - part if shape._contains(middles).all() else shape | part
    return shape
