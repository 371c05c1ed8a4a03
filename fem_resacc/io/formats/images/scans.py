"""MRC, NIfTI and NRRD volumes, through mrcfile, nibabel and pynrrd."""

import bz2
import gzip
import re
import warnings
from dataclasses import replace
from itertools import compress
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ....util.arrays import Array
from ....util.limits import companion
from ...extras import optional
from .picture import Picture, check_declared, scanned, shifted
from .units import factors

_PACKINGS = {"gzip": gzip, "gz": gzip, "bzip2": bz2, "bz2": bz2}
_SPATIAL_KINDS = ("domain", "space", "none", "???")
# The cosine between two axes above which a grid is sheared by more than rounding.
_SHEAR = 1e-2
# Two statements of a voxel's size that differ by less than this share differ by rounding.
_SAME_SIZE = 1e-3
# IMOD's stamp and flags lie at this byte of the header's field "extra2".
_IMOD_AT, _IMOD_STAMP = 40, 1146047817
# Scaling moves a value by half a step, and the single precision of its factor by a little more.
_SCALING_ERROR = 0.6
# pynrrd drops what is not ASCII, which would make metres of µm.
_MICRO = re.compile(b"\xc2\xb5|\xce\xbc|\xb5")


def read_mrc(file: Path) -> Picture:
    mrcfile = optional("mrcfile", "MRC")
    with warnings.catch_warnings():
        # Real files have bad machine stamps. A defect that matters leaves no data.
        warnings.simplefilter("ignore", RuntimeWarning)
        with mrcfile.open(file, permissive=True, header_only=True) as mrc:
            header, size = mrc.header, mrc.voxel_size
        shape = [int(header[name]) for name in ("nz", "ny", "nx")]
        check_declared(shape, mrcfile.utils.data_dtype_from_header(header).itemsize)
        with mrcfile.open(file, permissive=True) as mrc:
            values = mrc.data
    if values is None:
        raise ValueError("it holds fewer voxels than its header declares")
    # The header says which of x, y and z run along the sections, rows and columns.
    axes = [3 - int(header[name]) for name in ("maps", "mapr", "mapc")]
    if values.ndim >= 3 and sorted(axes) == [0, 1, 2]:
        values = np.moveaxis(values, [-3, -2, -1], np.subtract(axes, 3))
    # Angles that were never set are 0.
    angles = np.array([angle or 90 for angle in header.cellb.item()])
    doubt = _oblique(np.cos(np.radians(angles)))
    volumes = "T" if values.ndim == 4 else ""
    return scanned(_imod_bytes(values, header), [size.z, size.y, size.x], doubt, volumes)


def _imod_bytes(values: Array, header: Any) -> Array:
    """IMOD's bytes run from 0 to 255. Its first flag says that they are stored less 128."""
    stamp, flags = np.frombuffer(header.extra2.tobytes(), header.mode.dtype, 2, _IMOD_AT)
    if values.dtype != np.int8 or stamp != _IMOD_STAMP:
        return values
    return shifted(values, 128) if flags & 1 else values.view(np.uint8)


def read_nifti(file: Path) -> Picture:
    image = optional("nibabel", "NIfTI").load(file, mmap=False)
    scaled = (image.dataobj.slope, image.dataobj.inter) != (1, 0)
    check_declared(image.shape, 8 if scaled else image.get_data_dtype().itemsize)
    values = np.asanyarray(image.dataobj).T
    if scaled and abs(image.dataobj.slope) < 1:
        whole = np.rint(values)
        if np.abs(values - whole).max() <= _SCALING_ERROR * abs(image.dataobj.slope):
            values = whole
    directions = image.affine[:3, : min(values.ndim, 3)].T
    steps, guess = _nifti_steps(np.array(image.header.get_zooms()[:3]), directions)
    axes = "XYZT".ljust(values.ndim, "C")[: values.ndim][::-1]
    return replace(scanned(values, steps[::-1].tolist(), _sheared(directions), axes), guess=guess)


def _nifti_steps(pixdim: Array, directions: Array) -> tuple[Array, str]:
    """The header states the voxel's size twice, and a writer may leave either at 1."""
    sform = np.linalg.norm(directions, axis=1)
    sform = np.where(sform > 0, sform, pixdim)
    if any(np.allclose(sform, other, rtol=_SAME_SIZE, atol=0) for other in (pixdim, 1)):
        return pixdim, ""
    guess = "Its sform and its pixdim differ on the voxel's size; the sform's is taken."
    return sform, "" if (pixdim == 1).all() else guess


def read_nrrd(file: Path) -> Picture:
    nrrd = optional("nrrd", "NRRD")
    with file.open("rb") as stream:
        header = nrrd.read_header(_MICRO.sub(b"u", line) for line in stream)
        start = stream.tell()
    count = check_declared(header["sizes"].tolist(), _itemsize(header["type"]))
    for name in filter(None, [header.pop(key, None) for key in ("data file", "datafile")]):
        file, start = companion(file, name), 0
    with file.open("rb") as stream:
        stream.seek(start)
        _check_unpacked(stream, header["encoding"], count)
        stream.seek(start)
        values = nrrd.read_data(header, stream, index_order="C")
    axes = _nrrd_axes(header)
    steps, doubt = _nrrd_steps(header, np.array([axis == "Z" for axis in axes]))
    picture = scanned(values, steps[::-1].tolist(), doubt, axes[::-1])
    return replace(picture, segments=_segments(header) if picture.stacked == "C" else {})


def _nrrd_axes(header: dict[str, Any]) -> str:
    """Z for each axis in space, T for times and C for any other."""
    count = header["dimension"]
    kinds = header.get("kinds", ["none"] * count)
    labels = header.get("labels", [""] * count)
    directed = np.isfinite(header.get("space directions", np.ones((count, 1)))).all(1)
    letters = ""
    for kind, label, has_direction in zip(kinds, labels, directed, strict=True):
        if kind == "time" or label.lower() in ("t", "time", "frame"):
            letters += "T"
        else:
            letters += "Z" if has_direction and kind in _SPATIAL_KINDS else "C"
    return letters


def _nrrd_steps(header: dict[str, Any], spatial: Array) -> tuple[Array, str]:
    """Along the `spatial` axes, in the unit of x, and any doubt about them."""
    if "space directions" in header:
        directions, units = header["space directions"][spatial], header.get("space units")
    else:
        steps = header.get("spacings", 1.0) * np.ones(len(spatial))
        directions = np.diag(steps[spatial])
        units = list(compress(header.get("units", ()), spatial))
    scales = factors(units, units[0]) if units else np.ones(directions.shape[1])
    unknown = (np.isnan(scales) & (directions != 0)).any()
    directions = directions * np.nan_to_num(scales)
    doubt = f"Its units {units} cannot be converted." if unknown else _sheared(directions)
    return np.linalg.norm(directions, axis=1), doubt


def _segments(header: dict[str, Any]) -> dict[tuple[int, int], str]:
    """3D Slicer's. Its older files have one layer for each."""
    segments = {}
    for key, name in header.items():
        if match := re.fullmatch(r"(Segment(\d+))_Name", key):
            layer = int(header.get(f"{match[1]}_Layer") or match[2])
            label = int(header.get(f"{match[1]}_LabelValue", 1))
            if not 0 <= layer < header["sizes"][0]:
                raise ValueError(f"its segment {name!r} lies in no layer")
            segments[layer, label] = name or match[1]
    return segments


def _itemsize(kind: str) -> int:
    """The bytes of one value, from any of NRRD's names for its type."""
    marks = {"char": 1, "int8": 1, "short": 2, "16": 2, "64": 8, "long": 8, "double": 8}
    return next((size for mark, size in marks.items() if mark in kind), 4)


def _check_unpacked(stream: BinaryIO, encoding: str, count: int) -> None:
    """pynrrd would unpack the whole stream, however much longer it is than declared."""
    if encoding in _PACKINGS:
        with _PACKINGS[encoding].open(stream) as unpacked:
            unpacked.seek(count)
            if unpacked.read(1):
                raise ValueError("it holds more voxels than its header declares")


def _sheared(directions: Array) -> str:
    units = directions / np.linalg.norm(directions, axis=1, keepdims=True)
    return _oblique(np.triu(units @ units.T, 1))


def _oblique(cosines: Array) -> str:
    if (np.abs(cosines) > _SHEAR).any():
        return "Its axes are not at right angles. Resample it."
    return ""
