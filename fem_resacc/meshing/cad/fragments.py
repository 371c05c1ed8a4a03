"""Cutting OpenCASCADE entities by one another without losing track of them."""

from typing import Any

import numpy as np
from scipy.spatial import KDTree

from ..gmsh_session import KernelFailed

Entity = tuple[int, int]


def _signature(occ: Any, entity: Entity) -> list[float]:
    size = abs(occ.getMass(*entity)) ** (1 / entity[0])
    return [size, *occ.getCenterOfMass(*entity), *occ.getBoundingBox(*entity)]


def fragment(gmsh: Any, entities: list[Entity]) -> dict[Entity, list[int]]:
    """Cut the entities by one another, and return the tags of each one's pieces.

    Gmsh's own map is not enough. When it keeps tags it can give one tag to two faces, and when it
    renumbers it reports the old tag of whatever it left unchanged. So unchanged entities are
    recognised by their geometry.
    """
    occ = gmsh.model.occ
    if len(entities) == 1:
        return {entities[0]: [entities[0][1]]}
    before = {entity: _signature(occ, entity) for entity in entities}
    gmsh.option.setNumber("Geometry.OCCBooleanPreserveNumbering", 0)
    reported = occ.fragment(entities[:1], entities[1:])[1]
    gmsh.option.setNumber("Geometry.OCCBooleanPreserveNumbering", 1)
    heirs = {entity: [tag for _, tag in pieces] for entity, pieces in zip(entities, reported)}
    for dim in {dim for dim, _ in entities}:
        after = {tag: _signature(occ, (dim, tag)) for _, tag in occ.getEntities(dim)}
        tags, tree = list(after), KDTree(list(after.values()))
        for entity in (given for given in entities if given[0] == dim):
            size = before[entity][0]
            distance, nearest = tree.query(before[entity])
            if len(heirs[entity]) <= 1 and distance <= 1e-8 * size:
                heirs[entity] = [tags[nearest]]
            total = sum(after.get(tag, [np.inf])[0] ** dim for tag in heirs[entity])
            if not abs(total / size**dim - 1) < 0.02:
                raise KernelFailed(
                    "The shapes could not be combined, probably as their surfaces nearly coincide. "
                    "Move one of them a little."
                )
    return heirs
