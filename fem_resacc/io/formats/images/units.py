"""The units in which image files state a voxel's size."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from ....util.arrays import Array

_METRES = {"pm": 1e-12, "nm": 1e-9, "mm": 1e-3, "cm": 1e-2, "m": 1.0, "inch": 0.0254}
_METRES |= dict.fromkeys(("å", "angstrom", "ångström"), 1e-10)
_METRES |= dict.fromkeys(("μm", "um", "micron"), 1e-6)
_METRES |= {
    f"{prefix}{metre}": size
    for prefix, size in (("nano", 1e-9), ("micro", 1e-6), ("milli", 1e-3), ("centi", 1e-2))
    for metre in ("meter", "metre")
}
# ImageJ writes what is not ASCII as Java does.
_ESCAPE = re.compile(r"\\u([0-9A-Fa-f]{4})")


def metres(unit: object) -> float:
    """NaN if it is no known length."""
    name = _ESCAPE.sub(lambda match: chr(int(match[1], 16)), str(unit))
    return _METRES.get(unicodedata.normalize("NFKC", name).lower().removesuffix("s"), np.nan)


def factors(units: Sequence[object], common: object) -> Array:
    """How many of the `common` unit each of `units` is; NaN where that cannot be told."""
    return np.array([1 if unit == common else metres(unit) / metres(common) for unit in units])
