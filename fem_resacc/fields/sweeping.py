"""From a grid on a half-plane to one in space."""

import numpy as np

from ..mesh.axis import Axis
from ..util.arrays import Array
from .policy import MAPS

_SLACK = 1e-6
"""A cell this near a plane, relative to the grid's size, is kept."""
_ON_AXIS = 1e-12
"""A radius below this share of the grid's size is rounding."""


def turns_for(cells: Array, error: float) -> int:
    """The steps at which a polygon misses its circle's area by a share, if the budget allows."""
    wanted = min(2 * np.pi / np.sqrt(6 * error), MAPS.most_swept / cells.size)
    # A multiple of 4 puts nodes in both coordinate planes through an axis.
    return 4 * int(np.ceil(np.clip(wanted, *MAPS.turns) / 4))


def steepness(points: Array, ends: Array, values: Array) -> float:
    """The largest change over a distance of one radius, as a share of the values' range."""
    finite = np.isfinite(values[ends]).all(1)
    first, second = ends[finite].T
    if not finite.any() or not (spread := np.ptp(values[ends[finite]])):
        return 0.0
    lengths = np.linalg.norm(points[first] - points[second], axis=1)
    return float(
        (np.abs(values[first] - values[second]) / lengths * points[first, 0]).max() / spread
    )


def swept(
    axis: Axis, points: Array, cells: Array, turns: int, plane: tuple[Array, Array] | None = None
) -> tuple[Array, Array, Array]:
    """The points and cells in space, and which of the points (r, z) each point comes from.

    The vertices of each cell must ascend. With a `plane`, given by its normal and a point, only
    the cells that reach it are made.
    """
    on_axis = points[:, 0] <= _ON_AXIS * np.ptp(points, axis=0).max()
    counts = np.where(on_axis, 1, turns)
    source, first = np.arange(len(points)).repeat(counts), np.cumsum(counts) - counts
    angles = 2 * np.pi / turns * (np.arange(len(source)) - first[source])
    r, z = points[source].T
    local = np.column_stack([r * np.cos(angles), r * np.sin(angles), z])
    frame = np.array([axis.basis[0], np.cross(*axis.basis), axis.direction])
    numbers = (first + np.arange(turns + 1)[:, None] % counts).astype(np.int32)
    places, pieces = axis.origin + local @ frame, []
    wanted = np.ones((turns, len(cells)), dtype=bool)
    if plane is not None:
        heights = (places - plane[1]) @ plane[0]
        slack = _SLACK * np.ptp(heights)
        for side in heights >= -slack, heights <= slack:
            reached = side[numbers][:, cells].any(2)
            wanted &= reached[:-1] | reached[1:]
    # A prism falls into simplices that climb at each vertex in turn, alike in its neighbours.
    for climb in range(cells.shape[1]):
        turn, own = np.nonzero(wanted & ~on_axis[cells[:, climb]])
        below, above = cells[own, : climb + 1], cells[own, climb:]
        pieces.append(np.hstack([numbers[turn[:, None], below], numbers[turn[:, None] + 1, above]]))
    return places, np.concatenate(pieces), source
