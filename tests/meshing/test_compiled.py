"""The compiled loops, beside plain NumPy and SciPy, and where they cannot be cached or compiled."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial import ConvexHull

from fem_resacc.meshing.compiled.coarsening import coarsened
from fem_resacc.meshing.compiled.collapses import Tolerance
from fem_resacc.meshing.compiled.crossings import Crossings
from fem_resacc.meshing.facets import area_vectors
from fem_resacc.meshing.segments import meeting_pairs
from fem_resacc.meshing.surfaces.intersections import crossing_pairs


def sphere(count, dim, random):
    points = random.normal(size=(count, dim))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    facets = ConvexHull(points).simplices.astype(int)
    inward = (area_vectors(points[facets]) * points[facets[:, 0]]).sum(1) < 0
    return points, np.where(inward[:, None], facets[:, ::-1], facets)


def pairs_by_numpy(points, facets):
    if points.shape[1] == 2:
        return meeting_pairs(points, facets)
    return crossing_pairs(points, facets, np.inf)


@pytest.mark.parametrize("dim", [2, 3])
def test_crossings_are_those_that_numpy_finds_while_points_move(dim):
    random = np.random.default_rng(0)
    points, facets = sphere(400, dim, random)
    crossings, total = Crossings(points, facets), 0
    for _ in range(30):
        moved, shaken = random.choice(len(points), 5, replace=False), points.copy()
        shaken[moved] += 0.3 * random.normal(size=(5, dim))
        expected = np.unique(facets[pairs_by_numpy(shaken, facets)])
        assert_array_equal(crossings.vertices(shaken, moved, 0.0), expected)
        total += len(expected)
    assert total > 50


@pytest.mark.parametrize("dim", [2, 3])
def test_close_shells_coarsen_without_crossing_and_keep_their_volumes(dim):
    random = np.random.default_rng(1)
    (inner, first), (outer, second) = sphere(2000, dim, random), sphere(2000, dim, random)
    points, facets = np.vstack([inner, 1.015 * outer]), np.vstack([first, second + len(inner)])
    patches = np.repeat([0, 1], [len(first), len(second)])
    coarse = coarsened(
        points,
        facets,
        patches,
        Tolerance(0.0, 0.05, 0.05),
        pinned=np.zeros(points.shape, dtype=bool),
        watched=np.ones(len(points), dtype=bool),
        longest=1.0,
    )

    def volumes(points, facets, patches):
        return np.bincount(patches, np.linalg.det(points[facets]))

    assert len(coarse.facets) < len(facets) / 5
    assert not len(pairs_by_numpy(coarse.points, coarse.facets))
    after = volumes(coarse.points, coarse.facets, patches[coarse.rows])
    assert_allclose(after, volumes(points, facets, patches), rtol=2e-3)


def output_of(program, **variables):
    root, command = Path(__file__).parents[2], [sys.executable, "-W", "error", "-c", program]
    return subprocess.check_output(command, cwd=root, env=os.environ | variables, text=True)


def test_kernels_run_without_a_folder_to_cache_in(tmp_path):
    (tmp_path / "file").touch()
    program = """
import numpy as np
from numba.core.caching import CacheImpl, UserProvidedCacheLocator
CacheImpl._locator_classes = [UserProvidedCacheLocator]
from fem_resacc.meshing.compiled.connectivity import pieces_of
print(*pieces_of(np.array([[0, 1], [2, 3], [1, 4]]), 5))
"""
    assert output_of(program, NUMBA_CACHE_DIR=str(tmp_path / "file" / "cache")) == "0 1 0\n"


def test_an_image_is_meshed_without_numba():
    program = """
import sys
sys.modules["numba"] = None
import numpy as np, fem_resacc as fr
for shape in (8, 8), (3, 3, 3):
    labels = np.random.default_rng(0).integers(0, 3, shape)
    print(fr.from_image(labels, smallest=1).measure / (labels > 0).sum())
"""
    assert_allclose(np.array(output_of(program).split(), float), [1, 1], rtol=1e-2)
