"""Domains, searches and results survive the standard `pickle`, lambdas inside them included."""

import pickle
from pathlib import Path

import networkx
import numpy as np
import pytest
import scipy.stats
from numpy.testing import assert_allclose

import fem_resacc as fr

MESHES = Path(__file__).parents[2] / "meshes"


def scripted():
    return fr.from_pygmsh(lambda geo: geo.add_disk([0, 0], 1))


def ring():
    graph = networkx.cycle_graph(5)
    networkx.set_edge_attributes(graph, 1.0, "length")
    return fr.from_networkx(graph)


def disk():
    return fr.disk([0, 0], 1, "rim")


PROBLEMS = {
    "interval": (lambda: fr.shell(1, 3, 1), "inner", 2.0, {"potential": lambda x: x[0]}),
    "ball": (lambda: fr.ball([0, 0, 0], 1, "rim"), "rim", [0.2, 0, 0], {}),
    "difference": (lambda: disk() - fr.disk([0, 0], 0.3, "hole"), "hole", fr.Uniform(), {}),
    "patch": (lambda: disk().with_patch("pore", fr.disk([1, 0], 0.3)), "pore", [0, 0], {}),
    "named": (lambda: disk().with_boundary("top", lambda x: x[1] > 0), "top", [0, 0], {}),
    "scripted": (scripted, "boundary", [0, 0], {"resetting": 1.0}),
    "file": (lambda: fr.read(MESHES / "annulus.msh"), "inner", fr.Uniform(), {}),
    "wedge": (lambda: fr.wedge(0.5), "lower", fr.OnSphere(1, weight=lambda x: x[0]), {}),
    "graph": (ring, 0, fr.Node(2), {"reactivity": {0: 1.0}}),
    "tree": (lambda: fr.cayley_tree(3), "root", 0.5, {"drift": -2}),
}


def copied(value):
    return pickle.loads(pickle.dumps(value))


@pytest.mark.parametrize("name", PROBLEMS)
def test_each_stage_pickles_and_works_on(name):
    build, target, start, physics = PROBLEMS[name]
    search = fr.Search(build(), [target], **physics)
    passage = search.solve(start, tol=1e-2)
    rebuilt = fr.Search(copied(search.domain), [target], **physics)
    for each in copied(search), rebuilt:
        assert_allclose(each.solve(copied(start), tol=1e-2).mfpt, passage.mfpt, rtol=1e-9)
    stock = fr.accumulate(passage, 1.0, delay=0.1)
    twin, stock_twin = copied((passage, stock))
    assert_allclose(stock_twin.fano, stock.fano, rtol=1e-9)
    assert_allclose(twin.flux(7.0), passage.flux(7.0), rtol=1e-9)


@pytest.mark.parametrize(
    "passage",
    [
        fr.exact.shell(1, 3, 2.0),
        fr.exact.wedge(np.pi / 4, 1.0),
        fr.exact.side_branch(1, 1, 1, drift=2),
        fr.exact.cayley_tree(3, 0.5, drift=-2),
    ],
)
def test_closed_forms_pickle(passage):
    stock = fr.accumulate(passage, 1e-6, delay=scipy.stats.uniform(0, 1))
    fano = stock.fano
    assert_allclose(copied(stock).fano, fano, rtol=1e-14)
    assert_allclose(copied(passage).flux(2.0), passage.flux(2.0), rtol=1e-14)
