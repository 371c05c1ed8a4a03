"""Geometry that a user's function builds with pygmsh."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from ..meshing.csg.blueprint import Blueprint, Script
from ..util.errors import InputError
from ..util.portable import Portable
from .domain import Domain
from .solid import Solid

if TYPE_CHECKING:
    from pygmsh.occ import Geometry


def from_pygmsh(build: Callable[["Geometry"], object]) -> Domain:
    """The geometry that a function builds with pygmsh.

    Parameters
    ----------
    build
        Adds entities to the `pygmsh.occ.Geometry` that it is given. It is called again for each
        remeshing. Mesh sizes that it sets are ignored.

    Returns
    -------
    Domain
        Physical groups name its boundaries and regions; the rest of the boundary is "boundary".

    Examples
    --------
    >>> import fem_resacc as fr
    >>> fr.from_pygmsh(lambda geo: geo.add_disk([0, 0], 1)).boundaries
    ('boundary',)
    """
    if not callable(build):
        raise InputError(f"from_pygmsh takes a function build(geo), not {build!r}.")
    domain = Solid(Blueprint(Script(Portable(build))))
    _ = domain._outline
    return domain
