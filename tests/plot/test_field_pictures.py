"""The colours of `plot.field` are those of known fields."""

from itertools import permutations

import networkx as nx
import numpy as np
import pytest

import fem_resacc as fr
from fem_resacc.plot.slicing import section


def shown_at(ax, point):
    """The lower and upper level of the band whose colour is at `point`."""
    ax.figure.canvas.draw()
    x, y = ax.transData.transform(point).astype(int)
    pixel = np.asarray(ax.figure.canvas.buffer_rgba())[-y, x] / 255
    bands = ax.collections[0]
    misses = abs(bands.get_facecolor() - pixel).max(1)
    return bands.levels[misses.argmin() :][:2] if misses.min() < 0.01 else None


def cube():
    """The unit cube in six tetrahedra, holding x + 2y + 3z."""
    points = np.indices((2, 2, 2)).reshape(3, -1).T.astype(float)
    cells = np.array([np.cumsum([0, *steps]) for steps in permutations([4, 2, 1])])
    return fr.Field("linear", points, cells, points @ [1, 2, 3], np.zeros(8))


def test_a_map_of_the_annulus():
    passage = fr.Search(fr.shell(1, 3, dim=2), ["inner", "outer"]).solve([1.5, 0])
    ax = fr.plot.field(fr.field(passage, "splitting", "outer"))
    for x, y in (1.5, 0), (0, -2.1), (-2.5, 0):
        low, high = shown_at(ax, (x, y))
        assert low < np.log(np.hypot(x, y)) / np.log(3) < high
    assert shown_at(ax, (0, 0)) is None
    # Without a delay the Fano factor is undefined on the targets, yet the map reaches them.
    ax = fr.plot.field(fr.field(fr.accumulate(passage, 1.0), "fano", "inner"))
    assert shown_at(ax, (0, 2.95)) is not None
    assert 1 in ax.collections[0].levels and ax.collections[0].norm(1) == 0.5


@pytest.mark.parametrize(
    ("normal", "through", "area"),
    [([0, 0, 1], [0, 0, 0.3], 1), ([1, 0, 0], [1, 0, 0], 1), ([1, 1, 1], [0.5] * 3, 27**0.5 / 4)],
)
def test_sections_of_a_cube(normal, through, area):
    field, normal = cube(), normal / np.linalg.norm(normal)
    points, triangles, values = section(
        field.points, field.cells, field.values, normal, np.array(through)
    )
    sides = points[triangles[:, 1:]] - points[triangles[:, :1]]
    assert np.linalg.norm(np.cross(*sides.swapaxes(0, 1)), axis=1).sum() / 2 == pytest.approx(area)
    assert values == pytest.approx(points @ [1, 2, 3])
    assert (points - through) @ normal == pytest.approx(0, abs=1e-8)


def test_a_slice_is_drawn_in_its_own_coordinates():
    ax = fr.plot.field(cube(), normal=[0, -1, 0], through=[0, 0.25, 0])
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("x", "z")
    low, high = shown_at(ax, (0.2, 0.8))
    assert low < 0.2 + 2 * 0.25 + 3 * 0.8 < high


def test_an_interval_is_a_curve():
    passage = fr.Search(fr.shell(1, 3, dim=1), ["inner", "outer"]).solve(2)
    ax = fr.plot.field(fr.field(passage, "mfpt"))
    x, time = np.concatenate(ax.collections[0].get_segments()).T
    assert time == pytest.approx((x - 1) * (3 - x) / 2, abs=1e-9)
    assert ax.get_xlim()[0] < 1 and ax.get_xlim()[1] > 3


@pytest.mark.parametrize("width", [0, 2, 3])
def test_a_network_is_coloured(width):
    graph = nx.path_graph(4)
    nx.set_edge_attributes(graph, 1.0, "length")
    if width:
        nx.set_node_attributes(graph, {n: np.full(width, n) for n in graph}, "pos")
    passage = fr.Search(fr.from_networkx(graph), [0]).solve(fr.Node(3))
    ax = fr.plot.field(fr.field(passage, "mfpt"))
    ax.figure.canvas.draw()
    assert (ax.name == "3d") == (width == 3)
    assert ax.collections[0].get_array().max() == pytest.approx(3**2 / 2, rel=1e-2)


def test_a_constant_field_is_one_colour():
    field = cube()
    ax = fr.plot.field(fr.Field("one", field.points, field.cells, np.ones(8), field.error))
    low, high = shown_at(ax, (0.5, 0.3))
    assert low - 1e-12 <= 1 <= high + 1e-12


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"through": [0, 0, 2]}, "misses the domain"),
        ({"normal": [0, 0, 0]}, "must not be zero"),
        ({"normal": [0, 1]}, "3 coordinates"),
    ],
)
def test_bad_slices(keywords, message):
    with pytest.raises(fr.InputError, match=message):
        fr.plot.field(cube(), **keywords)
