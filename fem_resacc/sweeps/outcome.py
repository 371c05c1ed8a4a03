"""What one point gave, reduced to plain arrays that can be sent and stored."""

import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..passage import FirstPassage
from ..renewal.accumulation import Accumulation
from ..util.arrays import Array
from ..util.errors import InputError
from .grid import Label, as_labels


class Variable(NamedTuple):
    values: Array
    axes: dict[str, list[Label] | None]
    """The name of each axis, with its labels if it has any."""


@dataclass
class Outcome:
    variables: dict[str, Variable] = field(default_factory=dict)
    warnings: list[tuple[str, str]] = field(default_factory=list)
    """The name of each warning's category, and its message."""
    failure: str = ""
    traceback: str = ""
    build: str = ""
    """The build that computed it; empty for format 1."""
    seconds: float = 0.0
    tolerance: float = 0.0
    """The loosest `tol` of its solves."""


def variables_of(result: Any, name: str = "") -> dict[str, Variable]:
    """The named arrays in whatever a study's function returned."""
    xarray = sys.modules.get("xarray")
    if isinstance(result, FirstPassage | Accumulation):
        prefix = f"{name}_" if name else ""
        return {prefix + key: each for key, each in _quantities(result).items()}
    if isinstance(result, Mapping):
        found: dict[str, Variable] = {}
        for key, value in result.items():
            part = variables_of(value, f"{name}_{key}" if name else str(key))
            if twice := found.keys() & part.keys():
                raise InputError(f"The result names {min(twice)!r} twice; rename one.")
            found |= part
        return found
    name = name or "value"
    values = np.array(result)
    if values.dtype.kind not in "biufcU":
        raise InputError(
            f"{name!r} is {result!r:.80}. The function must return a number, an array, "
            "a FirstPassage, an Accumulation or a dict of these."
        )
    if xarray and isinstance(result, xarray.DataArray):
        axes = {str(axis): _labels(result.indexes.get(axis)) for axis in result.dims}
        return {name: Variable(values, axes)}
    return {name: Variable(values, _unlabelled(f"{name}_axis", values.ndim))}


def _labels(values: Iterable[Any] | None) -> list[Label] | None:
    labels = [] if values is None else as_labels(values)
    return labels if labels and len(set(labels)) == len(labels) else None


def _unlabelled(stem: str, count: int) -> dict[str, list[Label] | None]:
    return dict.fromkeys([stem] if count == 1 else [f"{stem}_{i}" for i in range(count)])


def _quantities(result: FirstPassage | Accumulation) -> dict[str, Variable]:
    axes: dict[str, list[Label] | None] = {}
    if isinstance(result, Accumulation):
        names, passage, rates = (
            ["mean", "variance", "fano", "rate"],
            result._passage,
            result._degradation,
        )
        axes = (
            {"degradation": _labels(rates)}
            if rates.ndim == 1
            else _unlabelled("degradation", rates.ndim)
        )
    else:
        names, passage = ["splitting", "mfpt"], result
    if not passage._single_start:
        axes["start"] = None
    found = {}
    for name in names:
        own = axes if name == "mfpt" else axes | {"target": _labels(result.targets)}
        found[name] = Variable(np.asarray(getattr(result, name)), own)
        found[f"{name}_error"] = Variable(np.asarray(getattr(result.error, name)), own)
    return found
