"""Validation of users' arguments."""

from collections.abc import Hashable, Iterable
from difflib import get_close_matches
from numbers import Real
from typing import Any

import numpy as np

from .arrays import Array
from .errors import InputError

_LARGEST = float(np.finfo(float).max)


def finite(value: Any, name: str) -> float:
    """`value` as a finite float."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if not (is_number and abs(value) <= _LARGEST):
        raise InputError(f"{name} must be a finite number, not {value!r:.80}.")
    return float(value)


def positive(value: Any, name: str) -> float:
    """`value` as a finite float above zero."""
    if (number := finite(value, name)) <= 0:
        raise InputError(f"{name} must be positive, not {number:g}.")
    return number


def non_negative(value: Any, name: str) -> float:
    """`value` as a finite float of zero or more."""
    if (number := finite(value, name)) < 0:
        raise InputError(f"{name} must be zero or positive, not {number:g}.")
    return number


def whole(value: Any, name: str, least: int = 0) -> int:
    """`value` as an integer of at least `least`."""
    number = finite(value, name)
    if number != int(number) or number < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(number)


def shell_radii(inner: Any, outer: Any, dim: int) -> tuple[float, float]:
    """The two radii of a shell that is not empty. An interval may begin at zero."""
    check = non_negative if dim == 1 else positive
    radii = check(inner, "inner_radius"), positive(outer, "outer_radius")
    if radii[0] >= radii[1]:
        raise InputError(f"The shell is empty: inner_radius must be below outer_radius: {radii}.")
    return radii


def finite_array(values: Any, name: str, allow_complex: bool = False) -> Array:
    """`values` as a new array of finite numbers."""
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise InputError(f"{name} must be a regular array of numbers: {error}") from None
    if array.dtype.kind not in ("iufc" if allow_complex else "iuf"):
        raise InputError(f"{name} must be made of real numbers, not {values!r:.80}.")
    if not np.isfinite(array).all():
        raise InputError(f"{name} must be finite, but holds {array[~np.isfinite(array)][0]}.")
    return array.astype(complex if array.dtype.kind == "c" else float)


def non_negative_array(values: Any, name: str, allow_complex: bool = False) -> Array:
    """The same, with at least one number and none whose real part is negative."""
    array = finite_array(values, name, allow_complex)
    if array.size == 0:
        raise InputError(f"{name} is empty; give at least one value.")
    if (array.real < 0).any():
        raise InputError(f"{name} must not be negative, but holds {array[array.real < 0][0]:g}.")
    return array


def listing(names: Iterable[Hashable], most: int = 20) -> str:
    """Names quoted and joined, cut short when there are many."""
    known = list(names)
    shown = ", ".join(repr(name) for name in known[:most]) or "none"
    return shown + (f" and {len(known) - most} more" if len(known) > most else "")


def unknown_name(kind: str, name: Any, known: Iterable[Hashable]) -> InputError:
    """The error for a name that is not among `known`, with the likeliest meant."""
    names = list(dict.fromkeys(known))
    spellings = {str(each): each for each in names[:10_000]}
    close = get_close_matches(str(name), spellings, n=1)
    hint = f" Did you mean {spellings[close[0]]!r}?" if close else ""
    return InputError(f"Unknown {kind} {name!r}.{hint} Known: {listing(names)}.")
