"""Competition among many small targets, against NGSolve's answers."""

import operator
from functools import reduce

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import REFERENCE

import fem_resacc as fr


def entry(beginning):
    return next(value for name, value in REFERENCE.items() if name.startswith(beginning))


def sunflower(count):
    index = np.arange(count) + 0.5
    return index / count, np.pi * (1 + np.sqrt(5)) * index


@pytest.mark.parametrize("count", [20, pytest.param(200, marks=pytest.mark.study)])
def test_traps_in_a_disc(count):
    share, angle = sunflower(count)
    centres = 0.95 * np.sqrt(share)[:, None] * np.c_[np.cos(angle), np.sin(angle)]
    traps = [fr.disk(centre, 0.005, str(k)) for k, centre in enumerate(centres)]
    search = fr.Search(reduce(operator.sub, traps, fr.disk([0, 0], 1)), map(str, range(count)))
    passage, true = search.solve(fr.Uniform(), 1e-6), entry(f"reflecting unit disc, {count} traps")
    assert_allclose(passage.mfpt, true["mfpt"], 1e-5)
    assert_allclose(passage.splitting[[0, 1, -1]], true["splitting of traps 0, 1, last"], 1e-5)
    assert_allclose(passage.flux(10)[[0, 1, -1]], true["flux(10) of those"], 1e-5)


@pytest.mark.parametrize("tol", [3e-2, pytest.param(3e-4, marks=pytest.mark.study)])
def test_windows_on_a_ball(tol):
    share, angle = sunflower(10)
    height = 1 - 2 * share
    centres = np.c_[np.sqrt(1 - height**2)[:, None] * np.c_[np.cos(angle), np.sin(angle)], height]
    ball = fr.ball([0, 0, 0], 1)
    for k, centre in enumerate(centres):
        ball = ball.with_patch(str(k), fr.ball(centre, 0.1))
    passage = fr.Search(ball, map(str, range(10))).solve([0, 0, 0], tol)
    true = entry("unit ball, 10 windows")
    assert_allclose(passage.mfpt, true["mfpt"], tol)
    # Relative, which is ten times what `tol` promises.
    assert_allclose(passage.splitting, true["splitting"], tol)


@pytest.mark.study
def test_a_crowd_of_starts_in_3d_at_a_tight_tolerance():
    random = np.random.default_rng(0)
    directions, radii = random.normal(size=(200, 3)), random.uniform(1.05, 2.95, 200)
    starts = directions * (radii / np.linalg.norm(directions, axis=1))[:, None]
    search = fr.Search(fr.shell(1, 3), ["inner", "outer"])
    passage = search.solve(starts, 2e-4, symmetry=False, max_unknowns=200_000)
    assert_allclose(passage.splitting[:, 0], (3 / radii - 1) / 2, atol=2e-4)
