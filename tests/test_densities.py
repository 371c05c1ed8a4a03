"""The landing and occupancy maps, against closed forms."""

import networkx as nx
import numpy as np
import pytest
from damage import sphere
from numpy.testing import assert_allclose

import fem_resacc as fr


def integral(field):
    """As a user would take it."""
    edges = field.points[field.cells[:, 1:]] - field.points[field.cells[:, :1]]
    sizes = np.sqrt(np.linalg.det(edges @ edges.swapaxes(1, 2)).clip(min=0))
    return sizes @ field.values[field.cells].mean(1) / (1, 1, 2, 6)[edges.shape[1]]


def test_a_disc_has_the_poisson_kernel_and_greens_function():
    start = 0.6 + 0.1j
    passage = fr.Search(fr.disk([0, 0], 1), ["disk"]).solve([start.real, start.imag])
    landing, occupancy = fr.field(passage, "landing"), fr.field(passage, "occupancy")
    kernel = (1 - abs(start) ** 2) / abs(landing.points @ [1, 1j] - start) ** 2 / (2 * np.pi)
    assert_allclose(landing.values, kernel, rtol=1e-3)
    assert integral(landing) == pytest.approx(1, rel=1e-3)
    z = occupancy.points @ [1, 1j]
    away = abs(z - start) > 0.03
    green = np.log(abs((1 - start.conjugate() * z[away]) / (z[away] - start))) / (2 * np.pi)
    assert_allclose(occupancy.values[away], green, rtol=1e-3, atol=5e-5)
    assert integral(occupancy) == pytest.approx((1 - abs(start) ** 2) / 4, rel=1e-3)


def test_landing_on_a_ball_from_off_its_axis():
    start = np.array([0.3, 0, 0.4])
    landing = fr.field(fr.Search(fr.ball([0, 0, 0], 1), ["ball"]).solve(start), "landing")
    kernel = 0.75 / (4 * np.pi) / np.linalg.norm(landing.points - start, axis=1) ** 3
    assert_allclose(landing.values, kernel, rtol=1e-3, atol=1e-4)
    assert integral(landing) == pytest.approx(1, rel=1e-3)


def test_landing_on_flat_facets_is_their_mean():
    """Facets lie inside the sphere and are unevenly exposed, so only sums of many agree closely."""
    start = np.array([0, 0, 0.4])
    passage = fr.Search(fr.from_arrays(*sphere(150)), ["outer"]).solve(start, 0.1)
    landing = fr.field(passage, "landing")
    values, heights = landing.values[landing.cells], landing.points[landing.cells, 2].mean(1)
    assert_allclose(values, values[:, [0, 0, 0]])
    assert integral(landing) == pytest.approx(1, rel=1e-6)
    shares = [(values[:, 0] * landing.measures) @ (heights > z) for z in (-0.5, 0, 0.5)]
    beyond = 0.84 / 0.8 * (1 / 0.6 - 1 / np.sqrt(1.16 - 0.8 * np.array([-0.5, 0, 0.5])))
    assert_allclose(shares, beyond, atol=0.03)


def test_landing_in_a_window_is_singular_at_its_ends():
    cell = fr.disk([0, 0], 1).with_patch("pore", fr.disk([1, 0], 2 * np.sin(0.25)))
    landing = fr.field(fr.Search(cell, ["pore"]).solve([0, 0], 1e-2), "landing")
    half = np.angle(landing.points @ [1, 1j]) / 2
    assert_allclose(abs(half[np.isinf(landing.error)]), [0.25, 0.25])
    half, values = half[abs(half) < 0.22], landing.values[abs(half) < 0.22]
    true = np.cos(half) / (2 * np.pi * np.sqrt(np.sin(0.25) ** 2 - np.sin(half) ** 2))
    assert_allclose(values, true, rtol=1e-2)
    assert integral(landing) == pytest.approx(1, rel=1e-2)


def slab():
    return (fr.box([0, 0], [1, 1], name="a") | fr.box([1, 0], [2, 1], name="b")).with_boundary(
        "end", lambda x: x[0] < 1e-9
    )


def test_the_density_jumps_at_a_wall_and_with_the_potential():
    search = fr.Search(
        slab(),
        ["end"],
        reactivity={"end": 2.0},
        permeability={("a", "b"): 0.5},
        potential={"b": -1},
    )
    passage = search.solve(fr.Uniform("b"))
    occupancy, landing = fr.field(passage, "occupancy"), fr.field(passage, "landing")
    # A unit flux runs through a: p = 1/κ + x. The wall takes e^(1/2) P (p_b / e − p_a) = 1.
    x = occupancy.points[occupancy.cells][..., 0]
    beyond = np.e * (1.5 + 2 / np.sqrt(np.e)) + (x - 1) * (3 - x) / 2
    true = np.where(x.mean(1, keepdims=True) < 1, 0.5 + x, beyond)
    assert_allclose(occupancy.values[occupancy.cells], true, rtol=1e-3)
    assert_allclose(landing.values, 1, rtol=1e-3)


def test_drift_resetting_and_a_volume_target():
    search = fr.Search(
        slab(), ["end"], drift=[0.5, 0.2], resetting=2.0, absorption={"sink": {"b": 3.0}}
    )
    passage = search.solve([0.5, 0.4], 1e-2)
    maps = [fr.field(passage, "landing", name) for name in passage.targets]
    assert_allclose([integral(each) for each in maps], passage.splitting, rtol=1e-2)
    assert maps[1].points[:, 0].min() == pytest.approx(1)
    assert integral(fr.field(passage, "occupancy")) == pytest.approx(passage.mfpt, rel=1e-2)


def test_a_network_counts_its_cross_sections():
    graph = nx.Graph([(0, 1, {"length": 1, "area": 3}), (1, 2, {"length": 2, "area": 1})])
    passage = fr.Search(fr.from_networkx(graph), [0, 2]).solve(fr.Node(1))
    occupancy = fr.field(passage, "occupancy")
    # The conductances are 3 and 1/2.
    assert occupancy.values.max() == pytest.approx(1 / 3.5)
    assert occupancy.integral() == pytest.approx((3 + 2) / 3.5 / 2)
    assert fr.field(passage, "landing", 2).values == pytest.approx([0.5 / 3.5])


def test_landing_from_open_space():
    passage = fr.Search(fr.outside(fr.ball([0, 0, 0], 1)), ["ball"]).solve([0, 0, 2.0], 1e-2)
    landing = fr.field(passage, "landing")
    kernel = 3 / (4 * np.pi) / np.linalg.norm(landing.points - [0, 0, 2], axis=1) ** 3
    assert_allclose(landing.values, kernel, rtol=1e-2, atol=4e-4)
    assert integral(landing) == pytest.approx(0.5, rel=1e-2)


def test_landing_on_the_rim_of_a_membrane():
    dome = (
        fr.ball([0, 0, 0], 1).with_patch("floor", fr.box([-2, -2, -2], [2, 2, 0])).surface("ball")
    )
    passage = fr.Search(dome, ["floor"]).solve([0, 0, 1], 1e-2)
    assert_allclose(fr.field(passage, "landing").values, 1 / (2 * np.pi), rtol=1e-2)
    assert integral(fr.field(passage, "occupancy")) == pytest.approx(np.log(2), rel=1e-2)


@pytest.mark.parametrize(("start", "message"), [([1.5, 2], "one start"), (1, "off the target")])
def test_a_density_needs_one_start_that_moves(start, message):
    passage = fr.Search(fr.shell(1, 3, 1), ["inner"]).solve(np.reshape(start, (-1, 1)))
    with pytest.raises(fr.InputError, match=message):
        fr.field(passage, "occupancy")
