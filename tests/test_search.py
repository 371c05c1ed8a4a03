"""The shapes of results, and the refusal of bad input."""

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose

import fem_resacc as fr

BOTH = ["inner", "outer"]
RING = fr.shell(1, 3, 2)
LAYERS = fr.disk([0, 0], 2, "rim") | fr.disk([0, 0], 1, "core")


@pytest.mark.parametrize(
    ("start", "starts"),
    [
        ([2, 0], ()),
        (fr.Uniform(), ()),
        ([[2, 0]], (1,)),
        ([[2, 0], fr.OnSphere(2), [[0, 2], [0, -2]]], (4,)),
    ],
)
def test_axes_run_argument_start_target(start, starts):
    passage = fr.Search(RING, BOTH).solve(start)
    assert passage.targets == tuple(BOTH)
    for each in passage, passage.error:
        assert each.splitting.shape == each.conditional_mfpt.shape == (*starts, 2)
        assert each.mfpt.shape == each.survival(1).shape == starts
        assert each.flux(1).shape == (*starts, 2)
        assert each.flux([1, 2, 3]).shape == each.density([0, 1, 2]).shape == (3, *starts, 2)
        assert each.survival(np.ones((3, 5))).shape == (3, 5, *starts)


def test_a_start_on_a_target_is_captured_at_once():
    passage = fr.Search(RING, BOTH).solve([[0.6, 0.8], [0, -3], fr.Uniform("inner")])
    assert_allclose(passage.flux(5), [[1, 0], [0, 1], [1, 0]], atol=1e-12)
    assert not passage.mfpt.any() and not passage.survival(0.1).any()
    assert_allclose(fr.accumulate(passage, 1, 0.5).mean, [[2, 0], [0, 2], [2, 0]])


def test_results_are_copies_and_print_as_a_table():
    passage = fr.Search(fr.shell(1, 3, 1), BOTH).solve(1.5)
    passage.splitting[:] = 0
    assert_allclose(passage.splitting, [0.75, 0.25])
    assert all(word in str(passage) for word in ("inner", "outer", "0.75", "0.375"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"targets": ["iner"]}, "'iner'.*'inner'.*'outer'"),
        ({"targets": ["inner", "inner"]}, "twice"),
        ({"domain": "cell.msh"}, "fr.read"),
        (
            {"domain": RING.with_boundary("top", lambda x: x[1] > 0), "targets": ["top", "inner"]},
            "overlap",
        ),
        ({"diffusivity": -1}, "diffusivity"),
        ({"diffusivity": 0}, "diffusivity"),
        ({"diffusivity": np.inf}, "diffusivity"),
        ({"diffusivity": lambda x: x[0]}, r"diffusivity.* at .*\d"),
        ({"diffusivity": lambda x: np.where(x[1] > 2, np.nan, 1)}, r"diffusivity.*nan at .*\d"),
        ({"diffusivity": lambda x: x}, "diffusivity.*shape"),
        ({"diffusivity": {"nucleus": 1}}, "'nucleus'.*'domain'"),
        ({"domain": LAYERS, "targets": ["rim"], "diffusivity": {"rim": 1}}, "diffusivity.*core"),
        ({"domain": LAYERS, "targets": ["rim"], "diffusivity": {"rim": 1, "core": -2}}, "core"),
        ({"drift": [1, 2, 3]}, "drift"),
        ({"drift": [np.nan, 0]}, "drift"),
        ({"drift": lambda x: x[0]}, "drift.*shape"),
        ({"potential": np.nan}, "potential"),
        ({"reactivity": [2]}, "mapping"),
        ({"reactivity": {"inner": -1}}, "reactivity of 'inner'"),
        ({"reactivity": {"wall": 1}}, "'wall'"),
        ({"reactivity": {"inner": 0, "outer": 0}}, "never captured"),
        ({"resetting": -1}, "resetting"),
        ({"resetting": np.inf}, "resetting"),
    ],
)
def test_a_bad_search_is_refused(arguments, message):
    with pytest.raises(fr.InputError, match=message):
        fr.Search(**{"domain": RING, "targets": BOTH} | arguments)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"start": [0, 0]}, "outside"),
        ({"start": [3.001, 0]}, "outside"),
        ({"start": [[2, 0], [0, 0.999]]}, r"number 1\) is outside"),
        ({"start": [2, 0, 0]}, "shape"),
        ({"start": [np.nan, 2]}, "start"),
        ({"start": []}, "empty"),
        ({"start": fr.OnSphere(5)}, "outside|misses"),
        ({"start": fr.OnSphere(2, weight=lambda x: x[0])}, "weight"),
        ({"start": fr.Uniform("nucleus")}, "'nucleus'"),
        ({"start": fr.Node(1)}, "network"),
        ({"tol": 0}, "tol"),
        ({"tol": np.nan}, "tol"),
        ({"order": 0}, "order"),
        ({"order": 2.5}, "order"),
        ({"mesh_size": 1e-6}, "mesh_size"),
        ({"max_unknowns": -1}, "max_unknowns"),
    ],
)
def test_a_bad_solve_is_refused(arguments, message):
    with pytest.raises(fr.InputError, match=message):
        fr.Search(RING, BOTH).solve(**{"start": [2, 0]} | arguments)


@pytest.mark.parametrize("quantity", ["flux", "density", "survival", "moment"])
@pytest.mark.parametrize("argument", [-1, np.nan, "one"])
def test_a_bad_argument_is_refused(quantity, argument):
    passage = fr.Search(fr.shell(1, 3, 1), BOTH).solve(2)
    with pytest.raises(fr.InputError):
        getattr(passage, quantity)(argument)


def test_a_part_that_reaches_no_target_is_ignored_unless_the_start_is_there():
    graph = nx.Graph()
    graph.add_edges_from([("a", "b"), ("c", "d")], length=2)
    pair = fr.disk([0, 0], 1, "near") | fr.disk([5, 0], 1, "far")
    for search, good, time, stranded in (
        (fr.Search(fr.from_networkx(graph), ["a"]), fr.Node("b"), 2, fr.Node("c")),
        (fr.Search(pair, ["near"]), [0, 0], 0.25, [5, 0]),
    ):
        assert search.solve(good).mfpt == pytest.approx(time, rel=1e-3)
        for start in stranded, fr.Uniform():
            with pytest.raises(fr.InputError, match="can reach no target"):
                search.solve(start)
