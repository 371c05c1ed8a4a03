"""MRC, NIfTI and NRRD volumes, through mrcfile, nibabel and pynrrd."""

import bz2
import gzip
import warnings
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ....util.arrays import Array
from ....util.errors import InputError
from ....util.limits import companion
from ...extras import optional
from .picture import ONE_VOLUME, Picture, check_declared, scanned

_PACKINGS = {"gzip": gzip, "gz": gzip, "bzip2": bz2, "bz2": bz2}
_SPATIAL_KINDS = ("domain", "space", "none", "???")
# The cosine between two axes above which a grid is sheared by more than rounding.
_SHEAR = 1e-2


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
    if values.ndim == 3 and sorted(axes) == [0, 1, 2]:
        values = values.transpose(np.argsort(axes))
    return scanned(values, [size.z, size.y, size.x])


def read_nifti(file: Path) -> Picture:
    image = optional("nibabel", "NIfTI").load(file, mmap=False)
    scaled = (image.dataobj.slope, image.dataobj.inter) != (1, 0)
    check_declared(image.shape, 8 if scaled else image.get_data_dtype().itemsize)
    if max(image.shape[3:], default=1) > 1:
        raise InputError(f"It has more than three axes, with the shape {image.shape}. {ONE_VOLUME}")
    values = np.asanyarray(image.dataobj).T
    return scanned(values, image.header.get_zooms()[::-1], _sheared(image.affine[:3, :3].T))


def read_nrrd(file: Path) -> Picture:
    nrrd = optional("nrrd", "NRRD")
    with file.open("rb") as stream:
        header = nrrd.read_header(stream)
        start = stream.tell()
    count = check_declared(header["sizes"].tolist(), _itemsize(header["type"]))
    for kind, size in zip(header.get("kinds", ()), header["sizes"]):
        if size > 1 and kind not in _SPATIAL_KINDS:
            raise InputError(f"One of its axes is not in space, but {kind!r}. {ONE_VOLUME}")
    for name in filter(None, [header.pop(key, None) for key in ("data file", "datafile")]):
        file, start = companion(file, name), 0
    with file.open("rb") as stream:
        stream.seek(start)
        _check_unpacked(stream, header["encoding"], count)
        stream.seek(start)
        values = nrrd.read_data(header, stream, index_order="C")
    if "space directions" not in header:
        return scanned(values, header.get("spacings", [1.0])[::-1] * np.ones(values.ndim))
    directions = np.asarray(header["space directions"])
    steps = np.linalg.norm(directions, axis=1)
    spatial = np.isfinite(steps) | (header["sizes"] > 1)
    values = values.reshape(header["sizes"][spatial][::-1])
    return scanned(values, steps[spatial][::-1].tolist(), _sheared(directions[spatial]))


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
    if (np.abs(np.triu(units @ units.T, 1)) > _SHEAR).any():
        return "Its axes are not at right angles. Resample it."
    return ""
