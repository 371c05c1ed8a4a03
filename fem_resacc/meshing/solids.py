"""Choosing the mesher for a blueprint."""

from dataclasses import replace

import numpy as np

from ..mesh.axis import Axis
from ..mesh.mesh import Mesh, revolved
from ..mesh.request import MeshRequest
from .cad.generation import mesh_blueprint, names_in
from .csg.blueprint import Blueprint
from .csg.bodies import Ellipsoid
from .csg.expression import VOID, Expression
from .csg.refusals import refusals_located
from .plane.generation import mesh_outline
from .plane.outline import outline_of


@refusals_located()
def solid_mesh(blueprint: Blueprint, request: MeshRequest) -> Mesh:
    if isinstance(blueprint.source, Expression) and blueprint.source.dim == 2:
        mesh = mesh_outline(outline_of(blueprint, halved=False), request)
    else:
        mesh = _stretched_ball(blueprint, request) or mesh_blueprint(blueprint, request)
    return replace(mesh, patches=blueprint.patch_names)


@refusals_located()
def solid_names(blueprint: Blueprint) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The boundaries and the regions that the mesh of a combination of bodies would have."""
    assert isinstance(blueprint.source, Expression)
    if blueprint.source.dim == 3:
        return names_in(blueprint)
    outline = outline_of(blueprint, halved=False)
    regions = (outline.regions[k] for k in np.unique(outline.sides) if k != VOID)
    return tuple(name for name, arcs in outline.boundaries.items() if arcs), (
        *dict.fromkeys(regions),
    )


def _stretched_ball(blueprint: Blueprint, request: MeshRequest) -> Mesh | None:
    """A bare ellipsoid's mesh. Stretching folds no cell, and a sharp rim or tip costs nothing."""
    shape = blueprint.source
    if (
        not isinstance(shape, Expression)
        or blueprint.patches
        or blueprint.dividers
        or blueprint.enclosure
        or request.size
    ):
        return None
    if len(shape.terms) > 1 or not isinstance(body := shape.bodies[0], Ellipsoid) or body.is_round:
        return None
    ball = Expression.of(Ellipsoid(body.name, np.zeros(3), np.ones(3)))
    mesh = mesh_blueprint(replace(blueprint, source=ball), request)
    return replace(mesh.scaled(body.radii), origin=body.center)


@refusals_located()
def surface_mesh(blueprint: Blueprint, request: MeshRequest) -> Mesh:
    """The boundaries of a solid in space as triangles, each of them a region."""
    return replace(mesh_blueprint(blueprint, request, surface=True), patches=blueprint.patch_names)


def half_plane_mesh(profile: Blueprint, axis: Axis, request: MeshRequest) -> Mesh:
    with refusals_located(axis.embed):
        mesh = mesh_outline(outline_of(profile, halved=True), request)
    return revolved(replace(mesh, patches=profile.patch_names), axis)
