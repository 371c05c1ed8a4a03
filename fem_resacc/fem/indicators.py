"""Each cell's share of the error in the quantities asked for.

The error of a functional is a(u − u_h, z − z_h), where z solves the transposed problem with that
functional as its load (Becker and Rannacher, 2001). Both factors are estimated cell by cell.
"""

import numpy as np

from ..mesh import simplex
from ..physics.problem import Problem
from ..util.arrays import Array, batches
from .assembly import Assembler
from .element import tabulate
from .kernels import CellGeometry
from .space import Space


def _interpolation(dim: int, source: int, target: int) -> Array:
    return simplex.basis(source, simplex.nodes(dim, target)).T


def indicators(
    problem: Problem,
    spaces: tuple[Space, Space],
    fields: tuple[Array, Array],
    dual: Array,
    s: float,
) -> Array:
    """From the same `fields` (field, unknown) in a fine and a coarse space, and the fine `dual`."""
    fine, coarse = spaces
    mesh, roots, dim = fine.cells.geometry, fine.cells.root, fine.dim
    raised = _interpolation(dim, coarse.order, fine.order)
    remainder = np.eye(len(raised.T)) - _interpolation(dim, fine.order, coarse.order) @ raised
    table = tabulate(dim, fine.order)
    root_weights = np.sqrt(table.weights)[:, None]
    # QR shortens the tables to as many rows as there are functions, and keeps every norm.
    values = np.linalg.qr(table.values * root_weights)[1]
    slopes = np.concatenate(list(table.gradients.swapaxes(0, 1) * root_weights), axis=1)
    slopes = np.linalg.qr(slopes)[1][: len(values)].reshape(-1, dim, len(values))
    centre = np.full((1, dim + 1), 1 / (dim + 1))
    assembler, bounds = Assembler(problem, fine), problem.bounds
    result = np.empty(len(roots))
    for part in batches(len(roots), (len(fields[0]) + 1) * dim * len(values)):
        cells = np.arange(part.start, part.stop)
        errors = fields[0][:, fine.dofs[part]] - fields[1][:, coarse.dofs[part]] @ raised
        errors = np.concatenate([errors, (dual[fine.dofs[part]] @ remainder)[None]])
        geometry = CellGeometry(mesh.tangents(cells, centre))
        gradients = np.tensordot(errors, slopes, (2, 2)) @ geometry.gradients[:, 0]
        spreading = bounds.diffusivity[roots[part]]
        spreading = spreading + bounds.speed[roots[part]] * mesh.diameters[part] / fine.order**2
        energy = spreading * (gradients**2).sum((2, 3)) + s * ((errors @ values.T) ** 2).sum(2)
        energy *= geometry.volume[:, 0] * assembler.weight(cells, centre)[:, 0]
        result[part] = np.sqrt(energy[:-1].sum(0)) * np.sqrt(energy[-1])
    return result
