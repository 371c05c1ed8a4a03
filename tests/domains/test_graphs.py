"""Networks, against exact admittances of their edges."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import fem_resacc as fr


def flux_at_nodes(graph, targets, s):
    """J̃(s) from every node, with each edge's two exponential solutions matched at the nodes."""
    matrix = np.zeros((len(graph), len(graph)))
    for u, v, edge in graph.edges(data=True):
        length, diffusivity, speed = edge["length"], edge["diffusivity"], edge["speed"]
        roots = np.roots([diffusivity, speed, -s])
        values = np.exp(np.outer([0, length], roots))
        outward = [[1], [-1]] * roots * values @ np.linalg.inv(values)
        np.add.at(matrix, np.ix_([u, v], [u, v]), edge["area"] * diffusivity * outward)
    identity = np.eye(len(graph))
    matrix[targets] = identity[targets]
    return np.linalg.solve(matrix, identity[:, targets])


@given(st.integers(0, 2**32 - 1), st.integers(3, 10))
def test_any_multigraph_with_its_own_physics_on_each_edge(seed, count):
    random, graph = np.random.default_rng(seed), nx.MultiDiGraph()
    tree = [(random.integers(node), node) for node in range(1, count)]
    for u, v in np.vstack([tree, [[0, 1], [2, 2]], random.integers(count, size=(3, 2))]).tolist():
        length, area, diffusivity = random.uniform(0.2, 2, 3)
        speed = random.uniform(-1, 1)
        graph.add_edge(u, v, length=length, area=area, diffusivity=diffusivity, speed=speed)
    search = fr.Search(
        fr.from_networkx(graph),
        [1, 0],
        diffusivity=nx.get_edge_attributes(graph, "diffusivity"),
        drift=nx.get_edge_attributes(graph, "speed"),
    )
    passage = search.solve([fr.Node(node) for node in range(count)], 1e-8)
    for s in 0.01, 3:
        assert_allclose(passage.flux(s), flux_at_nodes(graph, [1, 0], s), rtol=0, atol=1e-8)


@pytest.mark.parametrize("short", [0, 1e-15, 1e-10])
def test_an_edge_of_no_length_joins_its_nodes(short):
    graph = nx.Graph()
    graph.add_weighted_edges_from([(0, 1, 1), (1, 2, short), (2, 3, 2)], "length")
    passage = fr.Search(fr.from_networkx(graph), [0]).solve([fr.Node(2), fr.Node(3)], 1e-8)
    assert_allclose(passage.mfpt, [2.5, 4.5], 1e-8)


def test_a_distance_counts_from_the_node_named_first():
    graph = nx.Graph([("a", "b", {"length": 4})])
    starts = [fr.OnEdge(("a", "b"), 1), fr.OnEdge(("b", "a"), 1)]
    passage = fr.Search(fr.from_networkx(graph), ["a", "b"]).solve(starts)
    assert_allclose(passage.splitting, [[0.75, 0.25], [0.25, 0.75]])


def test_tuples_as_node_ids_and_lengths_from_positions():
    graph = nx.grid_2d_graph(2, 2)
    nx.set_node_attributes(graph, {node: 3 * np.array(node) for node in graph}, "pos")
    ring = fr.from_networkx(graph)
    assert ring.measure == pytest.approx(12)
    assert fr.Search(ring, [(0, 0)]).solve(fr.Node((1, 1))).mfpt == pytest.approx(18)


@pytest.mark.parametrize(
    ("edge", "message"),
    [({}, "length"), ({"length": -1}, "length"), ({"length": 1, "area": 0}, "area")],
)
def test_a_bad_edge_is_named(edge, message):
    with pytest.raises(fr.InputError, match=message) as raised:
        fr.from_networkx(nx.Graph([("a", "b", edge)]))
    assert "('a', 'b')" in str(raised.value)


def test_at_the_critical_drift_capture_is_certain_but_takes_for_ever():
    search = fr.Search(fr.cayley_tree(3), ["root"], drift=-np.log(2))
    passage = search.solve(fr.OnEdge("trunk", 0.5), 1e-6)
    assert passage.splitting == pytest.approx([1]) and passage.mfpt == np.inf
    exact = fr.exact.cayley_tree(3, 0.5, -np.log(2))
    assert_allclose(passage.flux([1e-4, 1]), exact.flux([1e-4, 1]), atol=1e-6)
