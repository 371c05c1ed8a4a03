"""SWC, tables of edges and .net files, however their text is saved."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from samples import MESHES, refused, region_measure, write

import fem_resacc as fr
from fem_resacc.io.text.decoding import read_text

FORK = "1 1 0 0 0 5 -1\n7 3 3 4 0 1 1\n9 3 3 6 0 0.5 7\n4 2 4 4 0 2 7\n"
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]
# A delimiter, a decimal mark, a line end, an encoding and what stands above the table.
DIALECTS = st.tuples(
    st.sampled_from([",.", ";,", ";.", "\t.", "\t,", " .", " ,"]),
    st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    st.sampled_from(ENCODINGS),
    st.sampled_from(["", "Cell 3, in µm\n\n", "# a; comment\n"]),
)


def spelt(rows, dialect):
    (delimiter, mark), newline, encoding, title = dialect
    lines = [delimiter.join(str(field).replace(".", mark) for field in row) for row in rows]
    return (title + "\n".join(lines) + "\n").replace("\n", newline).encode(encoding)


def edges(network):
    ends = [(network._geometry.ids[u], network._geometry.ids[v]) for u, v in network._geometry.ends]
    return dict(zip(ends, network._geometry.lengths))


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_text_is_decoded(tmp_path, encoding):
    assert read_text(write(tmp_path / "a", "1 µm\r\nb\rc".encode(encoding))) == "1 µm\nb\nc"


def test_swc_links_run_from_parent_to_child(tmp_path):
    network = fr.read(write(tmp_path / "a.SWC", FORK))
    assert edges(network) == {(1, 7): 5, (7, 9): 2, (7, 4): 1}
    assert region_measure(network, "3") == 7 and region_measure(network, "2") == 1


@pytest.mark.parametrize("radii, beyond", [(False, 2 + 1), (True, 2 * 0.5 + 1 * 2)])
def test_swc_cross_sections(tmp_path, radii, beyond):
    network = fr.read(write(tmp_path / "a.swc", FORK), radii=radii)
    assert fr.Search(network, [1]).solve(fr.Node(7)).mfpt == pytest.approx(5 * (5 / 2 + beyond))


@given(st.integers(0, 10**6), DIALECTS)
def test_any_swc_forest_in_any_order_and_dialect(tmp_path_factory, seed, dialect):
    random = np.random.default_rng(seed)
    ids, points = random.permutation(99)[:12], random.normal(0, 50, (12, 3)).round(3)
    parents = [-1, 0, *(random.integers(-1, i) for i in range(2, 12))]
    rows = [(ids[i], 3, *points[i], 0.5, ids[p] if p >= 0 else -1) for i, p in enumerate(parents)]
    data = spelt([rows[i] for i in random.permutation(12)], dialect)
    expected = {
        (ids[p], ids[i]): np.linalg.norm(points[i] - points[p])
        for i, p in enumerate(parents)
        if p >= 0
    }
    path = write(tmp_path_factory.getbasetemp() / "a.swc", data)
    assert edges(fr.read(path)) == pytest.approx(expected)


@pytest.mark.parametrize(
    "old, new, message",
    [
        ("5 -1", "5 9", "cycle"),
        ("0.5 7", "0.5 9", "cycle through node 9"),
        ("0.5 7", "0.5 8", "parent node 8"),
        ("9 3 3", "7 3 3", "7 is defined twice"),
        ("3 6 0", "3 nan 0", "Line 3: y"),
        ("1 1 0 0", "1 1 zero 0", "Line 1: x"),
        ("1 1 0 0", "1 soma 0 0", "Line 1: type"),
        (" 0 2 7\n", "", "Line 4 has 4 fields"),
        ("9 3 3", "9.5 3 3", "whole numbers"),
        (FORK, "# nothing\n", "no SWC rows"),
    ],
)
def test_bad_swc(tmp_path, old, new, message):
    refused(write(tmp_path / "a.swc", FORK.replace(old, new)), message)


@given(
    st.lists(st.floats(1e-9, 1e9), min_size=1, max_size=6),
    st.sampled_from(["source target length", "FROM TO Length(um)", "Node_1 Node_2 distance"]),
    st.permutations(range(3)),
    DIALECTS,
)
def test_any_edge_table_in_any_dialect(tmp_path_factory, lengths, header, order, dialect):
    rows = [(i, i + 1, length) for i, length in enumerate([0.5, *lengths])]
    data = spelt([[row[i] for i in order] for row in [header.split(), *rows]], dialect)
    path = write(tmp_path_factory.getbasetemp() / "a.csv", data)
    assert edges(fr.read(path)) == {(u, v): length for u, v, length in rows}


def test_a_node_table_is_found_or_given(tmp_path):
    path = write(tmp_path / "er_edges.csv", 'u,v,region\na,"b, c",tube\n"b, c",a,\n')
    refused(path, "no lengths")
    table = write(tmp_path / "er_nodes.csv", 'Y;X;Name\n0;0;a\n0,4;0,3;"b, c"\n')
    network = fr.read(path)
    assert edges(network) == pytest.approx({("a", "b, c"): 0.5, ("b, c", "a"): 0.5})
    assert network.regions == ("tube", "domain")
    refused(path, "no lengths", nodes=False)
    write(tmp_path / "er_vertices.csv", "id,x,y\na,0,0\n")
    refused(path, "ambiguous")
    refused(path, "Line 2: the node 'b, c' is not in", nodes=tmp_path / "er_vertices.csv")
    assert fr.read(path, nodes=table).measure == pytest.approx(1)


def test_parallel_edges_conduct_by_their_areas(tmp_path):
    path = write(tmp_path / "a.csv", "u,v,length,area,radius\n1,2,1,3,1\n1,3,1,1,2\n1,3,1,2,2\n")
    for radii, share in (False, 3 / 6), (True, 1 / 9):
        passage = fr.Search(fr.read(path, radii=radii), [2, 3]).solve(fr.Node(1))
        assert passage.splitting[0] == pytest.approx(share)


@pytest.mark.parametrize(
    "lengths, total", [("1,234.5 2,000", 3234.5), ("1.234,5 2.000", 3234.5), ("1,234 0,5", 1.734)]
)
def test_the_other_numbers_settle_a_separator(tmp_path, lengths, total):
    text = "u\tv\tlength\n1\t2\t{}\n2\t3\t{}\n".format(*lengths.split())
    assert fr.read(write(tmp_path / "a.tsv", text)).measure == pytest.approx(total)


@pytest.mark.parametrize(
    "text, message",
    [
        ("1,2,3\n2,3,4\n", "No header row"),
        ("u,v,length\n1,2,0,5\n", "Line 2 has more fields.*decimal commas"),
        ('u,v,length\n1,2,"1,234"\n', "Line 2: '1,234' is ambiguous"),
        ("u;v;length\n1;2;0,5\n2;3;1.234\n", "Line 3: '1.234' is ambiguous"),
        ("u,v,len,distance\n1,2,3,4\n", "'len' and 'distance'"),
        ("u,v,weight\n1,2,3\n", "'weight' is ambiguous"),
        ("u,v,length\n1,2,3\n2,3\n", "Line 3 has too few"),
        ("u,v,length\n1,,3\n", "Line 2 has no target"),
        ("u,v,length\n1,2,\n", "Line 2: length"),
        ("u,v,length\n1,2,-3\n", "not negative"),
        ("u,v,length\n", "no rows"),
        ('u,v,length,region\n1,2,3,"a\n2,3,4,b\n', "quot"),
    ],
)
def test_bad_tables(tmp_path, text, message):
    refused(write(tmp_path / "a.csv", text), message)


@given(DIALECTS, st.booleans())
def test_net_lengths_are_given_or_straight(tmp_path_factory, dialect, given):
    rows = [("NODE", 4, 0.5, 0), ("node", 2, 3.5, 4), ("EDGE", 1, 4, 2, *[6.5] * given)]
    path = write(tmp_path_factory.getbasetemp() / "a.net", spelt(rows, dialect))
    assert edges(fr.read(path)) == {(4, 2): 6.5 if given else 5}


def test_a_misspelt_line_of_a_net_is_not_skipped(tmp_path):
    text = "NODE 1 0 0\nNODE 2 1 0\nEDGE 1 1 2\nEGDE 2 1 2\n"
    refused(write(tmp_path / "a.net", text), "Line 4")


def test_totals_and_composed_accents_change_nothing(tmp_path):
    write(tmp_path / "nodes.csv", "id,x,y\n1,0,0\n2,3,4\nTotal,3,4\n")
    network = fr.read(write(tmp_path / "edges.csv", "u,v,type\n1,2,\u00e9\n2,1,e\u0301\n"))
    assert list(network.boundaries) == [1, 2] and network.regions == ("\u00e9",)


def test_the_sample_tables():
    network = fr.read(MESHES / "tubules_edges.csv")
    assert len(edges(network)) == 17 and set(network.regions) == {"trunk", "tubule"}
