"""Compressed data, unpacked only as far as the size of their file makes plausible."""

import gzip
import math
from pathlib import Path
from typing import Any

from ..util.errors import InputError
from ..util.limits import ExpansionLimit, read_bytes

_STEP = 2**22


def unzipped(file: Path) -> bytes:
    """The bytes of a file, inflated if it is in gzip's format."""
    if read_bytes(file, 2) != b"\x1f\x8b":
        return read_bytes(file)
    expansion, parts = ExpansionLimit(file), []
    with gzip.open(file) as stream:
        while part := stream.read(_STEP):
            # Text shrinks far less than numbers do, and is slower to parse.
            expansion.spend(2 * len(part))
            parts.append(part)
    return b"".join(parts)


def dataset_bytes(dataset: Any) -> int:
    """The memory that reading an HDF5 dataset takes. Its data must lie in its own file."""
    if dataset.external or dataset.is_virtual:
        raise InputError(f"The data {dataset.name!r} lie in another file; write them into this.")
    # A chunk is inflated whole, however little of it is in use.
    count = max(math.prod(dataset.shape or ()), math.prod(dataset.chunks or ()))
    return count * max(dataset.dtype.itemsize, 8)


def hdf5_bytes(store: Any) -> int:
    """The same for all of an open `h5py.File`."""
    import h5py

    links: list[tuple[str, Any]] = []
    store.visititems_links(lambda name, link: links.append((name, link)))
    for name, link in links:
        if isinstance(link, h5py.ExternalLink):
            raise InputError(f"The data {name!r} lie in another file; write them into this.")
    items = (store.get(name) for name, _ in links)
    return sum(dataset_bytes(item) for item in items if isinstance(item, h5py.Dataset))
