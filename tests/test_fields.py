"""Maps over all starting positions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fem_resacc as fr


@pytest.mark.parametrize(("dim", "tol"), [(1, 1e-7), (2, 1e-5)])
@pytest.mark.parametrize("resetting", [0, 1])
def test_maps_equal_the_closed_form_at_every_point(dim, tol, resetting):
    search = fr.Search(fr.shell(1, 3, dim), ["inner", "outer"], resetting=resetting)
    passage = search.solve([2, 0][:dim], tol)
    for quantity, target in ("splitting", 1), ("mfpt", None), ("mean", 0), ("fano", 0):

        def result(passage, accumulates=quantity in ("mean", "fano")):
            return fr.accumulate(passage, 1.0, 0.1) if accumulates else passage

        name = None if target is None else passage.targets[target]
        field = fr.field(result(passage), quantity, name)
        some = np.linspace(0, len(field.points) - 1, 200).astype(int)
        radii = np.linalg.norm(field.points[some], axis=1).clip(1, 3)
        exact = getattr(result(fr.exact.shell(1, 3, radii, dim, resetting=resetting)), quantity)
        exact = exact if target is None else exact[:, target]
        # The tolerance is enforced at cell centres; between them the error can be a little larger.
        assert_allclose(field.values[some], exact, rtol=0, atol=3 * tol * exact.max())
        assert field.error.shape == field.values.shape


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
