"""Permeable walls, against closed forms and transfer matrices."""

import networkx as nx
import numpy as np
import pytest
from discrete import discretise, grid, with_ends
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import expm

import fem_resacc as fr
from fem_resacc.domains.domain import mesh_domain
from fem_resacc.mesh.mesh import make_mesh

BOTH = ["inner", "outer"]
# From the closed form in extended precision.
CORE = {"mfpt": 1.86111111111, "flux(1)": [0.276036864034]}


def two_rooms():
    return with_ends(fr.box([0, 0], [0.4, 0.3], "a") | fr.box([0.4, 0], [1, 0.3], "b"))


def two_edges():
    graph = nx.DiGraph()
    graph.add_edge("inner", "wall", length=0.4, region="a")
    graph.add_edge("wall", "outer", length=0.6, region="b")
    return fr.from_networkx(graph)


def star(areas):
    """Edges of length 1 from the node 0, each with a region and a cross-section."""
    graph = nx.Graph()
    for tip, (region, area) in enumerate(areas, 1):
        graph.add_edge(0, tip, length=1.0, region=region, area=area)
    return fr.from_networkx(graph)


@pytest.mark.parametrize(
    ("symmetry", "tol"), [(True, 1e-6), pytest.param(False, 1e-4, marks=pytest.mark.study)]
)
def test_a_core_behind_a_wall_matches_its_reference(symmetry, tol):
    cell = fr.ball([0, 0, 0], 2, "cell") | fr.ball([0, 0, 0], 1, "core")
    search = fr.Search(
        cell, ["cell"], {"cell": 1, "core": 0.5}, permeability={("core", "cell"): 0.3}
    )
    passage = search.solve([0.3, 0, 0.4], tol, symmetry=symmetry)
    assert passage.mfpt == pytest.approx(CORE["mfpt"], rel=tol)
    assert_allclose(passage.flux(1), CORE["flux(1)"], rtol=0, atol=tol)


def forward_fluxes(s, start, diffusivity, drift, potential, permeability):
    """Shoot the density p and its flux j from x = 0 to 1, past a start before the wall at 0.4."""

    def over(length, side):
        rates = [[drift[side] / diffusivity[side], -1 / diffusivity[side]], [-s, 0]]
        return expm(length * np.array(rates))

    first, second = potential
    resistance = np.exp((first + second) / 2) / permeability
    wall = np.array([[np.exp(first - second), -resistance * np.exp(-second)], [0, 1]])
    from_start = over(0.6, 1) @ wall @ over(0.4 - start, 0)
    source, unit = from_start[:, 1], (from_start @ over(start, 0))[:, 1]
    leftward = source[0] / unit[0]
    return leftward, source[1] - leftward * unit[1]


@pytest.mark.parametrize("kind", ["strip", "network"])
@pytest.mark.parametrize("potential", [(0, 0), (1, -2), (-20, 20)])
def test_drift_and_a_step_across_a_wall_give_the_forward_fluxes(kind, potential):
    diffusivity, drift, strip = (2, 0.5), (3, -1), kind == "strip"
    search = fr.Search(
        two_rooms() if strip else two_edges(),
        BOTH,
        dict(zip("ab", diffusivity)),
        {name: [v, 0] if strip else v for name, v in zip("ab", drift)},
        dict(zip("ab", potential)),
        permeability={("b", "a"): 1.5},
    )
    passage = search.solve([0.25, 0.1] if strip else fr.OnEdge(("inner", "wall"), 0.25), 1e-7)
    exact = [forward_fluxes(s, 0.25, diffusivity, drift, potential, 1.5) for s in (0, 2)]
    assert_allclose(passage.flux([0, 2]), exact, rtol=0, atol=1e-7)


@given(st.integers(1, 3), st.integers(1, 3), st.floats(1e-3, 1e3), st.integers(0, 99))
def test_resistances_add_in_any_space_and_numbering(dim, order, permeability, seed):
    points, cells = grid(dim, 2)
    left = points[cells, 0].mean(1) < 0.5
    number = np.random.default_rng(seed).permutation(len(points))
    regions = {"a": np.flatnonzero(left), "b": np.flatnonzero(~left)}
    cube = with_ends(mesh_domain(make_mesh(points[number.argsort()], number[cells], regions)))
    space, system = discretise(cube, BOTH, order, permeability={("a", "b"): permeability})
    assert space.size == (2 * order + 2) * (2 * order + 1) ** (dim - 1)
    found = np.linalg.solve(system.stiffness.sparse.toarray(), system.load.toarray().T)
    assert_allclose(found.sum(1), 1, 1e-9)
    corners = space.blocks[0].dofs[:, : dim + 1]
    resistance = (
        cube._geometry.default_mesh.corners[..., 0] + np.where(left, 0, 1 / permeability)[:, None]
    )
    free = corners < space.free
    assert_allclose(found[corners[free], 1], resistance[free] / (1 + 1 / permeability), 1e-8)


def test_a_wall_in_a_steep_potential():
    slope, step, permeability = 40, 2, 5
    potential = {"a": lambda x: slope * x[0], "b": lambda x: slope * x[0] + step}
    walls = {("a", "b"): lambda x: permeability + 0 * x[0]}
    times = [
        fr.Search(two_rooms(), ["inner"], potential=potential, permeability=each)
        .solve([0.9, 0.1], 1e-7)
        .mfpt
        for each in (walls, None)
    ]
    # The wall adds its resistance times the weight of all that lies behind it.
    behind = np.exp(-step) * -np.expm1(-0.6 * slope) / slope
    assert times[0] - times[1] == pytest.approx(np.exp(step / 2) / permeability * behind, rel=1e-5)


@pytest.mark.parametrize("permeability", [1e8, 1e11, 1e30, np.inf])
def test_a_very_permeable_wall_is_none(permeability):
    cell = fr.disk([0, 0], 2, "cell") | fr.disk([0.5, 0], 1, "core")
    physics = {"diffusivity": {"cell": 1, "core": 0.2}, "potential": {"core": -1}, "drift": [0, 1]}
    walled = fr.Search(cell, ["cell"], permeability={("core", "cell"): permeability}, **physics)
    found, expected = (
        each.solve([0.5, 0.3], 1e-6) for each in (walled, fr.Search(cell, ["cell"], **physics))
    )
    assert found.mfpt == pytest.approx(expected.mfpt, rel=2e-6)


def test_a_wall_without_permeability_reflects():
    search = fr.Search(two_rooms(), ["inner"], permeability={("a", "b"): 0})
    assert search.solve([0.3, 0.1], 1e-8).mfpt == pytest.approx(0.3 * (0.4 - 0.15), rel=1e-8)
    with pytest.raises(fr.InputError, match="can reach no target"):
        search.solve([0.7, 0.1])


def test_a_wall_that_ends_inside_the_domain_is_a_slit():
    """By symmetry, a wall along the middle of a channel changes nothing; one across it does."""
    rooms = fr.box([0, 0], [0.5, 0.2], "a") | fr.box([0, 0.2], [0.5, 0.4], "b")
    channel = with_ends(rooms | fr.box([0.5, 0], [1, 0.4], "c"))
    along = fr.Search(channel, ["inner"], permeability={("a", "b"): 0}).solve([0.4, 0.1], 1e-6)
    assert along.mfpt == pytest.approx(0.4 * (1 - 0.2), rel=1e-6)
    sealed = {("a", "b"): 0, ("a", "c"): 0}
    across = fr.Search(channel, ["inner"], permeability=sealed).solve([0.4, 0.1])
    assert across.mfpt == pytest.approx(0.4 * (0.5 - 0.2), rel=1e-3)


def test_at_a_junction_a_wall_has_the_smaller_cross_section():
    network = star([("a", 2.0), ("a", 1.0), ("b", 5.0), ("b", 4.0)])
    search = fr.Search(network, [1, 3], permeability={("a", "b"): 0.5})
    # From the blind edge 2: the resistance 1/2 to node 1, and 1/(0.5 × 3) + 1/5 to node 3.
    conductances = np.array([2, 1 / (1 / 1.5 + 1 / 5)])
    assert_allclose(search.solve(fr.Node(2), 1e-9).splitting, conductances / conductances.sum())


@pytest.mark.parametrize(
    ("permeability", "message"),
    [
        ({("a", "b"): 1}, "third region"),
        ({("a", "b"): 1, ("b", "a"): 2}, "give each wall once"),
        ({("a", "a"): 1}, "pair of different regions"),
        ({"a": 1}, "pair of different regions"),
        ({("a", "d"): 1}, "Unknown region 'd'"),
        ({("a", "b"): -1}, "zero or positive"),
        ({("a", "b"): np.nan}, "finite"),
        ({("a", "b"): lambda x: 1}, "needs a 'pos'"),
        (1.0, "must be a mapping"),
    ],
)
def test_walls_that_mean_nothing_are_refused(permeability, message):
    with pytest.raises(fr.InputError, match=message):
        fr.Search(star([("a", 1), ("b", 1), ("c", 1)]), [1], permeability=permeability)


def test_regions_that_do_not_touch_have_no_wall():
    row = fr.box([0, 0], [1, 1], "a") | fr.box([1, 0], [2, 1], "b") | fr.box([2, 0], [3, 1], "c")
    with pytest.raises(fr.InputError, match="do not touch"):
        fr.Search(row, ["b"], permeability={("a", "c"): 1})
