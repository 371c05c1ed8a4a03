"""Connected pieces of every kind of domain, against closed forms."""

import pickle

import networkx as nx
import numpy as np
import pytest
from scipy import ndimage

import fem_resacc as fr
from fem_resacc.sweeps.identity.fingerprint import fingerprint

CORNERS = np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]])
FACES = np.array([[0, 2, 1], [0, 1, 3], [1, 2, 3], [2, 0, 3]])


def disks():
    return fr.disk([4, 0], 1, "small") | fr.disk([0, 0], 2, "large")


def balls():
    return fr.ball([4, 0, 0], 1, "small") | fr.ball([0, 0, 0], 2, "large")


def blocks():
    return fr.from_image(np.kron([[2, 0, 1, 1]], np.ones((6, 6), int)))


def tetrahedra():
    return fr.from_arrays(np.r_[CORNERS + 3, 2 * CORNERS], np.r_[FACES, FACES + 4])


def triangles():
    """They share a vertex."""
    return fr.from_arrays([[0, 0], [-1, 0], [0, -1], [2, 0], [0, 2]], [[0, 1, 2], [0, 3, 4]])


def network():
    graph = nx.Graph()
    for node, x in {"a": 0, "b": 1, 7: 3, 8: 5, "twin": 5, 9: 6, "lone": 9}.items():
        graph.add_node(node, pos=(x, 0))
    graph.add_edge("a", "b", length=1, region="twig")
    graph.add_weighted_edges_from([(7, 8, 2), (8, "twin", 0), ("twin", 9, 1)], "length")
    return fr.from_networkx(graph)


KINDS = {
    "disks": (disks, [4 * np.pi, np.pi], [4, 0]),
    "balls": (balls, [32 * np.pi / 3, 4 * np.pi / 3], [4, 0, 0.5]),
    "membranes": (lambda: balls().surface(), [16 * np.pi, 4 * np.pi], [4, 0, 1]),
    "image": (blocks, [72, 36], [2, 2]),
    "surfaces": (tetrahedra, [8 / 6, 1 / 6], [3.1] * 3),
    "mesh": (triangles, [2, 0.5], [-0.1, -0.1]),
    "network": (network, [3, 1], [0.5, 0]),
}


@pytest.mark.parametrize("kind", KINDS)
def test_pieces(kind, tmp_path):
    build, measures, point = KINDS[kind]
    domain = build()
    assert [piece.measure for piece in domain.pieces] == pytest.approx(measures, rel=2e-3)
    piece = domain.piece_at(point)
    assert piece.measure == domain.pieces[-1].measure == domain.pieces[1:][0].measure
    assert piece.pieces == (piece,) and piece.piece_at(point) is piece
    for wrong in np.add(point, 50), [point, point], "here", [np.nan] * len(point):
        with pytest.raises(fr.InputError):
            domain.piece_at(wrong)
    copy = pickle.loads(pickle.dumps(piece))
    assert fingerprint(copy) == fingerprint(build().pieces[1]) != fingerprint(domain.pieces[0])
    fr.export(tmp_path / "piece.vtu", copy)
    if kind != "membranes":
        assert fr.read(tmp_path / "piece.vtu").measure == pytest.approx(measures[1], rel=5e-3)
    fr.plot.domain(piece)


@pytest.mark.parametrize(("build", "symmetry"), [(disks, True), (balls, True), (balls, False)])
def test_a_piece_of_a_shape_stays_exact(build, symmetry):
    piece, tol = build().pieces[1], 1e-7 if symmetry else 1e-3
    assert piece.boundaries == piece.regions == ("small",)
    passage = fr.Search(piece, ["small"]).solve(fr.Uniform(), tol=tol, symmetry=symmetry)
    assert passage.mfpt == pytest.approx(1 / (piece.dim * (piece.dim + 2)), rel=tol)


def test_a_patch_on_a_piece():
    pore = fr.disk([5, 0], 0.1)
    times = [
        fr.Search(cell.with_patch("pore", pore), ["pore"]).solve([4, 0], tol=1e-5).mfpt
        for cell in (disks().pieces[1], fr.disk([4, 0], 1))
    ]
    assert times[0] == pytest.approx(times[1], rel=2e-5)
    with pytest.raises(fr.InputError, match="empty"):
        disks().pieces[0].with_patch("pore", pore)


def test_outside_a_piece_the_others_are_gone():
    space = fr.outside(balls().pieces[1])
    passage = fr.Search(space, ["small"]).solve([0, 0, 0], tol=1e-2)
    assert passage.splitting[0] == pytest.approx(1 / 4, rel=1e-2)


def test_infinite_domains():
    space = fr.outside(disks())
    assert space.pieces == (space,) and space.piece_at([2.5, 0]) is space.piece_at([1e9, 0])
    with pytest.raises(fr.InputError, match="outside the domain"):
        space.piece_at([0, 0])
    cell = fr.disk([0, 0], 2) | fr.disk([0, 0], 1, "core")
    with pytest.raises(fr.InputError, match="keep"):
        _ = fr.outside(cell, keep="core").pieces
    for domain in fr.wedge(1), fr.cayley_tree(3, 1), fr.wedge(1, 2), fr.shell(1, 2, dim=1):
        assert domain.pieces == (domain,)


def test_pieces_of_a_network_keep_their_ids():
    whole = network().with_boundary("ends", lambda x: x[0] > 0.5)
    piece = whole.piece_at(fr.Node("twin"))
    assert isinstance(piece, fr.Network) and set(piece.boundaries) == {7, 8, "twin", 9, "ends"}
    assert fr.Search(piece, [9]).solve(fr.Uniform()).mfpt == pytest.approx(3)
    assert whole.pieces[1].regions == ("twig",)
    with pytest.raises(fr.InputError, match="no piece"):
        whole.piece_at(fr.Node("lone"))


def test_pieces_are_made_only_when_asked_for():
    graph = nx.path_graph(3)
    graph.add_edges_from((i, -i) for i in range(3, 10_003))
    nx.set_edge_attributes(graph, 1, "length")
    pieces = fr.from_networkx(graph).pieces
    assert len(pieces) == 10_001 and pieces[0].tips == (0, 2) and "10,001" in repr(pieces)
    with pytest.raises(IndexError, match="0 to 10000"):
        pieces[10_001]


def test_names_come_one_by_one():
    for mistake in disks().surface, disks().restrict, blocks().restrict, blocks().surface:
        with pytest.raises(fr.InputError, match="on its own"):
            mistake(["small", "large"])
    for keep in 3, None, [3], [["small"]]:
        with pytest.raises(fr.InputError):
            fr.outside(disks(), keep=keep)


@pytest.mark.filterwarnings("ignore:The image")
def test_a_real_neuron(data):
    image = pytest.importorskip("tifffile").imread(data / "neuron_mask.tif")
    neuron = fr.from_image(image).pieces[0]
    pixels = np.bincount(ndimage.label(image)[0].ravel())[1:].max()
    assert neuron.measure == pytest.approx(pixels, rel=2e-3)
    tip = neuron.with_patch("tip", fr.disk([511, 403], 25))
    passage = fr.Search(tip, ["tip"]).solve(fr.Uniform(), tol=1e-2)
    assert passage.error.mfpt < 1e-2 * passage.mfpt
