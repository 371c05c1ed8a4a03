"""The numbers of a result that are exported."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ...passage import FirstPassage
from ...quantities import QUANTITIES, names_of
from ...renewal.accumulation import Accumulation
from ...util.arrays import Array

Result: TypeAlias = FirstPassage | Accumulation


@dataclass(frozen=True)
class Column:
    name: str
    axes: tuple[str, ...]
    """Those of "degradation", "start" and "target" that it has."""
    value: Array
    error: Array


def quantities(result: Result) -> list[Column]:
    """The result's numbers, with any grid of degradation rates as one axis."""
    stock = result if isinstance(result, Accumulation) else None
    passage = result._passage if isinstance(result, Accumulation) else result
    rates = stock._degradation.ndim if stock else 0
    found = []
    for name in names_of("accumulation" if stock else "passage"):
        has = {"degradation": rates, "start": not passage._single_start}
        has["target"] = QUANTITIES[name].per_target
        value, error = (np.asarray(getattr(each, name)) for each in (result, result.error))
        shape = (-1, *value.shape[rates:]) if rates else value.shape
        axes = tuple(axis for axis, present in has.items() if present)
        found.append(Column(name, axes, value.reshape(shape), error.reshape(shape)))
    return found
