"""A body of revolution as the half-plane (r, z) through its axis."""

from functools import partial

import numpy as np

from ..mesh import simplex
from ..mesh.axis import Axis
from ..mesh.cutting import Inside, outer_sides
from ..mesh.editing import evaluate_where
from ..mesh.mesh import Mesh
from ..mesh.request import MeshRequest
from ..meshing.csg.blueprint import Blueprint
from ..meshing.csg.profiles import profiles
from ..meshing.solids import half_plane_mesh
from ..util.arrays import Array, batches
from .edits import Condition, Edit, Remeshed, edited
from .geometry import Geometry

_TURNS = 2 * np.pi * (np.arange(360) + np.random.default_rng(0).uniform(size=360)) / 360
"""The angles around the axis at which a condition is tried: about one for each degree."""
_BATCH = 60_000
"""Small batches of coordinates stay in the cache, and end an asymmetric trial early."""
_ALONG = np.r_[3.7e-9, (np.arange(60) + 0.382) / 60, 1 - 3.7e-9]
"""The places on each edge at which it is tried. Those at the ends show the least tilt of a rim."""


class HalfPlane(Remeshed):
    """It has the solid's names, measure and points in space, and meshes of two dimensions."""

    space_dim = 3

    def __init__(self, profile: Blueprint, axis: Axis, edits: tuple[Edit, ...], mesh: Mesh) -> None:
        self._profile, self._axis, self._edits, self.default_mesh = profile, axis, edits, mesh

    def _generate(self, request: MeshRequest) -> Mesh:
        mesh = half_plane_mesh(self._profile, self._axis, request)
        return edited(mesh, self._edits, request)


def find_half_plane(
    blueprint: Blueprint, edits: tuple[Edit, ...], direction: Array | None
) -> Geometry | None:
    """The solid's half-plane, if it has an axis; parallel to `direction`, if that is given."""
    for axis, profile in profiles(blueprint, direction):
        mesh = half_plane_mesh(profile, axis, MeshRequest())
        for edit in edits:
            if isinstance(edit, Condition) and not _is_symmetric(edit, mesh, axis):
                break
            mesh = edited(mesh, [edit], MeshRequest())
            if isinstance(edit, Condition) and not _is_symmetric(edit, mesh, axis):
                break
        else:
            return HalfPlane(profile, axis, edits, mesh)
    return None


def _is_symmetric(condition: Condition, mesh: Mesh, axis: Axis) -> bool:
    """Whether it is the same all around the axis, at many points of the outer boundary."""
    cells, sides = outer_sides(mesh)
    along = np.column_stack([_ALONG, 1 - _ALONG])
    points = np.stack([simplex.on_facet(along, side) for side in range(3)])[sides]
    places = (mesh.positions(cells, points) + mesh.origin).reshape(-1, 2)
    return is_same_all_around(partial(evaluate_where, condition), places, axis)


def is_same_all_around(inside: Inside, places: Array, axis: Axis) -> bool:
    """Whether `inside` is constant on the ring that each of the `places` (r, z) sweeps."""
    r, z = places.T
    outward, sideways = axis.basis[0], np.cross(*axis.basis)
    centres = axis.origin + np.outer(z, axis.direction)
    expected = inside(centres + np.outer(r, outward))
    for part in batches(len(_TURNS), 3 * len(r), _BATCH):
        turns = _TURNS[part, None]
        directions = np.cos(turns) * outward + np.sin(turns) * sideways
        ring = centres + r[:, None] * directions[:, None]
        if (inside(ring.reshape(-1, 3)).reshape(-1, len(r)) != expected).any():
            return False
    return True
