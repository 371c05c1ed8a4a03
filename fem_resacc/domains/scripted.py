"""CAD geometry: from a file, or from a user's function that builds it with pygmsh."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from ..meshing.csg.blueprint import Blueprint, CadFile, Script
from ..util.errors import InputError
from ..util.portable import Portable, with_present_variables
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
        remeshing, with its variables as they are now. Mesh sizes that it sets are ignored.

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
    return _meshed(Script(Portable(with_present_variables(build))))


def from_cad(data: bytes, suffix: str) -> Domain:
    """The domain in a STEP or BREP file."""
    return _meshed(CadFile(data, suffix))


def _meshed(source: Script | CadFile) -> Domain:
    """Meshed at once, so that defects show here."""
    solid = Solid(Blueprint(source))
    _ = solid.default_mesh
    return Domain(solid)
