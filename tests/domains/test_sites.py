"""Sites on networks, and how graphs are taken from NetworkX."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import fem_resacc as fr
from fem_resacc.domains.places import places_at


@settings(max_examples=10)
@given(st.integers(0, 2**32 - 1))
def test_sites_lie_at_the_nearest_places_and_change_no_answer(seed):
    random, graph = np.random.default_rng(seed), nx.DiGraph()
    places = random.normal(size=(12, 3)) * 10 ** random.uniform(-1, 1, (12, 1))
    graph.add_nodes_from((i, {"pos": place}) for i, place in enumerate(places))
    graph.add_edges_from((int(random.integers(i)), i) for i in range(1, 12))
    points = random.normal(size=(30, 3))
    network = fr.from_networkx(graph)
    sited = network.with_sites({f"a{i}": point for i, point in enumerate(points[:15])})
    sited = sited.with_sites({f"b{i}": point for i, point in enumerate(points[15:])})
    t = np.linspace(0, 1, 2001)[:, None, None]
    first, second = places[np.array(graph.edges).T]
    samples = ((1 - t) * first + t * second).reshape(-1, 3)
    for name, point in zip([f"{c}{i}" for c in "ab" for i in range(15)], points):
        gap = np.linalg.norm(sited._geometry.positions[sited._geometry.index[name]] - point)
        assert -0.02 < gap - np.linalg.norm(samples - point, axis=1).min() < 1e-8
    assert sited.tips == network.tips and sited.measure == pytest.approx(network.measure)
    drift = {edge: random.uniform(-0.1, 0.1) for edge in graph.edges}
    before, after = (fr.Search(n, [0], drift=drift).solve(fr.Node(11)) for n in (network, sited))
    assert after.mfpt == pytest.approx(before.mfpt, rel=1e-3)


@pytest.mark.parametrize("x, share", [(2, 1 / 4), (1, 1 / 2), (9, 1 / 6)])
def test_sites_that_coincide_share_equally(x, share):
    line = fr.side_branch(1, 2, 0).with_sites({"a": (x, -1), "b": (x, -2), "c": (0.5, 0)})
    passage = fr.Search(line, ["source", "a", "b"]).solve(fr.Node("c"), 1e-6)
    assert_allclose(passage.splitting, [1 - share, share / 2, share / 2], atol=1e-6)


@pytest.mark.parametrize(
    "sites, message",
    [({"tip": (0, 0)}, "exists"), ({"a": (0, 0, 1)}, "2 coordinates"), ([(0, 0)], "mapping")],
)
def test_bad_sites(sites, message):
    with pytest.raises(fr.InputError, match=message):
        fr.side_branch(1, 1, 1).with_sites(sites)


def test_sites_in_other_units_warn():
    with pytest.warns(UserWarning, match="same units"):
        fr.side_branch(1, 1, 1).with_sites({"a": (1000, 1000)})


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_edges_run_as_networkx_lists_them(kind):
    random, graph = np.random.default_rng(0), kind()
    for u, v in random.integers(9, size=(30, 2)).tolist():
        graph.add_edge(u, v, length=random.random())
    for each in graph, graph.subgraph([8, 2, 5, 1]):
        network = fr.from_networkx(each)
        edges = zip(network._geometry.ends, network._geometry.lengths)
        found = [
            (network._geometry.ids[u], network._geometry.ids[v], length) for (u, v), length in edges
        ]
        assert found == list(each.edges(data="length"))


def test_points_on_edges_are_found_unless_edges_cross_there():
    positions, ends = (
        np.array([[0, 0], [2, 2], [2, 0], [0, 2.0]]),
        np.array([[0, 1], [1, 2], [2, 3]]),
    )
    found = places_at(positions, ends, np.array([[2, 0.5], [2, 2], [0.5, 1.5]]))
    assert found.segment.tolist() == [1, 0, 2] and found.fraction.tolist() == [0.75, 1, 0.75]
    for point, message in ([1, 1], "Several"), ([1, 0], "outside"):
        with pytest.raises(fr.InputError, match=message):
            places_at(positions, ends, np.array([[2, 1], point]))
