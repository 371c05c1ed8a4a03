"""Results as xarray Datasets."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import xarray


def dataset(
    result: Any, axes: Mapping[str, Sequence[str]], coordinates: Mapping[str, Any]
) -> "xarray.Dataset":
    """The result's attributes named in `axes`, and each one's error as NAME_error."""
    import xarray

    variables = {
        name + suffix: (tuple(dims), getattr(owner, name))
        for name, dims in axes.items()
        for suffix, owner in (("", result), ("_error", result.error))
    }
    labels = {name: _labels(name, values) for name, values in coordinates.items()}
    return xarray.Dataset(variables, labels)


def axes_of(name: str, values: np.ndarray) -> tuple[str, ...]:
    """The names of an argument's axes: none for a number, and numbered ones for a grid."""
    return (name,) if values.ndim == 1 else tuple(f"{name}_{i}" for i in range(values.ndim))


def _labels(name: str, values: Any) -> Any:
    if isinstance(values, np.ndarray):
        return axes_of(name, values), values
    if {type(each) for each in values} in ({str}, {int}):
        return list(values)
    # Nodes of a network can be tuples, or of mixed types.
    return np.fromiter(values, dtype=object)
