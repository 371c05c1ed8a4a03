"""How finely maps are sampled. Tuples run by dimension, from 0."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class MapPolicy:
    between: tuple[tuple[float, float], ...] = ((1, 1), (1e-5, 1e-4), (1e-3, 2e-3), (6e-3, 1e-2))
    """The range to which `tol` is clipped for the error between nodes. A colour band is 4e-2."""
    swept_between: float = 5e-3
    """The same on a half-plane, each of whose cells becomes hundreds."""
    slice_between: float = 1.5e-3
    """The same for the cells that a picture's plane cuts."""
    integral: tuple[float, ...] = (1, 1e-6, 3e-4, 1e-2)
    """The least relative error promised for a density's integral over straight cells."""
    first_cells: tuple[int, ...] = (0, 64, 1000, 1500)
    """With fewer cells, a bump could hide between the midpoints that are tested."""
    most_cells: tuple[int, ...] = (0, 100_000, 120_000, 200_000)
    """A few seconds' work, and as much as a picture can take."""
    most_swept: int = 1_200_000
    """Cells after sweeping around an axis, which costs next to nothing."""
    turns: tuple[int, int] = (32, 1024)
    """The range of the number of steps around an axis."""
    usual_turns: int = 96
    """The half-plane's cells leave room for so many; a chord then sags by 5e-4 of the radius."""
    slice_turns: int = 256
    """For a slice, which takes only a few of the cells."""
    smallest: tuple[float, ...] = (1, 2**-30, 2**-28, 2**-24)
    """No cell is split once it is this share of its cell of the first mesh."""
    bend: tuple[float, ...] = (1, 1, 0.015, 0.04)
    """By the dimension of space: how far a chord may lie from its arc, over its length."""
    sag: tuple[float, ...] = (1, 1, 1e-4, 1e-3)
    """The same, over the size of the domain."""
    stage: float = 16.0
    """Edges within this factor of the worst are split together: two halvings' worth."""
    close_enough: float = 1.5
    """Each round costs a pass over all cells, which an edge this near its aim is not worth."""
    most_rounds: int = 80
    """Enough to halve a cell down to `smallest`, for the values and again for the integral."""
    visible: tuple[float, float] = (0.04, 0.01)
    """A warning is due if values are a colour band off on this share of the map."""

    on_singularity: tuple[float, ...] = (0, 0, 1e-3, 0.1)
    """By the mesh's dimension: the share of a cell around a singular place that gets no nodes."""
    beside_singularity: tuple[float, ...] = (0, 0, 0.1, 1.0)
    """Within this share a density is only held to `rough`: each order gains a mere factor of 3."""
    rough: float = 0.05
    """The tolerance there."""
    many_facets: int = 100
    """A target in 3D with more facets at creases is mapped by facet. A box has fewer."""
    beside_pole: tuple[float, ...] = (0, 1 / 256, 1 / 32, 1 / 8)
    """The share of a cell that gets no nodes, beside a target on which the map is undefined."""
    spreads_a_cell: float = 6.0
    """At a point start, a cell of a concentration map spans at most so many times √(D t) / 2."""
    start_cell: float = 0.1
    """Around a start, a cell counts as at most this share of the domain's diagonal."""
    peak: float = 3.0
    """A singular node over its neighbours, as suits 1/√r on a line and 1/r in space."""
    leeway: float = 0.3
    """Those stand-ins are then changed by up to this share, so that the integral is right."""
    rim_orders: int = 4
    """In 2D, beyond the digits asked for. Beside a rim, raising the order beats bisection."""

    def error_between(self, dim: int, tol: float) -> float:
        return float(np.clip(tol, *self.between[dim]))


MAPS = MapPolicy()
