"""What `plot.domain` draws is where the geometry is."""

import subprocess
import sys

import networkx as nx
import numpy as np
import pytest
from matplotlib import pyplot

import fem_resacc as fr


def keys(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def lines_of(ax, label):
    return np.array(next(c for c in ax.collections if c.get_label() == label).get_segments())


def test_import_loads_neither_matplotlib_nor_gmsh():
    code = "import sys, fem_resacc.cli; print({'matplotlib', 'gmsh'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_curved_boundaries_are_drawn_curved_and_in_place():
    given = pyplot.subplots()[1]
    ax = fr.plot.domain(fr.disk([100, 0], 3, "wall") - fr.disk([101, 0], 1, "hole"), ax=given)
    assert ax is given and keys(ax) == ["wall", "hole"]
    for name, centre, radius in ("wall", 100, 3), ("hole", 101, 1):
        lines = lines_of(ax, name)
        middles = (lines[:, 1:] + lines[:, :-1]) / 2
        assert np.linalg.norm(middles - [centre, 0], axis=2) == pytest.approx(radius, rel=2e-3)


def test_an_inner_boundary_shows_through_the_outer():
    solid = fr.plot.domain(fr.shell(1, 3))
    assert solid.name == "3d" and keys(solid) == ["inner", "outer"]
    for ax in solid, fr.plot.domain(fr.shell(1, 3), ax=pyplot.subplots()[1]):
        ax.figure.canvas.draw()
        pixels = np.asarray(ax.figure.canvas.buffer_rgba()).astype(int)
        x, y = ax.transAxes.transform((0.5, 0.5)).astype(int)
        red, _, blue, _ = pixels[-y, x]
        assert blue > red + 30  # the inner sphere is blue, and the outer orange


@pytest.mark.parametrize("domain", [fr.wedge(1.0), fr.cayley_tree(3)])
def test_an_infinite_domain_is_drawn_in_part(domain):
    shown = keys(fr.plot.domain(domain))
    assert "goes on for ever" in shown and "arc" not in shown


def test_an_interval_has_its_ends_named():
    ax = fr.plot.domain(fr.shell(1, 3, dim=1))
    assert {t.get_text(): t.get_position()[0] for t in ax.texts} == {"inner": 1, "outer": 3}


def test_a_network_without_positions_is_laid_out_to_scale():
    graph = nx.Graph()
    graph.add_weighted_edges_from([("a", "b", 3), ("b", "c", 4), ("c", "a", 5)], weight="length")
    lines = np.array(fr.plot.domain(fr.from_networkx(graph)).collections[0].get_segments())
    lengths = np.linalg.norm(lines[:, 1] - lines[:, 0], axis=1)
    assert sorted(lengths) == pytest.approx([3, 4, 5], rel=1e-3)


def test_parallel_edges_loops_and_separate_pieces_stay_apart():
    graph = nx.MultiGraph([(0, 1), (0, 1), (1, 1), (2, 3)])
    nx.set_edge_attributes(graph, 1.0, "length")
    lines = np.array(fr.plot.domain(fr.from_networkx(graph)).collections[0].get_segments())
    middles = lines[:, lines.shape[1] // 2]
    assert (np.linalg.norm(middles - middles[:, None], axis=2) + np.eye(4)).min() > 0.2


def test_a_large_network_without_positions_is_spread_out():
    grid = nx.grid_2d_graph(40, 40)
    nx.set_edge_attributes(grid, 1.0, "length")
    lines = np.array(fr.plot.domain(fr.from_networkx(grid)).collections[0].get_segments())
    assert len(np.unique(lines.reshape(-1, 2).round(2), axis=0)) == 1600
    assert np.ptp(lines, axis=(0, 1)).min() > 30


def test_a_network_in_space_goes_on_either_kind_of_axes():
    neuron = fr.read("meshes/neuron.swc")
    assert fr.plot.domain(neuron).name == "3d"
    flat = fr.plot.domain(neuron, [1], ax=pyplot.subplots()[1])
    assert len(flat.collections[0].get_segments()) == 135
    assert [text.get_text() for text in flat.texts] == ["1"]


def test_names_are_plain_text():
    names = ["_hidden", r"$\notacommand{$", "bell\a"]
    cell = fr.disk([0, 0], 4, names[0]) - fr.disk([2, 0], 1, names[1])
    cell -= fr.disk([-2, 0], 1, names[2])
    passage = fr.Search(cell, names).solve([0, 0], tol=0.05)
    for ax in fr.plot.domain(cell), fr.plot.fano(fr.accumulate(passage, [1, 2])):
        ax.legend()  # the user's own legend is safe too
        ax.figure.canvas.draw()  # mathtext would raise here
        shown = [key.replace("\u200b", "").replace(r"\$", "$") for key in keys(ax)]
        assert shown == [*names[:2], r"bell\x07"]
    fr.plot.field(fr.field(passage, "splitting", names[1])).figure.canvas.draw()


def test_bad_arguments():
    with pytest.raises(fr.InputError, match="Did you mean 'inner'"):
        fr.plot.domain(fr.shell(1, 3, dim=1), ["iner"])
    with pytest.raises(fr.InputError, match="needs a domain"):
        fr.plot.domain("cell.msh")
    with pytest.raises(fr.InputError, match="one matplotlib Axes"):
        fr.plot.domain(fr.shell(1, 3, dim=1), ax=pyplot.subplots(2)[1])
    with pytest.raises(fr.InputError, match="is flat"):
        fr.plot.domain(fr.wedge(1), ax=pyplot.figure().add_subplot(projection="3d"))


@pytest.mark.parametrize("count", [8, 30])
def test_many_regions_get_one_key_a_tint_and_leave_room_for_the_boundary(count):
    labels = np.arange(1, count + 1).repeat(6) * np.ones((6, 1), dtype=int)
    legend = fr.plot.domain(fr.from_image(labels, 1.0)).get_legend()
    keys = [text.get_text() for text in legend.get_texts()]
    assert keys[6:] == ["border", f"and {count - 6} more"]
    assert len({tuple(np.ravel(key.get_facecolor())) for key in legend.legend_handles[:6]}) == 6
