"""The cells' shares of the error."""

import numpy as np
from numpy.testing import assert_allclose

import fem_resacc as fr


def test_a_deep_well_needs_no_more_unknowns_than_a_shallow_one():
    cell = fr.ball([0, 0, 0], 1, "cell") | fr.ball([0, 0, 0], 0.5, "well")
    shallow, deep = (
        fr.Search(cell, ["cell"], potential={"well": -depth}).solve([0.1, 0, 0])
        for depth in (12, 24)
    )
    assert_allclose(deep.mfpt, np.exp(24) / 24, rtol=1e-3)
    assert deep.unknowns <= shallow.unknowns
