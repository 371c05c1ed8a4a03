"""From a blueprint to the faces of its parts in Gmsh, named and with patches imprinted."""

from typing import Any

import numpy as np

from ...util.arrays import Array
from ..csg.blueprint import Blueprint, CadFile, Patch, ceded
from ..csg.expression import Expression
from ..csg.refusals import too_small
from .checks import check_edges
from .combining import SMALLEST, add_body, add_shape, combined
from .files import imported
from .globes import beside_windows
from .model import CadModel, cut_together, read_parts
from .scripts import scripted


def build(gmsh: Any, blueprint: Blueprint, way: int) -> CadModel:
    """Fill Gmsh's empty current model. In space it is left with faces only."""
    source, enclosure = blueprint.source, blueprint.enclosure
    if isinstance(source, Expression):
        model, void = combined(gmsh, blueprint, source, way)
    else:
        model = imported(gmsh, source) if isinstance(source, CadFile) else scripted(gmsh, source)
        model.way = way
        void = _glue(gmsh, model, blueprint)
    solid = set(model.parts) - set(void)
    kept = set(void).union(*(model.regions[r] for r in blueprint.kept)) if enclosure else solid
    outer = _faces_of(model, solid)
    if enclosure:
        _name_surroundings(model, enclosure.name, outer, void, kept)
    _keep(gmsh, model, kept)
    if blueprint.patches:
        present = {face for faces in model.parts.values() for face in faces}
        faces = _imprint(gmsh, model, blueprint.patches, sorted(outer & present))
        names = [patch.name for patch in blueprint.patches]
        model.boundaries = ceded(model.boundaries, zip(names, faces))
    check_edges(gmsh, model, blueprint)
    return model


def _glue(gmsh: Any, model: CadModel, blueprint: Blueprint) -> list[int]:
    """Let parts that touch share their faces. Return those between them and the enclosure."""
    read_parts(gmsh, model)
    solid, entities = list(model.parts), gmsh.model.getEntities(model.dim - 1)
    parts = [(model.dim, tag) for tag in solid]
    if blueprint.enclosure:
        parts.append(add_body(gmsh.model.occ, blueprint.enclosure, model))
    for divider in blueprint.dividers:
        parts += add_shape(gmsh, divider, model)
    if len(parts) > 1:
        solid = cut_together(gmsh, model, parts + entities)(model.dim, solid)
    return sorted(set(model.parts) - set(solid))


def _faces_of(model: CadModel, parts: set[int]) -> set[int]:
    """The faces that have one of these parts on just one side."""
    faces: set[int] = set()
    for part in parts:
        faces ^= set(model.parts[part])
    return faces


def _name_surroundings(
    model: CadModel, name: str, outer: set[int], void: list[int], kept: set[int]
) -> None:
    """As in `restrict`, the face toward a removed region takes that region's name."""
    named = {face for faces in model.boundaries.values() for face in faces}
    if outer - named:
        model.boundaries["boundary"] = sorted(outer - named)
    exposed = _faces_of(model, kept) - outer
    for region, parts in model.regions.items():
        faces = exposed & _faces_of(model, set(parts) - kept)
        if faces:
            model.boundaries.setdefault(region, []).extend(sorted(faces))
    model.boundaries[name] = sorted(_faces_of(model, set(model.parts)))
    model.regions[name] = void


def _keep(gmsh: Any, model: CadModel, kept: set[int]) -> None:
    model.parts = {part: faces for part, faces in model.parts.items() if part in kept}
    model.embedded = {part: faces for part, faces in model.embedded.items() if part in kept}
    model.regions = _only(model.regions, kept)
    needed = _prune(gmsh.model.occ, model)
    model.boundaries = _only(model.boundaries, needed)
    model.globes = [globe for globe in model.globes if globe.face in needed]
    model.clusters = [cluster for cluster in model.clusters if cluster.shells[0][0] in needed]
    gmsh.model.occ.synchronize()


def _only(named: dict[str, list[int]], kept: set[int]) -> dict[str, list[int]]:
    return {name: [tag for tag in tags if tag in kept] for name, tags in named.items()}


def _prune(occ: Any, model: CadModel) -> set[int]:
    """Remove the entities that the model's parts do not need, and return the faces left."""
    if model.dim == 2:
        occ.remove([p for p in occ.getEntities(2) if p[1] not in model.parts], recursive=True)
        return {tag for _, tag in occ.getEntities(1)}
    needed = set().union(*model.parts.values(), *model.embedded.values())
    occ.remove(occ.getEntities(3))
    occ.remove([face for face in occ.getEntities(2) if face[1] not in needed], recursive=True)
    return needed


def _imprint(
    gmsh: Any, model: CadModel, patches: tuple[Patch, ...], outer: list[int]
) -> list[list[int]]:
    """Cut the outer faces along the patches' surfaces; return the faces inside each patch."""
    occ, dim = gmsh.model.occ, model.dim
    exact = [(dim - 1, face) for face in outer if face > 0]
    boxes = np.reshape([occ.getBoundingBox(*face) for face in exact], (-1, 2, 3))[..., :dim]
    own, samples = _globe_faces(model, set(outer))
    on_globes, pieces = [], []
    for name, shape in patches:
        low, high = (shape.box - model.origin) / model.scale
        if (high - low).max() < SMALLEST:
            raise too_small(f"The patch {name!r}", shape.box.mean(0), SMALLEST * model.scale)
        on_globes.append(own[shape.contains(samples * model.scale + model.origin, 0.0)].tolist())
        near = np.flatnonzero(((boxes[:, 0] <= high) & (low <= boxes[:, 1])).all(1))
        tool = add_shape(gmsh, shape, model) if len(near) else []
        common = occ.intersect(occ.copy([exact[k] for k in near]), tool)[0] if tool else []
        pieces.append([tag for d, tag in common if d == dim - 1])
    if not any(pieces):
        occ.synchronize()
        return on_globes
    present = set(occ.getEntities(2) + (occ.getEntities(1) if dim == 2 else []))
    follow = cut_together(gmsh, model, sorted(present, reverse=dim == 2))
    for _, face in exact:
        heirs = follow(dim - 1, [face])
        model.cut_from |= dict.fromkeys(heirs, heirs[0])
    return [faces + follow(dim - 1, tags) for faces, tags in zip(on_globes, pieces)]


def _globe_faces(model: CadModel, outer: set[int]) -> tuple[Array, Array]:
    """Those among the outer faces that lie on globes, and a point of each."""
    faces, points = [], []
    for body, face, windows, *_ in model.globes:
        if face in outer:
            directions = [beside_windows(windows), *(window.direction for window in windows)]
            faces += [face, *(window.face for window in windows)]
            points += [body.center + body.radii * direction for direction in directions]
    return np.array(faces, dtype=int), np.reshape(points, (-1, model.dim))
