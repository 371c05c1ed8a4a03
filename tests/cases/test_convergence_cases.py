"""The convergence studies show the rates that theory predicts."""

import networkx
import numpy as np
import pytest
from numpy.testing import assert_allclose

import fem_resacc as fr
from cases.convergence import network, shell, wedge
from cases.convergence.report import report

ORDERS = np.array([1, 2, 3])
# Gmsh's meshes are not nested and these are coarse, so fitted rates scatter by some percent.
SCATTER = 0.1


@pytest.mark.parametrize("dim", [1, 2])
def test_point_starts_gain_one_power_per_order(dim):
    assert_allclose(shell.typical_rates(shell.from_points(dim)), ORDERS + 1, rtol=SCATTER)


@pytest.mark.parametrize(("dim", "orders"), [(1, ORDERS), (2, ORDERS), (3, ORDERS[:1])])
def test_a_uniform_start_gains_two(dim, orders, monkeypatch):
    monkeypatch.setitem(shell.SIZES, 3, shell.SIZES[3][::3])
    assert_allclose(shell.from_everywhere(dim, orders).fitted_rates, 2 * orders, rtol=SCATTER)


@pytest.mark.parametrize("drift", [0, 2])
def test_a_node_of_a_network_gains_two(drift):
    assert_allclose(network.side_branch(drift).rates[:, 1], 2 * ORDERS, atol=0.1)


def test_a_narrow_wedge_is_limited_only_by_the_right_angles_at_its_arc():
    study = wedge.by_mesh(np.pi / 3, [1 / 8, 1 / 16, 1 / 32])
    assert_allclose(study.fitted_rates, [2, 4, 4], rtol=SCATTER)


def test_a_reentrant_apex_holds_every_order_to_twice_its_exponent():
    rates = wedge.by_mesh(3 * np.pi / 2, [1 / 8, 1 / 16]).fitted_rates
    assert_allclose(rates[1:], 4 / 3, rtol=0.05)
    # At order 1 the smooth part's h² still shows on these meshes.
    assert 4 / 3 < rates[0] < 1.8


def test_a_cut_costs_a_power_in_the_time_and_an_exponential_in_the_flux():
    nu = 4
    times, fluxes = wedge.by_radius(np.pi / nu)
    assert_allclose(times, 2 / nu * wedge.RADII ** (2 - nu) / (nu**2 - 4), rtol=1e-5)
    assert (fluxes < np.exp(-wedge.RADII)).all() and fluxes[0] > 1e-3


@pytest.mark.parametrize(("z", "drift"), [(3, 0.0), (3, -1.5), (4, 0.8)])
def test_an_explicit_tree_equals_its_lumped_line(z, drift):
    generations = 4
    tree = networkx.balanced_tree(z - 1, generations - 1, networkx.DiGraph)
    tree.add_edge("root", 0)
    networkx.set_edge_attributes(tree, 1.0, "length")
    tips = [node for node, children in tree.out_degree if not children]
    explicit = fr.Search(fr.from_networkx(tree), ["root", *tips], drift=drift)
    lumped = fr.Search(fr.cayley_tree(z, generations=generations), ["root", "tips"], drift=drift)
    one = explicit.solve([fr.OnEdge(("root", 0), 0.5), fr.Node(1)], tol=1e-9)
    other = lumped.solve([0.5, 2.0], tol=1e-9)
    flux = one.flux([0, 1, 10])
    summed = np.stack([flux[..., 0], flux[..., 1:].sum(-1)], axis=-1)
    assert_allclose(summed, other.flux([0, 1, 10]), rtol=0, atol=2e-9)
    assert_allclose(one.mfpt, other.mfpt, rtol=2e-9)


def test_the_report_prints_and_draws(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    report({"Branch": network.side_branch(0)}, "branch")
    assert "Branch: fitted rates" in capsys.readouterr().out
    assert (tmp_path / "output/convergence/branch.png").read_bytes().startswith(b"\x89PNG")
