"""Every linear solver gives SciPy's answer."""

import sys
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
from discrete import discretise, grid, slab
from numpy.testing import assert_allclose

import fem_resacc as fr
from fem_resacc.fem.hierarchy import Hierarchy, cell_graph
from fem_resacc.linalg import iterative, partition
from fem_resacc.linalg.cell_matrix import CellMatrix
from fem_resacc.linalg.choice import SolverChoice
from fem_resacc.linalg.condensation import Condensed
from fem_resacc.linalg.correction import Corrected
from fem_resacc.linalg.costs import CostModel
from fem_resacc.linalg.direct import SuperLU
from fem_resacc.linalg.dissection import Dissection
from fem_resacc.linalg.frontal import Frontal
from fem_resacc.linalg.tiers import Tiers

BOTH = ["inner", "outer"]


@cache
def cube(speed):
    points, cells = grid(3, 4)
    # A flat first layer of cells, which the iterative solver treats apart.
    points[points[:, 0] == 0.25, 0] = 0.01
    return discretise(slab(points, cells), BOTH, 3, drift=[speed, speed / 2, 0])


def structure(space):
    return Hierarchy(space, cell_graph(space.topology))


def frontal(space, matrix, symmetric, single=False):
    parts = cell_graph(space.topology).parts
    return Frontal(matrix, symmetric, Dissection(space.blocks[0].dofs, space.free, parts), single)


def corrected(space, matrix, symmetric, fallback=pytest.fail):
    return Corrected(matrix, lambda: frontal(space, matrix, symmetric, True), fallback, 1e-10)


def condensed(space, matrix, symmetric):
    own = structure(space)
    tiers = Tiers(matrix.dofs, matrix.free, own.graph.parts[own.hosts], own.cells, own.inner)
    return Condensed(matrix, symmetric, tiers)


def krylov(space, matrix, symmetric):
    return iterative.Iterative(matrix, symmetric, structure(space), 1e-12)


def superlu(space, matrix, symmetric):
    return SuperLU(matrix.sparse, symmetric)


@pytest.mark.parametrize("make", [superlu, frontal, corrected, condensed, krylov])
@pytest.mark.parametrize("speed", [0, 8])
@pytest.mark.parametrize("transposed", [False, True])
@pytest.mark.parametrize("count", [1, 3])
def test_solvers_solve(make, speed, transposed, count):
    space, system = cube(speed)
    matrix = system.stiffness.plus(2.0, system.mass)
    wanted = np.random.default_rng(0).normal(size=(count, space.free))
    rows = wanted @ (matrix.sparse if transposed else matrix.sparse.T)
    found = make(space, matrix, system.symmetric).solve(rows, transposed)
    assert_allclose(found, wanted, atol=1e-8)


@pytest.mark.parametrize("speed", [0, 8])
@pytest.mark.parametrize("transposed", [False, True])
@pytest.mark.parametrize("order", [1, 2, 3, 8])
def test_condensation_solves_with_a_wall(speed, transposed, order):
    cell = fr.disk([0, 0], 2, "cell") | fr.disk([0.3, 0], 1, "core")
    physics = {"drift": [speed, 0], "permeability": {("cell", "core"): 2.0}}
    space, system = discretise(cell, ["cell"], order, **physics)
    matrix = system.stiffness
    wanted = np.random.default_rng(0).normal(size=(2, space.free))
    rows = wanted @ (matrix.sparse if transposed else matrix.sparse.T)
    solver = condensed(space, matrix, system.symmetric)
    assert_allclose(solver.solve(rows, transposed), wanted, atol=1e-7)


@pytest.mark.parametrize("unit", [1e-60, 1e60])
def test_single_precision_copes_with_any_units(unit):
    space, system = cube(0)
    matrix = CellMatrix(space.blocks[0].dofs, unit * system.stiffness.local[:], space.free)
    found = corrected(space, matrix, True).solve(unit * system.load.toarray())
    assert_allclose(found.sum(0), 1, atol=1e-9)


@pytest.mark.parametrize("reactivity", [1e-4, 1e-6, 1e-8])
def test_single_precision_copes_with_a_slow_leak(reactivity):
    space, system = discretise(slab(*grid(3, 4)), ["inner"], 3, reactivity={"inner": reactivity})
    matrix = system.stiffness
    solver = corrected(space, matrix, True, lambda: frontal(space, matrix, True))
    assert_allclose(solver.solve(system.load.toarray()), 1, atol=1e-12 / reactivity)


def test_useless_factors_give_way():
    space, system = cube(0)
    matrix, useless = system.stiffness, SimpleNamespace(solve=lambda rows, transposed: rows)
    solver = Corrected(matrix, lambda: useless, lambda: frontal(space, matrix, True), 1e-10)
    assert_allclose(solver.solve(system.load.toarray()).sum(0), 1, atol=1e-9)


def test_multigrid_can_stand_in_for_the_coarse_solve(monkeypatch):
    monkeypatch.setattr(iterative, "COSTS", CostModel(largest_coarse_factor=10))
    space, system = cube(0)
    assert_allclose(
        krylov(space, system.stiffness, True).solve(system.load.toarray()).sum(0), 1, atol=1e-9
    )


def test_less_memory_leads_to_single_precision_and_then_to_iteration():
    space, system = discretise(slab(*grid(3, 4)), BOTH, 4)
    entries = Dissection(space.blocks[0].dofs, space.free, cell_graph(space.topology).parts).entries
    for bytes_each, kind in (100, Frontal), (8, Corrected), (3, iterative.Iterative):
        choice = SolverChoice(system, structure(space), 2, 1e-6, bytes_each * entries)
        assert isinstance(choice(system.stiffness, True), kind)


@pytest.mark.parametrize("make", [frontal, krylov])
def test_solvers_work_without_metis_and_multigrid(make, monkeypatch):
    for module in partition, iterative:
        monkeypatch.setattr(module, "find_spec", lambda name: None)
    for name in "pymetis", "pyamg":
        monkeypatch.setitem(sys.modules, name, None)
    monkeypatch.setattr(iterative, "COSTS", CostModel((0, 0, 0), largest_coarse_factor=10))
    space, system = cube(0)
    found = make(space, system.stiffness, True).solve(system.load.toarray())
    assert_allclose(found.sum(0), 1, atol=1e-9)


def test_planes_cut_a_cube_about_as_well_as_metis(monkeypatch):
    def operations():
        return Dissection(
            space.blocks[0].dofs, space.free, cell_graph(space.topology).parts
        ).operations

    space, _ = discretise(slab(*grid(3, 6)), BOTH, 2)
    with_metis = operations()
    monkeypatch.setattr(partition, "find_spec", lambda name: None)
    assert operations() < 2 * with_metis
