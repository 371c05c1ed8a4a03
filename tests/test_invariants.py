"""What must hold for every problem: conservation, units, symmetry and renumbering."""

import networkx as nx
import numpy as np
import pytest
from discrete import grid, slab
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import fem_resacc as fr

BOTH = ["inner", "outer"]
seeds = st.integers(0, 2**32 - 1)
powers_of_ten = st.integers(-12, 9).map(lambda exponent: 10.0**exponent)


def shaken(dim, random):
    points, cells = grid(dim, 3)
    inside = (points > 0) & (points < 1)
    return points + inside * random.uniform(-0.08, 0.08, points.shape), cells


def random_graph(random, scale=1.0):
    """Connected, with loops, parallel edges and different cross-sections."""
    count = random.integers(3, 9)
    graph = nx.MultiDiGraph()
    tree = [(random.integers(node), node) for node in range(1, count)]
    for u, v in np.vstack([tree, random.integers(count, size=(3, 2))]).tolist():
        graph.add_edge(u, v, length=scale * random.uniform(0.1, 2), area=random.uniform(0.2, 5))
    return graph


@given(seeds, st.integers(1, 3), st.integers(2, 3), st.sampled_from([None, 0.7]), st.booleans())
def test_the_transforms_agree_with_each_other_and_the_moments(seed, dim, order, kappa, resets):
    random = np.random.default_rng(seed)
    search = fr.Search(
        slab(*shaken(dim, random)),
        BOTH,
        diffusivity=lambda x: 1 + x[0],
        drift=random.uniform(-3, 3, dim),
        reactivity=kappa and {"outer": kappa},
        resetting=1.5 * resets,
    )
    starts = [random.uniform(0.1, 0.9, dim), fr.Uniform()]
    passage = search.solve(starts, tol=1, order=order, mesh_size=2)
    s = np.array([1e-9, 0.3, 7])
    assert_allclose(passage.flux(s).sum(-1) + s[:, None] * passage.survival_transform(s), 1, 1e-12)
    assert_allclose(passage.splitting.sum(-1), 1, 1e-12)
    assert_allclose(passage.survival_transform(0), passage.mfpt, 1e-10)


@given(seeds, st.integers(2, 3))
@settings(max_examples=8)
def test_renumbering_a_mesh_changes_nothing(seed, dim):
    random = np.random.default_rng(seed)
    points, cells = shaken(dim, random)
    new = random.permutation(len(points))
    renumbered = points[np.argsort(new)], random.permuted(random.permutation(new[cells]), axis=1)
    start, drift = random.uniform(0.1, 0.9, dim), random.uniform(-2, 2, dim)
    one, other = (
        fr.Search(slab(*mesh), BOTH, drift=drift).solve(start, tol=1, order=3, mesh_size=2).flux(2)
        for mesh in ((points, cells), renumbered)
    )
    assert_allclose(one, other, atol=1e-11)


@given(seeds)
def test_relabelling_and_reversing_edges_changes_nothing(seed):
    random = np.random.default_rng(seed)
    graph = random_graph(random)
    other = nx.MultiDiGraph()
    other.add_nodes_from(f"n{node}" for node in random.permutation(len(graph)))
    other.add_edges_from((f"n{v}", f"n{u}", each) for u, v, each in graph.edges(data=True))
    one = fr.Search(fr.from_networkx(graph), [0, 1], drift=0.8).solve(fr.Node(2), 1e-8)
    two = fr.Search(fr.from_networkx(other), ["n1", "n0"], drift=-0.8).solve(fr.Node("n2"), 1e-8)
    assert_allclose(one.flux([0, 3]), two.flux([0, 3])[:, ::-1], atol=2e-8)
    assert_allclose(one.mfpt, two.mfpt, 2e-8)


def in_units(domain, targets, start, length, time, tol, drift):
    search = fr.Search(
        domain,
        targets,
        diffusivity=length**2 / time,
        drift=drift * length / time,
        reactivity={targets[0]: 3 * length / time},
        resetting=0.5 / time,
    )
    passage = search.solve(start, tol)
    stock = fr.accumulate(passage, 2 / time, fr.Gamma(0.1 * time, 2))
    return np.r_[passage.splitting, passage.mfpt / time, stock.mean, stock.fano]


@given(seeds, powers_of_ten, powers_of_ten)
def test_a_network_ignores_the_units(seed, length, time):
    def numbers(length, time):
        network = fr.from_networkx(random_graph(np.random.default_rng(seed), length))
        return in_units(network, [0, 1], fr.Uniform(), length, time, 1e-8, 0.5)

    assert_allclose(numbers(length, time), numbers(1, 1), rtol=2e-8, atol=2e-8)


def cell_numbers(dim, length, time, offset, tol):
    def at(*point):
        return length * (np.array(point[:dim]) + offset)

    sphere = fr.disk if dim == 2 else fr.ball
    cell = sphere(at(0, 0, 0), 3 * length, "outer") - sphere(at(1, 0, 0), length, "inner")
    return in_units(cell, BOTH, at(-1, 0.5, 0), length, time, tol, np.full(dim, 0.2))


@given(powers_of_ten, powers_of_ten, st.sampled_from([0, -40, 1e6]))
@settings(max_examples=10)
def test_a_shape_ignores_the_units_and_the_origin(length, time, offset):
    found, plain = cell_numbers(2, length, time, offset, 1e-6), cell_numbers(2, 1, 1, 0, 1e-6)
    assert_allclose(found, plain, rtol=2e-6, atol=2e-6)


def test_a_solid_in_si_units_far_from_the_origin():
    found, plain = cell_numbers(3, 1e-6, 1, 1e5, 3e-3), cell_numbers(3, 1, 1, 0, 3e-3)
    assert_allclose(found, plain, rtol=3e-3, atol=3e-3)


@given(st.floats(0.05, 0.7), st.floats(0, 2 * np.pi), st.floats(-0.9, 0.9))
@settings(max_examples=8)
def test_mirror_images_share_equally(radius, angle, along):
    axis = np.array([np.cos(angle), np.sin(angle)])
    disc = fr.disk([0, 0], 1).with_patch("a", fr.disk(axis, radius))
    search = fr.Search(disc.with_patch("b", fr.disk(-axis, radius)), ["a", "b"])
    passage = search.solve(along * axis[::-1] * [1, -1], 1e-5)
    assert passage.splitting == pytest.approx([0.5, 0.5], abs=1e-5)
    fano = fr.accumulate(passage, 1.0).fano
    assert fano[0] == pytest.approx(fano[1], rel=2e-5)
