"""Choosing the mesher for a blueprint."""

from dataclasses import replace

import numpy as np

from ..mesh.axis import Axis
from ..mesh.mesh import Mesh, revolved
from ..mesh.request import MeshRequest
from .cad.generation import mesh_blueprint
from .csg.blueprint import Blueprint
from .csg.expression import Expression
from .plane.generation import mesh_outline
from .plane.outline import outline_of


def solid_mesh(blueprint: Blueprint, request: MeshRequest) -> Mesh:
    if isinstance(blueprint.source, Expression) and blueprint.source.dim == 2:
        mesh = mesh_outline(outline_of(blueprint, halved=False), request)
    else:
        mesh = mesh_blueprint(blueprint, request)
    return _named(mesh, blueprint)


def surface_mesh(blueprint: Blueprint, request: MeshRequest) -> Mesh:
    """The boundaries of a solid in space as triangles, each of them a region."""
    return replace(mesh_blueprint(blueprint, request, surface=True), patches=blueprint.patch_names)


def half_plane_mesh(profile: Blueprint, axis: Axis, request: MeshRequest) -> Mesh:
    mesh = mesh_outline(outline_of(profile, halved=True), request)
    return revolved(_named(mesh, profile), axis)


def _named(mesh: Mesh, blueprint: Blueprint) -> Mesh:
    if blueprint.region and not blueprint.enclosure:
        mesh = replace(mesh, regions={blueprint.region: np.arange(len(mesh.cells))})
    return replace(mesh, patches=blueprint.patch_names)
