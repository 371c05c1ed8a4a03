"""The weights of starts that are spread unevenly."""

from collections.abc import Sequence

import numpy as np

from ...mesh import simplex
from ...mesh.mesh import Mesh
from ...physics.coefficients import Coefficient, MeshCoefficient
from ...physics.probing import Surveyed, components_of
from ...physics.supports import Support
from ...starts import Start, Uniform
from ...util.arrays import Array
from ...util.portable import Portable

_POINTS = 4
"""Along each direction of a cell, for a rough share. The mesh has been fitted to the weight."""


def weight_of(start: Uniform, mesh: Mesh, places: int = 1) -> MeshCoefficient | None:
    """Its weight as a coefficient, whose values are checked."""
    if start.weight is None:
        return None
    assert isinstance(start.weight, Portable)
    given = Coefficient("weight", {None: start.weight}, 1, positive=False, non_negative=True)
    given.check_positions(mesh)
    return given.everywhere(places)


def weighed(weight: MeshCoefficient | None, mesh: Mesh, cells: Array, points: Array) -> Array:
    """Its values at barycentric points of these cells, with axes (cell, point)."""
    if weight is None or not len(cells):
        return np.ones((len(cells), 1))
    return weight(0 * cells, lambda: mesh.coordinates(cells, points))[..., 0]


def cell_shares(weight: MeshCoefficient | None, mesh: Mesh, chosen: Array) -> Array:
    """About how much of a start over the chosen cells lies in each cell, in some unit."""
    sizes = mesh.measures * chosen
    if weight is not None:
        points, rule = simplex.quadrature(mesh.dim, _POINTS)
        sizes[chosen] *= weighed(weight, mesh, np.flatnonzero(chosen), points) @ rule
    return sizes


def surveyed_weights(mesh: Mesh, starts: Sequence[Start]) -> list[Surveyed]:
    """For fitting the mesh to them, as to a coefficient."""
    found = []
    for start in starts:
        if not (isinstance(start, Uniform) and start.weight):
            continue
        support = Support(np.arange(len(mesh.cells)))
        if start.name in mesh.regions:
            support = Support(mesh.regions[str(start.name)])
        elif start.name in mesh.boundary_facets:
            support = Support(*np.nonzero(mesh.sides(mesh.boundary_facets[start.name])))
        if (weight := weight_of(start, mesh, len(support.cells))) and (
            mesh.dim > 1 or support.sides is None
        ):
            found.append(Surveyed(support, weight, components_of, np.inf))
    return found
