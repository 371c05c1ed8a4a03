"""TIFF images and stacks, with the voxel size of ImageJ or OME, through tifffile."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import fromstring

import numpy as np

from ....util.arrays import Array
from ....util.errors import InputError
from ...extras import optional
from .picture import ONE_VOLUME, Picture, check_declared, packed, scanned, shifted
from .units import factors, metres

# ImageJ shows no more channels than this together.
_MOST_CHANNELS = 7
# The version of ImageJ that tifffile claims to be.
_TIFFFILE = "1.11a"
# ImageJ stores signed 16-bit values with this added, and notes it as a calibration.
_SIGNED = 2**15
_CENTIMETRE = 3
"""As the tag ResolutionUnit has it."""
_STATE_AXES = (
    "Or say what the axes are when you save it, as in tifffile.imwrite(path, labels, "
    "metadata={'axes': 'TZYX'}), and read it with frame= or channel=."
)


def read_tiff(file: Path) -> Picture:
    tifffile = optional("tifffile", "TIFF")
    # An OME header can name other files, anywhere on the disk.
    with _complaints(), tifffile.TiffFile(file, _multifile=False) as tiff:
        values, axes = _pixels(_series(tiff))
        notes = {} if tiff.is_ome else tiff.imagej_metadata or {}
        spacing, guess = (_ome_spacing(tiff), "") if tiff.is_ome else _imagej_spacing(tiff, notes)
        coloured = "S" in axes and tiff.pages.first.photometric == tifffile.PHOTOMETRIC.RGB
        # Unless it is told otherwise, tifffile saves a stack of 3 or 4 slices as colour planes.
        coloured &= values.dtype == np.uint8 and not (tiff.is_shaped and axes[0] == "S")
    if coloured:
        values, axes = packed(np.moveaxis(values, axes.index("S"), -1)), axes.replace("S", "")
    if values.dtype == np.uint16 and (notes.get("c0"), notes.get("c1")) == (-_SIGNED, 1):
        values = shifted(values, -_SIGNED)
    # Q and I are tifffile's letters for planes of no stated kind.
    axes = re.sub("[^TZYX]", "C", re.sub("[QI]", "Z", axes))
    if not re.fullmatch("Z?YX", re.sub("[TC]", "", axes)):
        advice = f"{ONE_VOLUME} {_STATE_AXES}" if axes.count("Z") > 1 else ONE_VOLUME
        raise InputError(f"Its axes are {axes}, with the shape {values.shape}. {advice}")
    picture = replace(scanned(values, spacing, axes=axes), coloured=coloured, guess=guess)
    # ImageJ leaves out a depth of exactly 1, but so does a script that forgot it.
    if "Z" in axes and notes and "spacing" not in notes and spacing[-1] != 1:
        guess += " It states the pixels' size but no distance between its slices; 1 is taken."
    # Unless it is told the axes, tifffile calls slices channels.
    if axes == "CYX" and notes.get("ImageJ") == _TIFFFILE and len(values) > _MOST_CHANNELS:
        picture = replace(picture, as_slices=scanned(values, spacing))
    return replace(picture, guess=guess.strip())


@contextmanager
def _complaints() -> Iterator[None]:
    """Raise what tifffile only logs: it reads a truncated stack as a shorter one."""
    logger, handler = logging.getLogger("tifffile"), BufferingHandler(2**62)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
    for record in handler.buffer:
        if record.levelno >= logging.ERROR:
            raise ValueError(record.getMessage())


def _series(tiff: Any) -> list[Any]:
    """The one image, or its planes if they were saved one at a time."""
    first = tiff.series[0]
    # Smaller series are previews.
    parts = [series for series in tiff.series if series is first or series.size >= first.size]
    planes = not tiff.is_ome and first.axes in ("YX", "YXS")
    if len(parts) > 1 and not (planes and all(part.shape == first.shape for part in parts)):
        raise InputError(f"It holds {len(parts)} separate images. {ONE_VOLUME}")
    check_declared((len(parts), *first.shape), first.dtype.itemsize)
    if tiff.is_ome and any(page is None for page in first):
        raise InputError("Some of its planes are missing, or in other files. Save it as one file.")
    return parts


def _pixels(parts: list[Any]) -> tuple[Array, str]:
    """The stack of these series, and the letters of its axes."""
    try:
        planes = [part.asarray() for part in parts]
    except (ValueError, ImportError) as error:
        if "imagecodecs" in str(error):
            optional("imagecodecs", "a TIFF with this compression")
        raise
    values, axes = np.stack(planes) if planes[1:] else planes[0][None], "Z" + parts[0].axes
    single = tuple(i for i, axis in enumerate(axes) if values.shape[i] == 1 and axis not in "YX")
    return values.squeeze(single), "".join(a for i, a in enumerate(axes) if i not in single)


def _imagej_spacing(tiff: Any, notes: dict[str, Any]) -> tuple[list[float], str]:
    """And what it guesses. Other programs' resolutions are mostly for printing, and are ignored."""
    if not notes:
        return [1.0] * 3, ""
    page, unit, guess = tiff.pages.first, notes.get("unit"), ""
    x, y = (1 / each if each else np.nan for each in page.resolution)
    units = [notes.get(key, unit) for key in ("zunit", "yunit", "unit")]
    # ImageJ heeds the resolution's own unit in this one case.
    if page.resolutionunit == _CENTIMETRE and unit == "um":
        units[1:] = "cm", "cm"
    elif page.resolutionunit == _CENTIMETRE and unit and metres(unit) != metres("cm"):
        guess = f"It states its resolution both per cm and per {unit}; the latter is taken."
    return (factors(units, unit) * [float(notes.get("spacing", 1)), y, x]).tolist(), guess


def _ome_spacing(tiff: Any) -> list[float]:
    pixels = fromstring(tiff.ome_metadata).findall(".//{*}Pixels")[0]
    steps = [float(pixels.get(f"PhysicalSize{axis}", "nan")) for axis in "ZYX"]
    units = [pixels.get(f"PhysicalSize{axis}Unit", "µm") for axis in "ZYX"]
    return (factors(units, units[-1]) * steps).tolist()
