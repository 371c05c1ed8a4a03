"""Pictures and exports of surfaces, open space, the fastest searcher and the build-up."""

import csv
import json

import meshio
import numpy as np
import pytest
from numpy.testing import assert_allclose

import fem_resacc as fr


def keys(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_a_membrane_and_its_map_are_drawn_in_space():
    floor = fr.box([-2, -2, -2], [2, 2, 0])
    dome = fr.ball([0, 0, 0], 1).with_patch("floor", floor).surface("ball")
    assert keys(fr.plot.domain(dome)) == ["region ball", "floor"]
    times = fr.field(fr.Search(dome, ["floor"]).solve([0, 0, 1], 1e-2), "mfpt")
    assert_allclose(times.values, np.log(1 + times.points[:, 2]), atol=7e-3)
    assert fr.plot.field(times).name == "3d"


def test_open_space_hides_its_far_face():
    space = fr.outside(fr.disk([0, 0], 1))
    assert keys(fr.plot.domain(space)) == ["disk", "goes on for ever"]
    assert space._repr_png_().startswith(b"\x89PNG")


def test_a_slice_across_the_axis_is_true_between_nodes():
    passage = fr.Search(fr.shell(1, 3), ["inner", "outer"]).solve([2, 0, 0], 1e-2)
    chance = fr.field(passage, "splitting", "inner")
    points, triangles, values, _ = fr.plot.maps._slice(chance, [1, 2, 2], [0.1, 0, 0])
    radii = np.linalg.norm(points[triangles].mean(1), axis=1)
    assert_allclose(values[triangles].mean(1), (3 / radii - 1) / 2, atol=4e-3)


def test_maps_of_one_mesh_share_a_grid_that_follows_both(tmp_path):
    passage = fr.Search(fr.shell(1, 3, 1), ["inner", "outer"], drift=20.0).solve(2, 1e-5)
    maps = [fr.field(passage, "occupancy"), fr.field(passage, "splitting", "inner")]
    grid = meshio.read(fr.export(tmp_path / "a.vtu", maps))
    x, cells = grid.points[:, 0], grid.cells[0].data
    between = grid.point_data["splitting inner"][cells].mean(1)
    assert_allclose(between, np.exp(-20 * (x[cells].mean(1) - 1)), atol=1e-4)


def test_the_fastest_and_the_build_up(tmp_path):
    passage, t = fr.exact.shell(1, 3, start=1.5, dim=1), np.array([0.1, 0.5, 2])
    fastest, counts = passage.fastest(5), fr.build_up(passage, t, 0.5)
    assert_allclose(fr.plot.survival(fastest, t).lines[0].get_ydata(), passage.survival(t) ** 5)
    assert_allclose(fr.plot.fano(counts).lines[1].get_xydata(), np.c_[t, counts.fano[:, 1]])
    with fr.export(tmp_path / "a.csv", [fastest, counts]).open() as file:
        rows = list(csv.DictReader(file))
    assert [rows[2][key] for key in ("quantity", "fastest_of", "t")] == ["mfpt", "5", ""]
    assert [rows[-1][key] for key in ("degradation", "t", "target")] == ["0.5", "2.0", "outer"]
    assert float(rows[-1]["value"]) == pytest.approx(counts.fano[2, 1])
    path = fr.export(tmp_path / "a.json", [fastest, counts])
    first, second = json.loads(path.read_text())["results"]
    assert (first["kind"], first["searchers"], first["mfpt"]["axes"]) == ("fastest", 5, [])
    assert (second["t"], second["mean"]["axes"]) == (t.tolist(), ["t", "target"])
