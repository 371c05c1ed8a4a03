"""From what files hold to one image: a time and channel, merged layers, or stacked slices."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ....util import checks
from ....util.errors import InputError, warn
from ...format import ReadOptions
from .picture import TRANSPARENT, Picture, scanned

_CHOICES = {"T": ("frame", "times"), "C": ("channel", "channels")}


def one_image(picture: Picture, options: ReadOptions) -> Picture:
    """The picture at the chosen time and channel, with axes in space alone."""
    if picture.segments:
        picture, options = _merged(picture, options.channel), replace(options, channel=None)
    if picture.coloured and options.channel is not None and "C" not in picture.stacked:
        picture = _split_colours(picture)
    chosen = {"T": options.frame, "C": options.channel}
    # Programs mislabel slices, so three steps overrule the one axis before y and x.
    may_be_slices = picture.values.ndim == 3 and set(chosen.values()) == {None}
    if picture.stacked and may_be_slices and np.asarray(options.spacing).size == 3:
        return replace(picture, stacked="")
    if picture.as_slices and may_be_slices:
        warn(
            f"It calls its {len(picture.values)} planes channels, but so many are taken for "
            "slices. Say which they are with channel=, or with spacing= for z, y and x."
        )
        return picture.as_slices
    return _indexed(picture, chosen, may_be_slices)


def _indexed(picture: Picture, chosen: dict[str, Any], may_be_slices: bool) -> Picture:
    counts = dict(zip(picture.stacked, picture.values.shape))
    for axis, (option, kind) in _CHOICES.items():
        index, count = chosen[axis], counts.get(axis, 1)
        if index is None and count > 1:
            cure = " If they are slices, give spacing= for z, y and x." if may_be_slices else ""
            raise InputError(
                f"It holds {count} {kind}. Choose one with {option}=, from 0 to {count - 1}.{cure}"
            )
        if index is not None and not counts and picture.values.ndim == 3:
            raise InputError(f"Its planes are slices, not {kind}; leave out {option}=.")
        if index is not None and index >= count:
            raise InputError(f"{option}= must be under {count}, as its {kind} count from 0.")
    values = picture.values[tuple(chosen[axis] for axis in picture.stacked)]
    return replace(picture, values=values, stacked="")


def _split_colours(picture: Picture) -> Picture:
    colours = np.where(picture.values == TRANSPARENT, 0, picture.values)
    values = np.stack([(colours >> shift).astype(np.uint8) for shift in (16, 8, 0)])
    return replace(picture, values=values, stacked="C" + picture.stacked, coloured=False)


def _merged(picture: Picture, only: int | None) -> Picture:
    """The segments of all layers, or `only` one, as labels. An overlap goes to the smaller."""
    layers = picture.values
    if only is not None and only >= len(layers):
        raise InputError(f"channel= must be under {len(layers)}, as its layers count from 0.")
    names = {key: name for key, name in picture.segments.items() if only in (None, key[0])}
    sizes = {(layer, label): np.count_nonzero(layers[layer] == label) for layer, label in names}
    order = sorted(filter(sizes.get, sizes), key=lambda key: -sizes[key])
    values = np.zeros(layers.shape[1:], np.min_scalar_type(len(order)))
    for number, (layer, label) in enumerate(order, 1):
        values[layers[layer] == label] = number
    numbered = {number: names[key] for number, key in enumerate(order, 1)}
    if hidden := [name for number, name in numbered.items() if number not in values]:
        warn(
            f"Other segments cover {checks.listing(hidden)} wholly, so it is left out. To read "
            "one layer, give channel=."
        )
    return replace(picture, values=values, stacked="", segments={}, names=numbered)


def stack_of(files: list[Path], slices: list[Picture]) -> Picture:
    """The stack of flat pictures, in their order."""
    first = slices[0]
    for file, picture in zip(files, slices):
        if picture.values.ndim != 2:
            raise InputError(f"{file} is a stack itself; a list takes one slice from each file.")
        alike = picture.values.shape == first.values.shape and picture.spacing == first.spacing
        if not alike or picture.coloured != first.coloured:
            raise InputError(
                f"{file} differs from {files[0].name} in its size, its pixels' size or in having "
                "colours. Save all slices alike."
            )
    _warn_if_misordered([file.name for file in files])
    steps = np.broadcast_to(first.spacing, 2)
    depth = 1.0 if (steps == 1).all() else np.nan
    values = np.stack([picture.values for picture in slices])
    stack = scanned(values, [depth, *steps], first.doubt)
    return replace(stack, coloured=first.coloured, guess=first.guess)


def _warn_if_misordered(names: list[str]) -> None:
    """Sorting by name puts slice10 before slice2, and a folder's listing has no order."""
    numbers = [[int(digits) for digits in re.findall(r"\d+", name)] for name in names]
    if sorted(numbers) not in (numbers, numbers[::-1]):
        warn(
            f"The slices are stacked as listed, which is not the order of their numbers: "
            f"{checks.listing(names, 6)}. If that is wrong, sort the list by number."
        )
