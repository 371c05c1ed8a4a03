"""Choosing the reader for a file."""

import numpy as np

from ..domain import Domain, MeshDomain
from ..mesh import make_mesh
from .limits import PathLike, check_file
from .medit import read_medit
from .raw import gathered
from .swc import read_swc


def read(path: PathLike, *, radii: bool = False) -> Domain:
    """The domain in a Medit or SWC file."""
    file = check_file(path)
    if file.suffix.lower() == ".swc":
        return read_swc(file, radii)
    raw = read_medit(file)
    (block,) = raw.of_dim(raw.dim)
    used, cells = np.unique(block.cells, return_inverse=True)
    facets = gathered(
        (name, np.searchsorted(used, each.cells[rows]))
        for each in raw.of_dim(raw.dim - 1)
        for name, rows in each.labels.items()
    )
    return MeshDomain(make_mesh(raw.points[used], cells, block.labels, facets))
