"""Small geometries with known measures, and ways to write and measure them."""

from pathlib import Path

import meshio
import numpy as np
import pytest

import fem_resacc as fr
from fem_resacc.mesh import simplex

MESHES = Path(__file__).parents[1] / "meshes"
CUBE = np.array([(x, y, z) for z in (0.0, 1.0) for x, y in [(0, 0), (1, 0), (1, 1), (0, 1)]])
QUADS = np.array(
    [[0, 3, 2, 1], [4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]]
)
TRIANGLES = QUADS[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)


def grid(*counts):
    """The unit square or cube in quadrilaterals or hexahedra."""
    dim = len(counts)
    axes = np.meshgrid(*(np.linspace(0, 1, n + 1) for n in counts), indexing="ij")
    number = np.arange(axes[0].size).reshape(axes[0].shape)
    corners = CUBE[: 2**dim, :dim].astype(int)
    cells = [number[tuple(slice(c, c + n) for c, n in zip(at, counts))].ravel() for at in corners]
    return np.column_stack([axis.ravel() for axis in axes]), np.column_stack(cells)


def save(path, points, cells, cell_data=None, **options):
    """Write with meshio, which shares no code with the readers."""
    points = np.pad(np.asarray(points, float), [(0, 0), (0, 3 - np.shape(points)[1])])
    cells = [(kind, np.array(rows, np.int32)) for kind, rows in cells]
    meshio.write(path, meshio.Mesh(points, cells, cell_data=cell_data), **options)
    return path


def write(path, text):
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return path


def boundary_measure(domain, name):
    """The length or area of a boundary, with its curvature."""
    mesh = domain._geometry.default_mesh
    points, weights = simplex.quadrature(mesh.dim - 1, 7)
    facets = mesh.boundary_facets[name]
    total = 0.0
    for side, chosen in enumerate(mesh.sides(facets).T):
        cells = np.flatnonzero(chosen)
        tangents = mesh.tangents(cells, simplex.on_facet(points, side))
        corners = np.delete(np.eye(mesh.dim + 1), side, 0)[:, 1:]
        along = (corners[1:] - corners[0]) @ tangents
        areas = np.sqrt(np.linalg.det(along @ along.swapaxes(-1, -2))) @ weights
        total += (areas / mesh.facet_degree[mesh.facet_ids[cells, side]]).sum()
    return total


def region_measure(domain, name):
    return domain._geometry.default_mesh.volumes[domain._geometry.default_mesh.regions[name]].sum()


def refused(path, match, **options):
    with pytest.raises(fr.InputError, match=match):
        fr.read(path, **options)
