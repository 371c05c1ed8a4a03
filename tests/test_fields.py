"""Maps over all starting positions."""

import pickle

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose

import fem_resacc as fr
from fem_resacc.laplace.transposed import Transposed


@pytest.mark.parametrize(("dim", "tol"), [(1, 1e-7), (2, 1e-3)])
@pytest.mark.parametrize("resetting", [0, 1])
def test_maps_equal_the_closed_form_at_every_point(dim, tol, resetting):
    search = fr.Search(fr.shell(1, 3, dim), ["inner", "outer"], resetting=resetting)
    passage = search.solve([2, 0][:dim], tol)
    for quantity, target in ("splitting", 1), ("mfpt", None), ("mean", 0), ("fano", 0):

        def result(passage, accumulates=quantity in ("mean", "fano")):
            return fr.accumulate(passage, 1.0, 0.1) if accumulates else passage

        name = None if target is None else passage.targets[target]
        field = fr.field(result(passage), quantity, name)
        some = np.linspace(0, len(field.points) - 1, 40).astype(int)
        radii = np.linalg.norm(field.points[some], axis=1).clip(1, 3)
        exact = getattr(result(fr.exact.shell(1, 3, radii, dim, resetting=resetting)), quantity)
        exact = exact if target is None else exact[:, target]
        assert_allclose(field.values[some], exact, rtol=0, atol=tol * field.values.max())
        assert field.error.shape == field.values.shape


def test_a_map_beside_a_window():
    """Caginalp and Chen's closed form."""
    cell = fr.disk([0, 0], 1).with_patch("pore", fr.disk([1, 0], 2 * np.sin(0.05)))
    times = fr.field(fr.Search(cell, ["pore"]).solve([0, 0]), "mfpt")

    def true(points):
        z = points @ [1, 1j]
        root = np.sqrt(1 - z * np.exp(0.1j)) * np.sqrt(1 - z * np.exp(-0.1j))
        return (1 - abs(z) ** 2) / 4 + np.log(abs(1 - z + root) / (2 * np.sin(0.05)))

    largest, cells = times.values.max(), times.cells
    assert_allclose(times.values, true(times.points), atol=1e-3 * largest)
    between = true(times.points[cells].mean(1))
    assert_allclose(times.values[cells].mean(1), between, atol=1e-2 * largest)


def test_a_map_that_cannot_be_refined_warns():
    cell = fr.disk([0, 0], 1).with_patch("pore", fr.disk([1, 0], 0.1))
    with pytest.warns(fr.AccuracyWarning) as caught:
        fr.field(fr.Search(cell, ["pore"]).solve([0, 0], order=2, mesh_size=0.3), "mfpt")
    assert any("the map of mfpt" in str(each.message) for each in caught)


def test_other_targets_are_merged_by_their_delays(monkeypatch):
    star = nx.star_graph(30)
    nx.set_edge_attributes(star, 1.0, "length")
    tips = list(range(1, 31))
    passage = fr.Search(fr.from_networkx(star), tips).solve(fr.Node(0))
    columns, solve = [], Transposed._solve_static

    def counted(model, aim):
        columns.append(model.system.load.shape[0])
        return solve(model, aim)

    monkeypatch.setattr(Transposed, "_solve_static", counted)
    stock = fr.accumulate(passage, 1.0, {tip: 1 + tip % 2 for tip in tips})
    means = fr.field(stock, "mean", 8)
    assert set(columns) == {3}
    # The centre is the one point that all edges share.
    centre = np.bincount(means.cells.ravel()).argmax()
    assert means.values[centre] == pytest.approx(1 / 30 / (0.5 + 1.5), rel=1e-6)


@pytest.mark.parametrize("symmetry", [True, pytest.param(False, marks=pytest.mark.study)])
def test_a_map_of_open_space_shows_the_neighbourhood(symmetry):
    search = fr.Search(fr.outside(fr.ball([0, 0, 0], 1)), ["ball"])
    chance = fr.field(search.solve([2, 0, 0], 1e-2, symmetry=symmetry), "splitting")
    radii = np.linalg.norm(chance.points, axis=1)
    assert_allclose(chance.values, 1 / radii, atol=1e-2)
    assert 2 < radii.max() < 5
    assert chance.measures.sum() == pytest.approx(4.19 * (radii.max() ** 3 - 1), rel=2e-2)


def test_a_map_pickles_and_has_labelled_axes():
    search = fr.Search(fr.shell(0, 2, 1), ["inner"], diffusivity=lambda x: 1 + 0 * x[0])
    table = pickle.loads(pickle.dumps(fr.field(search.solve(1), "mfpt"))).to_xarray()
    assert_allclose(table["value"], table.x * (4 - table.x) / 2, atol=1e-9)


def test_a_map_on_a_network():
    passage = fr.Search(fr.side_branch(1, 2, 3), ["source", "target"]).solve(fr.Node("tip"))
    field = fr.field(passage, "splitting", "target")
    assert_allclose(field.values, field.points[:, 0] / 3, atol=1e-9)


def test_a_map_needs_a_quantity_a_target_and_a_mesh():
    passage = fr.Search(fr.shell(1, 3, 1), ["inner", "outer"]).solve(2)
    for arguments, message in (
        ((passage, "colour"), "colour"),
        ((passage, "splitting"), "target"),
        ((passage, "fano", "inner"), "accumulate"),
        ((fr.exact.shell(1, 3, 2), "mfpt"), "closed form has no mesh"),
    ):
        with pytest.raises(fr.InputError, match=message):
            fr.field(*arguments)
