"""Points of the curves in which a solid's surfaces cross, from its bodies alone."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import product

import numpy as np

from ...util.arrays import Array
from .blueprint import Blueprint
from .bodies import Body, Convex
from .expression import VOID, Expression
from .nesting import shared_cubes
from .proximity import overlapping, spread

_MOST_CUBES = 250
_MOST_POINTS = 40
"""Of one pair of bodies, from which the search for their curves starts."""
_SPACING = 0.3
"""Between the points that are returned, relative to the extent of a pair's curves."""
_NEWTON_STEPS = 12
_LEAST_SINE = 0.02
"""Surfaces that cross at a smaller angle have no well-defined curve."""
_QUADRANTS = np.array(list(product([-1, 1], repeat=2)))


def creases(
    blueprint: Blueprint, ignored: Sequence[Body], step: float
) -> Iterator[tuple[Array, float]]:
    """For pairs of bodies, points that must lie on edges, and the thinner body's thickness.

    `step` leads from a surface to points that tell its sides.
    """
    shape = blueprint.source
    assert isinstance(shape, Expression)
    own = [body for body in shape.bodies if body not in ignored]
    for first, second in _pairs(own, len(own)):
        yield from _crease(first, second, partial(blueprint.regions_at, shape), step)
    for patch in (*(patch.shape for patch in blueprint.patches), *blueprint.dividers):
        for first, second in _pairs([*own, *patch.bodies], len(own), across=True):
            yield from _crease(first, second, partial(_in_both, shape, patch), step)


def _in_both(shape: Expression, patch: Expression, points: Array) -> Array:
    return np.where(shape.contains(points, 0.0) & patch.contains(points, 0.0), 0, VOID)


def _pairs(bodies: list[Body], count: int, across: bool = False) -> Iterator[tuple[Convex, Convex]]:
    """Those whose boxes overlap. If `across`, just one of each is among the first `count`."""
    if len(bodies) < 2:
        return
    for a, b in zip(*overlapping(np.array([body.box for body in bodies]))):
        first, second = bodies[a], bodies[b]
        assert isinstance(first, Convex) and isinstance(second, Convex)
        if ((a < count) != (b < count)) == across:
            yield first, second


def _crease(
    first: Convex, second: Convex, label: Callable[[Array], Array], step: float
) -> Iterator[tuple[Array, float]]:
    """Where the label changes across both surfaces."""
    points = shared_cubes(first, second, step, _MOST_CUBES)
    if not len(points):
        return
    points = points[np.random.default_rng(0).permutation(len(points))[:_MOST_POINTS]]
    for _ in range(_NEWTON_STEPS):
        depths, duals = _linearised(first, second, points, step)
        points = points - np.einsum("pk,pkx->px", depths, duals)
        if abs(depths).max() < step / 10:
            break
    probes = (points[:, None] + step * _QUADRANTS @ duals).reshape(-1, 3)
    sides = np.sign([first.depth(probes), second.depth(probes)]).T.reshape(-1, 4, 2)
    labels = label(probes).reshape(-1, 2, 2)
    crossing = (sides == _QUADRANTS).all((1, 2))
    points = points[crossing & np.diff(labels, axis=1).any((1, 2)) & np.diff(labels).any((1, 2))]
    if len(points):
        radii = np.full(len(points), _SPACING * np.ptp(points, axis=0).max())
        yield points[spread(points, radii)], min(first.thickness, second.thickness)


def _linearised(first: Convex, second: Convex, points: Array, step: float) -> tuple[Array, Array]:
    """Both depths, and for each the shift that raises it alone by 1; or none, at a tangency."""
    stencil = (points[:, None] + step * np.eye(4, 3, -1)).reshape(-1, 3)
    depths = np.stack([body.depth(stencil).reshape(-1, 4) for body in (first, second)], axis=1)
    gradients = (depths[..., 1:] - depths[..., :1]) / step
    gram = gradients @ gradients.transpose(0, 2, 1)
    tangent = np.linalg.det(gram) <= _LEAST_SINE**2 * gram[:, 0, 0] * gram[:, 1, 1]
    gram[tangent], gradients[tangent] = np.eye(2), 0
    return depths[..., 0], np.linalg.solve(gram, gradients)
