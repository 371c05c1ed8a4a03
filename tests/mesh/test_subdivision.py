"""Refinement keeps a mesh conforming, and its shape and names; points are found in curved cells."""

from functools import cache

import numpy as np
import pytest
from discrete import discretise
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import fem_resacc as fr
from fem_resacc.domains.domain import mesh_domain
from fem_resacc.mesh import simplex
from fem_resacc.mesh.grading import feature_table, graded
from fem_resacc.mesh.locating import Locator
from fem_resacc.mesh.splitting import Subdivision

seeds, dims = st.integers(0, 2**32 - 1), st.integers(2, 3)


@cache
def round_mesh(dim):
    return (fr.disk if dim == 2 else fr.ball)(np.zeros(dim), 1, "wall")._geometry.default_mesh


def assert_fills_the_same_shape(cells):
    mesh, fine = cells.mesh, cells.flatten()
    assert fine.facet_degree.max() == 2
    # A hanging node would leave facets inside that have one cell only.
    assert_array_equal(np.flatnonzero(fine.facet_degree == 1), fine.boundary_facets["wall"])
    assert_allclose(np.bincount(cells.root, fine.volumes), mesh.volumes, 1e-7)
    assert_allclose(np.linalg.norm(fine.points[fine.boundaries["wall"]], axis=2), 1, 1e-5)


@given(seeds, dims)
@settings(max_examples=6)
def test_bisection(seed, dim):
    random, cells = np.random.default_rng(seed), Subdivision.of(round_mesh(dim))
    for _ in range(3):
        count = len(cells.cells)
        cells = cells.bisect(random.integers(count, size=3))
        assert len(cells.cells) > count
    assert_fills_the_same_shape(cells)


@given(seeds, dims, st.integers(1, 3))
@settings(max_examples=6)
def test_layers_toward_any_vertices_edges_and_faces(seed, dim, layers):
    random, mesh = np.random.default_rng(seed), round_mesh(dim)
    chosen, masks = random.integers(len(mesh.cells), size=4), random.integers(1, 2**dim, 4)
    table = feature_table(mesh, chosen, masks, 0 * chosen)
    cells = graded(Subdivision.of(mesh), table, np.array([layers]))
    assert len(cells.cells) > len(mesh.cells)
    assert_fills_the_same_shape(cells)


@given(seeds, dims)
@settings(max_examples=6)
def test_points_are_found_where_they_were_put(seed, dim):
    random, mesh = np.random.default_rng(seed), round_mesh(dim)
    cells = random.choice(mesh.curved, 300)
    local = random.dirichlet(np.ones(dim + 1), 300).clip(min=1e-3)
    local /= local.sum(1, keepdims=True)
    points = mesh.positions(cells, local[:, None])[:, 0]
    found, coordinates = Locator(mesh)(points)
    assert_array_equal(found, cells)
    assert_allclose(coordinates, local, atol=1e-10)
    beyond = 1.0001 * points / np.linalg.norm(points, axis=1, keepdims=True)
    assert (Locator(mesh)(beyond)[0] == -1).all()


@pytest.mark.parametrize("dim", [2, 3])
def test_neighbours_agree_on_their_common_unknowns(dim):
    mesh = round_mesh(dim)
    space, _ = discretise(mesh_domain(mesh), ["wall"], 5)
    places = mesh.positions(np.arange(len(mesh.cells)), simplex.nodes(dim, 5))
    one_each = np.empty((space.size, dim))
    one_each[space.blocks[0].dofs] = places
    assert_allclose(one_each[space.blocks[0].dofs], places, atol=1e-12)
