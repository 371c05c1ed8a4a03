"""The numbers of a result that are exported."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ...renewal.accumulation import Accumulation
from ...renewal.rounds import rounds_of
from ...renewal.transient import BuildUp
from ...results.fastest import Fastest
from ...results.passage import FirstPassage
from ...results.quantities import QUANTITIES, names_of
from ...util.arrays import Array

Result: TypeAlias = FirstPassage | Accumulation | Fastest | BuildUp


@dataclass(frozen=True)
class Column:
    name: str
    axes: tuple[str, ...]
    """Those of "degradation", "t", "start" and "target" that it has."""
    value: Array
    error: Array


def quantities(result: Result, decay_rate: bool = False) -> list[Column]:
    """The result's numbers, with any grid of degradation rates or times as one axis.

    A passage's `decay_rate` can cost solves of its own, so it is there only on request.
    """
    argument, grid = "", 0
    if isinstance(result, Accumulation):
        names, argument = names_of("accumulation"), "degradation"
        grid = rounds_of(result).degradation.ndim
    elif isinstance(result, BuildUp):
        names, argument, grid = ("mean", "variance", "fano"), "t", result.t.ndim
    else:
        names = ("splitting", "mfpt") if isinstance(result, Fastest) else names_of("passage")
    found = []
    for name in names:
        value, error = (np.asarray(getattr(each, name)) for each in (result, result.error))
        per_target = QUANTITIES[name].per_target
        has = {argument: grid, "start": value.ndim > grid + per_target, "target": per_target}
        shape = (-1, *value.shape[grid:]) if grid else value.shape
        axes = tuple(axis for axis, present in has.items() if present)
        found.append(Column(name, axes, value.reshape(shape), error.reshape(shape)))
    if decay_rate and isinstance(result, FirstPassage):
        value, error = np.asarray(result.decay_rate), np.asarray(result.error.decay_rate)
        found.append(Column("decay_rate", ("start",) if value.ndim else (), value, error))
    return found
