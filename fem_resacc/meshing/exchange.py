"""Meshes, networks and fields as meshio's objects."""

from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..mesh import simplex
from ..mesh.mesh import Mesh
from ..util.arrays import Array
from .cells.name_arrays import BOUNDARIES, NETWORK, REGIONS, id_array, name_arrays
from .cells.quadratic import quadratic_cells

if TYPE_CHECKING:
    import meshio

_STRAIGHT = ("vertex", "line", "triangle", "tetra")
_CURVED = ("vertex", "line3", "triangle6", "tetra10")


def to_meshio(mesh: Mesh) -> "meshio.Mesh":
    """The cells, of second order if any is curved, and after them the named facets."""
    mesh, points, cells = quadratic_cells(mesh)
    named = np.unique(np.concatenate([np.zeros(0, dtype=int), *mesh.boundary_facets.values()]))
    boundaries = {str(name): np.searchsorted(named, f) for name, f in mesh.boundary_facets.items()}
    # Facets are given by their corners alone, since scikit-fem ignores any others.
    facets = np.searchsorted(np.unique(mesh.cells), mesh.facets[named])
    blocks = [((_CURVED if len(mesh.curved) else _STRAIGHT)[mesh.dim], cells)]
    if len(facets):
        blocks.append((_STRAIGHT[mesh.dim - 1], facets))
    return _labelled(points + mesh.origin, blocks, mesh.regions, boundaries)


def network_to_meshio(
    ids: Sequence[Hashable],
    ends: Array,
    lengths: Array,
    areas: Array,
    regions: Mapping[str, Array],
    positions: Array | None,
    keys: Sequence[Hashable] | None,
    groups: Mapping[str, Array],
) -> "meshio.Mesh":
    """A line for each edge and a vertex for each node, with arrays for what they don't show."""
    points = np.zeros((len(ids), 0)) if positions is None else positions
    blocks = [("line", ends), ("vertex", np.arange(len(ids))[:, None])]
    result = _labelled(_in_space(points), blocks, regions, groups)
    on_edges = {NETWORK + "length": lengths, NETWORK + "area": areas}
    on_edges[NETWORK + "axes"] = np.full(len(ends), points.shape[1])
    if keys is not None:
        on_edges.update([id_array(NETWORK + "key", keys)])
    for name, values in on_edges.items():
        result.cell_data[name] = [values.copy(), np.zeros(len(ids), dtype=values.dtype)]
    name, values = id_array(NETWORK + "node", ids)
    result.cell_data[name] = [np.zeros(len(ends), dtype=values.dtype), values]
    return result


def grid_to_meshio(points: Array, cells: Array, arrays: Mapping[str, Array]) -> "meshio.Mesh":
    """Straight cells with values at their points."""
    import meshio

    points, cells = _in_space(points), cells.copy()
    if cells.shape[1] > 2 and cells.shape[1] == points.shape[1] + 1:
        # ParaView's integrals assume cells of positive volume.
        inverted = simplex.determinant(points[cells[:, 1:]] - points[cells[:, :1]]) < 0
        cells[inverted, :2] = cells[inverted, 1::-1]
    values = {name: np.array(array, dtype=float) for name, array in arrays.items()}
    return meshio.Mesh(points, [(_STRAIGHT[cells.shape[1] - 1], cells)], point_data=values)


def _in_space(points: Array) -> Array:
    """A copy of the points. Nodes that have no positions are set on a circle."""
    if 1 <= points.shape[1] <= 3:
        return points.copy()
    angles = np.linspace(0, 2 * np.pi, len(points), endpoint=False)
    return np.column_stack([np.cos(angles), np.sin(angles)])


def _labelled(
    points: Array,
    blocks: list[tuple[str, Array]],
    regions: Mapping[str, Array],
    boundaries: Mapping[str, Array],
) -> "meshio.Mesh":
    """Names stand both in sets, which libraries take, and in arrays, which files keep."""
    import meshio

    sets: dict[str, list[Array]] = {}
    data: dict[str, list[Array]] = {}
    kinds = zip(blocks, (REGIONS, BOUNDARIES), (regions, boundaries))
    for index, ((_, cells), prefix, groups) in enumerate(kinds):
        for name, rows in groups.items():
            sets.setdefault(name, [np.zeros(0, dtype=int) for _ in blocks])[index] = rows.copy()
        for name, values in name_arrays(prefix, groups, len(cells)).items():
            data[name] = [np.zeros(len(block), dtype=values.dtype) for _, block in blocks]
            data[name][index] = values
    blocks = [(kind, cells.copy()) for kind, cells in blocks]
    return meshio.Mesh(points, blocks, cell_data=data, cell_sets=sets)
