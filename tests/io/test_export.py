"""Exported files, read back by other parsers."""

import csv
import json
from xml.etree import ElementTree

import meshio
import networkx as nx
import numpy as np
import pytest
from reference import REFERENCE

import fem_resacc as fr

NAMES = ["=1+1", '<b a="&">', "x;@SUM(A1)", "line\nbreak", -3]


def strict(path):
    def refuse(word):
        raise AssertionError(f"{word} is not JSON")

    return json.loads(path.read_text(), parse_constant=refuse)


def rows(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def star():
    graph = nx.Graph([("hub", name, {"length": 1.0}) for name in NAMES])
    return fr.Search(fr.from_networkx(graph), NAMES).solve(fr.Node("hub"))


def test_results_match_the_reference(tmp_path):
    passage = fr.Search(fr.shell(1, 3, dim=1), ["inner", "outer"]).solve([1.5, 2.5], tol=1e-8)
    stock = fr.accumulate(passage, [5.0, 1.0], fr.Gamma(0.1, 1))
    expected = REFERENCE["shell dim=1 radii=1,3 r0=2.5 targets=inner,outer"]

    document = strict(fr.export(tmp_path / "new" / "a.JSON", [passage, stock]))
    assert (document["format_version"], document["package_version"]) == (1, fr.__version__)
    first, second = document["results"]
    assert first["mfpt"]["axes"] == ["start"]
    assert first["splitting"]["value"][1] == pytest.approx(expected["splitting"])
    assert second["fano"]["axes"] == ["degradation", "start", "target"]
    assert second["fano"]["value"][1][1] == pytest.approx(expected["fano"])
    assert second["fano"]["error"] == stock.error.fano.tolist()
    assert second["delays"][0] == {"law": "gamma", "mean": 0.1, "shape": 1}

    table = rows(fr.export(tmp_path / "a.csv", [passage, stock]))
    assert len(table) == (4 + 2 + 4) + 5 * 8
    found = {tuple(row.values())[:5]: row for row in table}["1", "mean", "1.0", "1", "outer"]
    assert float(found["value"]) == pytest.approx(expected["mean"][1])
    assert float(found["error"]) == stock.error.mean[1, 1, 1]


def test_infinite_and_undefined_numbers(tmp_path):
    endless = fr.Search(fr.cayley_tree(3), ["root"]).solve(0.5)
    at_once = fr.Search(fr.shell(1, 3, dim=1), ["inner", "outer"]).solve(1)
    first, second = strict(fr.export(tmp_path / "a.json", [endless, at_once]))["results"]
    assert first["mfpt"]["value"] == "Infinity"
    assert second["conditional_mfpt"]["value"] == [0, None]
    table = rows(fr.export(tmp_path / "a.csv", endless))
    assert [float(row["value"]) for row in table[:2]] == pytest.approx([0.75, np.inf], abs=1e-3)


def test_names_stay_plain_text(tmp_path, star):
    written = [row["target"] for row in rows(fr.export(tmp_path / "a.csv", star))[:5]]
    assert written == ["'=1+1", '<b a="&">', "x;'@SUM(A1)", r"line\nbreak", "-3"]
    assert strict(fr.export(tmp_path / "a.json", star))["results"][0]["targets"] == NAMES
    path = fr.export(tmp_path / "a.vtu", [fr.field(star, "splitting", name) for name in NAMES])
    arrays = [each.get("Name") for each in ElementTree.parse(path).find(".//PointData")]
    assert arrays[2:8:4] == ['splitting <b a="&">', r"splitting line\nbreak"]
    assert np.ptp(meshio.read(path).points[:, :2], axis=0).min() > 0


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_fields_in_vtu(tmp_path, dim):
    domain = fr.box([1] * dim, [3] * dim) if dim > 1 else fr.shell(1, 3, dim=1)
    domain = domain.with_boundary("end", lambda x: x[0] < 1 + 1e-9)
    field = fr.field(fr.Search(domain, ["end"]).solve([2] * dim, tol=1e-2), "mfpt")
    grid = meshio.read(fr.export(tmp_path / "a.vtu", [field, field]))
    assert list(grid.point_data) == ["mfpt", "mfpt error", "mfpt (2)", "mfpt (2) error"]
    x = grid.points[:, 0] - 1
    assert grid.point_data["mfpt"] == pytest.approx(x * (4 - x) / 2, abs=1e-6)
    corners = grid.points[grid.cells[0].data][..., :dim]
    volumes = np.linalg.det(corners[:, 1:] - corners[:, :1]) / (1, 2, 6)[dim - 1]
    assert (volumes if dim > 1 else abs(volumes)).sum() == pytest.approx(2**dim)


def test_fields_on_different_grids_share_the_finest(tmp_path):
    search = fr.Search(fr.shell(1, 3, dim=2), ["inner", "outer"])
    coarse = fr.field(search.solve([2, 0]), "splitting", "outer")
    fine = fr.field(search.solve([2, 0], mesh_size=0.4), "mfpt")
    grid = meshio.read(fr.export(tmp_path / "a.vtu", [coarse, fine]))
    assert len(grid.points) == len(fine.points) > len(coarse.points)
    miss = grid.point_data["splitting outer"] - np.log(np.hypot(*grid.points.T[:2])) / np.log(3)
    assert abs(miss).max() < min(5e-3, grid.point_data["splitting outer error"].max())
    other = fr.field(fr.Search(fr.disk([0, 0], 1), ["disk"]).solve([0, 0]), "mfpt")
    with pytest.raises(fr.InputError, match="cannot share a grid"):
        fr.export(tmp_path / "a.vtu", [fine, other])


def test_a_failed_write_keeps_the_old_file(tmp_path, star, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    path = tmp_path / "a.csv"
    path.write_text("old")
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(fr.InputError, match="No space left"):
        fr.export(path, star)
    assert path.read_text() == "old" and list(tmp_path.iterdir()) == [path]


def test_bad_arguments(tmp_path, star):
    for path, things, message in [
        (tmp_path / "a.xlsx", star, "names no format"),
        (tmp_path / "a.vtu", star, "FirstPassage cannot go to .vtu"),
        (tmp_path / "a.csv", [], "nothing to export"),
        (star, tmp_path / "a.csv", "path comes first"),
    ]:
        with pytest.raises(fr.InputError, match=message):
            fr.export(path, things)
    assert not list(tmp_path.iterdir())
