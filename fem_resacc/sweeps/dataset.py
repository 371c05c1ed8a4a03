"""Outcomes gathered into one labelled Dataset."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..version import __version__
from .grid import Label, ParameterGrid, as_labels
from .outcome import PointResult, Variable

if TYPE_CHECKING:
    import xarray


def reject_misfits(outcomes: Sequence[PointResult]) -> None:
    """Fail the points at which a variable has other axes, or another type, than at most points."""
    layouts: dict[str, Counter[str]] = defaultdict(Counter)
    for outcome in outcomes:
        for name, variable in outcome.variables.items():
            layouts[name][_layout(variable)] += 1
    for outcome in outcomes:
        for name, variable in outcome.variables.items():
            if (layout := _layout(variable)) != (usual := layouts[name].most_common(1)[0][0]):
                outcome.failure = f"{name!r} is {layout} here, but {usual} at other points."
                outcome.variables = {}


def _layout(variable: Variable) -> str:
    kind = "text" if variable.values.dtype.kind == "U" else "numeric"
    return f"{kind} with axes {list(variable.axes)}"


def gather(grid: ParameterGrid, outcomes: Sequence[PointResult]) -> "xarray.Dataset":
    """Axes are joined by label, and what a point lacks is NaN."""
    import xarray

    by_name: dict[str, dict[int, Variable]] = defaultdict(dict)
    places: dict[str, dict[Label, int]] = defaultdict(dict)
    for point, outcome in enumerate(outcomes):
        for name, variable in outcome.variables.items():
            by_name[name][point] = variable
            for axis, labels in _axes(variable).items():
                known = places[axis]
                for label in labels:
                    known.setdefault(label, len(known))

    coordinates: dict[str, Any] = dict(grid.labels)
    renamed = {}
    for axis, known in places.items():
        renamed[axis] = _free(axis, coordinates)
        coordinates[renamed[axis]] = as_labels(known)
    data: dict[str, Any] = {}
    for name, parts in by_name.items():
        axes = list(next(iter(parts.values())).axes)
        values = _joined(parts, len(grid), [places[axis] for axis in axes])
        data[_free(name, [*coordinates, *data, "failure", "warning"])] = (
            [*grid.labels, *map(renamed.get, axes)],
            values.reshape(grid.shape + values.shape[1:]),
        )
    notes = {
        "failure": [each.failure for each in outcomes],
        "warning": ["\n".join(message for _, message in each.warnings) for each in outcomes],
    }
    for name, texts in notes.items():
        column = np.array(texts, dtype=object).reshape(grid.shape)
        data[_free(name, [*coordinates, *data])] = list(grid.labels), column
    return xarray.Dataset(data, coordinates, {"fem_resacc_version": __version__})


def _axes(variable: Variable) -> dict[str, Sequence[Label]]:
    sizes = zip(variable.axes.items(), variable.values.shape)
    return {axis: labels or range(size) for (axis, labels), size in sizes}


def _free(name: str, taken: Collection[str]) -> str:
    return _free(name + "_", taken) if name in taken else name


def _joined(parts: dict[int, Variable], points: int, places: list[dict[Label, int]]) -> Any:
    values: Any = np.zeros(
        (points, *map(len, places)), np.result_type(*{v.values.dtype for v in parts.values()})
    )
    if values.dtype.kind != "U" and sum(v.values.size for v in parts.values()) < values.size:
        values = np.full(values.shape, np.nan, np.result_type(values.dtype, float))
    for point, variable in parts.items():
        labels = _axes(variable).values()
        index = ([known[label] for label in own] for known, own in zip(places, labels))
        values[(point, *np.ix_(*index))] = variable.values
    return values
