"""Stores that earlier releases made still resume, with their stored points."""

import json
import platform
import runpy
import zipfile
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import fem_resacc as fr

FROZEN = Path(__file__).with_name("frozen")
_SCRIPT = runpy.run_path(str(FROZEN / "studies.py"))
study = _SCRIPT["study"]
SLOW = {"ball", "annulus", "named", "scripted", "wedge"}


def stores(names=_SCRIPT["STUDIES"]):
    """Each archive with each of these studies that it holds."""
    pairs = []
    for path in sorted(FROZEN.glob("*.zip")):
        with zipfile.ZipFile(path) as archive:
            held = {member.partition("/")[0] for member in archive.namelist()}
        for name in filter(held.__contains__, names):
            marks = [pytest.mark.study] if name in SLOW else []
            pairs.append(pytest.param(path, name, marks=marks, id=f"{path.stem}-{name}"))
    return pairs


@pytest.fixture
def store(archive, name, tmp_path):
    with zipfile.ZipFile(archive) as opened:
        members = [member for member in opened.namelist() if member.startswith(f"{name}/")]
        opened.extractall(tmp_path, members)
    made_by = header(tmp_path / name)["python"]
    if not platform.python_version().startswith(f"{made_by}."):
        pytest.skip(f"the store holds a digest of Python {made_by}'s bytecode")
    return tmp_path / name


def header(store):
    return json.loads((store / "study.json").read_text())


def contents(store):
    return {path: path.read_bytes() for path in store.rglob("*.*")}


def test_every_study_is_frozen():
    assert {pair.values[1] for pair in stores()} == set(_SCRIPT["STUDIES"])


@pytest.mark.parametrize(("archive", "name"), stores())
def test_a_changed_study_is_refused_and_the_same_resumes(name, store, tmp_path):
    before = contents(store)
    with pytest.raises(fr.InputError, match="another study"):
        fr.sweep(*study(name, tmp_path, size=2.5), store=store, workers=0)
    assert contents(store) == before

    function, grid = study(name, tmp_path)
    done = fr.sweep(function, grid, store=store, workers=0)
    for path in store.glob("points/*"):
        assert path.read_bytes() == before[path]
        with np.load(path) as point:
            first = next(iter(json.loads(point["header"].item())["variables"]))
            index = np.unravel_index(int(path.stem), done["failure"].shape)
            assert_array_equal(done[first].values[index], point["arr_0"])
    # What was in doubt is now on record.
    assert fr.sweep(function, grid, store=store, workers=0, recheck=False).identical(done)


@pytest.mark.parametrize(
    ("archive", "name"), stores(["search", "grid of domains", "grid of delays"])
)
def test_a_half_finished_store_is_completed_and_migrated(name, store, tmp_path):
    (store / "points/0.npz").unlink()
    kept = contents(store / "points")
    done = fr.sweep(*study(name, tmp_path), store=store, workers=0)
    assert not done["failure"].any() and (store / "points/0.npz").exists()
    assert kept.items() <= contents(store / "points").items()
    assert header(store)["version"] == 2


@pytest.mark.parametrize(
    ("archive", "name"), stores(["plain", "sector", "polygon", "grid of delays"])
)
def test_a_change_far_below_the_tolerance_is_refused(name, store, tmp_path):
    with pytest.raises(fr.InputError, match="another study"):
        fr.sweep(*study(name, tmp_path, size=2.000001), store=store, workers=0)
