"""The peer's meshes, each by the quickest of Netgen's ways that can make it."""

from collections import defaultdict
from typing import Any

import numpy as np

from .problems import BODY, MeshProblem, Part

FAR = "far"
FINENESS = (
    {"curvaturesafety": 1.0, "grading": 0.6},
    {"curvaturesafety": 1.4, "grading": 0.5},
    {"curvaturesafety": 2.0, "grading": 0.5},
    {"curvaturesafety": 2.5, "grading": 0.3},
    {"curvaturesafety": 3.5, "grading": 0.2},
    {"curvaturesafety": 6.0, "grading": 0.12},
)


def far_radius(problem: MeshProblem, layers: int) -> float:
    """Open space has no corners, so there `layers` says how far away it is cut off."""
    return problem.reach * 1.2 * 1.4**layers


def _from_triangles(problem: MeshProblem, fineness: int) -> Any:
    from netgen import meshing

    mesh = meshing.Mesh(dim=3)
    for index, part in enumerate(problem.body + problem.holes):
        points, faces = part.numbers
        offset = len(mesh.Points())
        mesh.AddPoints(np.ascontiguousarray(points))
        is_hole = part.name != BODY
        side = meshing.FaceDescriptor(
            surfnr=index + 1, domin=int(not is_hole), domout=int(is_hole), bc=index + 1
        )
        mesh.AddElements(2, mesh.Add(side), (faces + offset).astype(np.int32), base=0)
        mesh.SetBCName(index, part.name)
    mesh.SetMaterial(1, BODY)
    mesh.CalcLocalH(0.5 / 1.6**fineness, 1)  # The grading; GenerateVolumeMesh ignores its own.
    mesh.GenerateVolumeMesh(optsteps3d=min(fineness, 1))
    return mesh


def _from_curves(problem: MeshProblem, body: Part) -> Any:
    """Curves that do not cross need no Boolean operations."""
    from netgen.geom2d import SplineGeometry

    geometry = SplineGeometry()
    regions = {name: i + 1 for i, name in enumerate([BODY, *(p.name for p in problem.inclusions)])}
    sides = [(body, 1, 0)]
    sides += [(p, regions.get(p.name, 0), regions[p.within]) for p in problem.inclusions]
    sides += [(p, 0, regions[p.within]) for p in problem.holes]
    for part, left, right in sides:
        labels = {"leftdomain": left, "rightdomain": right, "bc": part.name}
        if part.kind == "ball":
            geometry.AddCircle(tuple(part.numbers[0]), part.numbers[1], **labels)
        elif part.kind == "box":
            geometry.AddRectangle(*map(tuple, part.numbers), **labels)
        else:
            points = [geometry.AppendPoint(*point) for point in part.numbers[0].tolist()]
            for ends in zip(points, points[1:] + points[:1]):
                geometry.Append(["line", *ends], **labels)
    for name, number in regions.items():
        geometry.SetMaterial(number, name)
    return geometry


def _rims(shape: Any, dim: int) -> Any:
    return shape.faces if dim == 3 else shape.edges


def _solid(part: Part, dim: int) -> Any:
    from netgen import occ

    first, second = part.numbers[:2]
    if part.kind == "cylinder":
        axis, length = occ.Dir(*(second - first)), np.linalg.norm(second - first)
        shape = occ.Cylinder(tuple(first), axis, part.numbers[2], length)
    elif part.kind == "ball":
        shape = (
            occ.Sphere(tuple(first), second)
            if dim == 3
            else occ.Circle(tuple(first), second).Face()
        )
    elif dim == 3:
        shape = occ.Box(tuple(first), tuple(second))
    else:
        shape = occ.MoveTo(*first).Rectangle(*(second - first)).Face()
    _rims(shape, dim).name = part.name
    return shape


def _mark_corners(shape: Any, dim: int) -> None:
    """Where two boundaries meet, the field is singular."""
    names = defaultdict(set)
    for side in _rims(shape, dim):
        for corner in side.edges if dim == 3 else side.vertices:
            names[corner].add(side.name)
    for corner, meeting in names.items():
        if len(meeting - {"axis"}) > 1:
            corner.hpref = 1


def _from_solids(problem: MeshProblem, body: tuple[Part, ...]) -> Any:
    from netgen import occ

    dim, regions = problem.dim, []
    for name, parts in [(BODY, body), *((part.name, (part,)) for part in problem.inclusions)]:
        region = _solid(parts[0], dim)
        for part in parts[1:]:
            region += _solid(part, dim)
        inner = [_solid(p, dim) for p in problem.holes + problem.inclusions if p.within == name]
        if inner:
            region -= occ.Compound(inner)
        if problem.space == "half-plane":
            region *= _solid(Part("box", "axis", (np.array([0, -9]), np.array([9, 9]))), 2)
        (region.solids if dim == 3 else region.faces).name = name
        regions.append(region)
    shape = occ.Glue(regions) if problem.inclusions else regions[0]
    if problem.windows:
        balls = occ.Compound([_solid(part, dim) for part in problem.windows])
        wall = occ.Compound([side for side in _rims(shape, dim) if side.name == BODY])
        if problem.space == "membrane":
            shape = wall - balls
            _name_windows(problem, shape.edges, 2)
        else:
            shape = occ.Glue([shape, wall * balls])
            _name_windows(problem, _rims(shape, dim), dim)
    if problem.has_corners:
        _mark_corners(shape, dim)
    return occ.OCCGeometry(shape, dim=dim)


def _name_windows(problem: MeshProblem, sides: Any, dim: int) -> None:
    """Seams may cut a window into pieces, each of which lies within its ball."""
    centres = np.array([part.numbers[0] for part in problem.windows])
    radii = np.array([part.numbers[1] for part in problem.windows])
    for side in sides:
        middle = np.array([side.center[axis] for axis in range(problem.dim)])
        distances = np.linalg.norm(centres - middle, axis=1)
        nearest = int((distances - radii).argmin())
        is_small = side.mass < 7 * radii[nearest] ** (dim - 1)
        if is_small and distances[nearest] < radii[nearest] and side.name != "axis":
            side.name = problem.windows[nearest].name


def generate(problem: MeshProblem, fineness: int, layers: int) -> Any:
    """The straight mesh, before any hp-refinement."""
    body = problem.body
    if problem.space == "outside":
        body = (Part("ball", FAR, (np.zeros(problem.dim), far_radius(problem, layers))),)
    if body[0].kind == "triangles":
        return _from_triangles(problem, fineness)
    if problem.dim == 2 and len(body) == 1 and not problem.windows:
        geometry = _from_curves(problem, body[0])
    else:
        geometry = _from_solids(problem, body)
    # Delaunay is up to 8 times as fast as the default in 2D, and one pass of smoothing twice in 3D.
    passes = 1 if fineness < 2 else 2
    return geometry.GenerateMesh(**FINENESS[fineness], delaunay2d=True, optsteps3d=passes)
