"""Projections onto Gmsh's entities. OpenCASCADE's are slow, so closed forms come first."""

from functools import partial
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from ...mesh.curving import Projection
from ...util.arrays import Array
from ..csg.bodies import Ellipsoid
from ..facets import unit
from .fragments import Entity
from .model import CadModel

_FRACTIONS = np.random.default_rng(0).uniform(0.02, 0.98, (16, 2))
_EXACT = 1e-12
"""A closed form must pass this close to the entity's vertices, in a model of size 1."""
_ANALYTIC = "Cylinder", "Cone", "Sphere", "Torus"
"""OpenCASCADE projects quickly onto these faces. On others it can take 10 ms for a point."""
_GRID = 100
"""A face's grid has the square of this many points."""
_STARTS = 3
"""Several, as the nearest point of the grid may lie across a seam or a thin wall."""
_MOST_STEPS = 20
"""Each gains about a digit, for a point as far from the surface as a coarse triangle is."""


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


def _closest(gmsh: Any, entity: Entity, points: Array) -> Array:
    return np.reshape(gmsh.model.getClosestPoint(*entity, points.ravel())[0], (len(points), 3))


def _grid(gmsh: Any, entity: Entity) -> Array:
    """Fractions of the parameters' ranges, whose points are about evenly spaced."""
    line = np.linspace(0, 1, _GRID)
    across = np.column_stack([line, np.full(_GRID, 0.5)])
    paths = [_samples(gmsh, entity, fractions) for fractions in (across, across[:, ::-1])]
    lengths = np.array([np.linalg.norm(np.diff(path, axis=0), axis=1).sum() for path in paths])
    counts = (_GRID * np.sqrt(lengths / lengths[::-1])).clip(4, _GRID**2 / 4).astype(int)
    return np.stack(np.meshgrid(*(np.linspace(0, 1, n) for n in counts)), axis=2).reshape(-1, 2)


def _by_descent(gmsh: Any, entity: Entity) -> Projection:
    """Gauss–Newton steps from the nearest points of a grid; OpenCASCADE where they fail."""
    low, high = gmsh.model.getParametrizationBounds(*entity)
    fractions = _grid(gmsh, entity)
    tree = KDTree(_samples(gmsh, entity, fractions))

    def project(points: Array) -> Array:
        parameters = low + fractions[tree.query(points, _STARTS)[1].ravel()] * (high - low)
        goals = points.repeat(_STARTS, axis=0)
        feet, rows = np.empty_like(goals), np.arange(len(goals))
        for _ in range(_MOST_STEPS):
            if not len(rows):
                break
            at = parameters[rows].ravel()
            feet[rows] = gmsh.model.getValue(*entity, at).reshape(-1, 3)
            tangents = gmsh.model.getDerivative(*entity, at).reshape(len(rows), -1, 3)
            gram = tangents @ tangents.transpose(0, 2, 1)
            gram += (_EXACT * gram.max((1, 2), keepdims=True) + 1e-100) * np.eye(2)
            steps = np.linalg.solve(gram, tangents @ (goals - feet)[rows, :, None])
            parameters[rows] = (parameters[rows] + steps[..., 0]).clip(low, high)
            rows = rows[abs((steps * tangents).sum(1)).max(1) > _EXACT * np.ptp(tree.data)]
        distances = np.linalg.norm(feet - goals, axis=1).reshape(-1, _STARTS)
        best = _STARTS * np.arange(len(points)) + distances.argmin(1)
        for lost in np.intersect1d(best, rows):
            feet[lost] = _closest(gmsh, entity, goals[[lost]])[0]
        return feet[best]

    return project


def projection(gmsh: Any, model: CadModel, entity: Entity, vertices: Array) -> Projection | None:
    """For points with the model's own number of coordinates; None if the entity is straight."""
    kind, dim = gmsh.model.getType(*entity), model.dim
    if kind in ("Line", "Plane") or entity[0] == dim:
        return None
    exact = _closed_form(gmsh, entity, kind)
    if exact and abs(exact(vertices) - vertices).max() > _EXACT:
        exact = None

    onto = exact or partial(_closest, gmsh, entity)
    if entity[0] == 2 and kind not in _ANALYTIC:
        onto = _by_descent(gmsh, entity)

    def project(points: Array) -> Array:
        return onto(np.hstack([points, np.full((len(points), 3 - dim), vertices[0, 2])]))[:, :dim]

    return project
