"""Resuming from a store, and refusing one made for something else."""

import json
import shutil
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import xarray
from numpy.testing import assert_allclose, assert_array_equal
from reference import REFERENCE

import fem_resacc as fr

GRID = {"x": [1, 2, 3]}


@pytest.fixture
def run(tmp_path):
    return partial(fr.sweep, store=tmp_path / "store", workers=0)


def contents(folder):
    return {path: (path.read_bytes(), path.stat().st_ino) for path in folder.rglob("*.*")}


def test_only_missing_and_damaged_points_are_computed(run, tmp_path):
    calls = []

    def square(x):
        calls.append(x)
        return {"square": x * x, "root": np.sqrt([-x + 0j, x])}

    first = run(square, GRID)
    xarray.testing.assert_identical(run(square, GRID, recheck=False), first)
    assert calls == [1, 2, 3]
    (tmp_path / "store/points/0.npz").unlink()
    damaged = tmp_path / "store/points/2.npz"
    damaged.write_bytes(damaged.read_bytes()[:200])
    xarray.testing.assert_identical(run(square, GRID, recheck=False), first)
    assert calls == [1, 2, 3, 1, 3]


def test_a_mended_function_retries_the_failures_and_keeps_the_rest(run):
    with pytest.warns(RuntimeWarning, match="x=2: ZeroDivisionError"):
        run(lambda x: 1 / (x - 2), GRID)
    with pytest.raises(fr.InputError, match="check_function=False"):
        run(lambda x: 7.0, GRID)
    assert_array_equal(run(lambda x: 7.0, GRID, check_function=False)["value"], [-1, 7, 1])
    assert_array_equal(run(lambda x: 7.0, GRID)["value"], [-1, 7, 1])


def test_warnings_are_repeated_on_resuming(run):
    for _ in range(2):
        with pytest.warns(fr.AccuracyWarning, match="1 of 2 points warned:\n  angle=2: .*infinite"):
            study = run(lambda angle: fr.accumulate(fr.exact.wedge(angle, 1), 1), {"angle": [1, 2]})
        assert_array_equal(study["warning"] != "", [False, True])


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (GRID, {"x": [1, 2, 4]}),
        (GRID, {"x": [1, 2]}),
        (GRID, {"y": [1, 2, 3]}),
        ({"x": [1], "y": [2]}, {"y": [2], "x": [1]}),
        ({"x": {"cell": fr.disk([0, 0], 1)}}, {"x": {"cell": fr.disk([0, 0], 2)}}),
    ],
)
def test_another_grid_is_refused_and_the_store_untouched(run, tmp_path, first, second):
    run(lambda **point: 1, first)
    before = contents(tmp_path)
    with pytest.raises(fr.InputError, match="another study: the grid differs"):
        run(lambda **point: 1, second, check_function=False)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("store", "notes", "is a file"),
        ("store/thesis.tex", "notes", "holds other files"),
        ("store/study.json", "{", "damaged"),
        ("store/study.json", "[]", "damaged"),
        ("store/study.json", json.dumps({"format": "fem_resacc sweep", "version": 3}), "Upgrade"),
    ],
)
def test_a_path_that_is_no_store_is_refused(run, tmp_path, name, text, message):
    (path := tmp_path / name).parent.mkdir(exist_ok=True)
    path.write_text(text)
    with pytest.raises(fr.InputError, match=message):
        run(lambda x: x, GRID)
    assert [each for each in tmp_path.rglob("*") if each.is_file()] == [path]
    assert path.read_text() == text


def test_a_store_of_version_1_still_opens(run, tmp_path):
    shutil.copytree(Path(__file__).with_name("store_v1"), tmp_path / "store")
    before = contents(tmp_path)
    study = run(partial(fr.exact.shell, 1, 3), {"start": [1.5, 2.5], "dim": [2, 3]})
    assert contents(tmp_path) == before
    for start, dim in (1.5, 2), (2.5, 2), (1.5, 3), (2.5, 3):
        known = REFERENCE[f"shell dim={dim} radii=1,3 r0={start} targets=inner,outer"]
        assert_allclose(study["splitting"].sel(start=start, dim=dim), known["splitting"], 1e-10)
