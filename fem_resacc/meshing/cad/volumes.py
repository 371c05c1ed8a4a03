"""Filling the faces of a model's parts with tetrahedra."""

import numpy as np

from ...mesh import simplex
from ...util.arrays import Array
from ..gmsh_session import MeshingFailed, generate, gmsh_model
from .model import CadModel
from .sizing import Sizing
from .skin import Skin
from .spacing import inner_points

_OPTIONS = {
    "Mesh.AngleToleranceFacetOverlap": 1e-5,
    "Mesh.MeshSizeExtendFromBoundary": 0,
    "Mesh.OptimizeThreshold": 0.4,
    "Mesh.Renumber": 0,
}


def tetrahedra(
    skin: Skin, model: CadModel, sizing: Sizing, attempt: int
) -> tuple[Array, dict[int, Array]]:
    """The points, those of the skin first, and the cells of each part."""
    points, cells = _filled(skin, model, sizing, attempt, {})
    if sizing.fineness == 1:
        return points, cells
    parts = np.repeat(list(cells), [len(rows) for rows in cells.values()])
    triangles, every = (np.concatenate(list(blocks.values())) for blocks in (skin.faces, cells))
    inner, holders = inner_points(points, triangles, every, sizing)
    return _filled(skin, model, sizing, attempt, {k: inner[parts[holders] == k] for k in cells})


def _filled(
    skin: Skin, model: CadModel, sizing: Sizing, attempt: int, inner: dict[int, Array]
) -> tuple[Array, dict[int, Array]]:
    """With these points among the vertices of each part."""
    options = _OPTIONS | {"Mesh.MeshSizeMax": sizing.largest, "Mesh.RandomSeed": 1 + attempt}
    with gmsh_model("fill the shape", options) as gmsh:
        mesh, geo = gmsh.model.mesh, gmsh.model.geo
        tags = {face: gmsh.model.addDiscreteEntity(2) for face in skin.faces}
        used = np.unique(np.concatenate(list(skin.faces.values())))
        mesh.addNodes(2, min(tags.values()), used + 1, skin.points[used].ravel())
        for face, rows in skin.faces.items():
            mesh.addElementsByType(tags[face], 2, [], rows.ravel() + 1)
        volumes = {
            part: geo.addVolume([geo.addSurfaceLoop([tags[face] for face in faces])])
            for part, faces in model.parts.items()
        }
        given = {part: [geo.addPoint(*point) for point in own] for part, own in inner.items()}
        geo.synchronize()
        for part, own in given.items():
            mesh.embed(0, own, 3, volumes[part])
        for part, faces in model.embedded.items():
            mesh.embed(2, [tags[face] for face in faces], 3, volumes[part])
        field = mesh.field.add("Extend")
        mesh.field.setNumbers(field, "SurfacesList", list(tags.values()))
        mesh.field.setNumber(field, "SizeMax", sizing.largest)
        mesh.field.setNumber(field, "DistMax", sizing.largest / sizing.growth)
        mesh.field.setAsBackgroundMesh(field)
        generate(gmsh, 3)
        nodes, coordinates, _ = mesh.getNodes()
        new = ~np.isin(nodes, used + 1)
        number = np.arange(-1, int(nodes.max()))
        number[nodes[new]] = skin.count + np.arange(new.sum())
        cells = {
            part: number[mesh.getElementsByType(4, volume)[1]].reshape(-1, 4)
            for part, volume in volumes.items()
        }
        kept = len(mesh.getElementsByType(2)[0]) == sum(map(len, skin.faces.values()))
    for part, rows in cells.items():
        if not len(rows) or not kept:
            raise MeshingFailed(skin.points[skin.faces[model.parts[part][0]][0, 0]])
    points = np.vstack([skin.points, coordinates.reshape(-1, 3)[new]])
    corners = points[np.sort(np.concatenate(list(cells.values())))]
    # Gmsh may keep a cell whose corners lie in one plane, and which so has no orientation.
    for flat in corners[simplex.determinant(corners[:, 1:] - corners[:, :1]) == 0][:1]:
        raise MeshingFailed(flat.mean(0))
    return points, cells
