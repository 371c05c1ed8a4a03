"""Label images and traced outlines."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from ...domains.domain import Domain
from ...domains.images import image_domain, voxel_size
from ...meshing.images.labels import check_faces
from ...util import checks
from ...util.arrays import Array
from ...util.errors import InputError, warn
from ..format import Format, ReadOptions, family
from ..formats.images.arrays import read_npy, read_npz
from ..formats.images.picture import TRANSPARENT, Picture, library_errors
from ..formats.images.png import read_png
from ..formats.images.scans import read_mrc, read_nifti, read_nrrd
from ..formats.images.tiff import read_tiff
from ..formats.outlines.roi import is_roi_set, read_roi, read_roi_set
from ..formats.outlines.table import is_outline_table, read_outline_table
from ..formats.outlines.tracing import Tracing, traced_shape

_IMAGE_OPTIONS = ("spacing", "background", "repair")


def _picture_domain(picture: Picture, options: ReadOptions) -> Domain:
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


def _traced_domain(tracings: list[Tracing], options: ReadOptions) -> Domain:
    spacing = voxel_size(1.0 if options.spacing is None else options.spacing, 2)
    return traced_shape(tracings, spacing[::-1], options.repair)


def _guarded(row: Format[Any]) -> Format[Any]:
    guard = library_errors()
    return replace(row, parse=guard(row.parse), recognises=row.recognises and guard(row.recognises))


_image = family(_picture_domain, _IMAGE_OPTIONS)
_archive = family(_picture_domain, _IMAGE_OPTIONS, "labels")
_outlines = family(_traced_domain, ("spacing", "repair"))
_ROWS = (
    _image("a TIFF image", ".tif .tiff .btf", read_tiff),
    _image("a PNG image", ".png", read_png),
    _image("an MRC volume", ".mrc .rec .map .mrc.gz .map.gz", read_mrc),
    _image("a NIfTI volume", ".nii .nii.gz", read_nifti),
    _image("an NRRD volume", ".nrrd .nhdr", read_nrrd),
    _image("a NumPy array", ".npy", read_npy),
    _archive("a NumPy archive", ".npz", read_npz),
    _outlines("an ImageJ ROI", ".roi", read_roi),
    _outlines("a set of ImageJ ROIs", ".zip", read_roi_set, is_roi_set),
    _outlines("a table of x and y", ".csv .tsv .txt", read_outline_table, is_outline_table),
)
FORMATS = tuple(map(_guarded, _ROWS))
