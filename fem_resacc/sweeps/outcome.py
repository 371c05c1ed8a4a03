"""What one point gave, reduced to plain arrays that can be sent and stored."""

import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..renewal.layout import Counted, layout_of
from ..results.fastest import Fastest
from ..results.passage import FirstPassage
from ..util.arrays import Array
from ..util.errors import InputError
from ..util.labelled import axes_of
from .grid import Label, as_labels

_Result: TypeAlias = FirstPassage | Fastest | Counted


class Variable(NamedTuple):
    values: Array
    axes: dict[str, list[Label] | None]
    """The name of each axis, with its labels if it has any."""


@dataclass
class PointResult:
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
    if isinstance(result, _Result):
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
            "a result of solve, fastest, accumulate, build_up or simulate, or a dict of these."
        )
    if xarray and isinstance(result, xarray.DataArray):
        axes = {str(axis): _labels(result.indexes.get(axis)) for axis in result.dims}
        return {name: Variable(values, axes)}
    return {name: Variable(values, dict.fromkeys(axes_of(f"{name}_axis", values)))}


def _labels(values: Iterable[Any] | None) -> list[Label] | None:
    labels = [] if values is None else as_labels(values)
    return labels if labels and len(set(labels)) == len(labels) else None


def _quantities(result: _Result) -> dict[str, Variable]:
    labels = {"target": _labels(result.targets)}
    if isinstance(result, Counted):
        layout = layout_of(result)
        argument, values = layout.argument
        labels[argument] = _labels(values.ravel())
        # Stores hold no `cv`, and a new variable would fail their recheck.
        axes = {name: own for name, own in layout.axes.items() if name != "cv"}
    else:
        starts = ("start",) * np.ndim(result.mfpt)
        axes = {"splitting": (*starts, "target"), "mfpt": starts}
    return {
        name + suffix: Variable(np.asarray(getattr(part, name)), {a: labels.get(a) for a in own})
        for name, own in axes.items()
        for suffix, part in (("", result), ("_error", result.error))
    }
