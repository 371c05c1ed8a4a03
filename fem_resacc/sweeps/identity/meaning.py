"""Our own objects, described by what they state and not by where their classes live."""

import dataclasses
from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Any

import numpy as np

from ...util.meaning import Meaning
from ...util.portable import Portable
from .digest import pickled_parts
from .origins import is_ours


def is_our_object(value: Any) -> bool:
    return is_ours(type(value).__module__) and not isinstance(value, Portable)


def meaning_of(value: Any) -> Meaning:
    """What it says that it means; or, if it is a plain record, its fields."""
    if hasattr(value, "__meaning__"):
        return value.__meaning__()
    if dataclasses.is_dataclass(value):
        return Meaning.of_record(value)
    kind = type(value).__name__.lstrip("_")
    match pickled_parts(value)[1:]:
        case [[_], dict(state), [], pairs] if not pairs:
            return Meaning(kind, {}, {name.lstrip("_"): part for name, part in state.items()})
        case other:
            return Meaning(kind, {}, {"state": other})


def inputs(value: Any) -> Iterator[tuple[str, list[Any]]]:
    """What the user typed, by name, as flat lists of numbers, text and functions."""
    kind, given, _, label = meaning_of(value)
    for name, part in given.items():
        leaves = list(_leaves(part))
        if part is not None and not any(map(is_our_object, leaves)):
            yield label or f"{kind} {name}", leaves


def _leaves(value: Any) -> Iterator[Any]:
    if isinstance(value, Mapping):
        yield from _leaves(sorted(value.items(), key=lambda item: repr(item[0])))
    elif isinstance(value, np.ndarray | np.generic):
        yield from _leaves(value.ravel().tolist())
    elif isinstance(value, list | tuple):
        for each in value:
            yield from _leaves(each)
    elif isinstance(value, Real):
        # The last digits of a computed length may differ between versions.
        yield f"{float(value):.12g}"
    elif value is not None:
        yield value
