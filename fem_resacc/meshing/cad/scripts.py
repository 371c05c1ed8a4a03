"""Running a user's function that builds a geometry with pygmsh."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ...util.errors import InputError
from ..csg.blueprint import Script
from ..gmsh_session import start_over
from .model import CadModel

_LENGTHS = {"x", "y", "z", "xc", "yc", "zc", "dx", "dy", "dz", "r", "r1", "r2", "rx", "ry", "ltx"}
_LENGTHS |= {"radius", "roundedRadius", "meshSize", "xmin", "ymin", "zmin", "xmax", "ymax", "zmax"}
_BUILDERS = [
    "addPoint",
    "addCircle",
    "addEllipse",
    "addRectangle",
    "addDisk",
    "addSphere",
    "addBox",
]
_BUILDERS += ["addCylinder", "addCone", "addWedge", "addTorus"]
_BUILDERS += ["extrude", "revolve", "translate", "rotate", "dilate"]
_MEASURES = ("getCenterOfMass", "getBoundingBox")


@contextmanager
def _in_units(gmsh: Any, scale: float, seen: list[float]) -> Iterator[None]:
    """Have OpenCASCADE work in units of `scale`, as its tolerances are absolute.

    pygmsh calls the kernel directly, so the kernel's functions are wrapped for the while.
    """

    def wrapped(name: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any, **keywords: Any) -> Any:
            given = inspect.signature(function).bind(*arguments, **keywords).arguments
            for key in given.keys() & (_LENGTHS | ({"d"} if name == "mirror" else set())):
                seen.append(abs(given[key]))
                given[key] = given[key] / scale
            result = function(**given)
            return tuple(value * scale for value in result) if name in _MEASURES else result

        return call

    searches = (*_MEASURES, "getEntitiesInBoundingBox")
    names = [(gmsh.model.occ, name) for name in (*_BUILDERS, *searches, "mirror")]
    names += [(gmsh.model, name) for name in searches[1:]]
    originals = [(owner, name, vars(owner)[name]) for owner, name in names]
    try:
        for owner, name, _ in originals:
            setattr(owner, name, staticmethod(wrapped(name, getattr(owner, name))))
        yield
    finally:
        for owner, name, original in originals:
            setattr(owner, name, original)


def _run(gmsh: Any, script: Script, scale: float, seen: list[float]) -> Any:
    import pygmsh

    # Entering and leaving the geometry would restart Gmsh, and end the user's own model.
    geometry = pygmsh.occ.Geometry()
    with _in_units(gmsh, scale, seen):
        script.build(geometry)
    return geometry


def scripted(gmsh: Any, script: Script) -> CadModel:
    seen: list[float] = []
    scale, failure = 1.0, None
    try:
        geometry = _run(gmsh, script, scale, seen)
    except Exception as error:
        failure = error
    largest = max(seen, default=0) or 1
    if not 1e-2 < largest < 1e6:
        scale = largest
        start_over(gmsh)
        geometry = _run(gmsh, script, scale, [])
    elif failure:
        raise failure
    gmsh.model.occ.synchronize()
    # Mesh sizes are the solver's business; only the geometry and its names are kept.
    gmsh.model.mesh.removeSizeCallback()
    dim = gmsh.model.getDimension()
    if dim < 2:
        raise InputError("The pygmsh geometry is empty: build(geo) made no surface or volume.")
    groups = _groups(gmsh, geometry)
    return CadModel(dim, np.zeros(dim), scale, regions=groups[dim], boundaries=groups[dim - 1])


def _groups(gmsh: Any, geometry: Any) -> list[dict[str, list[int]]]:
    """The physical groups by dimension, whether made through pygmsh or through Gmsh."""
    groups: list[dict[str, list[int]]] = [{}, {}, {}, {}]
    for dim, tag in gmsh.model.getPhysicalGroups():
        members = gmsh.model.getEntitiesForPhysicalGroup(dim, tag).tolist()
        groups[dim].setdefault(gmsh.model.getPhysicalName(dim, tag) or str(tag), []).extend(members)
    existing = set(gmsh.model.getEntities())
    # pygmsh hands its groups to Gmsh only when it meshes, and has no public list of them.
    for number, (entities, label) in enumerate(geometry._PHYSICAL_QUEUE, 1):  # noqa: SLF001
        for entity in entities:
            if (entity.dim, abs(entity.dim_tag[1])) not in existing:
                raise InputError(
                    f"The physical group {label!r} holds an entity that a boolean operation "
                    "replaced. Name the entities that the operation returns."
                )
            groups[entity.dim].setdefault(label or str(number), []).append(abs(entity.dim_tag[1]))
    return groups
