"""The mesh of a model's curves and faces, and what each lies on."""

from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any

import numpy as np

from ...mesh.curving import Carriers, Projection, onto_ellipsoid
from ...util.arrays import Array, find_rows
from ..csg.bodies import Ellipsoid
from ..facets import area_vectors, unit
from ..gmsh_session import MeshingFailed, generate
from ..triangulation import OPPOSITE
from . import spheres
from .cluster_faces import covers
from .domes import Spheroids
from .flats import flat_face
from .globes import clearances, rim
from .model import CadModel, Cluster, Globe, faces_around
from .projections import ellipsoid_under, onto_circle, parameters_on, projection
from .sizing import Sizing
from .spindles import on_spindle, onto_body

_MESH_ADAPT, _FRONTAL = 1, 6
_NO_EDGES = np.zeros((0, 2), dtype=int)
_COLLAR_SHARE = 0.75
"""A collar has this share of the edges of another sphere, which makes an icosahedron at first."""
_RIM_SHARE = 6 / 7
"""A window's rim has this share of the edges of another circle. Layers are laid along each."""
_RIM_TURN, _RING_TURN = 1.5, 1.15
"""The angle of an edge of a rim, and of a dome's ring, if the next is a radius away. Between two
domes there is no room for a vertex, so their rings must bulge less."""


@dataclass
class Skin:
    """Edges by curve and triangles by face, as ascending rows, with the bent ones' projections."""

    blocks: list[Array] = field(default_factory=list)
    count: int = 0
    curves: dict[int, Array] = field(default_factory=dict)
    faces: dict[int, Array] = field(default_factory=dict)
    onto_curve: dict[int, Projection] = field(default_factory=dict)
    onto_face: dict[int, Projection] = field(default_factory=dict)

    def add(self, points: Array) -> Array:
        """Add points, and return their numbers."""
        self.blocks.append(points)
        self.count += len(points)
        return np.arange(self.count - len(points), self.count)

    @property
    def points(self) -> Array:
        if len(self.blocks) > 1:
            self.blocks = [np.concatenate(self.blocks)]
        return self.blocks[0]

    def carriers(self, number: Array) -> Carriers:
        """For a mesh in which the points have these numbers."""
        faces = [(np.sort(number[self.faces[k]]), onto) for k, onto in self.onto_face.items()]
        sides = [(rows[:, [[0, 1], [0, 2], [1, 2]]].reshape(-1, 2), onto) for rows, onto in faces]
        curves = [(np.sort(number[self.curves[k]]), onto) for k, onto in self.onto_curve.items()]
        return {2: sides + curves, 3: faces}


def skin_of(gmsh: Any, model: CadModel, sizing: Sizing, attempt: int) -> Skin:
    """Where Gmsh fails, another `attempt` tries other methods."""
    skin = Skin()
    if gmsh.model.getEntities(2):
        _add_faces(gmsh, model, sizing, attempt, skin)
    for globe in model.globes:
        share = _COLLAR_SHARE if globe.ratio > 1 else 1
        _add_globe(globe, replace(sizing, per_turn=share * sizing.per_turn), skin)
    for cluster in model.clusters:
        _add_cluster(cluster, sizing, skin)
    return skin


def _configure(gmsh: Any, sizing: Sizing, attempt: int) -> None:
    options = {
        "MeshSizeMax": sizing.largest,
        "MeshSizeFromCurvature": round(sizing.per_turn),
        "MinimumCirclePoints": round(sizing.per_turn),
        "MeshSizeExtendFromBoundary": 0,
        "MeshSizeFromPoints": 0,  # or lines get a tenth of the model's size
        "MeshOnlyVisible": 1,
        "RandomSeed": 1 + attempt,
    }
    for name, value in options.items():
        gmsh.option.setNumber(f"Mesh.{name}", value)
    fields = gmsh.model.mesh.field
    for tag in fields.list():
        fields.remove(tag)
    # Gmsh's own extension would spread the size of small curves over whole faces.
    tag = fields.add("Extend")
    fields.setNumbers(tag, "CurvesList", [curve for _, curve in gmsh.model.getEntities(1)])
    fields.setNumber(tag, "SizeMax", sizing.largest)
    fields.setNumber(tag, "DistMax", sizing.largest / sizing.growth)
    fields.setAsBackgroundMesh(tag)
    for _, face in gmsh.model.getEntities(2):
        kind = gmsh.model.getType(2, face)
        if kind != "Plane":
            # The frontal method is the faster, but leaves slivers at the poles of a sphere.
            adapt = (kind == "Sphere") != (attempt % 2 == 1)
            gmsh.model.mesh.setAlgorithm(2, face, _MESH_ADAPT if adapt else _FRONTAL)


def _add_faces(gmsh: Any, model: CadModel, sizing: Sizing, attempt: int, skin: Skin) -> None:
    """Gmsh divides the curves, and meshes the faces that are neither round nor flat."""
    _configure(gmsh, sizing, attempt)
    faces = [face for _, face in gmsh.model.getEntities(2)]
    rims = {face: faces_around(gmsh, (2, face)) for face in faces}
    under = {face: ellipsoid_under(gmsh, model, face) for face in faces}
    ours = [face for face in faces if model.dim == 3 and _can_mesh(gmsh, face, under[face])]
    while True:
        points = _add_gmsh_part(gmsh, sizing, ours, skin)
        _project_curves(gmsh, model, rims, points, skin)
        made = {}
        for face in ours:
            own = _own_face(gmsh, face, under[face], rims[face], points, skin, sizing)
            if own:
                made[face] = own
        if len(made) == len(ours):
            break
        ours = list(made)
    skin.add(points)
    for face, (ends, new, triangles) in made.items():
        skin.faces[face] = np.sort(np.r_[ends, skin.add(new)][triangles])
    for face in faces:
        if face not in skin.faces:
            raise MeshingFailed(np.array(gmsh.model.occ.getCenterOfMass(2, face)))
    _project_faces(gmsh, model, under, skin)


def _can_mesh(gmsh: Any, face: int, body: Ellipsoid | None) -> bool:
    simple = body is not None or gmsh.model.getType(2, face) == "Plane"
    return simple and not gmsh.model.mesh.getEmbedded(2, face)


def _project_curves(
    gmsh: Any, model: CadModel, rims: dict[int, list[int]], points: Array, skin: Skin
) -> None:
    # A seam lies within a face, whose projection serves it.
    for curve in skin.curves.keys() & (chain(*rims.values()) if model.dim == 3 else skin.curves):
        onto = projection(gmsh, model, (1, curve), points[np.unique(skin.curves[curve])])
        if onto:
            skin.onto_curve[curve] = onto


def _project_faces(
    gmsh: Any, model: CadModel, under: dict[int, Ellipsoid | None], skin: Skin
) -> None:
    for face, rows in skin.faces.items():
        body, vertices = under[face], skin.points[np.unique(rows)]
        onto = onto_body(body) if body else projection(gmsh, model, (2, face), vertices)
        if onto:
            skin.onto_face[face] = onto


def _own_face(
    gmsh: Any,
    face: int,
    body: Ellipsoid | None,
    rim_curves: list[int],
    points: Array,
    skin: Skin,
    sizing: Sizing,
) -> tuple[Array, Array, Array] | None:
    """The numbers of its rim's points, its new points, and the triangles between them all."""
    curves = {curve: skin.curves[curve] for curve in rim_curves if curve in skin.curves}
    ends, edges = np.unique(np.concatenate([_NO_EDGES, *curves.values()]), return_inverse=True)
    edges = edges.reshape(-1, 2)
    if body:
        whole = _on_ellipsoid(body, points[ends], edges, sizing)
        if whole is None:
            return None
        places, triangles, _ = whole
        inside = _piece_of(gmsh, face, body, whole, edges)
        return ends, places[len(ends) :], triangles[inside]
    middles = [
        skin.onto_curve.get(k, np.asarray)(points[rows].mean(1)) for k, rows in curves.items()
    ]
    flat = flat_face(points[ends], edges, np.concatenate(middles), sizing)
    return flat and (ends, flat[0][len(ends) :], flat[1])


def _add_gmsh_part(gmsh: Any, sizing: Sizing, left_out: list[int], skin: Skin) -> Array:
    """Have Gmsh mesh all curves and the other faces afresh, and return its points."""
    gmsh.model.setVisibility(gmsh.model.getEntities(2), 1)
    gmsh.model.setVisibility([(2, face) for face in left_out], 0)
    mesh = gmsh.model.mesh
    mesh.clear()
    if len(sizing.sizes):
        mesh.setSizeCallback(sizing.for_gmsh)
    try:
        generate(gmsh, 2)
    finally:
        mesh.removeSizeCallback()
    tags, coordinates, _ = mesh.getNodes()
    number = np.zeros(int(tags.max()) + 1, dtype=np.int64)
    number[tags] = np.arange(len(tags))
    skin.curves, skin.faces = {}, {}
    for dim, elements in (1, skin.curves), (2, skin.faces):
        for _, tag in gmsh.model.getEntities(dim):
            rows = np.sort(number[mesh.getElementsByType(dim, tag)[1]].reshape(-1, dim + 1))
            proper = np.diff(rows).all(1)
            if proper.any():
                elements[tag] = rows[proper]
    return coordinates.reshape(-1, 3)


def _on_ellipsoid(
    body: Ellipsoid, rims: Array, edges: Array, sizing: Sizing, bulges: Array | None = None
) -> tuple[Array, Array, Array] | None:
    """As `spheres.triangulated`."""
    radius = body.radii.mean()
    base = sizing.on_sphere(radius)

    def size_at(directions: Array) -> Array:
        return (sizing.at(body.center + body.radii * directions) / radius).clip(max=base)

    rims = unit((rims - body.center) / body.radii)
    cover = on_spindle(
        body.radii,
        rims,
        edges,
        round(sizing.per_turn),
        lambda x: sizing.at_one(body.center + body.radii * x),
    ) or spheres.triangulated(rims, edges, base, size_at, bulges)
    return cover and (body.center + body.radii * cover[0], cover[1], cover[2])


def _middles(body: Ellipsoid, corners: Array, pieces: Array) -> Array:
    """A point well inside each piece: that over the middle of its largest triangle."""
    areas = np.linalg.norm(area_vectors(corners), axis=1)
    largest = np.lexsort((areas, pieces))[np.cumsum(np.bincount(pieces)) - 1]
    return onto_body(body)(corners[largest].mean(1))


def _piece_of(
    gmsh: Any, face: int, body: Ellipsoid, cover: tuple[Array, Array, Array], edges: Array
) -> Array:
    """Which triangles of the whole ellipsoid belong to the face that has these edges.

    The face borders on all of them. If two pieces do, the larger is tested, as the middle of a
    thin one may lie beside it.
    """
    places, triangles, pieces = cover
    corners = places[triangles]
    on_rim = find_rows(triangles[:, OPPOSITE].reshape(-1, 2), edges).reshape(-1, 3) >= 0
    bordering = np.flatnonzero(np.bincount(pieces, on_rim.sum(1)) >= len(edges))
    if not len(bordering):
        raise MeshingFailed(places[0])
    areas = np.bincount(pieces, np.linalg.norm(area_vectors(corners), axis=1))
    smaller, larger = bordering[np.argsort(areas[bordering])[[0, -1]]]
    middle = _middles(body, corners, pieces)[[larger]]
    parameters = parameters_on(gmsh, face, body, middle)[0]
    on_it = (
        np.linalg.norm(gmsh.model.getValue(2, face, parameters) - middle) < 1e-5 * body.radii.max()
    )
    return pieces == (
        larger if on_it and gmsh.model.isInside(2, face, parameters, True) else smaller
    )


def _add_cluster(cluster: Cluster, sizing: Sizing, skin: Skin) -> None:
    union = cluster.union
    chords, on_balls = covers(
        union, cluster.is_meshed[union.faces[:, 0]], sizing, cluster.known_covers
    )
    points, ends = chords.laid(union.arcs)
    used, ends = np.unique(ends, return_inverse=True)
    ends = skin.add(points[used])[ends.reshape(-1, 2)]
    arcs, firsts = np.unique(chords.arcs, return_index=True)
    for arc, rows in zip(arcs.tolist(), np.split(np.sort(ends), firsts[1:])):
        spokes = union.arcs.spokes[arc]
        radius = float(np.linalg.norm(spokes[0]))
        normal = np.cross(*spokes) / radius**2
        skin.curves[cluster.first - arc] = rows
        skin.onto_curve[cluster.first - arc] = onto_circle(union.arcs.centres[arc], normal, radius)
    for ball, (own, cover) in on_balls.items():
        triangles = np.r_[np.unique(ends[own]), skin.add(cover.more)][cover.triangles]
        onto = onto_ellipsoid(union.centres[ball], union.radii[ball])
        for face in np.unique(cover.faces).tolist():
            skin.faces[cluster.first - face] = triangles[cover.faces == face]
            skin.onto_face[cluster.first - face] = onto


def _add_globe(globe: Globe, sizing: Sizing, skin: Skin) -> None:
    body, face = globe.enlarged, globe.face
    windows = [window.enlarged for window in globe.windows]
    radius, rims, edges, count = body.radii[0], [np.zeros((0, 3))], [], 0
    bulges = [np.zeros((0, 3))]
    for window, room in zip(windows, clearances(windows) if windows else []):
        # An edge's sagitta must stay well below the distance to the next rim.
        widest = (_RING_TURN if window.ratio > 1 else _RIM_TURN) * np.sqrt(room / window.angle)
        turn = min(2 * np.pi / (_RIM_SHARE * sizing.per_turn), widest)
        probes = body.center + radius * rim(window, np.arange(8) / 8)
        turn = min(turn, sizing.at(probes).min() / (radius * np.sin(window.angle)))
        steps = np.arange(np.ceil(2 * np.pi / turn - 1e-9), dtype=int)
        rims.append(body.center + radius * rim(window, steps / len(steps)))
        bulges.append(rim(window, (steps + 0.5) / len(steps)))
        edges.append(count + np.sort(np.column_stack([steps, np.roll(steps, -1)])))
        count += len(steps)
    every = np.concatenate([_NO_EDGES, *edges])
    cover = _on_ellipsoid(body, np.concatenate(rims), every, sizing, np.concatenate(bulges))
    if cover is None:
        raise MeshingFailed(body.center)
    places, triangles, pieces = cover
    first = skin.add(places)[0]
    directions = (_middles(body, places[triangles], pieces) - body.center) / body.radii
    owners = np.full(len(directions), face)
    for window, rows in zip(windows, edges):
        chords = np.linalg.norm(directions - window.direction, axis=1)
        owners[chords < 2 * np.sin(window.angle / 2)] = window.face
        centre = body.center + radius * np.cos(window.angle) * window.direction
        skin.curves[window.face] = first + rows
        skin.onto_curve[window.face] = onto_circle(
            centre, window.direction, radius * np.sin(window.angle)
        )
    if len(set(owners)) != len(windows) + 1:
        raise MeshingFailed(body.center)
    for piece, owner in enumerate(owners.tolist()):
        skin.faces[owner] = first + triangles[pieces == piece]
        skin.onto_face[owner] = onto_body(body)
    for window in globe.windows:
        if window.ratio > 1:
            _raise_dome(window.face, Spheroids.over(globe, window), skin)


def _raise_dome(face: int, spheroids: Spheroids, skin: Skin) -> None:
    """Put a fan of triangles, whose last vertex is the apex, in the place of a window's."""
    ring = skin.curves[face]
    skin.onto_face[face] = spheroids.onto_dome
    skin.faces[face] = np.column_stack([ring, skin.add(spheroids.apex[None]).repeat(len(ring))])
