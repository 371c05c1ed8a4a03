"""Quarter-point cells at singular corners and edges."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fem_resacc as fr
from fem_resacc.mesh import simplex
from fem_resacc.mesh.grading import feature_table, focused_toward, graded, vertex_features
from fem_resacc.mesh.locating import descend
from fem_resacc.mesh.splitting import Subdivision


def focused_on_window(dim, curved):
    """Cells focused on the rim of a window, bisected and then layered."""
    pole, ball = np.eye(dim)[-1], fr.ball if dim == 3 else fr.disk
    if curved:
        mesh = ball(0 * pole, 1).with_patch("window", ball(pole, 0.4))._geometry.default_mesh
    else:
        window = fr.box(pole - 0.3, pole + 0.3)
        mesh = (
            fr.box(-np.ones(dim), np.ones(dim)).with_patch("window", window)._geometry.default_mesh
        )
    parts = simplex.subsets(dim - 1, dim - 1)
    ridges, uses = np.unique(
        mesh.boundaries["window"][:, parts].reshape(-1, dim - 1), axis=0, return_counts=True
    )
    local = simplex.subsets(dim, dim - 1)
    on_rim = (mesh.cells[:, local, None].swapaxes(2, 3) == ridges[uses == 1]).all(3).any(2)
    cells, which = np.nonzero(on_rim)
    table = feature_table(mesh, cells, (2 ** local[which]).sum(1), 0 * cells)
    focused = focused_toward(Subdivision.of(mesh), table, np.array([True]), 1e-5)
    finer = graded(focused.bisect(np.arange(0, len(focused.cells), 7)), table, np.array([2]))
    return mesh, table, focused, finer


@pytest.mark.parametrize("curved", [False, True])
@pytest.mark.parametrize("dim", [2, 3])
def test_focused_cells_fill_the_shape_and_hold_its_points(dim, curved):
    mesh, _, focused, finer = focused_on_window(dim, curved)
    slack = 1e-4 if curved and dim == 3 else 1e-9
    generator = np.random.default_rng(0)
    roots = generator.integers(len(mesh.cells), size=5000)
    local = generator.dirichlet(np.full(dim + 1, 0.3), len(roots))
    for cells in focused, finer:
        assert_allclose(cells.geometry.volumes.sum(), mesh.volumes.sum(), rtol=slack / 10)
        # Few points try every cell, and many are searched for by halving.
        for some in slice(5), slice(None):
            leaves, within = descend(cells, roots[some], local[some])
            found = cells.geometry.positions(leaves, within[:, None])
            assert_allclose(found, mesh.positions(roots[some], local[some, None]), atol=slack)


def test_the_middle_of_an_edge_from_the_corner_lies_at_its_quarter():
    _, table, focused, _ = focused_on_window(2, curved=False)
    near = vertex_features(focused, table) >= 0
    cells, corners = np.nonzero(near)
    middles = (np.eye(3)[corners] + np.eye(3)[corners - 1]) / 2
    tips, ends = (focused.geometry.corners[cells, each] for each in (corners, corners - 1))
    found = focused.geometry.positions(cells, middles[:, None])[:, 0]
    assert_allclose(found, tips + (ends - tips) / 4, atol=1e-14)


def test_a_small_cap_needs_few_unknowns():
    ball = fr.ball([0, 0, 0], 1).with_patch("cap", fr.ball([0, 0, 1], 0.02))
    passage = fr.Search(ball, ["cap"]).solve(fr.Uniform(), tol=1e-2, symmetry=False)
    # The narrow escape time of Cheviakov, Ward and Straube (2010).
    a = 0.02
    expected = np.pi / (3 * a) * (1 + a / np.pi * (np.log(2 / a) - 0.3 - 2 * np.log(2)))
    assert_allclose(passage.mfpt, expected, rtol=1e-2)
    assert passage.unknowns < 10_000


@pytest.mark.parametrize(("distance", "tol"), [(1e-2, 1e-4), (1e-8, 1e-7)])
def test_a_start_beside_the_end_of_an_arc(distance, tol):
    """The mean time is Caginalp and Chen's (2012)."""
    end = np.exp(2j * np.arcsin(0.025))
    z = end * (1 - distance * np.exp(0.5j))
    roots = np.sqrt(1 - z * end) * np.sqrt(1 - z / end)
    expected = (1 - abs(z) ** 2) / 4 + np.log(abs(1 - z + roots) / 0.05)
    disc = fr.disk([0, 0], 1).with_patch("arc", fr.disk([1, 0], 0.05))
    assert_allclose(fr.Search(disc, ["arc"]).solve([z.real, z.imag], tol).mfpt, expected, rtol=tol)
