"""On resuming, a stored point is computed again."""

import json
import random
import time
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import fem_resacc as fr

GRID = {"x": [2, 3, 1, 0]}


@pytest.fixture
def run(tmp_path):
    return partial(fr.sweep, store=tmp_path / "store", workers=0)


@pytest.fixture
def file(tmp_path):
    (path := tmp_path / "value").write_text("2")
    return path


def as_if_upgraded(store):
    for path in store.glob("points/*"):
        with np.load(path) as archive:
            arrays = dict(archive)
        header = json.loads(arrays["header"].item()) | {"build": "older"}
        np.savez(path, **arrays | {"header": json.dumps(header)})


def test_one_point_is_computed_unless_declined(run):
    calls = []
    for recheck, total in (True, 4), (True, 5), (False, 5), (True, 6):
        run(lambda x: calls.append(x) or x, GRID, recheck=recheck)
        assert len(calls) == total


def test_a_time_stamp_is_no_change(run, file):
    def stamped(x):
        file.write_text(str(now := float(file.read_text()) + 1e-3))
        return {"square": x**2, "stamp": 1.8e9 + now}

    first = run(stamped, GRID)
    file.write_text("86400")
    assert run(stamped, GRID).identical(first)


def test_a_changed_file_is_refused_though_some_points_hide_it(run, file):
    def power(x):
        return {"power": x ** float(file.read_text()), "clock": time.perf_counter()}

    run(power, GRID)
    run(power, GRID)
    file.write_text("2.0001")
    with pytest.raises(fr.InputError, match="x=3 again, 'power' was 9.0 and is now 9.0009"):
        run(power, GRID)
    assert_array_equal(run(power, GRID, recheck=False)["power"], [4, 9, 1, 0])


@pytest.mark.parametrize("upgraded", [False, True])
def test_a_solve_may_move_within_its_tolerance(run, file, tmp_path, upgraded):
    def mean_time(x):
        passage = fr.Search(fr.shell(1, 3, 1), "inner").solve(2.0, tol=1e-2)
        return passage.mfpt * float(file.read_text())

    first = run(mean_time, {"x": [2]})
    if upgraded:
        as_if_upgraded(tmp_path / "store")
    file.write_text("2.02")
    assert run(mean_time, {"x": [2]}).identical(first)
    file.write_text("2.1")
    with pytest.raises(fr.InputError, match="'value' was"):
        run(mean_time, {"x": [2]})


def test_a_result_may_move_within_its_stated_error(run, file):
    def estimate(x):
        return {"a": float(file.read_text()), "a_error": 0.3}

    run(estimate, GRID)
    file.write_text("2.5")
    assert (run(estimate, GRID)["a"] == 2).all()
    file.write_text("2.7")
    with pytest.raises(fr.InputError, match="'a' was 2.0"):
        run(estimate, GRID)


def test_a_random_function_resumes(run):
    assert run(lambda x: random.random(), GRID).identical(run(lambda x: random.random(), GRID))


def test_a_recheck_that_fails_warns_and_keeps_the_points(run, file):
    def scaled(x):
        return x * float(file.read_text())

    run(scaled, GRID)
    file.unlink()
    with pytest.warns(RuntimeWarning, match="unconfirmed.*FileNotFoundError"):
        assert_array_equal(run(scaled, GRID)["value"], [4, 6, 2, 0])


def test_the_order_of_a_dict_counts_where_it_changes_a_result(run, tmp_path):
    def by_place(rates):
        return lambda x: list(rates.values())[x]

    def by_name(rates):
        return lambda x: x * rates["a"]

    old, new = {"a": 1, "b": 2, "c": 3, "d": 4}, {"b": 2, "a": 1, "c": 3, "d": 4}
    run(by_place(old), GRID)
    with pytest.raises(fr.InputError, match="another study"):
        run(by_place(new), GRID)
    with pytest.raises(fr.InputError, match="needs a recheck"):
        run(by_place(new), GRID, recheck=False)
    first = run(by_name(old), GRID, store=tmp_path / "other")
    assert run(by_name(new), GRID, store=tmp_path / "other").identical(first)


def test_after_an_upgrade_a_small_number_may_be_a_probability(run, file, tmp_path):
    def small(x):
        passage = fr.Search(fr.shell(1, 3, 1), "inner").solve(2.0)
        return 1e-4 * passage.splitting * float(file.read_text())

    first = run(small, {"x": [2]})
    file.write_text("3")
    with pytest.raises(fr.InputError, match="another study"):
        run(small, {"x": [2]})
    as_if_upgraded(tmp_path / "store")
    with pytest.warns(RuntimeWarning, match="within tol only for a probability"):
        assert run(small, {"x": [2]}).identical(first)
