"""How much mending may change, by its own record and by an independent measurement."""

import numpy as np

from ...util.arrays import Array
from ...util.errors import InputError
from ..cells.raw import place
from .audit import difference
from .defects import REMESH
from .repairs import MOST_CHANGE, MOST_STRAY, OVERLAPS, STRAYS, Repair
from .triangles import Triangles

_UNRECORDED = "other parts lost or gained"
# The measurement overrules the record if it is larger by this share of the record, for the error of
# sampling, and by this share of the whole.
_SAMPLING, _SLIGHT = 0.25, 2e-3


def unrecorded(
    given: Triangles, mended: Triangles, sides: Array, volume: float, repairs: list[Repair]
) -> list[Repair]:
    """What differs between the file's surface and the mended one, and is not in `repairs`."""
    changed = difference(given, mended, sides)
    recorded = np.array([repair.volume_change for repair in repairs])
    least = (1 + _SAMPLING) * np.abs(recorded).sum() + _SLIGHT * volume
    places, gains = changed.volumes(least)
    gain = 0.0
    if np.abs(gains).sum() > least:
        excess = np.abs(gains).sum() - np.abs(recorded).sum()
        gain = float(np.copysign(excess, gains.sum() - recorded.sum()))
    areas = np.array([repair.area_change for repair in repairs])
    # The first also counts walls that were made one, and the second all of a triangle that was cut.
    loss = min(
        given.areas.sum() + areas.sum() - mended.areas.sum(),
        changed.dropped.areas.sum() + areas[areas < 0].sum(),
    )
    loss = float(loss) if loss > _SLIGHT * given.areas.sum() else 0.0
    if not gain and not loss:
        return []
    return [Repair(_UNRECORDED, 1, places if gain else changed.dropped.centres, gain, -loss)]


def check_limits(repairs: list[Repair], volume: float, area: float) -> None:
    """Refuse `repairs` that change too much of the mended `volume`, or of the file's `area`."""
    strays = [repair for repair in repairs if repair.what in (STRAYS, _UNRECORDED)]
    # The file's signed volume has an overlap twice, but the union of its bodies is unchanged.
    reshaping = [repair for repair in repairs if not repair.what.startswith(OVERLAPS)]
    changes = [(abs(repair.volume_change) / volume, repair) for repair in reshaping]
    losses = [(-repair.area_change / area, repair) for repair in strays]
    for shares, limit, effect in (
        (changes, MOST_CHANGE, "change its volume"),
        (losses, MOST_STRAY, "reduce its area"),
    ):
        total = sum(share for share, _ in shares)
        if total > limit:
            worst = max(shares, key=lambda pair: pair[0])[1]
            raise InputError(
                f"Mending it would {effect} by {100 * total:.3g}%, and the limit is {limit:.0%}. "
                f"The largest change is near {place(worst.places[0])}, from {worst.what}. {REMESH}"
            )
