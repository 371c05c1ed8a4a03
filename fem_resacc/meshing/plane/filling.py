"""Filling the areas between segments with triangles."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...mesh.mesh import BUILT_IN, Mesh, make_mesh
from ...util.arrays import Array
from ...util.errors import InputError
from ..cells.raw import place
from ..cells.validity import check_cells
from ..cells.volume import local_origin
from ..surfaces.topology import groups
from ..triangulation import Tangled
from .curves import xy
from .refinement import filled

_GROWTH = 1.0
"""Of cells, with their distance from a segment. Far coarser ones slow down fine solves."""


def fill_plane(
    points: Array,
    segments: Array,
    sides: Array,
    regions: Mapping[str, int],
    boundaries: Mapping[str, Array],
) -> Mesh:
    """A mesh that has these segments, which must not cross, among its edges.

    `sides` gives the label on the left and the one on the right of each segment, and the label -1
    is left empty. `regions` names labels, and `boundaries` segments.
    """
    origin = local_origin(points)
    given, straight = (points - origin) @ [1, 1j], np.zeros(segments.shape)
    try:
        vertices, cells, labels = filled(given, segments, sides, straight, np.inf, _GROWTH)
    except Tangled as error:
        where = place(xy(np.array(error.point)) + origin)
        raise InputError(f"Its outlines touch near {where}.") from None
    used, cells = np.unique(cells, return_inverse=True)
    members = groups(labels, max(regions.values()) + 1)
    mesh = make_mesh(
        xy(vertices[used]),
        cells,
        {name: members[label] for name, label in regions.items()},
        {name: np.searchsorted(used, segments[rows]) for name, rows in boundaries.items()},
    )
    check_cells(mesh)
    return replace(mesh, origin=origin, mesher=BUILT_IN)
