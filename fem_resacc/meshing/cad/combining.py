"""Building a combination of bodies in space, with OpenCASCADE's booleans only where they meet."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ...util.arrays import Array
from ...util.errors import InputError
from ..csg.blueprint import Blueprint
from ..csg.bodies import Body, Convex, Cylinder, Ellipsoid, Polygon
from ..csg.contacts import refuse_near_contact
from ..csg.expression import EMPTY, VOID, Expression
from ..csg.nesting import Nesting, nesting
from ..csg.refusals import too_small, touching
from .fragments import Entity, fragment
from .globes import windows_on
from .model import Globe, Model, faces_around

SMALLEST = 1e-6
"""Of a feature, relative to the shape. OpenCASCADE merges what is closer than a tenth of it."""
_ROUNDING = 1e-14


def add_body(occ: Any, body: Body, model: Model) -> Entity:
    def xyz(point: Array) -> list[float]:
        return [*(point - model.origin) / model.scale, 0.0][:3]

    if isinstance(body, Ellipsoid):
        centre, radii = xyz(body.center), body.radii / model.scale
        if model.dim == 2:
            major = [1, 0, 0] if radii[0] >= radii[1] else [0, 1, 0]
            return 2, occ.addDisk(*centre, radii.max(), radii.min(), zAxis=[0, 0, 1], xAxis=major)
        tag = occ.addSphere(*centre, radii[0])
        if not body.is_round:
            occ.dilate([(3, tag)], *centre, *(radii / radii[0]))
        model.ellipsoids.append(model.scaled(body))
        return 3, tag
    if isinstance(body, Cylinder):
        axis = (body.end - body.start) / model.scale
        return 3, occ.addCylinder(*xyz(body.start), *axis, body.radius / model.scale)
    if isinstance(body, Polygon):
        corners = [occ.addPoint(*xyz(vertex)) for vertex in body.vertices]
        sides = [occ.addLine(a, b) for a, b in zip(corners, corners[1:] + corners[:1])]
        return 2, occ.addPlaneSurface([occ.addCurveLoop(sides)])
    add = occ.addRectangle if model.dim == 2 else occ.addBox
    return model.dim, add(*xyz(body.box[0]), *np.ptp(body.box, axis=0) / model.scale)


def add_shape(gmsh: Any, shape: Expression, model: Model) -> list[Entity]:
    """Add a shape without its names, and return its pieces."""
    tags, held = _pieces(gmsh, shape.bodies, model)
    inside = shape.owners(held, len(tags)) != VOID
    gmsh.model.occ.remove([(model.dim, tag) for tag in tags[~inside]], recursive=True)
    return [(model.dim, tag) for tag in tags[inside].tolist()]


def _pieces(gmsh: Any, bodies: Sequence[Body], model: Model) -> tuple[Array, list[Array]]:
    """Cut the bodies by one another. Return the pieces' tags, and their numbers in each body."""
    if not bodies:
        return np.zeros(0, dtype=int), []
    solids = [add_body(gmsh.model.occ, body, model) for body in bodies]
    heirs = fragment(gmsh, solids).values()
    tags = np.unique(np.concatenate(list(heirs)))
    return tags, [np.searchsorted(tags, pieces) for pieces in heirs]


def combined(gmsh: Any, blueprint: Blueprint, shape: Expression) -> tuple[Model, list[int]]:
    """The shape's model, and the parts between it and the enclosure. No part is dropped yet."""
    enclosure = blueprint.enclosure
    box = enclosure.box if enclosure else shape.box
    model = Model(3, box.mean(0), float(np.ptp(box, axis=0).max()))
    bodies = [body for body in (*shape.bodies, enclosure) if isinstance(body, Convex)]
    smallest = SMALLEST * model.scale
    for body in bodies:
        if body.thickness < smallest:
            raise too_small(f"The shape {body.name!r}", body.box.mean(0), smallest)
    nest = nesting(bodies, smallest, set(shape.holes) if blueprint.region and not enclosure else ())
    for first, second in nest.meeting:
        rounding = _ROUNDING * abs(np.array([bodies[first].box, bodies[second].box])).max()
        refuse_near_contact(shape, bodies[first], bodies[second], rounding, smallest)
    faces, holders = _places(gmsh, model, blueprint, bodies, nest)
    held: list[list[int]] = [[] for _ in bodies]
    for part, numbers in enumerate(holders):
        for number in numbers:
            held[number].append(part)
    owners = shape.owners([np.array(parts) for parts in held], len(faces)).tolist()
    if set(owners) == {VOID}:
        raise InputError(EMPTY)
    model.boundaries = {body.name: [] for body in shape.bodies}
    names = [None if owner == VOID else blueprint.region_of(bodies[owner]) for owner in owners]
    beside: dict[int, list[int]] = {}
    for part, around in enumerate(faces):
        for face in around:
            beside.setdefault(face, []).append(part)
    for face, parts in beside.items():
        inside = [owners[part] for part in parts if owners[part] != VOID]
        if len(inside) == 1:
            bounding = holders[parts[0]] ^ (holders[parts[1]] if len(parts) == 2 else set())
            model.boundaries[shape.face_name(inside[0], sorted(bounding))].append(face)
    fused = _fuse(model, faces, beside, names)
    model.regions = {blueprint.region_of(body): [] for body in shape.bodies}
    void: list[int] = []
    for part, name in dict(zip(fused, names)).items():
        (void if name is None else model.regions[name]).append(part)
    return model, void


def _fuse(
    model: Model, faces: list[list[int]], beside: dict[int, list[int]], names: list[str | None]
) -> list[int]:
    """Make one part of neighbours in the same region, and return the new number of each.

    A face between them would cost cells, and could not be meshed where it touches another.
    """
    needless = {
        face: parts
        for face, parts in beside.items()
        if len(parts) == 2 and names[parts[0]] == names[parts[1]]
    }
    pairs = np.array(list(needless.values()), dtype=int).reshape(-1, 2)
    links = coo_array((np.ones(len(pairs)), pairs.T), shape=(len(faces),) * 2)
    fused = connected_components(links, directed=False)[1].tolist()
    model.parts = {part: [] for part in fused}
    for part, around in zip(fused, faces):
        model.parts[part] += [face for face in around if face not in needless]
    measures = [model.measures[part] for part in range(len(faces))]
    model.measures = dict(enumerate(np.bincount(fused, measures).tolist()))
    model.globes = [globe._replace(inside=fused[globe.inside]) for globe in model.globes]
    return fused


def _places(
    gmsh: Any, model: Model, blueprint: Blueprint, bodies: Sequence[Convex], nest: Nesting
) -> tuple[list[list[int]], list[set[int]]]:
    """The parts into which the bodies cut space: the faces around each, and who holds it."""
    joined = sorted(set(range(len(bodies))) - set(nest.lone))
    tags, held = _pieces(gmsh, [bodies[number] for number in joined], model)
    holders: list[set[int]] = [set() for _ in tags]
    for number, pieces in zip(joined, held):
        for piece in pieces:
            holders[piece].add(number)
    lone = {number: _lone(gmsh, model, blueprint, bodies[number]) for number in nest.lone}
    gmsh.model.occ.synchronize()
    faces = [faces_around(gmsh, (3, tag)) for tag in tags]
    part = {number: len(tags) + k for k, number in enumerate(lone)}
    round_ones = {number: made for number, made in lone.items() if isinstance(made, Globe)}
    model.globes = [
        made._replace(inside=part[number], room=room / model.scale)
        for (number, made), room in zip(round_ones.items(), _rooms(bodies, list(round_ones), nest))
    ]
    surfaces = [
        [made.face, *(window.face for window in made.windows)]
        if isinstance(made, Globe)
        else faces_around(gmsh, made)
        for made in lone.values()
    ]
    faces += [list(surface) for surface in surfaces]
    holders += [{number, *nest.around[number]} for number in lone]
    volumes = [bodies[number].volume / model.scale**3 for number in lone]
    model.measures = dict(enumerate([*(gmsh.model.occ.getMass(3, tag) for tag in tags), *volumes]))
    for number, surface, volume in zip(lone, surfaces, volumes):
        if not (around := nest.around[number]):
            continue
        if inner := [outer for outer in around if outer in lone]:
            hosts = [part[max(inner, key=lambda outer: len(nest.around[outer]))]]
        else:
            least, most = set(around), {*around, *nest.crossing[number]}
            hosts = [piece for piece in range(len(tags)) if least <= holders[piece] <= most]
            centre = (bodies[number].box.mean(0) - model.origin) / model.scale
            if len(hosts) > 1:
                hosts = [host for host in hosts if gmsh.model.isInside(3, tags[host], centre)]
        if not hosts:
            raise touching(bodies[number].box.mean(0))
        faces[hosts[0]] += surface
        holders[part[number]] |= holders[hosts[0]]
        model.measures[hosts[0]] -= volume
    return faces, holders


def _rooms(bodies: Sequence[Convex], chosen: list[int], nest: Nesting) -> Array:
    """A lower bound on the distance from each of these ellipsoids to the other surfaces."""
    boxes = np.reshape([bodies[number].box for number in chosen], (-1, 2, 3))
    centres, nearest = boxes.mean(1), np.full(len(chosen), np.inf)
    ignoring: list[list[int]] = [[] for _ in bodies]
    for row, number in enumerate(chosen):
        for other in number, *nest.crossing[number]:
            ignoring[other].append(row)
    for body, rows in zip(bodies, ignoring):
        distances = abs(body.depth(centres))
        distances[rows] = np.inf
        nearest = np.minimum(nearest, distances)
    return nearest - np.ptp(boxes, axis=1).max(1) / 2


def _lone(gmsh: Any, model: Model, blueprint: Blueprint, body: Convex) -> Globe | Entity:
    if isinstance(body, Ellipsoid):
        last = model.globes[-1] if model.globes else None
        face = last.face - len(last.windows) - 1 if last else -1
        patches = () if body is blueprint.enclosure else blueprint.patches
        windows = windows_on(body, patches, face, SMALLEST * model.scale)
        if windows is not None:
            model.globes.append(Globe(model.scaled(body), face, windows))
            return model.globes[-1]
    return add_body(gmsh.model.occ, body, model)
