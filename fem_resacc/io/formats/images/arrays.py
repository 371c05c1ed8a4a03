"""NumPy's .npy and .npz files. Pickles in them are never opened."""

from pathlib import Path
from typing import IO
from zipfile import ZipFile

from numpy.lib import format as npy

from ....util import checks
from ....util.errors import InputError
from .picture import Picture, check_declared, scanned


def read_npy(file: Path) -> Picture:
    with file.open("rb") as stream:
        return _picture(stream)


def read_npz(file: Path, name: str | None) -> Picture:
    """The array `name`, or the only one that has two axes or more."""
    with ZipFile(file) as archive:
        members = {each.removesuffix(".npy"): each for each in archive.namelist()}
        if name is None:
            images = []
            for key, member in members.items():
                with archive.open(member) as stream:
                    images += [key] if len(_header(stream)[0]) > 1 else []
            if len(images) != 1:
                raise InputError(
                    f"It holds {len(images)} images among its arrays {checks.listing(members)}. "
                    "Name the one to read with labels=."
                )
            name = images[0]
        if name not in members:
            raise checks.unknown_name("array", name, members)
        with archive.open(members[name]) as stream:
            return _picture(stream)


def _header(stream: IO[bytes]) -> tuple:
    old = npy.read_magic(stream) == (1, 0)
    return (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(stream)


def _picture(stream: IO[bytes]) -> Picture:
    shape, _, dtype = _header(stream)
    if dtype.hasobject:
        raise InputError(
            "It holds pickled objects, which can run any code, so it is never opened. Save the "
            "labels as a plain array; from Cellpose, take the masks that it saves as PNG or TIFF."
        )
    check_declared(shape, dtype.itemsize)
    stream.seek(0)
    return scanned(npy.read_array(stream, allow_pickle=False), [1.0] * len(shape))
