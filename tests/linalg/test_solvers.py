"""Every linear solver gives SciPy's answer, and the reduced model that of a solve at each s."""

from functools import cache

import numpy as np
import pytest
from discrete import discretise, grid, slab
from numpy.testing import assert_allclose
from scipy.sparse import eye_array
from scipy.sparse.linalg import splu

import fem_resacc as fr
from fem_resacc.fem.hierarchy import Hierarchy
from fem_resacc.laplace.inversion import invert
from fem_resacc.laplace.reduced import ReducedLaw
from fem_resacc.laplace.steady import Steady
from fem_resacc.linalg import iterative
from fem_resacc.linalg.direct import SuperLU
from fem_resacc.linalg.dissection import Dissection, bisect_cells
from fem_resacc.linalg.frontal import Frontal
from fem_resacc.linalg.solvers import Method

BOTH = ["inner", "outer"]


@cache
def cube(speed):
    points, cells = grid(3, 4)
    # A flat first layer of cells, which the iterative solver treats apart.
    points[points[:, 0] == 0.25, 0] = 0.01
    return discretise(slab(points, cells), BOTH, 3, drift=[speed, speed / 2, 0])


def frontal(space, matrix, symmetric):
    parts = bisect_cells(space.topology.ids[-2])
    return Frontal(matrix, symmetric, Dissection(space.dofs, space.free, parts))


def krylov(space, matrix, symmetric):
    return iterative.Iterative(matrix, symmetric, Hierarchy(space), 1e-12)


def superlu(space, matrix, symmetric):
    return SuperLU(matrix.sparse, symmetric)


@pytest.mark.parametrize("make", [superlu, frontal, krylov])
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


def test_multigrid_can_stand_in_for_the_coarse_solve(monkeypatch):
    monkeypatch.setattr(iterative, "_LARGEST_DIRECT", 10)
    space, system = cube(0)
    assert_allclose(
        krylov(space, system.stiffness, True).solve(system.load.toarray()).sum(0), 1, atol=1e-9
    )


def test_too_little_memory_for_factors_leads_to_iteration():
    space, system = discretise(slab(*grid(3, 4)), BOTH, 4)
    assert Method(space, system, 1e-3, spare_memory=1e5).iterates
    assert not Method(space, system, 1e-3, spare_memory=1e9).iterates


@pytest.mark.parametrize("rates", [[1e-7], [3.0], [2 + 3j], [0.5, 40.0]])
def test_iteration_gives_the_transforms_that_factors_give(rates):
    space, system = discretise(slab(*grid(3, 4)), BOTH, 4)
    starts = eye_array(space.size, format="csr")[np.arange(0, space.free, 97)]
    iterated, factorised = (
        ReducedLaw(Steady(system, Method(space, system, 1e-6, memory), 1e-8), starts, 1e-8)
        for memory in (1e5, 1e9)
    )
    rates = np.array(rates)
    assert_allclose(iterated.transforms(rates), factorised.transforms(rates), atol=1e-8)


@pytest.mark.parametrize("drift", [None, [3.0, -1.0]])
def test_the_reduced_model_equals_a_direct_solve_at_each_s(drift):
    space, system = discretise(fr.shell(1, 3, 2), BOTH, 3, drift=drift, reactivity={"outer": 4})
    starts = eye_array(space.size, format="csr")[np.arange(0, space.free, 7)]
    law = ReducedLaw(Steady(system, Method(space, system, 1e-9, 1e9), 1e-11), starts, 1e-11)
    lift = np.hstack([np.zeros_like(system.load.toarray()), system.fixed.toarray()])
    rates = np.r_[0, np.geomspace(1e-6, 1e5, 23), 2 + 30j, 5j]
    for s, found in zip(rates, law.transforms(rates).flux):
        matrix = (system.stiffness.sparse + s * system.mass.sparse).tocsc()
        direct = splu(matrix).solve((system.load.toarray() - s * system.mass.times(lift)).T)
        assert_allclose(found, direct[::7], atol=1e-9)


@pytest.mark.parametrize("t", [1e-3, 0.3, 1.0, 1.02, 40.0])
@pytest.mark.parametrize("peclet", [1, 1000])
def test_inversion_resolves_a_travelling_pulse(t, peclet):
    def transform(s):
        return np.exp(-2 * s / (1 + np.sqrt(1 + 4 * s / peclet)))

    density, settled = invert(transform, t, 23.0)
    exact = np.sqrt(peclet / (4 * np.pi * t**3)) * np.exp(-peclet * (1 - t) ** 2 / (4 * t))
    assert settled
    assert density == pytest.approx(exact, abs=1e-8 / t)
