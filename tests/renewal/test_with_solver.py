"""Every statistic meets `tol` when the passage comes from finite elements."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fem_resacc as fr

WALLS = ["inner", "outer"]


@pytest.mark.parametrize(("dim", "tol"), [(1, 1e-8), (2, 1e-5)])
def test_shell(dim, tol):
    radii, delay = np.array([1.2, 2.5]), {"inner": 0.1, "outer": fr.Gamma(0.3, 2)}
    solved = fr.Search(fr.shell(1, 3, dim), WALLS).solve(np.outer(radii, np.eye(dim)[0]), tol)
    passages = solved, fr.exact.shell(1, 3, radii, dim)
    found, expected = (fr.accumulate(each, [1e-12, 1e-3, 1, 30], delay) for each in passages)
    assert_allclose(found.fano, expected.fano, rtol=tol)
    assert_allclose(found.cv, expected.cv, rtol=tol)
    total = expected.variance.sum(-1)[..., None, None]
    assert_allclose(found.covariance / total, expected.covariance / total, atol=tol, rtol=0)
    found, expected = (fr.accumulate(each, [0.01, 1], delay) for each in passages)
    found, n = pickle.loads(pickle.dumps(found)), range(500)
    assert_allclose(found.pmf("inner", n), expected.pmf("inner", n), atol=tol, rtol=0)


def test_distribution_of_a_nearly_regular_search():
    search = fr.Search(fr.side_branch(0.5, 0.5, 0), "target", drift={"backbone": 1000})
    passages = search.solve(fr.Node("source"), 1e-6), fr.exact.side_branch(0.5, 0.5, 0, 1000)
    found, expected = (fr.accumulate(each, [5, 500]).pmf("target", range(300)) for each in passages)
    assert_allclose(found, expected, atol=1e-6, rtol=0)
