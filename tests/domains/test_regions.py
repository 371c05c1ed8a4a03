"""`with_region`, against closed forms."""

import pickle

import networkx as nx
import numpy as np
import pytest

import fem_resacc as fr
from fem_resacc.domains.domain import geometry_of
from fem_resacc.mesh.request import MeshRequest

PI = np.pi
DISK, BALL = fr.disk([0, 0], 1), fr.ball([0, 0, 0], 1)
SQUARE, CUBE = fr.box([0, 0], [1, 1]), fr.box([0, 0, 0], [1, 1, 1])
CELL = fr.disk([0, 0], 2, "cytosol") | fr.disk([0, 0], 1, "nucleus")
RIGHT = fr.box([0, -5], [5, 5])


def volume(radius):
    return 4 / 3 * PI * radius**3


def imported(domain):
    return fr.from_meshio(domain.to_meshio())


def mesh_of(domain, distortion=1e-4):
    geometry = geometry_of(domain)
    return (geometry.half_plane() or geometry).mesh(MeshRequest(distortion=distortion))


def scripted(geo):
    geo.add_box([0, 0, 0], [1, 1, 1])


MEASURES = {
    "disc": (lambda: DISK, fr.disk([0.3, 0], 1e-4), PI * 1e-8, 1e-9),
    "ring": (lambda: DISK, (fr.disk([0, 0], 0.5) - fr.disk([0, 0], 0.3)) & RIGHT, 0.08 * PI, 1e-12),
    "octant": (lambda: BALL, fr.box([0, 0, 0], [2, 2, 2]), volume(1) / 8, 1e-5),
    "ball in a cube": (lambda: CUBE, fr.ball([0.5, 0.4, 0.3], 0.2), volume(0.2), 1e-5),
    "script": (lambda: fr.from_pygmsh(scripted), fr.ball([0, 0, 0], 0.5), volume(0.5) / 8, 1e-5),
    "shell": (lambda: fr.shell(1, 3), fr.ball([0, 0, 0], 2), volume(2) - volume(1), 1e-12),
    "interval": (lambda: fr.shell(1, 3, dim=1), lambda x: abs(x[0] - 1.7) < 1e-4, 2e-4, 1e-9),
    "wedge": (lambda: fr.wedge(1, 2), fr.disk([0, 0], 0.7), 0.245, 1e-6),
    "piece": (lambda: (DISK | fr.disk([5, 0], 0.5)).pieces[0], RIGHT, PI / 2, 1e-12),
    "restriction": (lambda: CELL.restrict("cytosol"), RIGHT, 1.5 * PI, 1e-12),
    "sphere": (BALL.surface, fr.ball([0, 0, 1], 0.5), PI / 4, 1e-7),
    "circle": (DISK.surface, lambda x: x[0] > 0.5, 2 * PI / 3, 1e-9),
    "speck in a mesh": (lambda: imported(SQUARE), fr.disk([0.3, 0.4], 1e-6), PI * 1e-12, 3e-4),
    "polygon": (
        lambda: imported(SQUARE),
        fr.polygon([[0, 0], [1, 0], [0.2, 0.2], [0, 1]]),
        0.2,
        1e-12,
    ),
    "box in a mesh": (lambda: imported(CUBE), fr.box([0.1, 0.2, 0.3], [0.4, 0.6, 2]), 0.084, 1e-12),
    "ball on a mesh": (lambda: imported(CUBE), fr.ball([0, 0, 0], 0.6), volume(0.6) / 8, 3e-4),
    "meshed membrane": (lambda: imported(CUBE).surface(), fr.ball([0, 0, 0], 0.6), 0.27 * PI, 3e-4),
    "quadric": (lambda: DISK, lambda x: np.hypot(x[0] - 0.3, x[1]) < 0.02, 4e-4 * PI, 3e-4),
    "diamond": (lambda: DISK, lambda x: abs(x[0] - 0.3) + abs(x[1]) < 0.02, 8e-4, 3e-4),
    "open space": (lambda: fr.outside(BALL), fr.ball([0, 0, 0], 9), volume(9) - volume(1), 1e-12),
    "open plane": (lambda: fr.outside(DISK), lambda x: np.hypot(x[0] - 8, x[1]) < 1, PI, 3e-4),
    "around a mesh": (lambda: fr.outside(imported(SQUARE)), fr.disk([0, 0], 3), 9 * PI - 1, 3e-4),
    "network": (lambda: fr.side_branch(1, 2, 3), fr.disk([1.7, 0], 1e-6), 2e-6, 1e-9),
    "network, where": (lambda: fr.side_branch(1, 2, 3), lambda x: x[0] > 1.25, 1.75, 1e-12),
}


@pytest.mark.parametrize("case", MEASURES)
def test_a_region_has_its_measure_and_takes_its_cells(case):
    make, where, exact, tolerance = MEASURES[case]
    plain = make()
    domain = pickle.loads(pickle.dumps(plain.with_region("spot", where)))
    mesh = mesh_of(domain)
    error = abs(mesh.measures[mesh.regions["spot"]].sum() / exact - 1)
    assert error < tolerance and error < mesh.distortion + 1e-6
    assert sorted(np.concatenate(list(mesh.regions.values()))) == list(range(len(mesh.cells)))
    assert list(domain.regions) == [*plain.regions, "spot"]
    assert set(plain.boundaries) <= set(domain.boundaries)
    assert domain.measure == pytest.approx(plain.measure, rel=1e-5)


@pytest.mark.parametrize("where", [fr.disk([0, 0], 0.5), lambda x: x[0] ** 2 + x[1] ** 2 < 0.25])
def test_a_spot_as_a_start_a_medium_and_behind_a_wall(where):
    domain, wall = DISK.with_region("spot", where), {("spot", "disk"): 2.0}
    search = fr.Search(domain, ["disk"], diffusivity={"disk": 1, "spot": 5}, permeability=wall)
    exact = 0.75 / 4 + 0.5 / (2 * 2) + 0.25 / (8 * 5)
    assert search.solve(fr.Uniform("spot"), tol=1e-6).mfpt == pytest.approx(exact, rel=1e-6)


def test_starts_are_found_in_the_slivers_of_a_cut_mesh():
    cube = imported(CUBE).with_boundary("top", lambda x: x[2] > 0.999)
    domain = cube.with_region("spot", fr.ball([0, 0, 0], 0.6))
    directions = abs(np.random.default_rng(0).normal(size=(300, 3)))
    points = 0.6 * directions / np.linalg.norm(directions, axis=1, keepdims=True)
    times = fr.Search(domain, ["top"]).solve(points).mfpt
    assert times == pytest.approx((1 - points[:, 2] ** 2) / 2, rel=1e-3)


def test_a_spot_in_an_image_crosses_its_labels():
    labels = np.ones((20, 20), dtype=int) + (np.arange(20) >= 10)
    plain = fr.from_image(labels)
    mesh, before = mesh_of(plain.with_region("spot", fr.disk([9.5, 8], 3))), mesh_of(plain)
    assert mesh.measures[mesh.regions["spot"]].sum() == pytest.approx(9 * PI, rel=3e-4)
    whole = geometry_of(plain).cells_of(mesh, "1", ["1", "2"])[0]
    assert mesh.measures[whole].sum() == pytest.approx(before.measures[before.regions["1"]].sum())


def test_what_a_region_has_ceded_is_its_own_unless_the_taker_is_named():
    domain = CELL.with_region("right", RIGHT).with_region("top", fr.box([-5, 0], [5, 5]))
    geometry = geometry_of(domain)
    mesh = geometry.mesh(MeshRequest(size=0.7))
    for keys, share in ([], 1), (["right"], 0.5), (["top"], 0.5), (["top", "right"], 0.25):
        cells = geometry.cells_of(mesh, "nucleus", keys)[0]
        assert mesh.measures[cells].sum() == pytest.approx(share * PI)


def test_old_coefficients_and_walls_hold_in_a_region():
    physics = {
        "diffusivity": {"cytosol": 1, "nucleus": 3},
        "absorption": {"decay": {"nucleus": 2}},
        "permeability": {("cytosol", "nucleus"): 0.5},
    }
    plain, cut = (
        fr.Search(domain, ["cytosol"], **physics).solve([0.2, 0], tol=1e-6).mfpt
        for domain in (CELL, CELL.with_region("spot", fr.disk([1, 0], 0.5)))
    )
    assert cut == pytest.approx(plain, rel=2e-6)


def test_a_start_on_an_edge_that_a_region_has_cut():
    plain = fr.side_branch(1, 2, 3)
    starts = [fr.OnEdge(("target", "junction"), distance) for distance in (0.2, 1.0, 2.0)]
    cut = plain.with_region("spot", fr.disk([2, 0], 0.3))
    before, after = (fr.Search(each, ["target"]).solve(starts).mfpt for each in (plain, cut))
    assert after == pytest.approx(before)


def test_the_half_plane_stays_only_with_an_axis():
    for where in fr.ball([0.3, 0.1, 0], 0.2), lambda x: x[0] > 0:
        domain = BALL.with_region("spot", where)
        assert (
            geometry_of(domain).half_plane() and geometry_of(domain.restrict("spot")).half_plane()
        )
    assert not geometry_of(BALL.with_region("spot", lambda x: x[0] + 0.01 * x[1] > 0)).half_plane()


def test_a_start_far_out_in_open_space():
    space = fr.outside(BALL).with_region("spot", fr.ball([0, 0, 8], 1))
    passage = fr.Search(space, ["ball"]).solve(fr.Uniform("spot"), tol=1e-5)
    assert passage.splitting == pytest.approx([1 / 8], rel=1e-5)


def test_patches_and_restrictions_follow_a_region():
    domain = DISK.with_region("spot", RIGHT).with_patch("pore", fr.disk([1, 0], 0.1))
    assert domain.boundaries == ("disk", "pore") and domain.regions == ("disk", "spot")
    assert domain.restrict("spot").measure == pytest.approx(PI / 2)
    assert imported(domain).regions == ("disk", "spot")


def test_a_cut_mesh_can_be_written_and_read():
    domain = imported(CUBE).with_region("spot", fr.ball([0, 0, 0], 0.6))
    assert imported(domain).restrict("spot").measure == pytest.approx(volume(0.6) / 8, rel=0.03)
    assert imported(domain.restrict("box")).regions == ("box",)


def test_a_store_tells_regions_apart(tmp_path):
    def swept(radius):
        grid = {"domain": {"one": DISK.with_region("spot", fr.disk([0, 0], radius))}}
        return fr.sweep(lambda domain: len(domain.regions), grid, store=tmp_path, workers=0)

    assert swept(0.2).equals(swept(0.2))
    with pytest.raises(fr.InputError):
        swept(0.3)


def test_a_network_keeps_its_names_and_its_edges():
    graph = nx.path_graph(2)
    nx.set_node_attributes(graph, {0: (0.0, 0.0), 1: (4.0, 0.0)}, "pos")
    line = fr.from_networkx(graph).with_sites({"site": (3, 0)})
    domain = line.with_region("spot", fr.disk([1.5, 0], 0.5))
    assert domain.tips == (0, 1) and list(domain.boundaries) == [0, 1, "site", "spot:0", "spot:1"]
    search = fr.Search(domain, [0], diffusivity={(0, 1): 2})
    assert search.solve(fr.Uniform("spot")).mfpt == pytest.approx((6 - 7 / 6) / 2)
    assert list(imported(domain).regions) == ["domain", "spot"]
    network = geometry_of(domain)
    piece, backward, distance = network.place((1, 0), 2.25)
    assert piece in network.region_edges["spot"] and backward and distance == pytest.approx(0.25)


@pytest.mark.parametrize(
    ("make", "name", "where", "message"),
    [
        (lambda: DISK, "spot", fr.disk([3, 0], 1), "would be empty"),
        (lambda: DISK, "spot", lambda x: x[0] > 2, "would be empty"),
        (lambda: imported(CUBE), "spot", fr.ball([-1, -1, -1], 1.7), "would be empty"),
        (lambda: fr.side_branch(1, 1, 1), "spot", fr.disk([9, 9], 1), "would be empty"),
        (lambda: DISK, "disk", DISK, "region 'disk' exists"),
        (lambda: fr.shell(1, 2), "inner", BALL, "boundary 'inner' exists"),
        (lambda: DISK, "spot", BALL, "is 3D"),
        (lambda: DISK, "spot", 3, "must be a shape"),
        (lambda: fr.wedge(1), "spot", DISK, "infinite domain"),
        (lambda: fr.cayley_tree(3), "spot", DISK, "infinite domain"),
        (lambda: fr.outside(DISK), "spot", lambda x: x[0] > 2, "must be finite"),
        (lambda: fr.from_networkx(nx.Graph([(0, 1, {"length": 1})])), "a", DISK, "positions"),
    ],
)
def test_mistakes_are_refused(make, name, where, message):
    with pytest.raises(fr.InputError, match=message):
        make().with_region(name, where)
