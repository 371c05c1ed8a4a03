"""Rules between searches in files, Datasets and tables.

From x in the unit interval a search takes x (1 − x) / 2, and ends at 0 with probability 1 − x. So
from the middle each end gets 4 deliveries per unit time.
"""

import csv
import json
import pickle

import numpy as np
import pytest

import fem_resacc as fr

MIDDLE = fr.exact.shell(0, 1, start=0.5, dim=1)
TWO_STARTS = fr.exact.shell(0, 1, start=[0.5, 0.25], dim=1)
OWN = {"outer": 4.0, "inner": 0.5}
VERSION_1 = ["result", "quantity", "degradation", "start", "target", "value", "error"]


@pytest.fixture
def written(tmp_path):
    """The records and the rows of some results."""

    def write(*results):
        records = json.loads(fr.export(tmp_path / "a.json", *results).read_text())["results"]
        lines = fr.export(tmp_path / "a.csv", *results).read_text().splitlines()
        return records, list(csv.DictReader(lines))

    return write


def column(rows, quantity, name):
    return [row[name] for row in rows if row["quantity"] == quantity]


def test_plain_results_gain_no_key_and_no_column(written):
    (stock, first), rows = written(fr.accumulate(MIDDLE, 1.0), MIDDLE.fastest(2))
    assert " ".join(stock) == "kind targets degradation searchers delays mean variance fano cv rate"
    assert " ".join(first) == "kind targets searchers splitting mfpt"
    assert list(rows[0]) == [*VERSION_1, "t", "fastest_of"]


@pytest.mark.parametrize(
    "count",
    [
        lambda **rules: fr.accumulate(MIDDLE, **rules),
        lambda **rules: fr.build_up(MIDDLE, 30.0, **rules),
        lambda **rules: fr.simulate(MIDDLE, samples=60_000, **rules),
    ],
    ids=["accumulate", "build_up", "simulate"],
)
def test_own_rates_and_cargo(written, count):
    stock = pickle.loads(pickle.dumps(count(degradation=OWN, cargo=[1, 3])))
    (record,), rows = written(stock)
    assert (record["degradation"], record["degradation_by_target"]) == (None, [0.5, 4])
    assert (record["cargo"], record["mean"]["axes"]) == ([1, 3], ["target"])
    assert column(rows, "mean", "degradation") == ["0.5", "4.0"]
    assert list(map(float, column(rows, "mean", "value"))) == pytest.approx([16, 2], rel=0.05)
    assert list(rows[0]) == [*VERSION_1, "t", "fastest_of", "mean_cargo"]
    assert rows[0]["mean_cargo"] == "2.0"
    labelled = stock.to_xarray()
    assert labelled.degradation.sel(target="outer") == 4 and list(labelled.cargo) == [1, 3]
    title, header, _, outer = repr(stock).splitlines()
    assert "mean cargo of 2" in title
    assert (header.split()[:2], outer.split()[:2]) == (["target", "degradation"], ["outer", "4"])


def test_restart_has_no_axis_of_starts(written):
    """Two searches in three begin at 1/4, so a round takes 5/48."""
    stock = fr.accumulate(TWO_STARTS, [1.0, 2.0], restart={"inner": 1})
    (record,), rows = written(stock)
    assert (record["restart"], record["mean"]["axes"]) == ([1, 0], ["degradation", "target"])
    assert record["mean"]["value"] == pytest.approx(np.array([[6.4, 3.2], [3.2, 1.6]]))
    assert column(rows, "mean", "restart") == ["1", "0", "1", "0"]
    assert list(stock.to_xarray().restart) == [1, 0]


def test_a_full_target_rejects_by_erlangs_formula(written):
    poisson = fr.Search(fr.shell(0, 1, dim=1), absorption={"a": 2.0, "b": 1.0}).solve(0.5)
    stock = fr.accumulate(poisson, 1.0, capacity={"a": 2})
    (record,), rows = written(stock)
    assert record["capacity"] == [2, "Infinity"]
    assert record["rejected"]["value"] == pytest.approx([0.4, 0], abs=1e-3)
    assert column(rows, "rejected", "capacity") == ["2", "inf"]
    assert float(repr(stock).splitlines()[2].split("  ")[-1].split()[0]) == pytest.approx(0.4)


def test_the_kth_capture(written):
    """The first and the last of two take as long together as two searches."""
    records, rows = written(MIDDLE.fastest(2), MIDDLE.fastest(2, k=2))
    assert [record.get("k") for record in records] == [None, 2]
    assert column(rows, "mfpt", "k") == ["1", "2"]
    assert sum(map(float, column(rows, "mfpt", "value"))) == pytest.approx(1 / 4, rel=1e-5)
    assert MIDDLE.fastest(3, k=2).to_xarray().attrs == {"searchers": 3, "k": 2}


def test_a_simulations_searches_have_no_rate(written):
    (record,), rows = written(fr.simulate(TWO_STARTS, [1.0, 2.0], samples=60_000))
    assert (record["kind"], record["mfpt"]["axes"]) == ("simulation", ["start"])
    assert record["mfpt"]["value"] == pytest.approx([1 / 8, 3 / 32], rel=0.05)
    assert set(column(rows, "splitting", "degradation")) == {""}
    assert column(rows, "mean", "degradation") == ["1.0"] * 4 + ["2.0"] * 4


def test_a_closed_system(written):
    (record,), rows = written(fr.Search(fr.shell(0, 1, dim=1)).solve(0.5))
    assert (record["targets"], record["splitting"]["value"]) == ([], [])
    assert [(row["quantity"], row["value"]) for row in rows] == [("mfpt", "inf")]


def test_maps_of_counts():
    passage = fr.Search(fr.shell(0, 1, dim=1), ["inner", "outer"]).solve([0.5, 0.25])
    means = fr.field(fr.accumulate(passage, OWN, delay=1.0, cargo=3), "mean", "outer")
    x = means.points[:, 0]
    assert means.values == pytest.approx(3 * x / (1 + x * (1 - x) / 2) / 4, abs=1e-3)
    for rule in {"restart": {"inner": 1}}, {"capacity": 2}:
        with pytest.raises(fr.InputError, match="neither restart nor capacity"):
            fr.field(fr.accumulate(passage, 1.0, **rule), "mean", "outer")
