"""Cases of earlier releases still run, and write all that those releases wrote for them."""

import csv
import json
import tomllib
from pathlib import Path

import pytest

import fem_resacc as fr

CASES = sorted(Path(__file__).parent.glob("version_1/release_*/*.toml"))
# The `tol` of a probability is absolute.
ABSOLUTE = {"splitting"}


def assert_kept(new, old, tol, quantity=None):
    """All of `old` is in `new`: settings exactly, values within `tol`, and errors in shape."""
    if isinstance(old, dict) and "axes" in old:
        assert new["axes"] == old["axes"]
        assert_values_kept(new["value"], old["value"], tol, quantity)
        assert shape(new["error"]) == shape(old["error"])
    elif isinstance(old, dict):
        for key in old:
            assert_kept(new[key], old[key], tol, key)
    elif isinstance(old, list):
        for pair in zip(new, old, strict=True):
            assert_kept(*pair, tol)
    else:
        assert new == (pytest.approx(old, rel=1e-12) if isinstance(old, float) else old)


def assert_values_kept(new, old, tol, quantity):
    if isinstance(old, list):
        for pair in zip(new, old, strict=True):
            assert_values_kept(*pair, tol, quantity)
    elif isinstance(old, float):
        margin = tol if quantity in ABSOLUTE else 0
        assert new == pytest.approx(old, rel=tol, abs=margin, nan_ok=True), quantity
    else:
        assert new == old, quantity


def shape(value):
    return [shape(item) for item in value] if isinstance(value, list) else None


def table(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case.parent.name}-{case.stem}")
def test_a_frozen_case_gives_its_frozen_results(command, case):
    status, _, errors = command("run", case, "--output", "here")
    assert (status, errors) == (0, "")
    tol = tomllib.loads(case.read_text())["solver"]["tol"]

    new = json.loads(Path("here/results.json").read_text())
    old = json.loads(case.with_suffix(".results.json").read_text())
    assert set(old.pop("written")) <= set(new["written"])
    assert all(Path("here", name).exists() for name in new["written"])
    assert_kept(new, old | {"package_version": fr.__version__}, tol)

    new_rows, old_rows = table(Path("here/results.csv")), table(case.with_suffix(".results.csv"))
    for new_row, old_row in zip(new_rows, old_rows, strict=True):
        assert [column for column in new_row if column in old_row] == list(old_row)
        values = float(new_row["value"]), float(old_row["value"])
        assert_values_kept(*values, tol, old_row["quantity"])
        for column in old_row.keys() - {"value", "error"}:
            assert new_row[column] == old_row[column]
