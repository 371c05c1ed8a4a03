"""The segments and ellipses that bound bodies in the plane."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...util.arrays import Array
from ..csg.bodies import Body, Ellipsoid, Polygon
from ..outlines import signed_area

ROUNDING = 2e-15
"""The error of a coordinate that took a few operations to compute, relative to its size."""


def xy(points: Array) -> Array:
    return np.stack([points.real, points.imag], axis=-1)


def cross(first: Array, second: Array) -> Array:
    return first.real * second.imag - first.imag * second.real


def stretched(points: Array, radii: Array) -> Array:
    return points.real * radii.real + 1j * points.imag * radii.imag


def shrunk(points: Array, radii: Array) -> Array:
    return points.real / radii.real + 1j * (points.imag / radii.imag)


def distance_to_segment(points: Array, starts: Array, ends: Array) -> Array:
    along = ((points - starts) / (ends - starts)).real.clip(0, 1)
    return abs(points - starts - along * (ends - starts))


@dataclass(frozen=True)
class Curves:
    """Each has its body on its left. The parameter runs to 1 on a segment, to 2π on an ellipse."""

    anchor: Array
    """A segment's start, or an ellipse's centre."""
    span: Array
    """From a segment's start to its end, or an ellipse's two radii."""
    bent: Array
    """Whether it is an ellipse."""
    body: Array
    slack: Array
    """How far rounding may have moved it."""

    def at(self, curves: Array, parameters: Array) -> Array:
        span = self.span[curves]
        around = stretched(np.exp(1j * parameters), span)
        return self.anchor[curves] + np.where(self.bent[curves], around, parameters * span)

    def tangent(self, curves: Array, parameters: Array) -> Array:
        span = self.span[curves]
        return np.where(self.bent[curves], stretched(1j * np.exp(1j * parameters), span), span)

    @property
    def boxes(self) -> Array:
        ends = xy(np.column_stack([self.anchor - self.bent * self.span, self.anchor + self.span]))
        return np.sort(ends, axis=1) + self.slack[:, None, None] * [[-2], [2]]


def curves_of(bodies: Sequence[Body], origin: complex, magnitude: float) -> Curves:
    """The bodies' outlines relative to `origin`, where coordinates are as large as `magnitude`."""
    anchors: list[complex] = []
    spans: list[complex] = []
    counts = []
    for body in bodies:
        if isinstance(body, Ellipsoid):
            anchors.append(complex(*body.center) - origin)
            spans.append(complex(*body.radii))
            counts.append(1)
            continue
        if isinstance(body, Polygon):
            vertices = body.vertices if signed_area(body.vertices) > 0 else body.vertices[::-1]
        else:
            vertices = body.box[[[0, 0], [1, 0], [1, 1], [0, 1]], [0, 1]]
        corners = vertices @ [1, 1j] - origin
        anchors.extend(corners)
        spans.extend(np.roll(corners, -1) - corners)
        counts.append(len(corners))
    anchor, span = np.array(anchors), np.array(spans)
    bent = np.repeat([isinstance(body, Ellipsoid) for body in bodies], counts)
    slack = ROUNDING * np.maximum(magnitude, np.maximum(abs(anchor), abs(span) / 2))
    return Curves(anchor, span, bent, np.repeat(np.arange(len(bodies)), counts), slack)
