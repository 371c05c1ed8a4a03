"""The smooth surfaces that bound a shape, for cutting a mesh along them."""

import numpy as np

from ...mesh.carving import centres
from ...mesh.mesh import Mesh
from ...mesh.quadrics import Quadric
from ...util.arrays import Array
from .bodies import Body, Box, Cylinder, Ellipsoid, Polygon
from .expression import VOID, Expression


class Sheets:
    def __init__(self, shape: Expression) -> None:
        self._shape, self._by_body = shape, [_sheets_of(body) for body in shape.bodies]
        self.quadrics = [quadric for own in self._by_body for quadric in own]

    def label(self, mesh: Mesh, sides: Array) -> Array:
        """Whether each cell is in the shape, from whether it is on the inner side of each sheet."""
        ends = np.cumsum([len(own) for own in self._by_body])
        held = [
            np.flatnonzero(body.holds(centres(mesh)) if isinstance(body, Polygon) else own.all(1))
            for body, own in zip(self._shape.bodies, np.split(sides, ends, axis=1))
        ]
        return self._shape.owners(held, len(sides)) != VOID


def _sheets_of(body: Body) -> list[Quadric]:
    """A convex body is what lies on the inner side of them all."""
    box = body.box
    zero, axes = np.zeros(box.shape[1]), np.eye(box.shape[1])
    if isinstance(body, Ellipsoid):
        return [Quadric(body.center, -axes / body.radii**2, zero, 1.0, box)]
    if isinstance(body, Box):
        corners = (body.lower, 1), (body.upper, -1)
        return [
            Quadric.plane(corner, sign * axis, box) for corner, sign in corners for axis in axes
        ]
    if isinstance(body, Cylinder):
        along = body.direction
        tube = Quadric(body.start, (np.outer(along, along) - axes) / body.radius**2, zero, 1.0, box)
        return [tube, Quadric.plane(body.start, along, box), Quadric.plane(body.end, -along, box)]
    assert isinstance(body, Polygon)
    sides = np.stack([body.vertices, np.roll(body.vertices, -1, axis=0)], axis=1)
    normals = (sides[:, 1] - sides[:, 0])[:, ::-1] * [-1, 1]
    return [Quadric.plane(ends[0], n, np.sort(ends, axis=0)) for ends, n in zip(sides, normals)]
