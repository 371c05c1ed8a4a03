"""Frames of curves and surfaces, and starts on the half-plane of a body of revolution."""

from dataclasses import replace

import numpy as np
import pytest

import fem_resacc as fr
from fem_resacc.fem.blocks import Block, continuous_numbering
from fem_resacc.fem.space import Topology
from fem_resacc.fem.starts.functionals import OverCells, OverSides
from fem_resacc.fem.starts.over_sphere import OverSphere
from fem_resacc.mesh import simplex
from fem_resacc.mesh.axis import Axis
from fem_resacc.mesh.locating import Locator
from fem_resacc.mesh.mesh import make_mesh, revolved
from fem_resacc.mesh.splitting import Subdivision

AXIS = Axis(np.array([1.0, 2.0, 3.0]), np.array([0.6, 0.0, 0.8]))


@pytest.mark.parametrize("shape", [(1, 1), (1, 2), (1, 3), (2, 2), (2, 3), (3, 3)])
def test_frame_is_the_pseudoinverse(shape):
    tangents = np.random.default_rng(0).normal(size=(5, *shape))
    measure, gradients = simplex.frame(tangents)
    assert measure == pytest.approx(np.linalg.svd(tangents)[1].prod(-1))
    assert measure == pytest.approx(simplex.measure(tangents))
    assert gradients == pytest.approx(np.linalg.pinv(tangents).swapaxes(1, 2))


@pytest.fixture
def cylinder():
    points = np.array([[0.0, 0], [1, 0], [1, 2], [0, 2]])
    mesh = make_mesh(points, np.array([[0, 1, 2], [0, 2, 3]]))
    return revolved(replace(mesh, origin=np.array([0.0, -1.0])), AXIS)


def test_the_axis_is_no_boundary(cylinder):
    fine = Subdivision.of(cylinder).finer_than(0.7).flatten()
    assert fine.measures.sum() == pytest.approx(2 * np.pi)
    assert len(cylinder.boundaries["boundary"]) == 3
    assert fine.outer.sum() == len(fine.boundaries["boundary"])


def test_starts_on_a_half_plane_average_as_in_space(cylinder):
    cells = Subdivision.of(cylinder).finer_than(1.2)
    dofs = continuous_numbering(Topology(cells).ids, 2)
    space = Block(cells, 2, dofs, size=dofs.max() + 1)
    r_squared = np.empty(space.size)
    nodes = cells.geometry.positions(np.arange(len(cells.cells)), simplex.nodes(2, 2))
    r_squared[space.dofs] = nodes[..., 0] ** 2

    def sphere(*arguments):
        return OverSphere(fr.OnSphere(0.5, *arguments), Locator(cylinder), 1e-6)

    for start, mean in [
        (OverCells(np.ones(2, dtype=bool)), 1 / 2),
        (OverSides(1.0 * cylinder.outer[cylinder.facet_ids]), 5 / 6),
        (sphere(AXIS.origin), 1 / 6),
        (sphere(AXIS.origin + [0, 0.3, 0]), 1 / 6 + 0.09),
        (sphere(AXIS.origin, lambda x: (x[1] - 2) ** 2), 1 / 5),
    ]:
        assert start.functional(space) @ r_squared == pytest.approx(mean, rel=1e-6)
