"""Large 3D systems are iterated until the starts' values settle, and factorised if that pays."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fem_resacc as fr
from fem_resacc.adaptive import task
from fem_resacc.linalg.costs import COSTS

SLAB = (
    fr.box([0, 0, 0], [2, 1, 0.7])
    .with_boundary("near", lambda x: x[0] < 1e-9)
    .with_boundary("far", lambda x: x[0] > 2 - 1e-9)
)
STARTS = [[0.3, 0.4, 0.2], [1.5, 0.9, 0.6]]


@pytest.fixture(autouse=True)
def _every_system_is_large(monkeypatch):
    monkeypatch.setattr(task, "COSTS", replace(COSTS, iterates_from=0))


def solvers(passage):
    return [step.solver.split(",")[0] for step in passage.diagnostics]


@pytest.mark.parametrize("start", [STARTS, STARTS[0]], ids=["transposed", "forward"])
@pytest.mark.parametrize("physics", [{}, {"resetting": 2.0, "reactivity": {"far": 3.0}}])
def test_every_reading_meets_the_tolerance(start, physics):
    passage = fr.Search(SLAB, ["near", "far"], **physics).solve(start, mesh_size=0.4)
    passage = pickle.loads(pickle.dumps(passage))
    line = physics | ({"reactivity": {"outer": 3.0}} if physics else {})
    exact = fr.exact.shell(0, 2, np.array(start)[..., 0], dim=1, **line)
    assert_allclose(passage.splitting, exact.splitting, atol=1e-3)
    assert_allclose(passage.conditional_mfpt, exact.conditional_mfpt, 1e-3)
    for rates in 0.1, 4.0, np.geomspace(0.01, 10, 20):
        assert_allclose(fr.accumulate(passage, rates).fano, fr.accumulate(exact, rates).fano, 1e-3)
    assert_allclose(passage.survival([0.1, 1]), exact.survival([0.1, 1]), atol=1e-3)


def test_one_solve_is_iterated_and_a_time_course_factorised():
    passage = fr.Search(SLAB, ["near"]).solve(fr.Uniform(), 1e-2, mesh_size=0.3)
    assert abs(passage.mfpt - 4 / 3) <= passage.error.mfpt
    assert set(solvers(passage)) == {"iterative"}
    passage.survival(1.0)
    assert solvers(passage)[-1] == "multifrontal"


def test_a_potential_is_factorised_at_once():
    passage = fr.Search(SLAB, ["near"], potential=lambda x: x[0]).solve(fr.Uniform(), 1e-2)
    assert "iterative" not in solvers(passage)
