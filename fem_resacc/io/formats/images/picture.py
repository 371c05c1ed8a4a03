"""An image as a file states it, and what its readers share."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from math import prod

import numpy as np

from ....meshing.images.labels import check_size
from ....util.arrays import Array
from ....util.errors import InputError

TRANSPARENT = -1
ONE_VOLUME = "Save the labels of one channel at one time as a file of their own."
_MOST_BYTES = 2**31


@dataclass(frozen=True)
class Picture:
    values: Array
    """With axes (z,) y, x."""
    spacing: tuple[float, ...] | float = 1.0
    coloured: bool = False
    """Whether the values are colours, as 0xrrggbb or `TRANSPARENT`."""
    doubt: str = ""
    """Why the file cannot be read unless the user gives the spacing."""
    guess: str = ""
    """What is assumed, with a warning, unless the user gives the spacing."""


def check_declared(shape: Sequence[int], itemsize: int) -> int:
    """The bytes of an image that a header declares, checked before any are unpacked."""
    if min(shape, default=0) < 1:
        raise InputError(f"It holds no image: its header declares the shape {tuple(shape)}.")
    check_size(tuple(shape))
    if (count := prod(map(int, shape)) * itemsize) > _MOST_BYTES:
        raise InputError(
            f"The image is too large: {count / 2**30:.3g} GiB unpacked, and the limit is 2 GiB. "
            "Crop it, or save it with 8 or 16 bits."
        )
    return count


def scanned(values: Array, spacing: Sequence[float], doubt: str = "") -> Picture:
    """The picture of a scan, less any leading axes of length 1. A step of 0 or NaN is unknown."""
    while values.ndim > 2 and len(values) == 1:
        values = values[0]
    if values.ndim > 3:
        raise InputError(f"It has {values.ndim} axes, with the shape {values.shape}. {ONE_VOLUME}")
    steps = np.abs(np.array(spacing[-values.ndim :], dtype=float))
    known = np.isfinite(steps) & (steps > 0)
    if not known.any():
        return Picture(values, doubt=doubt)
    if not known.all():
        return Picture(values, doubt=doubt or "It states the voxel's size along some axes only.")
    # Headers hold single precision, in which 0.1 is 0.10000000149.
    return Picture(values, tuple(float(f"{step:.7g}") for step in steps), doubt=doubt)


def packed(channels: Array) -> Array:
    """One number for each colour, from the bytes of red, green, blue and alpha on the last axis."""
    values = np.zeros(channels.shape[:-1], dtype=np.int32)
    for channel in range(3):
        values <<= 8
        values |= channels[..., channel]
    if channels.shape[-1] == 4:
        values[channels[..., 3] < 128] = TRANSPARENT
    return values


@contextmanager
def library_errors() -> Iterator[None]:
    """Each library has exceptions of its own for a damaged file; `read` expects a `ValueError`."""
    try:
        yield
    except (ValueError, MemoryError):
        raise
    except Exception as error:
        raise ValueError(f"{type(error).__name__}, {error}") from error
