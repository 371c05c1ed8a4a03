"""From the cells in a file to a valid mesh of simplices."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from samples import CUBE, boundary_measure, grid, refused, region_measure, save

import fem_resacc as fr
from fem_resacc.io.building import build, checked
from fem_resacc.io.format import ReadOptions
from fem_resacc.meshing.cells.cell_types import cell_type
from fem_resacc.meshing.cells.raw import Block, RawMesh

SQUARE = CUBE[:4, :2]


def outer_facets(domain):
    return (domain._geometry.default_mesh.facet_degree == 1).sum()


@given(st.integers(0, 10**6), st.sampled_from([1e-9, 1.0, 1e6]))
def test_hexahedra_conform_however_they_are_numbered_and_turned(seed, unit):
    random = np.random.default_rng(seed)
    points, cells = grid(3, 2, 2)
    points += random.uniform(-0.12, 0.12, points.shape) * ((points > 0) & (points < 1))
    turns = np.array([[int(c) for c in t] for t in ("01234567", "45670123", "15620473")])
    cells = np.take_along_axis(cells, random.choice(turns, len(cells)), axis=1)
    shuffle = random.permutation(len(points))
    block = Block(cell_type("hexahedron"), np.argsort(shuffle)[cells])
    domain = build(checked(RawMesh(unit * points[shuffle], [block])), ReadOptions())
    assert domain.measure == pytest.approx(unit**3, rel=1e-12, abs=0)
    assert outer_facets(domain) == 2 * 2 * (6 + 6 + 4)


@pytest.mark.parametrize("layers", [1, 40])
def test_warped_faces_stay_bilinear(tmp_path, layers):
    points, cells = grid(1, 1, layers)
    points[:, 2] *= 1 + 0.8 * points[:, 0] * points[:, 1]
    labels = {"material": [np.arange(layers)]}
    domain = fr.read(save(tmp_path / "a.vtu", points, [("hexahedron", cells)], labels))
    assert region_measure(domain, "0") == pytest.approx(1.2 / layers, rel=1e-12)
    assert domain.measure == pytest.approx(1.2, rel=1e-12)


def test_a_concave_quadrilateral_and_the_prism_over_it(tmp_path):
    dart = np.array([[0, 0], [1, 0.7], [2, 0], [1, 1]])
    flat = fr.read(save(tmp_path / "a.vtu", dart, [("quad", [range(4)])]))
    points = [(*xy, z) for z in (0, 2) for xy in dart]
    solid = fr.read(save(tmp_path / "b.vtu", points, [("hexahedron", [range(8)])]))
    assert (flat.measure, solid.measure) == pytest.approx((0.3, 0.6))


def test_collapsed_hexahedra_are_prisms(tmp_path):
    cells = [[0, 1, 2, 2, 4, 5, 6, 6], [0, 2, 3, 3, 4, 6, 7, 7]]
    domain = fr.read(save(tmp_path / "a.vtu", CUBE, [("hexahedron", cells)]))
    assert domain.measure == pytest.approx(1) and outer_facets(domain) == 12


@pytest.mark.parametrize("halves", [[[4, 5, 6], [4, 6, 7]], [[4, 5, 7], [5, 6, 7]]])
def test_tetrahedra_may_lean_on_a_hexahedron(tmp_path, halves):
    cells = [("hexahedron", [range(8)]), ("tetra", [[*half, 8] for half in halves])]
    domain = fr.read(save(tmp_path / "a.vtu", [*CUBE, (0.5, 0.5, 2)], cells))
    assert domain.measure == pytest.approx(4 / 3) and outer_facets(domain) == 14


@pytest.mark.parametrize("axis", [0, 1, 2])
def test_a_constant_coordinate_unused_nodes_repeats_and_either_orientation(tmp_path, axis):
    points = np.vstack([[9, 9, 9], np.insert(SQUARE * [2, 3], axis, 7.5, axis=1)])
    cells = [("triangle", [[1, 2, 3], [1, 4, 3], [3, 1, 2]])]
    domain = fr.read(save(tmp_path / "a.vtk", points, cells, {"region": [[5, 7, 8]]}))
    assert domain.dim == 2 and domain._geometry.default_mesh.points.max(0).tolist() == [2, 3]
    assert [region_measure(domain, name) for name in "578"] == pytest.approx([3, 3, 3])
    assert domain.measure == pytest.approx(6)


def test_far_from_the_origin(tmp_path):
    points, cells = grid(4, 4)
    domain = fr.read(save(tmp_path / "a.vtu", points + [5e8, -7e8], [("quad", cells)]))
    domain = domain.with_boundary("left", lambda x: x[0] < 5e8 + 0.01)
    passage = fr.Search(domain, ["left"]).solve([5e8 + 0.5, -7e8 + 0.3])
    assert passage.mfpt == pytest.approx(0.5 - 0.5**2 / 2, rel=1e-6)


def test_cells_with_nodes_of_their_own_are_joined(tmp_path):
    points, cells = grid(3, 3)
    own = np.arange(cells.size).reshape(-1, 4)
    domain = fr.read(save(tmp_path / "a.vtu", points[cells.ravel()], [("quad", own)]))
    assert boundary_measure(domain, "boundary") == pytest.approx(4)


def test_a_slit_stays_open(tmp_path):
    points, cells = grid(2, 2)
    cells[1][cells[1] == 1] = 9
    domain = fr.read(save(tmp_path / "a.vtu", [*points, points[1]], [("quad", cells)]))
    assert boundary_measure(domain, "boundary") == pytest.approx(5)


def test_lines_along_an_axis_are_an_interval(tmp_path):
    cells = [("line", [[0, 1], [2, 1]]), ("vertex", [[0]])]
    path = save(tmp_path / "a.vtu", [[0], [1], [3]], cells, {"tag": [[1, 1], [4]]})
    assert fr.Search(fr.read(path), ["4"]).solve([1.0]).mfpt == pytest.approx(3 - 1 / 2)


def test_other_lines_are_a_network(tmp_path):
    points = [[0, 0], [3, 4], [3, 6], [4, 4]]
    cells = [("line", [[0, 1], [1, 2], [1, 3]]), ("vertex", [[0]])]
    domain = fr.read(save(tmp_path / "a.vtu", points, cells, {"tag": [[1, 2, 2], [9]]}))
    assert region_measure(domain, "2") == 3
    assert fr.Search(domain, ["9"]).solve(fr.Node(1)).mfpt == pytest.approx(5 * (5 / 2 + 3))


@pytest.mark.parametrize(
    "points, cells, message",
    [
        ([*SQUARE, (2, 0)], [("triangle", [[0, 1, 2], [0, 1, 4]])], r"degenerate.*1, .*\(1, 0\)"),
        (SQUARE, [("triangle", [[0, 1, 2], [0, 3, 3]])], "degenerate"),
        (SQUARE, [("tetra", [range(4)])], "degenerate"),
        (0 * SQUARE, [("quad", [range(4)])], "degenerate"),
        (SQUARE, [("quad", [[0, 1, 3, 2]])], "twisted"),
        (SQUARE, [("triangle", [[0, 1, 2], [0, 1, 3]])], "inverted or overlapping"),
        ([*SQUARE, *(SQUARE + 0.4)], [("quad", [range(4), range(4, 8)])], "overlap"),
        (
            [*SQUARE, (2, 0.5), (1, 0.4)],
            [("quad", [range(4)]), ("triangle", [[1, 4, 5], [5, 4, 2]])],
            "hanging",
        ),
        (
            [(0, 0), (1, 0), (0, 1), (0.5, 0.7), (0.5, 0.5), (0, 0.5)],
            [("triangle6", [range(6)])],
            "curved cells that are inverted",
        ),
        ([(0, 0), (1, np.nan), (0, 1)], [("triangle", [range(3)])], "not finite"),
        ([(0, 0), (1, 1e300), (0, 1)], [("triangle", [range(3)])], "absurdly large"),
        (SQUARE, [("triangle", [[0, 1, 4]])], "nodes"),
        (SQUARE, [("triangle", [[0, 1, -1]])], "not among"),
        (SQUARE, [("vertex", [[0]])], "no cells"),
    ],
)
def test_defects_are_refused(tmp_path, points, cells, message):
    refused(save(tmp_path / "a.vtu", points, cells), message)
