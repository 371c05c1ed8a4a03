"""Borrowing Gmsh, whose state is global, without disturbing anyone else's use of it."""

import threading
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from ..util.arrays import Array
from ..util.errors import InputError

_LOCK = threading.RLock()
_INSTALL = (
    "sudo apt-get install libglu1-mesa libgl1 libxrender1 libxcursor1 libxft2 libxinerama1 libgomp1"
)
# Every option that we set, or that a user's own session could have set against us.
_OPTIONS = {
    "General.Terminal": 0,
    "General.AbortOnError": 2,
    "General.NumThreads": 1,
    "Geometry.OCCBooleanPreserveNumbering": 1,
    "Geometry.OCCBoundsUseStl": 0,
    "Geometry.OCCScaling": 1,
    "Geometry.Tolerance": 1e-8,
    "Geometry.ToleranceBoolean": 0,
    "Mesh.Algorithm": 6,
    "Mesh.Algorithm3D": 1,
    "Mesh.ElementOrder": 1,
    "Mesh.FirstNodeTag": 1,
    "Mesh.LcIntegrationPrecision": 1e-3,
    "Mesh.MaxRetries": 1,  # each doubles the edges around a face that will not mesh
    "Mesh.MeshOnlyVisible": 0,
    "Mesh.MeshSizeExtendFromBoundary": 1,
    "Mesh.MeshSizeFactor": 1,
    "Mesh.MeshSizeFromCurvature": 0,
    "Mesh.MeshSizeFromPoints": 1,
    "Mesh.MeshSizeMax": 1e22,
    "Mesh.MeshSizeMin": 0,
    "Mesh.MinimumCirclePoints": 7,
    "Mesh.MinimumCurvePoints": 3,
    "Mesh.Optimize": 1,
    "Mesh.OptimizeNetgen": 0,
    "Mesh.OptimizeThreshold": 0.3,
    "Mesh.RandomSeed": 1,
    "Mesh.Recombine3DAll": 0,
    "Mesh.RecombineAll": 0,
    "Mesh.Renumber": 1,
    "Mesh.Smoothing": 1,
    "Mesh.SubdivisionAlgorithm": 0,
}


class KernelFailed(InputError):
    """Gmsh or OpenCASCADE gave up, or contradicted itself."""


class MeshingFailed(InputError):
    """Gmsh made no mesh. `point` is where it gave up, in its own coordinates, if it said."""

    def __init__(self, point: Array | None) -> None:
        super().__init__(
            "Gmsh made no mesh: surfaces cross, touch or nearly touch. Move them a little."
        )
        self.point = point

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return MeshingFailed, (self.point,)


def _import_gmsh() -> Any:
    try:
        import gmsh
    except (ImportError, OSError) as error:
        raise ImportError(
            f"Meshing a shape needs Gmsh, which did not load ({error}). Run `pip install gmsh`, "
            f"and on Debian or Ubuntu `{_INSTALL}`. Networks and volume meshes work without it."
        ) from error
    return gmsh


def start_over(gmsh: Any) -> None:
    """Empty the current model, names and all."""
    name = gmsh.model.getCurrent()
    gmsh.model.remove()
    gmsh.model.add(name)


def generate(gmsh: Any, dim: int) -> None:
    """Mesh the current model. If Gmsh threw from inside, it would stay locked for good."""
    gmsh.option.setNumber("General.AbortOnError", 1)
    try:
        gmsh.model.mesh.generate(dim)
    finally:
        gmsh.option.setNumber("General.AbortOnError", _OPTIONS["General.AbortOnError"])
    if gmsh.logger.getLastError():
        raise MeshingFailed(_place_of_error(gmsh))


def _place_of_error(gmsh: Any) -> Array | None:
    with suppress(Exception):
        for node in gmsh.model.mesh.getLastNodeError():
            return np.array(gmsh.model.mesh.getNode(node)[0])
        for entity in gmsh.model.mesh.getLastEntityError():
            return np.reshape(gmsh.model.getBoundingBox(*entity), (2, 3)).mean(0)
    return None


@contextmanager
def gmsh_model(task: str, options: Mapping[str, float] | None = None) -> Iterator[Any]:
    """Yield the `gmsh` module with an empty model current, and put everything back after.

    Gmsh's bare `Exception`s and `RuntimeError`s become an `InputError` that names `task`.
    """
    gmsh = _import_gmsh()
    settings = _OPTIONS | dict(options or {})
    with _LOCK:
        borrowed = gmsh.isInitialized()
        if not borrowed:
            # The default start-up takes over Ctrl-C, and fails off the main thread.
            gmsh.initialize(readConfigFiles=False, interruptible=False)
        previous = gmsh.model.getCurrent()
        saved = {name: gmsh.option.getNumber(name) for name in settings}
        name = f"fem_resacc {uuid.uuid4().hex}"
        try:
            for option, value in settings.items():
                gmsh.option.setNumber(option, value)
            gmsh.model.add(name)
            yield gmsh
        except Exception as error:
            if type(error) not in (Exception, RuntimeError):
                raise
            raise KernelFailed(f"Gmsh could not {task}: {error}") from error
        finally:
            if borrowed:
                gmsh.model.setCurrent(name)
                gmsh.model.remove()
                gmsh.model.setCurrent(previous)
                for option, value in saved.items():
                    gmsh.option.setNumber(option, value)
            else:
                gmsh.finalize()
