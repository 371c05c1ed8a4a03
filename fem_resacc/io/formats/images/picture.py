"""An image as a file states it, and what its readers share."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from math import prod

import numpy as np

from ....meshing.images.labels import check_size
from ....util.arrays import Array
from ....util.errors import InputError

TRANSPARENT = -1
ONE_VOLUME = "Save the labels of one channel at one time as a file of their own."
_MOST_BYTES = 2**31
_HALF_OPAQUE = 128


@dataclass(frozen=True)
class Picture:
    values: Array
    """With the `stacked` axes, and then (z,) y, x."""
    spacing: tuple[float, ...] | float = 1.0
    coloured: bool = False
    """Whether the values are colours, as 0xrrggbb or `TRANSPARENT`."""
    doubt: str = ""
    """Why the file cannot be read unless the user gives the spacing."""
    guess: str = ""
    """What is assumed, with a warning, unless the user gives the spacing."""
    stacked: str = ""
    """The leading axes that are not in space: T for times, and C for channels."""
    segments: dict[tuple[int, int], str] = field(default_factory=dict)
    """If the channels are layers of one segmentation, the name for each layer and label."""
    names: dict[int, str] = field(default_factory=dict)
    """Of the labels."""
    as_slices: "Picture | None" = None
    """If its channels are likelier slices, what is read, with a warning, unless one is chosen."""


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


def scanned(values: Array, spacing: Sequence[float], doubt: str = "", axes: str = "") -> Picture:
    """The picture of a scan, less any leading axes of length 1.

    `axes` has a letter for each of the first axes: T for times, C for channels, and any other for
    space. `spacing` ends with the steps in space, of which 0 or NaN is unknown.
    """
    apart = [i for i, axis in enumerate(axes) if axis in "TC"]
    stacked = "".join(axes[i] for i in apart if values.shape[i] > 1)
    counts = [values.shape[i] for i in apart if values.shape[i] > 1]
    shape = [size for i, size in enumerate(values.shape) if i not in apart]
    while len(shape) > 2 and shape[0] == 1:
        del shape[0]
    if len(shape) > 3 or len(set(stacked)) < len(stacked):
        raise InputError(f"It has {values.ndim} axes, with the shape {values.shape}. {ONE_VOLUME}")
    values = np.moveaxis(values, apart, range(len(apart))).reshape(counts + shape)
    steps = np.abs(np.array(spacing[-len(shape) :], dtype=float))
    known = np.isfinite(steps) & (steps > 0)
    if not known.all():
        partly = "It states the voxel's size along some axes only." if known.any() else ""
        return Picture(values, doubt=doubt or partly, stacked=stacked)
    # Headers hold single precision, in which 0.1 is 0.10000000149.
    size = tuple(float(f"{step:.7g}") for step in steps)
    return Picture(values, size, doubt=doubt, stacked=stacked)


def shifted(values: Array, offset: int) -> Array:
    """Labels that are stored less `offset`.

    A mask often has the header of the scan that it was made from. So if the least stored value is
    0, that is the background and nothing was shifted.
    """
    return values if values.min() == 0 else values.astype(f"i{2 * values.itemsize}") + offset


def packed(channels: Array) -> Array:
    """One number for each colour, from the bytes of red, green, blue and alpha on the last axis."""
    values = np.zeros(channels.shape[:-1], dtype=np.int32)
    for channel in range(3):
        values <<= 8
        values |= channels[..., channel]
    if channels.shape[-1] == 4:
        values[_unpainted(values, channels[..., 3])] = TRANSPARENT
    return values


def _unpainted(colours: Array, alpha: Array) -> Array:
    """A faint paint is a label if it fills two by two pixels somewhere, and else a soft edge."""
    faint = alpha < _HALF_OPAQUE
    if not alpha[faint].any():
        return faint
    paints = colours << 8 | alpha
    corner = paints[..., 1:, 1:]
    solid = (faint & (alpha > 0))[..., 1:, 1:]
    for other in paints[..., :-1, 1:], paints[..., 1:, :-1], paints[..., :-1, :-1]:
        solid &= corner == other
    return faint & ~np.isin(paints, np.unique(corner[solid]))
