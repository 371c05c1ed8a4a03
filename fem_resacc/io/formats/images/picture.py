"""An image as a file states it, what its readers share, and the domain that it shows."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np

from ....domains.domain import Domain
from ....domains.images import image_domain
from ....meshing.images.labels import check_faces, check_size
from ....util import checks
from ....util.arrays import Array
from ....util.errors import InputError, warn
from ...format import ReadOptions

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


def picture_domain(picture: Picture, options: ReadOptions) -> Domain:
    if picture.doubt and np.asarray(options.spacing).size != picture.values.ndim:
        raise InputError(f"{picture.doubt} To read it as it is, give spacing= for each axis.")
    if picture.guess and options.spacing is None:
        warn(f"{picture.guess} If that is wrong, give spacing= for each axis.")
    spacing = picture.spacing if options.spacing is None else options.spacing
    names = _colour_names(picture.values) if picture.coloured else {}
    background = _background(picture, names, options.background)
    return image_domain(picture.values, spacing, names, background, options.repair)


def _colour_names(values: Array) -> dict[int, str]:
    check_faces(values)
    return {
        colour: "transparent" if colour == TRANSPARENT else f"#{colour:06x}"
        for colour in np.unique(values).tolist()
    }


def _background(picture: Picture, names: dict[int, str], given: int | str | None) -> Any:
    if isinstance(given, str) and given.lower() == "none":
        return None
    if not picture.coloured:
        if isinstance(given, str) and re.fullmatch(r"-?\d+", given):
            return int(given)
        return 0 if given is None else given
    if given is None:
        return _commonest_on_border(picture.values)
    colours = {name: colour for colour, name in names.items()}
    name = f"#{given:06x}" if isinstance(given, int) else str(given).lower()
    if name not in colours:
        raise checks.unknown_name("background colour", given, colours)
    return colours[name]


def _commonest_on_border(values: Array) -> int:
    border = np.ones(values.shape, dtype=bool)
    border[(slice(1, -1),) * values.ndim] = False
    colours, counts = np.unique(values[border], return_counts=True)
    return int(colours[counts.argmax()])
