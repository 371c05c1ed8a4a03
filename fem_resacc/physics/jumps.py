"""Coefficients that jump inside cells, where high order does not help."""

import numpy as np

from ..mesh import simplex
from ..mesh.mesh import Mesh
from ..mesh.splitting import Subdivision
from ..util.arrays import Array
from .coefficients import MeshCoefficient


def _values(mesh: Mesh, coefficient: MeshCoefficient, cells: Array, local: Array) -> Array:
    values = coefficient(cells, lambda: mesh.positions(cells, local) + mesh.origin)
    mixed = values @ np.sqrt(np.arange(1, values.shape[2] + 1))
    return np.broadcast_to(mixed, (len(cells), local.shape[-2]))


def _follow(
    mesh: Mesh, coefficient: MeshCoefficient, cells: Array, ends: Array
) -> tuple[Array, Array]:
    """Halve segments toward their steeper part: those where a change stays, and where it does."""
    rows, size = np.arange(len(cells)), None
    for _ in range(48 if len(rows) else 0):
        three = np.insert(ends, 1, ends.mean(1), axis=1)
        values = _values(mesh, coefficient, cells[rows], three)
        changes = np.abs(np.diff(values))
        if size is None:
            size = 0.01 * changes.sum(1) + 1e-9 * np.abs(values).max()
        ends = np.where((changes[:, 0] > changes[:, 1])[:, None, None], three[:, :2], three[:, 1:])
        stays = changes.max(1) > size[rows]
        rows, ends = rows[stays], ends[stays]
        if not len(rows):
            break
    return rows, ends.mean(1)


def jumps(mesh: Mesh, coefficient: MeshCoefficient, cells: Array, points: Array) -> bool:
    """Whether it jumps between these barycentric points, or just inside a facet."""
    if not coefficient.functions:
        return False
    rim = simplex.nodes(mesh.dim, 2)
    points = np.vstack([points, rim + 1e-5 * (1 / (mesh.dim + 1) - rim)])
    values = _values(mesh, coefficient, cells, points)
    ends = points[np.column_stack([values.argmin(1), values.argmax(1)])]
    return len(_follow(mesh, coefficient, cells, ends)[0]) > 0


def cut_at_jumps(mesh: Mesh, coefficient: MeshCoefficient) -> Mesh:
    """Split every edge at a jump. That fits the mesh to a flat interface, but not a curved one."""
    whole = Subdivision.of(mesh)
    cells, exact = whole.edge_ends(np.arange(whole.edge_ids.max() + 1))
    ends = exact + 1e-6 * (exact[:, ::-1] - exact)
    # Along an edge that lies in the interface, rounding makes the value flicker; beside it, not.
    beside = _follow(mesh, coefficient, cells, ends + 1e-9 * (1 / (mesh.dim + 1) - ends))[0]
    found, places = _follow(mesh, coefficient, cells[beside], ends[beside])
    edges = beside[found]
    return whole.split(edges, (places * exact[edges, 1]).sum(1)).flatten() if len(edges) else mesh
