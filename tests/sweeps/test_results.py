"""What a study returns, and what it refuses, run in this process."""

import io
import subprocess
import sys

import numpy as np
import pytest
import xarray
from numpy.testing import assert_allclose, assert_array_equal
from reference import REFERENCE

import fem_resacc as fr


def serial(function, grid):
    return fr.sweep(function, grid, workers=0)


def test_numbers_land_at_their_parameters():
    study = serial(lambda a, b: 10 * a + len(b), {"a": np.arange(3), "b": ["x", "yy"]})
    assert study["value"].dims == ("a", "b")
    assert_array_equal(study["value"], [[1, 2], [11, 12], [21, 22]])
    assert study["value"].sel(a=2, b="x") == 21
    assert (study["failure"] == "").all()


def test_an_accumulation_keeps_its_axes_and_errors():
    def stock(dim):
        passage = fr.Search(fr.shell(1, 3, dim), ["inner", "outer"]).solve(
            np.outer([1.5, 2.5], np.eye(dim)[0]), tol=1e-5
        )
        return {"stock": fr.accumulate(passage, [1, 2], fr.Exponential(0.1)), "search": passage}

    study = serial(stock, {"dim": [1, 2]})
    assert study["stock_fano"].dims == ("dim", "degradation", "start", "target")
    assert study["search_mfpt"].dims == ("dim", "start")
    point = study.sel(dim=2, degradation=1, start=1, target=["inner", "outer"])
    known = REFERENCE["shell dim=2 radii=1,3 r0=2.5 targets=inner,outer"]
    for name in "stock_mean", "stock_fano", "search_splitting", "search_mfpt":
        assert_allclose(point[name], known[name.partition("_")[2]], rtol=0, atol=1e-5)
        assert ((point[f"{name}_error"] > 0) & (point[f"{name}_error"] < 3e-5)).all()


def test_targets_are_joined_by_name():
    choices = {"both": ["inner", "outer"], "swapped": ["outer", "inner"], "one": ["outer"]}
    study = serial(lambda walls: fr.exact.shell(1, 3, 2.5, targets=walls), {"walls": choices})
    assert list(study["walls"]) == list(choices)
    assert_allclose(study["splitting"], [[0.1, 0.9], [0.1, 0.9], [np.nan, 1]])


def test_arrays_are_padded_and_xarray_labels_kept():
    def arrays(n):
        labelled = xarray.DataArray([n, 2 * n], {"s": [0.5, 1.5]})
        return {"counts": np.arange(n), "flux": labelled, "word": "a" * n}

    study = serial(arrays, {"n": [1, 2]})
    assert_array_equal(study["counts"], [[0, np.nan], [0, 1]])
    assert study["flux"].sel(n=2, s=1.5) == 4
    assert list(study["word"]) == ["a", "aa"]


def test_a_name_that_the_grid_has_taken_gets_an_underscore():
    study = serial(
        lambda target: fr.exact.shell(1, 3, 2.0, targets=[target]), {"target": ["inner", "outer"]}
    )
    assert study["splitting"].dims == ("target", "target_")
    assert serial(lambda x: {"x": -x}, {"x": [1]})["x_"] == -1


def test_objects_are_labelled_by_their_text_or_position():
    grid = {"delay": [fr.Fixed(1), fr.Fixed(2)], "rule": [lambda x: x, lambda x: -x]}
    study = serial(lambda delay, rule: rule(delay.mean), grid)
    assert study["value"].sel(delay="Fixed(2.0)", rule=1) == -2


def test_the_dataset_can_be_saved(tmp_path):
    pytest.importorskip("netCDF4")
    study = serial(lambda r: fr.exact.shell(1, r, 1.5), {"r": [2, 3]})
    study.to_netcdf(tmp_path / "study.nc")
    xarray.testing.assert_identical(xarray.load_dataset(tmp_path / "study.nc"), study)


@pytest.mark.parametrize(
    ("odd", "message"),
    [(None, "must return a number"), ([1, 2], "at other points"), ("text", "at other points")],
)
def test_an_unusable_result_fails_only_its_point(odd, message):
    with pytest.warns(RuntimeWarning, match=f"x=0: .*{message}"):
        study = serial(lambda x: x or odd, {"x": [0, 1, 2]})
    assert_array_equal(study["value"], [np.nan, 1, 2])


def test_many_failures_are_cut_short_in_the_warning_but_not_in_the_dataset():
    with pytest.warns(RuntimeWarning, match="(?s)30 of 30 .* and 10 more.*Traceback"):
        study = serial(lambda x: sys.exit(x), {"x": range(30)})
    assert study["failure"].sel(x=29) == "SystemExit: 29"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"grid": [1, 2]}, "grid must map"),
        ({"grid": {}}, "grid must map"),
        ({"grid": {"x": 1}}, "single value in a list"),
        ({"grid": {"x": "ab"}}, "must be a list"),
        ({"grid": {"x": {1, 2}}}, "must be a list"),
        ({"grid": {"x": []}}, "no values"),
        ({"grid": {"x": [1, 1.0]}}, "must differ"),
        ({"grid": {"x": [np.nan]}}, "not be NaN"),
        ({"grid": {"x": range(10**9)}}, "split the study"),
        ({"grid": {"y": [1]}}, "after its parameters"),
        ({"function": 3}, "takes a function"),
        ({"function": lambda x, running=(i for i in ()): x}, "workers=0"),  # noqa: B008
        ({"workers": -1}, "workers must be"),
        ({"client": "cluster"}, "must be a dask"),
        ({"client": "cluster", "workers": 2}, "not both"),
        ({"store": 3}, "path of a folder"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(fr.InputError, match=message):
        fr.sweep(**{"function": lambda x: x, "grid": {"x": [1]}} | arguments)


@pytest.mark.parametrize("terminal", [False, True])
def test_progress_shows_on_a_terminal_only(monkeypatch, terminal):
    class Stream(io.StringIO):
        def isatty(self):
            return terminal

    monkeypatch.setattr(sys, "stderr", stream := Stream())
    serial(lambda x: x, {"x": [1, 2, 3]})
    assert "3/3" in stream.getvalue() if terminal else stream.getvalue() == ""


def test_importing_the_package_loads_nothing_heavy():
    heavy = "{'xarray', 'dask', 'distributed', 'matplotlib', 'gmsh'}"
    code = f"import sys, fem_resacc; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize("starts", [1.5, [1.5, 2.5]])
def test_the_fastest_and_a_build_up_keep_their_axes(starts):
    def results(n):
        passage = fr.exact.shell(1, 3, start=starts, dim=1)
        return {"first": passage.fastest(n), "count": fr.build_up(passage, [0, 30], 1.0)}

    study = serial(results, {"n": [1]})
    own = ("start",) * np.ndim(starts)
    assert study["first_mfpt_error"].dims == ("n", *own)
    assert study["count_fano"].dims == ("n", "t", *own, "target")
    assert_allclose(study["first_mfpt"], 0.375, rtol=1e-3)
    assert_allclose(study["count_mean"].sel(t=0), 0)
    assert_allclose(study["count_mean"].sel(t=30).sum("target"), 1 / 0.375, rtol=1e-3)
