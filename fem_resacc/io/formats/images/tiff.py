"""TIFF images and stacks, with the voxel size of ImageJ or OME, through tifffile."""

import logging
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
from .picture import ONE_VOLUME, Picture, check_declared, packed, scanned

_METRES = {"pm": 1e-12, "Å": 1e-10, "nm": 1e-9, "mm": 1e-3, "cm": 1e-2, "m": 1.0}
_METRES |= dict.fromkeys(("µm", "μm", "um", "micron", "microns", "\\u00B5m"), 1e-6)
# ImageJ shows no more channels than this together, so a longer axis of "channels" is depth.
_MOST_CHANNELS = 7


def read_tiff(file: Path) -> Picture:
    tifffile = optional("tifffile", "TIFF")
    # An OME header can name other files, anywhere on the disk.
    with _complaints(), tifffile.TiffFile(file, _multifile=False) as tiff:
        values, axes = _pixels(_series(tiff))
        spacing = _ome_spacing(tiff) if tiff.is_ome else _imagej_spacing(tiff)
        coloured = "S" in axes and tiff.pages.first.photometric == tifffile.PHOTOMETRIC.RGB
        # Unless it is told otherwise, tifffile saves a stack of 3 or 4 slices as colour planes.
        coloured &= not (tiff.is_shaped and axes[0] == "S")
        stated, is_ome = "spacing" in (tiff.imagej_metadata or {}), tiff.is_ome
    if coloured:
        if values.dtype != np.uint8:
            raise InputError(f"Its colours have more than 8 bits. {ONE_VOLUME}")
        values, axes = packed(np.moveaxis(values, axes.index("S"), -1)), axes.replace("S", "")
    if len(axes) > 3 or not axes.endswith("YX"):
        raise InputError(f"Its axes are {axes}, with the shape {values.shape}. {ONE_VOLUME}")
    doubt = "" if stated else _doubt(axes[0], len(values))
    guess = ""
    # ImageJ leaves out a depth of exactly 1, but so does a script that forgot it.
    if values.ndim == 3 and not stated and spacing[0] == 1 != spacing[-1] and not is_ome:
        guess = "It states the pixels' size but no distance between its slices; 1 is taken."
    return replace(scanned(values, spacing, doubt), coloured=coloured, guess=guess)


def _doubt(axis: str, count: int) -> str:
    if axis == "T" or (axis in "CS" and count <= _MOST_CHANNELS):
        kind = "times" if axis == "T" else "channels"
        return f"It calls its {count} planes {kind}, not slices. {ONE_VOLUME}"
    return ""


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


def _imagej_spacing(tiff: Any) -> list[float]:
    """Other programs' resolution tags are mostly for printing, and are ignored."""
    notes = tiff.imagej_metadata
    if notes is None:
        return [1.0] * 3
    x, y = (1 / each if each else np.nan for each in tiff.pages.first.resolution)
    units = [notes.get(key, notes.get("unit")) for key in ("zunit", "yunit", "unit")]
    return _in_one_unit([notes.get("spacing", 1.0), y, x], units)


def _ome_spacing(tiff: Any) -> list[float]:
    pixels = fromstring(tiff.ome_metadata).findall(".//{*}Pixels")[0]
    steps = [float(pixels.get(f"PhysicalSize{axis}", "nan")) for axis in "ZYX"]
    return _in_one_unit(steps, [pixels.get(f"PhysicalSize{axis}Unit", "µm") for axis in "ZYX"])


def _in_one_unit(steps: list[float], units: list[str]) -> list[float]:
    """In the unit of the last axis; NaN where it cannot be told."""
    last = _METRES.get(units[-1], np.nan)
    factors = [1 if unit == units[-1] else _METRES.get(unit, np.nan) / last for unit in units]
    return [float(step) * factor for step, factor in zip(steps, factors)]
