"""Building a combination of bodies in space, with OpenCASCADE's booleans only where they meet."""

from collections.abc import Hashable, Iterable, Sequence
from itertools import chain
from typing import Any

import numpy as np

from ...util.arrays import Array, components
from ...util.errors import InputError
from ..csg.ball_unions import BallUnion
from ..csg.blueprint import Blueprint
from ..csg.bodies import Body, Convex, Cylinder, Ellipsoid, Polygon
from ..csg.clusters import clusters
from ..csg.contacts import refuse_near_contact
from ..csg.expression import EMPTY, VOID, Expression
from ..csg.nesting import Nesting, nesting
from ..csg.refusals import too_small, touching
from .fragments import Entity, fragment
from .globes import windows_on
from .model import CadModel, Cluster, Globe, GlobeWindow, faces_around

SMALLEST = 1e-6
"""Of a feature, relative to the shape. OpenCASCADE merges what is closer than a tenth of it."""
_ROUNDING = 1e-14
_LEAST_LEFT = 0.01
"""Of a part's measure. A cluster's is rough, and must not make that of its host negative."""


def add_body(occ: Any, body: Body, model: CadModel) -> Entity:
    def xyz(point: Array) -> list[float]:
        return [*(point - model.origin) / model.scale, 0.0][:3]

    def turn(tag: int, point: list[float], axis: Array) -> None:
        """Booleans fail mostly where an intersection passes near a seam or a pole."""
        if model.way:
            occ.rotate([(3, tag)], *point, *axis, random.uniform(1, 2 * np.pi - 1))

    random = np.random.default_rng([model.way, len(model.ellipsoids)])
    if isinstance(body, Ellipsoid):
        centre, radii = xyz(body.center), body.radii / model.scale
        if model.dim == 2:
            major = [1, 0, 0] if radii[0] >= radii[1] else [0, 1, 0]
            return 2, occ.addDisk(*centre, radii.max(), radii.min(), zAxis=[0, 0, 1], xAxis=major)
        tag = occ.addSphere(*centre, radii[0])
        turn(tag, centre, random.normal(size=3))
        if not body.is_round:
            occ.dilate([(3, tag)], *centre, *(radii / radii[0]))
        model.ellipsoids.append(model.scaled(body))
        return 3, tag
    if isinstance(body, Cylinder):
        axis = (body.end - body.start) / model.scale
        tag = occ.addCylinder(*xyz(body.start), *axis, body.radius / model.scale)
        turn(tag, xyz(body.start), axis)
        return 3, tag
    if isinstance(body, Polygon):
        corners = [occ.addPoint(*xyz(vertex)) for vertex in body.vertices]
        sides = [occ.addLine(a, b) for a, b in zip(corners, corners[1:] + corners[:1])]
        return 2, occ.addPlaneSurface([occ.addCurveLoop(sides)])
    add = occ.addRectangle if model.dim == 2 else occ.addBox
    return model.dim, add(*xyz(body.box[0]), *np.ptp(body.box, axis=0) / model.scale)


def add_shape(gmsh: Any, shape: Expression, model: CadModel) -> list[Entity]:
    """Add a shape without its names, and return its pieces."""
    tags, held = _pieces(gmsh, shape.bodies, model)
    inside = shape.owners(held, len(tags)) != VOID
    gmsh.model.occ.remove([(model.dim, tag) for tag in tags[~inside]], recursive=True)
    return [(model.dim, tag) for tag in tags[inside].tolist()]


def _pieces(gmsh: Any, bodies: Sequence[Body], model: CadModel) -> tuple[Array, list[Array]]:
    """Cut the bodies by one another. Return the pieces' tags, and their numbers in each body."""
    if not bodies:
        return np.zeros(0, dtype=int), []
    solids = [add_body(gmsh.model.occ, body, model) for body in bodies]
    heirs = fragment(gmsh, solids).values()
    tags = np.unique(np.concatenate(list(heirs)))
    return tags, [np.searchsorted(tags, pieces) for pieces in heirs]


def combined(
    gmsh: Any, blueprint: Blueprint, shape: Expression, way: int
) -> tuple[CadModel, list[int]]:
    """The shape's model, and the parts between it and the enclosure. No part is dropped yet."""
    enclosure = blueprint.enclosure
    box = enclosure.box if enclosure else shape.box
    model = CadModel(3, box.mean(0), float(np.ptp(box, axis=0).max()), way)
    every = dict.fromkeys([*shape.bodies, enclosure, *blueprint.dividing_bodies])
    bodies = [body for body in every if isinstance(body, Convex)]
    is_one_region = blueprint.region and not enclosure and not blueprint.dividers
    holes = set(shape.holes) if is_one_region else set()
    nest = _checked_nesting(shape, bodies, holes, SMALLEST * model.scale)
    unions = list(clusters(blueprint, bodies, nest, (model.origin, model.scale), SMALLEST))
    nest = nest.with_merged([members for members, _ in unions])
    faces, holders = _places(gmsh, model, blueprint, bodies, nest, unions)
    held = _inverted(holders)
    parts_in = [np.array(held.get(number, [])) for number in range(len(bodies))]
    owners = shape.owners(parts_in, len(faces)).tolist()
    if set(owners) == {VOID}:
        raise InputError(EMPTY)
    beside = _inverted(faces)
    on_balls = {
        cluster.first - face: members[ball]
        for (members, union), cluster in zip(unions, model.clusters)
        for face, ball in enumerate(union.ball_of.tolist())
    }
    model.boundaries = _named_faces(shape, beside, owners, holders, on_balls)
    names = [None if owner == VOID else blueprint.region_of(bodies[owner]) for owner in owners]
    in_body: dict[Body, Array] = dict(zip(bodies, parts_in))
    divisions = [
        divider.owners([in_body[body] for body in divider.bodies], len(faces)) != VOID
        for divider in blueprint.dividers
    ]
    fused = _fuse(model, faces, beside, list(zip(names, *divisions)))
    name_of = dict(zip(fused, names))
    parts_named = _inverted([[name_of[part]] for part in range(len(name_of))])
    regions = map(blueprint.region_of, shape.bodies)
    model.regions = {name: parts_named.get(name, []) for name in regions}
    return model, parts_named.get(None, [])


def _inverted(lists: Sequence[Iterable[Any]]) -> dict[Any, list[int]]:
    """For each member, the numbers of the lists that have it."""
    numbers: dict[Any, list[int]] = {}
    for number, members in enumerate(lists):
        for member in members:
            numbers.setdefault(member, []).append(number)
    return numbers


def _checked_nesting(
    shape: Expression, bodies: Sequence[Convex], holes: set[Body], smallest: float
) -> Nesting:
    """Refuses bodies, and gaps between them, that are too thin for OpenCASCADE."""
    for body in bodies:
        if body.thickness < smallest:
            raise too_small(f"The shape {body.name!r}", body.box.mean(0), smallest)
    nest = nesting(bodies, smallest, holes)
    for first, second in nest.meeting:
        rounding = _ROUNDING * abs(np.array([bodies[first].box, bodies[second].box])).max()
        refuse_near_contact(shape, bodies[first], bodies[second], rounding, smallest)
    return nest


def _named_faces(
    shape: Expression,
    beside: dict[int, list[int]],
    owners: list[int],
    holders: list[set[int]],
    on_balls: dict[int, int],
) -> dict[str, list[int]]:
    """The faces that have the shape on just one side, by name.

    One ball holds all of a cluster, so `on_balls` has the body under each face of those.
    """
    boundaries: dict[str, list[int]] = {body.name: [] for body in shape.bodies}
    for face, parts in beside.items():
        inside = [owners[part] for part in parts if owners[part] != VOID]
        if len(inside) == 1:
            bounding = holders[parts[0]] ^ (holders[parts[1]] if len(parts) == 2 else set())
            own = [number for number in bounding if number < len(shape.bodies)]
            own = [on_balls[face]] if face in on_balls else own
            boundaries[shape.face_name(inside[0], sorted(own))].append(face)
    return boundaries


def _fuse(
    model: CadModel, faces: list[list[int]], beside: dict[int, list[int]], kinds: Sequence[Hashable]
) -> list[int]:
    """Make one part of neighbours of the same kind, and return the new number of each.

    A face between them would cost cells, and could not be meshed where it touches another.
    """
    needless = {
        face: parts
        for face, parts in beside.items()
        if len(parts) == 2 and kinds[parts[0]] == kinds[parts[1]]
    }
    pairs = np.array(list(needless.values()), dtype=int).reshape(-1, 2)
    fused = components(len(faces), *pairs.T).tolist()
    model.parts = {part: [] for part in fused}
    for part, around in zip(fused, faces):
        model.parts[part] += [face for face in around if face not in needless]
    measures = [model.measures[part] for part in range(len(faces))]
    model.measures = dict(enumerate(np.bincount(fused, measures).tolist()))
    model.globes = [globe._replace(inside=fused[globe.inside]) for globe in model.globes]
    return fused


def _places(
    gmsh: Any,
    model: CadModel,
    blueprint: Blueprint,
    bodies: Sequence[Convex],
    nest: Nesting,
    unions: Sequence[tuple[list[int], BallUnion]],
) -> tuple[list[list[int]], list[set[int]]]:
    """The parts into which the bodies cut space: the faces around each, and who holds it."""
    joined = sorted(set(range(len(bodies))).difference(nest.lone, *(group for group, _ in unions)))
    tags, held = _pieces(gmsh, [bodies[number] for number in joined], model)
    holding = _inverted([pieces.tolist() for pieces in held])
    holders = [{joined[k] for k in holding[piece]} for piece in range(len(tags))]
    lone = {number: _lone(gmsh, model, blueprint, bodies[number]) for number in nest.lone}
    gmsh.model.occ.synchronize()
    faces = [faces_around(gmsh, (3, tag)) for tag in tags]
    model.measures = {piece: gmsh.model.occ.getMass(3, tag) for piece, tag in enumerate(tags)}
    part = {number: len(tags) + k for k, number in enumerate(lone)}
    model.globes = _placed_globes(bodies, lone, part, nest, model.scale)
    surfaces = {number: _surface(gmsh, made) for number, made in lone.items()}
    for number, surface in surfaces.items():
        faces.append(list(surface))
        holders.append({number, *nest.around[number]})
        model.measures[part[number]] = bodies[number].volume / model.scale**3

    def host_of(number: int) -> int:
        """The part out of which this lone body is cut."""
        around, centre = nest.around[number], bodies[number].box.mean(0)
        lone_around = [outer for outer in around if outer in lone]
        if lone_around:
            return part[max(lone_around, key=lambda outer: len(nest.around[outer]))]
        least, most = set(around), {*around, *nest.crossing[number]}
        hosts = [piece for piece in range(len(tags)) if least <= holders[piece] <= most]
        if len(hosts) > 1:
            scaled = (centre - model.origin) / model.scale
            hosts = [host for host in hosts if gmsh.model.isInside(3, tags[host], scaled)]
        if not hosts:
            raise touching(centre)
        return hosts[0]

    for number, surface in surfaces.items():
        if nest.around[number]:
            host = host_of(number)
            faces[host] += surface
            holders[part[number]] |= holders[host]
            model.measures[host] -= bodies[number].volume / model.scale**3
    for (number, *_), union in unions:
        surrounding = host_of(number) if nest.around[number] else None
        _add_cluster(model, blueprint, union, number, surrounding, faces, holders)
    return faces, holders


def _add_cluster(
    model: CadModel,
    blueprint: Blueprint,
    union: BallUnion,
    number: int,
    host: int | None,
    faces: list[list[int]],
    holders: list[set[int]],
) -> None:
    """Cut it out of its host, as a part that the body `number` holds; and add its cavities."""
    taken = [face for around in faces for face in around]
    taken += [cluster.first - len(cluster.union.faces) for cluster in model.clusters]
    has_cavities = not blueprint.enclosure or bool(blueprint.kept)
    model.clusters.append(Cluster(union, min([0, *taken]) - 1, has_cavities, {}))
    outside, *cavities = model.clusters[-1].shells
    surrounding, volume = set() if host is None else holders[host], union.rough_measures()[0]
    if host is not None:
        faces[host] += outside
        model.measures[host] = max(
            model.measures[host] - volume, _LEAST_LEFT * model.measures[host]
        )
    model.measures |= dict(enumerate([volume] + [0.0] * len(cavities), len(faces)))
    faces += [[*outside, *chain(*cavities)], *cavities]
    holders += [surrounding | {number}, *(set(surrounding) for _ in cavities)]


def _surface(gmsh: Any, made: Globe | Entity) -> list[int]:
    if isinstance(made, Globe):
        return [made.face, *(window.face for window in made.windows)]
    return faces_around(gmsh, made)


def _placed_globes(
    bodies: Sequence[Convex],
    lone: dict[int, Globe | Entity],
    part: dict[int, int],
    nest: Nesting,
    scale: float,
) -> list[Globe]:
    """The globes among the lone bodies, each with its part and its room."""
    globes = {number: made for number, made in lone.items() if isinstance(made, Globe)}
    rooms = _rooms(bodies, list(globes), nest) / scale
    return [
        globe._replace(inside=part[k], room=room, windows=_with_rooms(globe, bodies, k, scale))
        for (k, globe), room in zip(globes.items(), rooms)
    ]


def _with_rooms(
    globe: Globe, bodies: Sequence[Convex], number: int, scale: float
) -> list[GlobeWindow]:
    """The windows of the globe that is this one among the bodies, each with its room."""
    if not globe.windows:
        return []
    low, high = bodies[number].box
    middles = (low + high + (high - low) * [window.direction for window in globe.windows]) / 2
    rooms = np.full(len(middles), np.inf)
    for other in (*bodies[:number], *bodies[number + 1 :]):
        rooms = np.minimum(rooms, abs(other.depth(middles)) / scale)
    return [window._replace(room=room) for window, room in zip(globe.windows, rooms)]


def _rooms(bodies: Sequence[Convex], chosen: list[int], nest: Nesting) -> Array:
    """A lower bound on the distance from each of these ellipsoids to the other surfaces."""
    boxes = np.reshape([bodies[number].box for number in chosen], (-1, 2, 3))
    centres, nearest = boxes.mean(1), np.full(len(chosen), np.inf)
    ignoring = _inverted([[number, *nest.crossing[number]] for number in chosen])
    for number, body in enumerate(bodies):
        distances = abs(body.depth(centres))
        distances[ignoring.get(number, [])] = np.inf
        nearest = np.minimum(nearest, distances)
    return nearest - np.ptp(boxes, axis=1).max(1) / 2


def _lone(gmsh: Any, model: CadModel, blueprint: Blueprint, body: Convex) -> Globe | Entity:
    if isinstance(body, Ellipsoid):
        last = model.globes[-1] if model.globes else None
        face = last.face - len(last.windows) - 1 if last else -1
        is_own = isinstance(blueprint.source, Expression) and body in blueprint.source.bodies
        patches = blueprint.patches if is_own else ()
        windows = windows_on(body, patches, face, SMALLEST * model.scale)
        if windows is not None:
            model.globes.append(Globe(model.scaled(body), face, windows))
            model.uncut.append(body)
            return model.globes[-1]
    return add_body(gmsh.model.occ, body, model)
