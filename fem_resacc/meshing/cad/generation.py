"""From an OpenCASCADE model in Gmsh to a coarse, valid, curved mesh."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from ...mesh import curving
from ...mesh.curving import Carriers, Projection
from ...mesh.mesh import Mesh, make_mesh
from ...mesh.request import MeshRequest
from ...util.arrays import Array
from ...util.errors import InputError
from ..gmsh_session import generate
from .untangling import untangled

_EDGES_PER_TURN = {2: 7, 3: 7}
_GROWTH = 0.8
"""How fast edges may lengthen with distance from a small feature."""
_MESH_ADAPT, _FRONTAL = 1, 6
_LEAST_JACOBIAN = 0.05
_ATTEMPTS = 8
_MOST_CELLS = 5_000_000

Seed = tuple[Array, float]
"""A place, and the edge length wanted there."""


@dataclass
class Model:
    """The named entities of Gmsh's current model, which holds (x − origin) / scale."""

    dim: int
    origin: Array
    scale: float
    regions: dict[str, list[int]]
    boundaries: dict[str, list[int]]
    surfaces: list[Projection] = field(default_factory=list)
    """Closed forms for curves or surfaces that the model is known to hold."""


def mesh_model(gmsh: Any, model: Model, request: MeshRequest) -> Mesh:
    """Mesh, curve and check; then mesh again, finer where cells folded or missed the boundary."""
    size = _set_sizes(gmsh, model, request)
    order = 10 if model.dim == 2 else 6 if request.distortion > 1e-8 else 8
    seeds = _short_curves(gmsh, size)
    failures = 0
    best: Mesh | None = None
    for attempt in range(_ATTEMPTS):
        _set_seeds(gmsh, seeds)
        gmsh.option.setNumber("Mesh.RandomSeed", 1 + attempt)
        _set_methods(gmsh, swapped=failures % 2 == 1)
        gmsh.model.mesh.clear()
        try:
            generate(gmsh, model.dim)
            straight, carriers = _extract(gmsh, model)
        except Exception:
            # Coarse facets of two surfaces that pass close to each other can cross, and either
            # method can fail on a face that is trimmed near a pole.
            if attempt >= 6:
                raise
            turn = gmsh.option.getNumber("Mesh.MeshSizeFromCurvature")
            gmsh.option.setNumber("Mesh.MeshSizeFromCurvature", round(1.3 * turn))
            failures += 1
            continue
        mesh, ratios = _bent(straight, order, carriers)
        mesh, inexact = _measured(mesh, carriers, request)
        poor = mesh.curved[ratios < _LEAST_JACOBIAN]
        # A Jacobian of zero is unavoidable at a cusp, and harmless there.
        if ratios.min(initial=1) > -1e-3 and (best is None or mesh.distortion < best.distortion):
            best = mesh
        if not len(poor) and not len(inexact):
            best = mesh
        if best and (attempt >= 3 or len(mesh.cells) > 20_000 or not len(poor) + len(inexact)):
            break
        cells = np.union1d(poor, inexact)
        seeds += list(zip(mesh.corners[cells].mean(1), 0.45 * mesh.diameters[cells]))
    if best is None:
        place = seeds[-1][0][: model.dim] * model.scale + model.origin if seeds else "its boundary"
        raise InputError(
            f"The shape could not be meshed near {place}: surfaces touch or nearly touch there. "
            "Separate them, or let them overlap."
        )
    return replace(
        best,
        points=best.points * model.scale,
        nodes=best.nodes * model.scale,
        deviation=best.deviation * model.scale,
        origin=model.origin,
    )


def _bent(straight: Mesh, order: int, carriers: Carriers) -> tuple[Mesh, Array]:
    """The curved mesh, mended where it can be, and its Jacobian ratios."""
    mesh = curving.curved(straight, order, carriers)
    ratios = mesh.jacobian_ratios()
    poor = mesh.curved[ratios < _LEAST_JACOBIAN]
    if len(poor) and (mended := untangled(straight, poor, carriers)) is not straight:
        mesh = curving.curved(mended, order, carriers)
        ratios = mesh.jacobian_ratios()
    return mesh, ratios


def _set_sizes(gmsh: Any, model: Model, request: MeshRequest) -> float:
    box = np.reshape(gmsh.model.getBoundingBox(-1, -1), (2, 3))
    extent = float(np.ptp(box, axis=0).max())
    parts = gmsh.model.getEntities(model.dim)
    measure = sum(gmsh.model.occ.getMass(*part) for part in parts)
    faces = gmsh.model.getBoundary(parts, oriented=False)
    thickness = 2 * model.dim * measure / sum(gmsh.model.occ.getMass(*face) for face in faces)
    # Thin domains get cells as long as they are thick, as far as a few thousand cells allow.
    size = min(extent / 3, max(thickness, (measure / 500) ** (1 / model.dim)))
    if request.size is not None:
        size = request.size / model.scale
        if measure / size**model.dim * 2 ** (model.dim - 1) > _MOST_CELLS:
            raise InputError(f"mesh_size={request.size:g} needs over {_MOST_CELLS:,} cells.")
    size = min(size, gmsh.option.getNumber("Mesh.MeshSizeMax"))
    gmsh.option.setNumber("Mesh.MeshSizeMax", size)
    gmsh.option.setNumber("Mesh.MeshSizeMin", 0)
    gmsh.option.setNumber("Mesh.MeshSizeFromCurvature", _EDGES_PER_TURN[model.dim])
    return size


def _set_methods(gmsh: Any, swapped: bool) -> None:
    """Gmsh's frontal method is the faster, but leaves slivers at the poles of a sphere."""
    for _, tag in gmsh.model.getEntities(2):
        if (kind := gmsh.model.getType(2, tag)) != "Plane":
            adapt = (kind == "Sphere") != swapped
            gmsh.model.mesh.setAlgorithm(2, tag, _MESH_ADAPT if adapt else _FRONTAL)


def _short_curves(gmsh: Any, size: float) -> list[Seed]:
    """Gmsh does not grade one curve toward a much shorter one, so ask it to."""
    seeds = []
    for _, tag in gmsh.model.getEntities(1):
        if len({end for _, end in gmsh.model.getBoundary([(1, tag)], False, False)}) < 2:
            continue
        length = gmsh.model.occ.getMass(1, tag)
        if 1e-7 * size < length < size / 2:
            centre = np.array(gmsh.model.occ.getCenterOfMass(1, tag))
            seeds.append((centre, length))
    return seeds


def _set_seeds(gmsh: Any, seeds: list[Seed]) -> None:
    fields = gmsh.model.mesh.field
    for tag in fields.list():
        fields.remove(tag)
    tags = []
    for place, size in sorted(seeds, key=lambda seed: seed[1])[:400]:
        squares = "+".join(f"({axis}-({value:.17g}))^2" for axis, value in zip("xyz", place))
        tags.append(fields.add("MathEval"))
        fields.setString(tags[-1], "F", f"Max({size:.17g},{_GROWTH}*Sqrt({squares}))")
    tags.append(_coarser_inside(gmsh))
    least = fields.add("Min")
    fields.setNumbers(least, "FieldsList", tags)
    fields.setAsBackgroundMesh(least)


def _coarser_inside(gmsh: Any) -> int:
    """Among small features, Gmsh would fill the whole shape with cells of their size."""
    fields, size = gmsh.model.mesh.field, gmsh.option.getNumber("Mesh.MeshSizeMax")
    gmsh.option.setNumber("Mesh.MeshSizeExtendFromBoundary", 0)
    tag = fields.add("Extend")
    for dim, name in (1, "CurvesList"), (2, "SurfacesList"):
        fields.setNumbers(tag, name, [each for _, each in gmsh.model.getEntities(dim)])
    for name, value in ("SizeMax", size), ("DistMax", size / _GROWTH), ("Power", 1):
        fields.setNumber(tag, name, value)
    return tag


def _extract(gmsh: Any, model: Model) -> tuple[Mesh, Carriers]:
    dim = model.dim
    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    points = coordinates.reshape(-1, 3)
    # Neighbours in space become neighbours in memory, which large systems need to be fast.
    nearby = cKDTree(points).indices
    tags, points = tags[nearby], points[nearby]
    if dim == 2 and np.ptp(points[:, 2]) > 1e-9 * np.ptp(points, axis=0).max():
        raise InputError(
            "A 2D geometry must lie in a plane of constant z; a 3D one needs a volume."
        )
    number = np.zeros(int(tags.max()) + 1, dtype=np.int64)
    number[tags] = np.arange(len(tags))
    element_type = {1: 1, 2: 2, 3: 4}

    def elements(d: int, tag: int) -> Array:
        vertices = gmsh.model.mesh.getElementsByType(element_type[d], tag)[1]
        return np.sort(number[vertices].reshape(-1, d + 1), axis=1)

    blocks = {tag: elements(dim, tag) for _, tag in gmsh.model.getEntities(dim)}
    if not all(len(block) for block in blocks.values()):
        raise InputError("Gmsh left part of the shape without cells; check that it is watertight.")
    owner = np.repeat(list(blocks), [len(block) for block in blocks.values()])
    cells = np.concatenate(list(blocks.values()))
    by_vertex = np.argsort(cells[:, 0], kind="stable")
    owner = owner[by_vertex]
    mesh = make_mesh(
        points[:, :dim],
        cells[by_vertex],
        {name: np.flatnonzero(np.isin(owner, parts)) for name, parts in model.regions.items()},
        {
            name: np.concatenate([elements(dim - 1, tag) for tag in faces])
            for name, faces in model.boundaries.items()
            if faces
        },
    )
    carriers: dict[int, list[tuple[Array, Projection]]] = {2: [], 3: []}
    for d in range(dim - 1, 0, -1):
        for _, tag in gmsh.model.getEntities(d):
            rows = elements(d, tag)
            rows = rows[rows[:, 0] != rows[:, -1]]
            if len(rows) and gmsh.model.getType(d, tag) not in ("Line", "Plane"):
                project = _projection(gmsh, model, d, tag, points[np.unique(rows)])
                carriers[d + 1].append((rows, project))
                if d == 2:
                    carriers[2].append((rows[:, [[0, 1], [0, 2], [1, 2]]].reshape(-1, 2), project))
    return mesh, carriers


def _projection(gmsh: Any, model: Model, d: int, tag: int, vertices: Array) -> Projection:
    """OpenCASCADE's projection is general but slow, so look for a closed form first."""
    dim = model.dim
    if gmsh.model.getType(d, tag) == "BSpline surface":
        for surface in model.surfaces:
            if np.abs(surface(vertices) - vertices).max() < 1e-7:
                return surface
    if gmsh.model.getType(d, tag) in ("Sphere", "Circle"):
        low, high = gmsh.model.getParametrizationBounds(d, tag)
        fractions = np.random.default_rng(0).uniform(0.02, 0.98, (16, d))
        samples = gmsh.model.getValue(d, tag, (low + fractions * (high - low)).ravel())
        samples = samples.reshape(-1, 3)
        mean = samples.mean(0)
        offsets = samples - mean
        squares = (offsets**2).sum(1)
        shift = np.linalg.lstsq(2 * offsets, squares - squares.mean(), rcond=1e-9)[0]
        sphere = curving.onto_ellipsoid(
            (mean + shift)[:dim], np.sqrt(squares.mean() + shift @ shift)
        )
        if np.abs(sphere(vertices[:, :dim]) - vertices[:, :dim]).max() < 1e-13:
            return sphere

    def project(points: Array) -> Array:
        padded = np.hstack([points, np.full((len(points), 3 - dim), vertices[0, 2])])
        nearest = gmsh.model.getClosestPoint(d, tag, padded.ravel())[0]
        return np.reshape(nearest, (len(points), 3))[:, :dim]

    return project


def _measured(mesh: Mesh, carriers: Carriers, request: MeshRequest) -> tuple[Mesh, Array]:
    """`mesh` with its deviation filled in, and the cells that follow the boundary too loosely."""
    deviation = distortion = 0.0
    inexact = [np.zeros(0, dtype=int)]
    for cells, distances in curving.deviations(mesh, carriers):
        relative = distances / mesh.diameters[cells]
        mean = float(np.average(relative, weights=mesh.diameters[cells] ** (mesh.dim - 1)))
        deviation, distortion = max(deviation, distances.max()), max(distortion, mean)
        if mean > max(request.distortion, 1e-12):
            inexact.append(cells[relative > max(request.distortion, relative.max() / 100)])
    return replace(mesh, deviation=deviation, distortion=distortion), np.concatenate(inexact)
