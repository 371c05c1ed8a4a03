"""The numbers of a result that are exported."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ...passage import FirstPassage
from ...renewal.accumulation import Accumulation
from ...util.arrays import Array

Result: TypeAlias = FirstPassage | Accumulation

_OF_PASSAGE = ("splitting", "mfpt", "conditional_mfpt")
_OF_ACCUMULATION = ("mean", "variance", "fano", "cv", "rate")


@dataclass(frozen=True)
class Quantity:
    name: str
    axes: tuple[str, ...]
    """Those of "degradation", "start" and "target" that it has."""
    value: Array
    error: Array


def quantities(result: Result) -> list[Quantity]:
    """The result's numbers, with any grid of degradation rates as one axis."""
    stock = result if isinstance(result, Accumulation) else None
    passage = result._passage if isinstance(result, Accumulation) else result
    rates = stock._degradation.ndim if stock else 0
    found = []
    for name in _OF_ACCUMULATION if stock else _OF_PASSAGE:
        has = {"degradation": rates, "start": not passage._single_start, "target": name != "mfpt"}
        value, error = (np.asarray(getattr(each, name)) for each in (result, result.error))
        shape = (-1, *value.shape[rates:]) if rates else value.shape
        axes = tuple(axis for axis, present in has.items() if present)
        found.append(Quantity(name, axes, value.reshape(shape), error.reshape(shape)))
    return found
