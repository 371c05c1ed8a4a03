"""Loading a STEP or BREP file into Gmsh."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from ...util.errors import InputError
from ..csg.blueprint import CadFile
from ..gmsh_session import start_over
from .model import CadModel


def imported(gmsh: Any, file: CadFile) -> CadModel:
    """Faces and solids take their labels, or else their numbers."""
    scale = 1.0
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "shape" + file.suffix)
        path.write_bytes(file.data)
        for rescaled in False, True:
            gmsh.option.setNumber("Geometry.OCCScaling", 1 / scale)
            gmsh.model.occ.importShapes(str(path), highestDimOnly=True)
            gmsh.model.occ.synchronize()
            if gmsh.model.getDimension() < 2:
                raise InputError("The CAD file holds no solid or face.")
            extent = np.ptp(np.reshape(gmsh.model.getBoundingBox(-1, -1), (2, 3)), axis=0).max()
            if rescaled or 1e-2 < extent < 1e4:
                break
            scale = float(extent)
            start_over(gmsh)
    dim = gmsh.model.getDimension()
    regions, boundaries = _labels(gmsh, dim), _labels(gmsh, dim - 1)
    return CadModel(dim, np.zeros(dim), scale, regions=regions, boundaries=boundaries)


def _labels(gmsh: Any, dim: int) -> dict[str, list[int]]:
    names: dict[str, list[int]] = {}
    for _, tag in gmsh.model.getEntities(dim):
        label = gmsh.model.getEntityName(dim, tag).rsplit("/", 1)[-1].strip()
        anonymous = not label or label.startswith("Open CASCADE")
        names.setdefault(str(tag) if anonymous else label, []).append(tag)
    return names
