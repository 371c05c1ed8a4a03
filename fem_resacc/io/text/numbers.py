"""Numbers in mesh files, and the ids that tie cells to nodes."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike

from ...util.arrays import Array
from ...util.errors import InputError

_CHUNK = 4_000_000
_SPACE = re.compile(r"\s")


def floats(words: Sequence[str]) -> Array:
    """Each word as a number, also with a decimal comma or Fortran's exponent."""
    try:
        return np.array(words, dtype=float)
    except ValueError:
        return np.array([_float(word) for word in words])


def _float(word: str) -> float:
    try:
        return float(word.lower().replace("d", "e").replace(",", ".").replace("\u2212", "-"))
    except ValueError:
        raise InputError(f"The file is damaged: {word[:40]!r} is not a number.") from None


def numbers(text: str) -> Array:
    """The numbers in a text, parted by white space."""
    parts, start = [np.zeros(0)], 0
    while start < len(text):
        # Words take ten times the memory of their numbers, so few are held at once.
        gap = _SPACE.search(text, start + _CHUNK)
        stop = gap.end() if gap else len(text)
        parts.append(floats(text[start:stop].split()))
        start = stop
    return np.concatenate(parts)


def integers(values: Array, what: str) -> Array:
    """`values` as integers, which they must be."""
    if values.dtype.kind == "f":
        wrong = ~(np.abs(values) <= 2**53) | (values != np.round(values))
        if wrong.any():
            raise InputError(f"Expected whole numbers as {what}, but found {values[wrong][0]:g}.")
    return values.astype(np.int64)


def truncated(what: str) -> InputError:
    return InputError(f"The file is truncated or damaged in its {what}. Export it again.")


def record_starts(values: Array, length: Callable[[Sequence[int], int], int], what: str) -> Array:
    """Where each record starts in a run of integers, given `length(values, start)`."""
    view, starts, start = np.ascontiguousarray(values, dtype=np.int64).data, [], 0
    while start < len(view):
        starts.append(start)
        try:
            step = length(view, start)
        except IndexError:
            raise truncated(what) from None
        if step < 1 or start + step > len(view):
            raise truncated(what)
        start += step
    return np.array(starts, dtype=np.int64)


@dataclass
class Unpacker:
    """Reads the values in binary data in turn."""

    data: bytes
    what: str
    """The part of the file that a message names."""
    at: int = 0

    def unpack(self, dtype: DTypeLike, count: int = 1) -> Array:
        start, self.at = self.at, self.at + int(count) * np.dtype(dtype).itemsize
        if not 0 <= start <= self.at <= len(self.data):
            raise truncated(self.what)
        return np.frombuffer(self.data, dtype, int(count), start)
