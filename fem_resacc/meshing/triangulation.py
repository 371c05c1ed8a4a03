"""Constrained Delaunay triangulation in the plane, by PythonCDT. Points are complex numbers.

Its tests are exact, so it keeps apart whatever the coordinates do.
"""

import re

import numpy as np
import pythoncdt

from ..util.arrays import Array, components, find_rows, row_ids

SIDES = np.array([[0, 1], [1, 2], [2, 0]])
"""Side k of a triangle runs from corner k to the next."""
OPPOSITE = np.array([[1, 2], [0, 2], [0, 1]])
"""The side opposite each corner, ascending if the corners are."""


class Tangled(Exception):
    """The segments cross near this point, or are closer there than rounding can tell."""

    def __init__(self, point: complex) -> None:
        self.point = point


def triangulated(points: Array, segments: Array, only_inside: bool = False) -> Array:
    """Anticlockwise triangles that have the segments as edges, and cover what those enclose.

    If `only_inside`, just the triangles behind an odd number of segments.
    """
    # Given a NaN, the library would take all memory.
    if not np.isfinite(points).all():
        raise Tangled(points[np.isfinite(points).argmin()])
    mesh = pythoncdt.Triangulation(
        pythoncdt.VertexInsertionOrder.AUTO, pythoncdt.IntersectingConstraintEdges.NOT_ALLOWED, 0.0
    )
    try:
        mesh.insert_vertices(np.column_stack([points.real, points.imag]).ravel().data)
        mesh.insert_edges(segments.astype(np.uintc).ravel().data)
    except RuntimeError as error:
        # Only the message tells which points coincide, or which segments cross.
        numbers = map(int, re.findall(r"[#(](\d+)", str(error)))
        raise Tangled(points[next((k for k in numbers if k < len(points)), 0)]) from None
    if only_inside:
        mesh.erase_outer_triangles_and_holes()
    else:
        mesh.erase_outer_triangles()
    # A segment that passes through a point has been split there.
    for piece, _ in mesh.piece_to_originals_iter():
        raise Tangled(points[piece.v1])
    return mesh.triangles_array()["vertices"].astype(np.int64)


def pieces_between(triangles: Array, segments: Array) -> Array:
    """A number for each triangle that changes only across these segments."""
    edge = row_ids(np.sort(np.vstack([triangles[:, SIDES].reshape(-1, 2), segments]), axis=1))
    edge, barred = np.split(edge, [triangles.size])
    crossable = np.flatnonzero(~np.isin(edge, barred))
    beside = np.empty(triangles.size + len(segments), dtype=int)
    beside[edge[crossable]] = crossable // 3
    return components(len(triangles), crossable // 3, beside[edge[crossable]])


def spread_labels(points: Array, triangles: Array, segments: Array, sides: Array) -> Array:
    """Each triangle's label, from those on the left and right of the segments. Outside is -1."""
    directed, given = np.vstack([segments, segments[:, ::-1]]), sides.T.ravel()
    lining = find_rows(directed, triangles[:, SIDES].reshape(-1, 2))
    # Where no triangle lines a segment, the index -1 picks a piece that stands for the outside.
    piece = np.r_[pieces_between(triangles, segments), -1]
    labels = np.full(piece.max() + 2, -1)
    labels[piece[lining // 3]] = given
    labels[-1] = -1
    contradicted = labels[piece[lining // 3]] != given
    if contradicted.any():
        raise Tangled(points[directed[contradicted.argmax(), 0]])
    return labels[piece[:-1]]


def plane_axes(normal: Array) -> Array:
    """Two columns that turn anticlockwise about `normal`."""
    x, y, z = normal / np.linalg.norm(normal)
    first = np.array([-y, x, 0] if abs(z) < 0.7 else [0, -z, y])
    first /= np.linalg.norm(first)
    u, v, w = first
    return np.column_stack([first, [y * w - z * v, z * u - x * w, x * v - y * u]])


def ring(count: int) -> Array:
    """The segments of a closed path through so many points."""
    starts = np.arange(count)
    return np.column_stack([starts, (starts + 1) % count])
