"""The domain that a picture shows."""

import re
from typing import Any

import numpy as np

from ....domains.domain import Domain
from ....domains.images import image_domain
from ....meshing.images.labels import check_faces
from ....util import checks
from ....util.arrays import Array
from ....util.errors import InputError, warn
from ...format import ReadOptions
from .picture import TRANSPARENT, Picture
from .stacks import one_image

_GREY = re.compile(r"#([0-9a-f]{2})\1\1", re.IGNORECASE)


def picture_domain(picture: Picture, options: ReadOptions) -> Domain:
    picture = one_image(picture, options)
    if picture.doubt and np.asarray(options.spacing).size != picture.values.ndim:
        raise InputError(f"{picture.doubt} To read it as it is, give spacing= for each axis.")
    if picture.guess and options.spacing is None:
        warn(f"{picture.guess} If that is wrong, give spacing= for each axis.")
    spacing = picture.spacing if options.spacing is None else options.spacing
    names = _colour_names(picture.values) if picture.coloured else picture.names
    background = _background(picture, names, options.background)
    return image_domain(
        picture.values, spacing, names, background, options.repair, options.smallest
    )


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
        if isinstance(given, str) and given.startswith("#"):
            return _grey_level(picture.values, given)
        return 0 if given is None else given
    if given is None:
        return _commonest_on_border(picture.values)
    colours = {name: colour for colour, name in names.items()}
    name = f"#{given:06x}" if isinstance(given, int) else str(given).lower()
    if name not in colours:
        raise checks.unknown_name("background colour", given, colours)
    return colours[name]


def _grey_level(values: Array, colour: str) -> int:
    """The label that a grey image shows in this colour."""
    if grey := _GREY.fullmatch(colour):
        white = {"bool": 1, "uint16": 2**16 - 1}.get(values.dtype.name, 255)
        level = int(grey[1], 16) * white / 255
        if level == 0 or level in values:
            return int(level)
    raise InputError(
        f"It is grey, and has no colour {colour!r}. Give background= one of its labels: "
        f"{checks.listing(np.unique(values).tolist())}."
    )


def _commonest_on_border(values: Array) -> int:
    border = np.ones(values.shape, dtype=bool)
    border[(slice(1, -1),) * values.ndim] = False
    colours, counts = np.unique(values[border], return_counts=True)
    return int(colours[counts.argmax()])
