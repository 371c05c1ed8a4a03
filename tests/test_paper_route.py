"""The paper's domains go through pygmsh and scikit-fem, and meet their closed forms."""

import subprocess
import sys
from collections import Counter
from pathlib import Path

import gmsh
import networkx as nx
import numpy as np
import pygmsh
import pytest
import skfem
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import fem_resacc as fr
from cases.paper.finite_elements import sine_weight
from fem_resacc.fem import kernels
from fem_resacc.meshing import canonical

ROOT = Path(__file__).parents[1]
SPHERES, SIDES, RATES = ["inner", "outer"], ["lower", "upper"], [0.1, 1, 10]
LENGTHS = 1 / 3, 2 / 3, 1
ARC = fr.OnSphere(1, weight=sine_weight(np.pi / 3))


def branch(domain, drift=2):
    return fr.Search(domain, ["target"], drift={"backbone": drift})


def paper():
    """The search, its start and the closed form. Made anew, as a domain keeps its mesh."""
    return {
        "interval": (fr.Search(fr.shell(1, 3, 1), SPHERES), 1.5, fr.exact.shell(1, 3, 1.5, 1)),
        "annulus": (
            fr.Search(fr.shell(1, 3, 2), SPHERES),
            [0.9, 1.2],
            fr.exact.shell(1, 3, 1.5, 2),
        ),
        "shell": (fr.Search(fr.shell(1, 3), SPHERES), [0.5, 1, 1], fr.exact.shell(1, 3, 1.5)),
        "wedge": (fr.Search(fr.wedge(np.pi / 3), SIDES), ARC, fr.exact.wedge(np.pi / 3, 1)),
        "sector": (
            fr.Search(fr.wedge(np.pi / 3, 10), SIDES),
            ARC,
            fr.exact.wedge(np.pi / 3, 1, 10),
        ),
        "side branch": (
            branch(fr.side_branch(*LENGTHS)),
            fr.Node("source"),
            fr.exact.side_branch(*LENGTHS, 2),
        ),
        "tree": (
            fr.Search(fr.cayley_tree(3), ["root"], drift=-2),
            0.5,
            fr.exact.cayley_tree(3, 0.5, -2),
        ),
    }


@pytest.fixture
def calls(monkeypatch):
    """Counts what the libraries themselves are asked to do, whatever `diagnostics` says."""
    counts = Counter()

    def count(owner, name, label):
        original = getattr(owner, name)

        def counted(*arguments, **keywords):
            counts[label] += 1
            return original(*arguments, **keywords)

        monkeypatch.setattr(owner, name, counted)

    canonical.rings_mesh.cache_clear()
    count(pygmsh.geo.Geometry, "generate_mesh", "pygmsh")
    count(pygmsh.occ.Geometry, "add_ball", "pygmsh ball")
    count(skfem.BilinearForm, "elemental", "scikit-fem")
    count(kernels, "integrate", "kernels")
    return counts


def assert_meets(passage, exact, tol):
    assert_allclose(passage.splitting, exact.splitting, rtol=0, atol=tol)
    assert_allclose(passage.mfpt, exact.mfpt, rtol=tol)
    assert_allclose(passage.flux(RATES), exact.flux(RATES), rtol=0, atol=tol)


@pytest.mark.parametrize("name", list(paper()))
def test_by_default_pygmsh_meshes_and_scikit_fem_assembles(name, calls):
    search, start, exact = paper()[name]
    passage = search.solve(start, 1e-6)
    assert_meets(passage, exact, 1e-6)
    assert set(calls) == {"pygmsh", "scikit-fem"}
    assert (passage.diagnostics.mesher, passage.diagnostics.assembler) == (
        "Gmsh through pygmsh",
        "scikit-fem",
    )
    assert "pygmsh" in repr(passage.diagnostics) and "scikit-fem" in repr(passage.diagnostics)


@pytest.mark.parametrize("name", list(paper()))
def test_the_fast_path_is_explicit(name, calls):
    search, start, exact = paper()[name]
    passage = search.solve(start, 1e-6, assembler="kernels")
    assert_meets(passage, exact, 1e-6)
    assert "scikit-fem" not in calls
    assert passage.diagnostics.assembler == ("exact edges" if name == "side branch" else "kernels")


@pytest.mark.parametrize("unit", [1e-6, 1e4])
def test_the_shell_in_space_is_meshed_through_pygmsh_too(unit, calls):
    search = fr.Search(fr.shell(unit, 3 * unit), SPHERES, unit**2)
    passage = search.solve([0, 1.5 * unit, 0], symmetry=False)
    assert_allclose(passage.splitting, [0.5, 0.5], rtol=0, atol=1e-3)
    assert_allclose(passage.mfpt, fr.exact.shell(1, 3, 1.5).mfpt, rtol=1e-3)
    assert calls["pygmsh ball"] and passage.diagnostics.mesher == "Gmsh through pygmsh"
    with pytest.raises(fr.InputError, match="too small to be meshed in 3D"):
        fr.Search(fr.shell(1e-8 * unit, unit), SPHERES).solve([unit / 2, 0, 0], symmetry=False)


@pytest.mark.parametrize("name", ["annulus", "sector", "side branch"])
def test_a_convergence_study_takes_the_route_too(name, calls):
    search, start, exact = paper()[name]
    fr.convergence(search, start, [1, 0.5], orders=2, exact=exact)
    assert set(calls) == {"pygmsh", "scikit-fem"}


def test_a_finite_tree_takes_it_and_any_other_network_on_request(calls):
    """Gambler's ruin: the generations' resistances are 1, 1/2 and 1/4."""
    lumped = fr.Search(fr.cayley_tree(3, generations=3), ["root", "tips"]).solve(fr.Node(1))
    assert lumped.splitting == pytest.approx([3 / 7, 4 / 7], abs=1e-9)
    assert set(calls) == {"pygmsh", "scikit-fem"}

    # From a point of a loop of length 5, with a loop of length 2 at the target.
    graph = nx.MultiGraph([(0, 1, {"length": 1}), (1, 0, {"length": 4}), (0, 0, {"length": 2})])
    search = fr.Search(fr.from_networkx(graph), [0])
    calls.clear()
    assert search.solve(fr.Node(1)).diagnostics.assembler == "exact edges" and not calls
    assert search.solve(fr.Node(1), assembler="scikit-fem").mfpt == pytest.approx(1 * 4 / 2)
    assert set(calls) == {"pygmsh", "scikit-fem"}


def test_other_shapes_are_assembled_by_the_kernels(calls):
    passage = fr.Search(fr.disk([0, 0], 1), ["disk"]).solve([0, 0])
    assert set(calls) == {"kernels"} and passage.diagnostics.assembler == "kernels"


def test_exact_edges_answer_where_the_elements_are_singular():
    search, exact = branch(fr.side_branch(*LENGTHS), -60), fr.exact.side_branch(*LENGTHS, -60)
    passage = search.solve(fr.Node("source"), 1e-6)
    assert_meets(passage, exact, 1e-6)
    assert passage.diagnostics.assembler == "scikit-fem and exact edges"
    with pytest.warns(fr.AccuracyWarning):
        search.solve(fr.Node("source"), 1e-6, assembler="scikit-fem")


@settings(max_examples=12)
@given(st.sampled_from([2, 3]), st.floats(-9, 6), st.floats(-9, 4), st.floats(0.05, 0.95))
def test_shells_of_any_size_and_proportion(dim, size, proportion, place):
    """The inner radius is from 1e-9 to 1 − 1e-4 of the outer."""
    outer = 10**size
    inner = outer / (1 + 10**-proportion)
    radius = inner * (outer / inner) ** place
    passage = fr.Search(fr.shell(inner, outer, dim), SPHERES).solve(np.full(dim, radius / dim**0.5))
    exact = fr.exact.shell(inner, outer, radius, dim)
    assert_allclose(passage.splitting, exact.splitting, rtol=0, atol=1e-3)
    assert_allclose(passage.mfpt, exact.mfpt, rtol=1e-3)


@pytest.mark.parametrize(("angle", "radius"), [(0.02, 2), (2 * np.pi, 3), (1.0, 1e30)])
def test_narrow_slit_and_huge_wedges(angle, radius):
    start = fr.OnSphere(1, weight=sine_weight(angle))
    passage = fr.Search(fr.wedge(angle, radius), SIDES).solve(start, 1e-4)
    assert_allclose(passage.mfpt, fr.exact.wedge(angle, 1, radius).mfpt, rtol=1e-4)


def test_the_users_own_gmsh_model_is_left_alone(calls):
    with pygmsh.geo.Geometry() as geometry:
        geometry.add_rectangle(0, 1, 0, 1, 0, mesh_size=0.5)
        before = len(geometry.generate_mesh(2).points)
        search, start, exact = paper()["annulus"]
        assert_meets(search.solve(start, 1e-4), exact, 1e-4)
        assert calls["pygmsh"] > 1 and len(gmsh.model.mesh.getNodes()[0]) == before


def test_without_gmsh_they_all_still_run():
    program = """
import sys
sys.modules["gmsh"] = sys.modules["pygmsh"] = None
import numpy as np, fem_resacc as fr
for domain, targets, start, exact in [
    (fr.shell(1, 3, 1), ["inner", "outer"], 2, fr.exact.shell(1, 3, 2, 1)),
    (fr.shell(1, 3, 2), ["inner", "outer"], [2, 0], fr.exact.shell(1, 3, 2, 2)),
    (fr.shell(1, 3), ["inner", "outer"], [2, 0, 0], fr.exact.shell(1, 3, 2)),
    (fr.wedge(1), ["lower", "upper"], [np.cos(0.5), np.sin(0.5)], None),
    (fr.side_branch(1, 2, 3), "target", fr.Node("source"), fr.exact.side_branch(1, 2, 3)),
    (fr.cayley_tree(2, generations=1), "root", 1.0, None),
]:
    passage = fr.Search(domain, targets).solve(start, 1e-5)
    time = exact.mfpt if exact else (1 / np.cos(1) - 1) / 4 if domain.dim == 2 else 0.5
    print(abs(passage.mfpt / time - 1) < 1e-5, "gmsh" in passage.diagnostics.mesher.lower())
"""
    output = subprocess.check_output([sys.executable, "-c", program], cwd=ROOT, text=True)
    assert output.splitlines() == ["True False"] * 6


@pytest.mark.parametrize("remade", [False, True])
def test_the_mesh_files_meet_their_closed_forms(remade, tmp_path):
    folder = tmp_path if remade else ROOT / "meshes"
    if remade:
        subprocess.run([sys.executable, ROOT / "meshes/paper.py", folder], check=True)
    wedge = fr.Search(fr.read(folder / "wedge.msh"), SIDES)
    assert_meets(wedge.solve(ARC, 1e-5), paper()["sector"][2], 1e-5)
    network = branch(fr.read(folder / "side_branch.msh"))
    assert_meets(network.solve(fr.Node("source"), 1e-8), paper()["side branch"][2], 1e-8)
    # Its second-order facets are within 1e-3 of the spheres.
    shell = fr.Search(fr.read(folder / "shell.msh"), SPHERES).solve([0.5, 1, 1], 2e-3)
    assert_meets(shell, paper()["shell"][2], 3e-3)


def test_exact_edges_answer_where_the_time_course_is_too_noisy_for_many_searchers():
    search = fr.Search(fr.side_branch(1, 1, 1), ["target"], drift={"backbone": 50})
    passage = search.solve(fr.Node("source"))
    with pytest.warns(fr.AccuracyWarning, match="e-05"):
        expected = fr.exact.side_branch(1, 1, 1, drift=50).fastest(10**6).mfpt
    assert passage.fastest(10**6).mfpt == pytest.approx(expected, rel=1e-3)


def test_a_shell_too_thin_for_its_own_shape_is_built():
    assert fr.shell(1, 1 + 1e-9, dim=2).measure == pytest.approx(2e-9 * np.pi)
