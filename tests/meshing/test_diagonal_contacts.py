"""Voxels connect through their faces alone, as `scipy.ndimage.label` has it."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

import fem_resacc as fr


def parts(domain):
    """How many parts share not even a vertex."""
    cells = domain._geometry.default_mesh.cells
    entries = cells[:, 0].repeat(cells.shape[1]), cells.ravel()
    graph = coo_array((np.ones(cells.size), entries), (cells.max() + 1,) * 2)
    return len(np.unique(connected_components(graph)[1][cells]))


def check_connections(labels):
    domain = fr.from_image(labels, smallest=1)
    for count in range(1, len(domain.regions) + 1):
        for regions in combinations(domain.regions, count):
            expected = ndimage.label(np.isin(labels, list(map(int, regions))))[1]
            part = domain.restrict(*regions)
            assert parts(part) == len(part.pieces) == expected


@pytest.mark.parametrize("shape", [(9, 10), (3, 4, 4)])
@settings(max_examples=8)
@given(st.integers(0, 1000), st.integers(0, 1), st.integers(2, 4))
def test_every_union_of_labels_connects_through_faces_alone(shape, seed, least, most):
    check_connections(np.random.default_rng(seed).integers(least, most + 1, shape))


@pytest.mark.parametrize("others", [(2, 2), (2, 4), (0, 2), (0, 0)])
@pytest.mark.parametrize("depth", [(), (3,)])
def test_no_searcher_passes_a_corner(others, depth):
    image = np.kron([[1, others[0]], [others[1], 1]], np.ones((*depth, 8, 8), int))
    image[..., -1, -3:] = 3
    cells, start = fr.from_image(image, smallest=1).restrict("1"), [3, 3, 1][: image.ndim]
    passage = fr.Search(cells, ["3"], absorption={"decay": 1e-4}).solve(start, tol=1e-2)
    assert passage.splitting[0] == pytest.approx(0, abs=1e-12)
    with pytest.raises(fr.InputError, match="can reach no target"):
        fr.Search(cells, ["3"]).solve(start)


def test_a_diagonal_sheet_is_tight_but_no_passage():
    _, y, x = np.ogrid[:3, :8, :8]
    check_connections(np.broadcast_to(1 + (x == y), (3, 8, 8)))


def test_a_ring_that_closes_only_at_a_corner_is_open():
    """It is as slow from end to end as if the background lay at that corner."""
    ring = np.full((16, 16), 2)
    ring[2:14, 2:14], ring[4:12, 4:12], ring[2:4, 2:4], ring[7, 2:4] = 1, 2, 2, 3
    times = [
        fr.Search(fr.from_image(image, smallest=1).restrict("1"), ["3"]).solve([8, 2.5]).mfpt
        for image in (ring, ring * (ring != 2))
    ]
    assert times[0] == pytest.approx(times[1], rel=0.1)
