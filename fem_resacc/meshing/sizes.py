"""How long the edges of a first mesh may be, far from any small feature."""

from ..util.errors import InputError

_ACROSS = 2.0
"""The fewest edges across a shape."""
_ASPECT = 2.0
"""In a thin shape, edges may be this many times as long as it is thick, …"""
_LINING = {2: 200, 3: 150}
"""… or as long as gives this many squares of their size on its boundary."""
_MOST_CELLS = 5_000_000


def largest_edge(
    dim: int, extent: float, measure: float, area: float, wanted: float | None, unit: float = 1.0
) -> float:
    """For a shape of this extent and measure, whose boundary has this length or area."""
    if wanted is not None:
        if measure / wanted**dim * 2 ** (dim - 1) > _MOST_CELLS:
            raise InputError(f"mesh_size={wanted * unit:g} needs over {_MOST_CELLS:,} cells.")
        return wanted
    thickness = 2 * dim * measure / area
    return min(extent / _ACROSS, max(_ASPECT * thickness, (area / _LINING[dim]) ** (1 / (dim - 1))))
