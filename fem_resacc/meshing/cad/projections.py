"""Projections onto Gmsh's entities. OpenCASCADE's are slow, so closed forms come first."""

from typing import Any

import numpy as np

from ...mesh.curving import Projection
from ...util.arrays import Array
from ..csg.bodies import Ellipsoid
from ..facets import unit
from .fragments import Entity
from .model import CadModel

_FRACTIONS = np.random.default_rng(0).uniform(0.02, 0.98, (16, 2))
_EXACT = 1e-12
"""A closed form must pass this close to the entity's vertices, in a model of size 1."""


def onto_circle(centre: Array, normal: Array, radius: float) -> Projection:
    def project(points: Array) -> Array:
        offsets = points - centre
        return centre + radius * unit(offsets - np.outer(offsets @ normal, normal))

    return project


def _onto_cylinder(centre: Array, axis: Array, radius: float) -> Projection:
    circle = onto_circle(centre, axis, radius)
    return lambda points: circle(points) + np.outer((points - centre) @ axis, axis)


def _samples(gmsh: Any, entity: Entity, fractions: Array = _FRACTIONS) -> Array:
    low, high = gmsh.model.getParametrizationBounds(*entity)
    parameters = low + fractions[:, : entity[0]] * (high - low)
    return gmsh.model.getValue(*entity, parameters.ravel()).reshape(-1, 3)


def _sphere_through(points: Array) -> tuple[Array, float]:
    """The centre and radius of the smallest."""
    offsets = points - points.mean(0)
    squares = (offsets**2).sum(1)
    shift = np.linalg.lstsq(2 * offsets, squares - squares.mean(), rcond=1e-9)[0]
    return points.mean(0) + shift, float(np.sqrt(squares.mean() + shift @ shift))


def ellipsoid_under(gmsh: Any, model: CadModel, face: int) -> Ellipsoid | None:
    """The ellipsoid of which this face is part, if any."""
    kind = gmsh.model.getType(2, face)
    if kind not in ("Sphere", "BSpline surface"):
        return None
    samples = _samples(gmsh, (2, face))
    if kind == "Sphere":
        centre, radius = _sphere_through(samples)
        return Ellipsoid("", centre, np.full(3, radius))
    return next((e for e in model.ellipsoids if abs(e.depth(samples)).max() < 1e-7), None)


def parameters_on(gmsh: Any, face: int, body: Ellipsoid, points: Array) -> Array:
    """Those of points on the ellipsoid under a face."""
    if gmsh.model.getType(2, face) != "Sphere":
        return np.reshape(gmsh.model.getParametrization(2, face, points.ravel()), (-1, 2))
    # A sphere's parameters are longitude and latitude.
    axes = gmsh.model.getValue(2, face, [0, 0, np.pi / 2, 0, 0, np.pi / 2]).reshape(3, 3)
    x, y, z = (axes - body.center) @ (points - body.center).T
    west = gmsh.model.getParametrizationBounds(2, face)[0][0]
    longitudes = west + (np.arctan2(y, x) - west) % (2 * np.pi)
    return np.column_stack([longitudes, np.arctan2(z, np.hypot(x, y))])


def _closed_form(gmsh: Any, entity: Entity, kind: str) -> Projection | None:
    if kind not in ("Circle", "Cylinder"):
        return None
    # A cylinder's first parameter runs around it.
    samples = _samples(gmsh, entity, _FRACTIONS * [1, 0])
    centre, radius = _sphere_through(samples)
    normal = np.linalg.svd(samples - samples.mean(0), full_matrices=False)[2][2]
    return (onto_circle if kind == "Circle" else _onto_cylinder)(centre, normal, radius)


def projection(gmsh: Any, model: CadModel, entity: Entity, vertices: Array) -> Projection | None:
    """For points with the model's own number of coordinates; None if the entity is straight."""
    kind, dim = gmsh.model.getType(*entity), model.dim
    if kind in ("Line", "Plane") or entity[0] == dim:
        return None
    exact = _closed_form(gmsh, entity, kind)
    if exact and abs(exact(vertices) - vertices).max() > _EXACT:
        exact = None

    def project(points: Array) -> Array:
        padded = np.hstack([points, np.full((len(points), 3 - dim), vertices[0, 2])])
        nearest = exact(padded) if exact else gmsh.model.getClosestPoint(*entity, padded.ravel())[0]
        return np.reshape(nearest, (len(points), 3))[:, :dim]

    return project
