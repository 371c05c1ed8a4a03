"""The points of a study, and their labels."""

from collections.abc import Iterable, Mapping, Sized
from math import prod
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

from ..util.errors import InputError
from ..util.tables import printable

Label: TypeAlias = str | float
_MOST_POINTS = 10_000_000


class ParameterGrid:
    """Every combination of the parameters' values, numbered with the last parameter fastest."""

    def __init__(self, given: Any) -> None:
        if not isinstance(given, Mapping) or not given:
            raise InputError(
                f"grid must map each parameter to its values, like {{'radius': [1, 2]}}: {given!r}"
            )
        self.values: dict[str, list[Any]] = {}
        self.labels: dict[str, list[Label]] = {}
        self.printed: set[str] = set()
        """The parameters whose labels are only the printed forms of objects."""
        for name, values in given.items():
            self.values[name], self.labels[name] = _axis(name, values)
            if not isinstance(values, Mapping) and not _simple(self.values[name]):
                self.printed.add(name)
        self.shape = tuple(map(len, self.values.values()))
        _check_size(prod(self.shape))

    def __len__(self) -> int:
        return prod(self.shape)

    def parameters(self, point: int) -> dict[str, Any]:
        return self._pick(self.values, point)

    def describe(self, point: int) -> str:
        labels = self._pick(self.labels, point)
        return printable(", ".join(f"{name}={label!r}" for name, label in labels.items()))

    def _pick(self, axes: Mapping[str, list[Any]], point: int) -> dict[str, Any]:
        index = np.unravel_index(point, self.shape)
        return {name: values[i] for (name, values), i in zip(axes.items(), index)}


def as_labels(values: Iterable[Any]) -> list[Label]:
    """All numbers or all text, as a coordinate must be."""
    plain = list(map(_plain, values))
    return plain if all(isinstance(v, int | float) for v in plain) else list(map(str, plain))


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value


def _simple(values: list[Any]) -> bool:
    return all(isinstance(value, Real | str) for value in values)


def _check_size(count: int) -> None:
    if count > _MOST_POINTS:
        raise InputError(f"The grid has over {_MOST_POINTS:,} points; split the study.")


def _axis(name: Any, given: Any) -> tuple[list[Any], list[Label]]:
    if not isinstance(name, str):
        raise InputError(f"The grid's keys name the function's parameters; {name!r} is no name.")
    if isinstance(given, str | bytes | set | frozenset) or not np.iterable(given):
        raise InputError(
            f"The values of {name!r} must be a list, an array or a {{label: value}} mapping, "
            f"not {given!r}. Put a single value in a list."
        )
    _check_size(len(given) if isinstance(given, Sized) else 0)
    if isinstance(given, Mapping):
        values, labels = list(map(_plain, given.values())), as_labels(given)
    else:
        values = list(map(_plain, np.asarray(given) if hasattr(given, "__array__") else given))
        labels = as_labels(values)
        # An address in a label would change from run to run.
        if not _simple(values) and (len(set(labels)) < len(labels) or " at 0x" in str(labels)):
            labels = list(range(len(values)))
    if not values:
        raise InputError(f"{name!r} has no values; give at least one.")
    if len(set(labels)) < len(labels) or any(label != label for label in labels):
        raise InputError(
            f"The values of {name!r} label its axis, so they must differ and not be NaN. "
            "Drop the repeats, or give a {label: value} mapping."
        )
    return values, labels
