"""Testing what OpenCASCADE made against the bodies' own membership.

Its booleans can miss an intersection, or misplace a piece, and yet report success.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ...mesh import simplex
from ...mesh.cutting import Faces, outer_faces, outer_sides, whole_cells
from ...mesh.mesh import Mesh
from ...util.arrays import Array
from ..csg.ball_unions import Arcs
from ..csg.blueprint import Blueprint
from ..csg.bodies import Body, Convex
from ..csg.creases import creases
from ..csg.expression import Expression
from ..csg.refusals import miscombined
from .combining import SMALLEST
from .model import CadModel

_OFF_CURVE = 1e-3
"""Of a body's thickness: far more than OpenCASCADE's splines stray from a true intersection."""
_DEVIATIONS = 5
"""A mesh's deviation is sampled, so points within this many of a surface tell nothing."""
_SAMPLING_ORDER = 3
"""A cell is tried against the dividers at the nodes of this order, which lie on all its faces."""


def check_edges(gmsh: Any, model: CadModel, blueprint: Blueprint) -> None:
    """Refuse a model that has no curve where two surfaces cross."""
    curves = gmsh.model.getEntities(1)
    if not isinstance(blueprint.source, Expression) or blueprint.enclosure:
        return
    if not curves and not model.clusters:
        return
    boxes = np.reshape([gmsh.model.getBoundingBox(*curve) for curve in curves], (-1, 2, 3))
    for points, thickness in creases(blueprint, model.uncut, SMALLEST * model.scale / 3):
        slack = _OFF_CURVE * thickness / model.scale + 10 * SMALLEST
        for point in (points - model.origin) / model.scale:
            if any(_is_on_arcs(cluster.union.arcs, point, slack) for cluster in model.clusters):
                continue
            near = ((boxes[:, 0] - slack <= point) & (point <= boxes[:, 1] + slack)).all(1)
            feet = (gmsh.model.getClosestPoint(*curves[k], point)[0] for k in np.flatnonzero(near))
            if not any(np.linalg.norm(foot - point) < slack for foot in feet):
                raise miscombined(point * model.scale + model.origin)


def _is_on_arcs(arcs: Arcs, point: Array, slack: float) -> bool:
    return bool(arcs.distances(np.arange(len(arcs.spans)), point).min() < slack)


def check_mesh(mesh: Mesh, model: CadModel, blueprint: Blueprint) -> None:
    """Refuse a mesh with a cell in the wrong region, or a facet with the wrong name."""
    margin = (_DEVIATIONS * mesh.deviation + SMALLEST) * model.scale

    def centres(faces: Faces) -> Array:
        places = mesh.positions(faces.cells, faces.centre @ faces.corners)[:, 0]
        return places * model.scale + model.origin

    cells = centres(whole_cells(mesh))
    named: Mapping[Any, Array]
    if mesh.is_membrane:
        facets, named, wrong = cells, mesh.regions, []
    else:
        facets, numbers = centres(outer_faces(mesh)), mesh.facet_ids[outer_sides(mesh)]
        row = np.full(len(mesh.facets), -1)
        row[numbers] = np.arange(len(numbers))
        named = {name: row[own][row[own] >= 0] for name, own in mesh.boundary_facets.items()}
        wrong = list(_wrong_cells(cells, mesh, blueprint, margin))
    wrong += _straddling(mesh, model, blueprint, margin)
    for points in (*wrong, *_wrong_facets(facets, named, blueprint, margin)):
        if len(points):
            raise miscombined(points[0])


def _clear(points: Array, bodies: Sequence[Body], margin: float) -> Array:
    """The points that are surely on none of these bodies' surfaces."""
    for body in bodies:
        assert isinstance(body, Convex)
        points = points[abs(body.depth(points)) > margin]
    return points


def _wrong_cells(cells: Array, mesh: Mesh, blueprint: Blueprint, margin: float) -> Iterator[Array]:
    shape = blueprint.source
    if isinstance(shape, Expression):
        around = blueprint.enclosure.name if blueprint.enclosure else None
        names = np.array([*map(blueprint.region_of, shape.bodies), around])
        true = names[blueprint.regions_at(shape, cells)]
        for name, own in mesh.regions.items():
            yield _clear(cells[own[true[own] != name]], shape.bodies, margin)


def _straddling(
    mesh: Mesh, model: CadModel, blueprint: Blueprint, margin: float
) -> Iterator[Array]:
    """Points of cells that lie on another side of a divider than their centres."""
    faces = whole_cells(mesh)
    samples = np.vstack([faces.centre, simplex.nodes(mesh.dim, _SAMPLING_ORDER)])
    for shape in blueprint.dividers:
        places = mesh.positions(faces.cells, samples) * model.scale + model.origin
        inside = shape.contains(places.reshape(-1, 3), 0.0).reshape(places.shape[:2])
        yield _clear(places[inside != inside[:, :1]], shape.bodies, margin)


def _wrong_facets(
    facets: Array, named: Mapping[Any, Array], blueprint: Blueprint, margin: float
) -> Iterator[Array]:
    for name, shape in blueprint.patches:
        if name is not None:
            inside, taken = shape.contains(facets, 0.0), np.zeros(len(facets), dtype=bool)
            taken[named.get(name, [])] = True
            wrong = taken & ~inside if blueprint.enclosure else taken != inside
            yield _clear(facets[wrong], shape.bodies, margin)
    if isinstance(blueprint.source, Expression) and not blueprint.enclosure:
        owners: dict[str, list[Body]] = {}
        for body in blueprint.source.bodies:
            owners.setdefault(body.name, []).append(body)
        for name in owners.keys() & named.keys() - set(blueprint.patch_names):
            yield _clear(facets[named[name]], owners[name], _DEVIATIONS * margin)
