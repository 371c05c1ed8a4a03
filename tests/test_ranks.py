"""The k-th of n searchers to be captured."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import REFERENCE
from scipy import stats

import fem_resacc as fr

RANKED = REFERENCE["shell dim=1 radii=1,3 r0=1.5 k-th of 10: splitting of inner, mfpt"]
LINE = fr.Search(fr.shell(1, 3, dim=1), ["inner", "outer"])


@pytest.mark.parametrize("k", [2, 5, 10])
@pytest.mark.parametrize("exact", [True, False])
def test_the_reference(k, exact):
    passage = fr.exact.shell(1, 3, 1.5, dim=1) if exact else LINE.solve(1.5, 1e-6)
    ranked = passage.fastest(10, k)
    assert_allclose([ranked.splitting[0], ranked.mfpt], RANKED[f"k={k}"], atol=1e-6, rtol=0)


@pytest.mark.parametrize(("n", "k"), [(2, 2), (1000, 3), (1000, 1000), (100_000, 50_000)])
def test_exponential_clocks_add_up_their_gaps(n, k):
    search = fr.Search(fr.shell(0, 1, dim=1), absorption={"a": 1.0, "b": 3.0})
    ranked = search.solve(0.5, 1e-4).fastest(n, k)
    mean = sum(1 / (4 * (n - j)) for j in range(k))
    assert ranked.mfpt == pytest.approx(mean, rel=1e-4)
    assert_allclose(ranked.splitting, [0.25, 0.75], atol=1e-4)
    pending = stats.binom.cdf(k - 1, n, -np.expm1(-4 * mean))
    assert_allclose(ranked.survival([0, mean]), [1, pending], atol=1e-4)


def test_all_ranks_together_are_all_the_searchers():
    passage = fr.exact.shell(1, 3, [1, 1.5, 2.2])
    ranks = [passage.fastest(3, k) for k in (1, 2, 3)]
    assert_allclose(sum(each.mfpt for each in ranks), 3 * passage.mfpt, rtol=1e-7)
    assert_allclose(sum(each.splitting for each in ranks), 3 * passage.splitting, atol=1e-7)
    assert ranks[1].error.survival([0.1, 1]).shape == (2, 3) and "Capture 2 of 3" in repr(ranks[1])


@pytest.mark.parametrize(("n", "k"), [(10, 5), (10, 10), (200, 200)])
def test_too_many_may_escape(n, k):
    passage = fr.exact.cayley_tree(3, [0.5, 4])
    ranked, chance = passage.fastest(n, k), stats.binom.sf(k - 1, n, passage.splitting)
    assert_allclose(ranked.splitting, chance, atol=1e-8)
    assert np.isinf(ranked.mfpt).all()


def test_only_a_later_capture_means_its_rank():
    passage = fr.exact.shell(1, 3, 1.5)
    assert passage.fastest(5, 1).__meaning__().given == {"searchers": 5}
    assert passage.fastest(5, 2).__meaning__().given == {"searchers": 5, "k": 2}


@pytest.mark.parametrize("k", [0, 4, 1.5])
def test_refusals(k):
    with pytest.raises(fr.InputError, match="k "):
        fr.exact.shell(1, 3, 1.5).fastest(3, k)
