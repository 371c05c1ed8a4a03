"""Nothing in a network's file is dropped or walled off without a word; and the further formats."""

import networkx as nx
import numpy as np
import pytest
from samples import refused, region_measure, write

import fem_resacc as fr

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def mfpt(network, start, target):
    return fr.Search(network, [target]).solve(fr.Node(start), 1e-8).mfpt


@pytest.mark.parametrize("title", ["path_length", "Arc Length (µm)", "lengthUm", "distance/µm"])
def test_lengths_along_a_path_win_over_positions(tmp_path, title):
    write(tmp_path / "nodes.csv", "id,x,y\n1,0,0\n2,1,0\n3,2,0\n")
    path = write(tmp_path / "edges.csv", f"source,target,{title}\n1,2,5\n2,3,5\n")
    assert fr.read(path).measure == pytest.approx(10)


@pytest.mark.parametrize("title", ["Area/µm²", "area_um^2", "Cross-section [um2]", "area, sq um"])
def test_areas_with_units(tmp_path, title):
    path = write(tmp_path / "a.csv", f'source,target,"{title}",length\n1,2,5,1\n2,3,2,1\n')
    passage = fr.Search(fr.read(path), [1, 3]).solve(fr.Node(2))
    assert passage.splitting == pytest.approx([5 / 7, 2 / 7])


@pytest.mark.parametrize("title", ["length_smoothed", "Weight", "width", "radius", "surface area"])
def test_a_likely_column_that_is_not_used_is_named(tmp_path, title):
    write(tmp_path / "nodes.csv", "id,x,y\n1,0,0\n2,1,0\n3,2,0\n")
    with pytest.warns(UserWarning, match=f"does not use '{title}'"):
        fr.read(write(tmp_path / "edges.csv", f"u,v,{title}\n1,2,5\n2,3,4\n"))


@pytest.mark.parametrize(
    "rows", ["#1,#2,1\nsoma,#1,2\nsoma,#3,4\n", "#1,a,3\n# so, b, 2\n#2,a,4\n"]
)
def test_ids_may_begin_with_a_hash(tmp_path, rows):
    assert fr.read(write(tmp_path / "a.csv", "source,target,length\n" + rows)).measure == 7


def test_a_row_that_is_commented_out_is_mentioned(tmp_path):
    with pytest.warns(UserWarning, match="line 3"):
        assert fr.read(write(tmp_path / "a.csv", "u,v,length\n1,2,1\n#2,3,5\n")).measure == 1


def test_gephi_tables(tmp_path):
    write(tmp_path / "nodes.csv", "Id,Label\n1,soma\n2,\n3,3\n")
    header = "Source,Target,Type,Id,Label,Weight,length\n"
    path = write(tmp_path / "edges.csv", header + "1,2,Undirected,0,,1,1\n2,3,Undirected,1,,1,2\n")
    assert fr.read(path).regions == ("domain",)
    assert mfpt(fr.read(path), 3, "soma") == pytest.approx(4.5)


def test_names_in_a_guessed_code_page_warn(tmp_path):
    fr.read(write(tmp_path / "a.csv", "u,v,length (µm)\n1,2,3\n".encode("cp1252")))
    with pytest.warns(UserWarning, match="Windows-1252.*'é'"):
        fr.read(write(tmp_path / "a.csv", "u,v,length\né,2,3\n".encode("cp1252")))


def test_a_reservoir_is_one_place(tmp_path):
    nodes = "NODE 1 0 0 0 F\nNODE 2 1 0 0 R1\nNODE 3 9 0 0 R1\nNODE 4 10 0 0\n"
    path = write(tmp_path / "a.net", nodes + "EDGE 1 1 2 1\nEDGE 2 2 3 8\nEDGE 3 3 4 1\n")
    assert mfpt(fr.read(path), 4, "F") == pytest.approx(10)
    assert mfpt(fr.read(path), 4, "R1") == pytest.approx(0.5)


LINE = "NODE 1 0 0\nNODE 2 1 0\nNODE 3 2 0\n"


def test_radii_in_a_net(tmp_path):
    path = write(tmp_path / "a.net", LINE + "EDGE 1 1 2 1 0.1\nEDGE 2 2 3 1 1.0\n")
    assert mfpt(fr.read(path, radii=True), 3, 1) == pytest.approx(101)
    with pytest.warns(UserWarning, match="radii=True"):
        fr.read(path)
    refused(write(path, LINE + "EDGE 1 1 2 1 0.1\nEDGE 2 2 3 1\n"), "Line 5", radii=True)


def test_a_net_as_fortran_reads_it(tmp_path):
    text = LINE + "EDGE 1 1 2 0\nEDGE 2 2 3 1.5D0\nEDGE 3 3 1\nLOOP 1 2 3\n"
    assert fr.read(write(tmp_path / "a.net", text)).measure == 4.5


@pytest.mark.parametrize(
    "more, start, time",
    [
        ("3 0 5 0 0 0 -1\n4 0 5 5 0 0 3\n", 4, 50),
        ("3 0 5 0 0 0 -1\n", 3, 12.5),
        ("3 0 2 0 0 0 -1\n4 0 2 5 0 0 3\n", 4, 12.5 + 2 * 9),
        ("3 0 5 0 0 0 -1\n4 0 5 5 0 0 3\n5 0 5 -1 0 0 3\n", 3, 5 * 8.5),
    ],
    ids=["on a copy of a node", "a lone root", "inside an edge", "a root with two children"],
)
def test_trees_that_touch_are_joined_or_refused(tmp_path, more, start, time):
    path = write(tmp_path / "a.swc", "1 0 0 0 0 0 -1\n2 0 5 0 0 0 1\n" + more)
    with pytest.warns(fr.RepairWarning, match="joined") as caught:
        network = fr.read(path)
    assert len(caught) == 1 and [each.count for each in network.repairs] == [1]
    assert mfpt(network, start, 1) == pytest.approx(time)
    refused(path, "touch", repair=False)


def test_trees_apart_stay_apart(tmp_path):
    text = "1 0 0 0 0 0 -1\n2 0 5 0 0 0 1\n3 0 5 0.01 0 0 -1\n4 0 5 5 0 0 3\n"
    assert fr.read(write(tmp_path / "a.swc", text), repair=False).repairs == ()


ASC = """; a soma, a forked dendrite and an axon
("CellBody" (CellBody) (1 0 0 0) (0 1 0 0) (-1 0 0 0) (0 -1 0 0))
((Dendrite) (1 0 0 2) (4 0 0 2) ((4 4 0 2) | (4 0 0 2) (4 0 1 2)))
((Axon) (-1 0 0 4) (-3 0 0 4))
"""


@pytest.mark.parametrize("suffix", [".ASC", ".h5"])
def test_morphologies(tmp_path, suffix):
    morphio = pytest.importorskip("morphio")
    path = write(tmp_path / "a.ASC", ASC.encode("utf-16"))
    if suffix == ".h5":
        morphio.Morphology(ASC, "asc").as_mutable().write(path := tmp_path / "a.h5")
    neuron = fr.read(path)
    assert (region_measure(neuron, "3"), region_measure(neuron, "2")) == (8, 2)
    assert len(neuron.tips) == 3
    thick = fr.read(path, radii=True).with_boundary("axon", lambda x: x[0] < 0)
    assert mfpt(thick, "soma", "axon") == pytest.approx(2 * (1 + 8 / 4))
    refused(write(path, path.read_bytes()[:-40]), "damaged|not an H5")


@pytest.mark.parametrize("suffix, save", [(".gml", nx.write_gml), (".graphml", nx.write_graphml)])
@pytest.mark.parametrize("title", ["weight", "length"])
def test_graph_files_keep_parallel_edges_and_areas(tmp_path, suffix, save, title):
    graph = nx.MultiGraph()
    for key, (u, v, area) in enumerate([(7, 2, 1.0), (7, 2, 2.0), (2, 5, 1.0)]):
        graph.add_edge(u, v, key, area=area, region=f"r{key}", **{title: 2.0})
    save(graph, path := tmp_path / f"a{suffix}")
    network = fr.read(path)
    assert network.measure == 6 and set(network.regions) == {"r0", "r1", "r2"}
    assert fr.Search(network, [7, 5]).solve(fr.Node(2)).splitting == pytest.approx([0.75, 0.25])
    refused(write(path, path.read_bytes()[:-40]), "truncated")


def test_an_edge_of_an_undirected_gml_keeps_its_direction(tmp_path):
    nodes = "node [ id 0 graphics [ x 0 y 0 ] ] node [ id 1 graphics [ x 0.6 y 0.8 ] ]"
    path = write(tmp_path / "a.gml", f"graph [ directed 0 {nodes} edge [ source 1 target 0 ] ]")
    passage = fr.Search(fr.read(path), [0], drift=1).solve(fr.Node(1), 1e-8)
    assert passage.mfpt == pytest.approx(np.exp(-1))


@pytest.mark.parametrize("separator", "-_")
def test_a_table_from_skan(tmp_path, separator):
    header = (
        ",skeleton-id,node-id-src,node-id-dst,branch-distance,branch-type,mean-pixel-value,"
        "coord-src-0,coord-src-1,coord-dst-0,coord-dst-1,euclidean-distance\n"
    )
    rows = "0,0,4,9,3.0,1,1.0,0,0,0,2,2\n1,0,9,17,4.0,1,1.0,0,2,3,2,3\n"
    network = fr.read(write(tmp_path / "a.csv", header.replace("-", separator) + rows))
    network = network.with_boundary("far", lambda x: (x[0] == 2) & (x[1] == 3))
    assert mfpt(network, 4, "far") == pytest.approx(24.5)


def test_a_table_from_fiji(tmp_path):
    text = (
        " ,Skeleton ID,Branch length,V1 x,V1 y,V1 z,V2 x,V2 y,V2 z,Euclidean distance,"
        "running average length,average intensity (inner 3rd),average intensity\n"
        "1,1,4.000,2,0,0,2,3,0,3,3.9,255,255\n2,1,3.000,0,0,0,2,0,0,2,2.9,255,255\n"
        "3,2,1.000,8,8,0,8,9,0,1,1,255,255\n"
    )
    network = fr.read(write(tmp_path / "Branch information.csv", text))
    assert network.measure == 8 and network.regions == ("1", "2")
    assert mfpt(network, 3, 2) == pytest.approx(24.5)


def test_a_real_neurolucida_file(data):
    pytest.importorskip("morphio")
    neuron = fr.read(data / "bio_neuron-000.asc")
    assert neuron.measure == pytest.approx(21_075, abs=0.5)
    passage = fr.Search(neuron, neuron.tips).solve(fr.Node("soma"))
    assert (passage.splitting > 0).all()


def test_a_real_reservoir(data):
    network = fr.read(data / "reservoir_network.net")
    assert mfpt(network, 915, 1) == pytest.approx(2671.20439653, rel=1e-8)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("u,v,length\nsoma,2,3\n2.0,3,4", "'2' and '2.0' are taken for different nodes"),
        ("u,v,length\n1,2,1.5\n2,3,2\n2,1,1.5\n3,2,2", "both directions"),
        ("u,v,length,CSA\n1,2,3,1\n2,3,4,2", "does not use 'CSA'"),
        ("u,v,length,velocity (um/s)\n1,2,3,1\n2,3,4,2", "velocity.* is not read"),
    ],
)
def test_what_a_table_may_mean_otherwise_is_mentioned(tmp_path, text, message):
    with pytest.warns(UserWarning, match=message):
        assert fr.read(write(tmp_path / "a.csv", text)).measure == pytest.approx(7)
