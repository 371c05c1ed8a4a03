"""The record of what mending changed, and the one warning that tells of it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ...util.arrays import Array
from ...util.errors import RepairWarning, warn
from ..cells.raw import place

STRAYS = "stray triangles dropped"
OVERLAPS = "overlaps taken over"
# The share of the volume that mending may change, caps and those overlaps aside.
MOST_CHANGE = 0.02
# The share of the area that may go as strays. More is part of what the file is about.
MOST_STRAY = 0.25


@dataclass(frozen=True, eq=False)
class Repair:
    """One kind of defect that was mended; `str` puts it in words.

    Examples
    --------
    >>> print(Repair("crumbs dropped", 1, np.array([[2.0, 0, 0]]), -0.001, -0.05))
    crumbs dropped: 1, near (2, 0, 0) (volume -0.001, area -0.05)
    """

    what: str
    """The defect and what was done to it."""
    count: int
    """How many there were."""
    places: Array = field(repr=False)
    """Where they were, with axes (place, coordinate)."""
    volume_change: float = 0.0
    """What the domain's volume gained. In the plane it is 0."""
    area_change: float = 0.0
    """What the surface's area gained, or in the plane the domain's."""

    def __str__(self) -> str:
        changes = {"volume": self.volume_change, "area": self.area_change}
        amounts = ", ".join(f"{name} {value:+.3g}" for name, value in changes.items() if value)
        where = f", near {place(self.places[0])}" if len(self.places) else ""
        return f"{self.what}: {self.count:,}{where}" + (f" ({amounts})" if amounts else "")


def merged(repairs: Sequence[Repair]) -> tuple[Repair, ...]:
    """One record of each kind."""
    kinds: dict[str, list[Repair]] = {}
    for repair in repairs:
        kinds.setdefault(repair.what, []).append(repair)
    return tuple(
        Repair(
            what,
            sum(repair.count for repair in kind),
            np.concatenate([repair.places for repair in kind]),
            float(sum(repair.volume_change for repair in kind)),
            float(sum(repair.area_change for repair in kind)),
        )
        for what, kind in kinds.items()
    )


def warn_of_repairs(
    repairs: Sequence[Repair], subject: str, volume: float = 0.0, area: float = 0.0
) -> None:
    """One warning for all `repairs`, if any, with their share of the final `volume` and `area`."""
    if not repairs:
        return
    totals = {
        "volume": (sum(repair.volume_change for repair in repairs), volume),
        "area": (sum(repair.area_change for repair in repairs), area),
    }
    shares = " and ".join(
        f"its {name} by {100 * change / whole:+.2g}%"
        for name, (change, whole) in totals.items()
        if whole
    )
    changed = f", which changed {shares}" if shares else ""
    listed = "; ".join(map(str, repairs))
    warn(f"The {subject} was mended{changed}. {listed[0].upper()}{listed[1:]}.", RepairWarning)
