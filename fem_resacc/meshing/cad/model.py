"""What Gmsh's current model holds, and the spheres that are meshed without it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ...util.arrays import Array
from ..csg.ball_unions import BallUnion
from ..csg.bodies import Body, Ellipsoid
from .cluster_faces import Cover
from .fragments import Entity, fragment


class GlobeWindow(NamedTuple):
    """A face that is a cap of a sphere."""

    face: int
    direction: Array
    angle: float
    room: float = 0.0
    """The least distance from its middle to any other surface."""
    ratio: float = 1.0
    """If above 1, it is meshed as a dome that is wider by this, as seen in its tangent plane."""

    @property
    def enlarged(self) -> "GlobeWindow":
        if self.ratio == 1:
            return self
        return self._replace(angle=math.atan(self.ratio * math.tan(self.angle)))


class Globe(NamedTuple):
    """An ellipsoid's whole surface. `face` is what its windows leave."""

    body: Ellipsoid
    face: int
    windows: list[GlobeWindow]
    inside: int = -1
    """The number of the part just inside it."""
    room: float = 0.0
    """Its least distance from any other surface."""
    ratio: float = 1.0
    """If above 1, it is a hole that is meshed enlarged by this, for a collar."""
    side: int = 0
    """Where its windows' domes stand: +1 outside it, and −1 inside."""

    @property
    def enlarged(self) -> Ellipsoid:
        return Ellipsoid(self.body.name, self.body.center, self.ratio * self.body.radii)


class Cluster(NamedTuple):
    """Overlapping balls that act as one body."""

    union: BallUnion
    first: int
    """Its faces, and likewise its arcs, are numbered down from this."""
    has_cavities: bool
    """Whether they are meshed. Open space does not reach them."""
    known_covers: dict[tuple, Cover]
    """The triangles of its balls in earlier meshes."""

    @property
    def is_meshed(self) -> Array:
        """For each of the union's faces."""
        return (self.union.cavity_of < 0) | self.has_cavities

    @property
    def shells(self) -> list[list[int]]:
        """The faces on the outside, and then those around each cavity."""
        cavity_of = self.union.cavity_of
        shells = np.unique(cavity_of[self.is_meshed])
        return [(self.first - np.flatnonzero(cavity_of == shell)).tolist() for shell in shells]


@dataclass
class CadModel:
    """Named entities, at (x − origin) / scale. Faces that Gmsh lacks have negative numbers."""

    dim: int
    origin: Array
    scale: float
    way: int = 0
    """Which try at building it this is. Each after the first turns the bodies' seams and poles."""
    parts: dict[int, list[int]] = field(default_factory=dict)
    """The faces around each connected part."""
    regions: dict[str, list[int]] = field(default_factory=dict)
    boundaries: dict[str, list[int]] = field(default_factory=dict)
    embedded: dict[int, list[int]] = field(default_factory=dict)
    """Faces that have the same part on both sides."""
    cut_from: dict[int, int] = field(default_factory=dict)
    """For the faces into which patches divide one, a number that they share."""
    measures: dict[int, float] = field(default_factory=dict)
    """Of each part."""
    globes: list[Globe] = field(default_factory=list)
    clusters: list[Cluster] = field(default_factory=list)
    uncut: list[Body] = field(default_factory=list)
    """The bodies of the globes, which OpenCASCADE never sees."""
    ellipsoids: list[Ellipsoid] = field(default_factory=list)
    """Those on which some of OpenCASCADE's faces are known to lie."""

    def scaled(self, body: Ellipsoid) -> Ellipsoid:
        return Ellipsoid(
            body.name, (body.center - self.origin) / self.scale, body.radii / self.scale
        )


def faces_around(gmsh: Any, entity: Entity) -> list[int]:
    return [face for _, face in gmsh.model.getBoundary([entity], oriented=False)]


def read_parts(gmsh: Any, model: CadModel) -> None:
    """Take all of Gmsh's entities of the full dimension as the parts."""
    entities = gmsh.model.getEntities(model.dim)
    model.parts = {entity[1]: faces_around(gmsh, entity) for entity in entities}
    model.measures = {entity[1]: gmsh.model.occ.getMass(*entity) for entity in entities}
    model.embedded = {
        tag: [face for dim, face in gmsh.model.mesh.getEmbedded(model.dim, tag) if dim == 2]
        for _, tag in entities
    }


def cut_together(
    gmsh: Any, model: CadModel, entities: list[Entity]
) -> Callable[[int, list[int]], list[int]]:
    """Cut the entities by one another and update the model; return the map of tags."""
    heirs = fragment(gmsh, entities)
    gmsh.model.occ.synchronize()

    def follow(dim: int, tags: list[int]) -> list[int]:
        return sorted({new for tag in tags for new in heirs.get((dim, tag), [tag])})

    groups: list[dict[Any, list[int]]] = [model.boundaries, model.parts, model.embedded]
    for faces in groups:
        faces.update({key: follow(model.dim - 1, tags) for key, tags in faces.items()})
    if any(dim == model.dim for dim, _ in entities):
        model.regions = {name: follow(model.dim, tags) for name, tags in model.regions.items()}
        read_parts(gmsh, model)
    return follow
