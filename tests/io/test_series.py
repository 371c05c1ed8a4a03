"""Series in time, read back by an XML parser, meshio and h5py."""

import os
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import h5py
import meshio
import networkx as nx
import numpy as np
import pytest

import fem_resacc as fr

TIMES = [0.1, 0.01, 1 / 3]
SUFFIXES = pytest.mark.parametrize("suffix", [".pvd", ".xdmf"])


def frames(path):
    """For each time, the points, cells and arrays of each part."""
    root, found = ElementTree.parse(path).getroot(), {}
    for entry in root.iter("DataSet"):
        mesh = meshio.read(path.parent / entry.get("file"))
        parts = found.setdefault(float(entry.get("timestep")), [])
        assert int(entry.get("part")) == len(parts)
        parts.append((mesh.points, mesh.cells[0].data, mesh.point_data))

    def data(element):
        name, key = element.findtext("DataItem").split(":")
        with h5py.File(path.parent / name) as store:
            return store[key][()]

    for frame in root.findall("Domain/Grid[@CollectionType='Temporal']/Grid"):
        found[float(frame.find("Time").get("Value"))] = [
            (
                data(grid.find("Geometry")),
                data(grid.find("Topology")),
                {each.get("Name"): data(each) for each in grid.findall("Attribute")},
            )
            for grid in frame.findall("Grid") or [frame]
        ]
    return found


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def switching(domain, start, **second):
    states = {"a": fr.State(), "b": fr.State(**second)}
    return fr.Search(domain, states=states, switching={("a", "b"): 2.0}).solve(start, 0.01)


@pytest.fixture(scope="module")
def states():
    passage = switching(fr.shell(0, 1, dim=1), 0.0)
    return [fr.field(passage, "concentration", t=TIMES, state=state) for state in "ab"]


def spread(x, t):
    """From one end of the unit interval, by images."""
    return np.exp(-((x - 2 * np.c_[-3:4]) ** 2) / (4 * t)).sum(0) / np.sqrt(np.pi * t)


@SUFFIXES
def test_two_states_in_time(tmp_path, states, suffix):
    series = frames(fr.export(tmp_path / f"a <é&>{suffix}", *states[0], states[1]))
    assert list(series) == sorted(TIMES)
    assert len({len(points) for ((points, _, _),) in series.values()}) > 1
    for t, ((points, _, arrays),) in series.items():
        assert list(arrays) == [f"concentration ({s}){e}" for s in "ab" for e in ("", " error")]
        for state, share in ("a", np.exp(-2 * t)), ("b", -np.expm1(-2 * t)):
            expected = share * spread(points[:, 0], t)
            assert arrays[f"concentration ({state})"] == pytest.approx(expected, abs=0.02 * share)


@SUFFIXES
def test_a_state_on_a_boundary_is_a_part_of_its_own(tmp_path, suffix):
    passage = switching(fr.box([0, 0], [1, 1], "wall"), fr.Uniform(), on="wall")
    bulk, wall = (fr.field(passage, "concentration", t=[0.2, 0.4], state=s) for s in "ab")
    series = frames(fr.export(tmp_path / f"a{suffix}", bulk[0], *wall, bulk[1]))
    for parts in series.values():
        found = [(cells.shape[1], next(iter(arrays))) for _, cells, arrays in parts]
        assert found == [(3, "concentration (a)"), (2, "concentration (b)")]


def test_a_network_without_positions_stays_in_place(tmp_path):
    graph = nx.Graph([(0, tip, {"length": 1.0}) for tip in (1, 2, 3)])
    passage = fr.Search(fr.from_networkx(graph)).solve(fr.Node(1), 0.01)
    maps = fr.field(passage, "concentration", t=[0.3, 30])
    (early,), (late,) = frames(fr.export(tmp_path / "a.pvd", maps)).values()
    assert np.array_equal(early[0], late[0])
    assert late[2]["concentration"] == pytest.approx(1 / 3, rel=0.01)


def test_a_field_without_a_time_is_in_every_frame(tmp_path, states):
    steady = replace(states[1][0], name="steady", t=None)
    series = frames(fr.export(tmp_path / "a.pvd", states[0], steady))
    assert ["steady" in arrays for ((_, _, arrays),) in series.values()] == [True] * 3


def test_in_one_grid_the_times_are_in_the_names(tmp_path, states):
    grid = meshio.read(fr.export(tmp_path / "a.vtu", states[0][:2]))
    assert list(grid.point_data)[::2] == ["concentration (a) t=0.1", "concentration (a) t=0.01"]
    early = np.exp(-0.02) * spread(grid.points[:, 0], 0.01)
    assert grid.point_data["concentration (a) t=0.01"] == pytest.approx(early, abs=0.02)
    assert states[0][0].to_xarray().t == 0.1 and "t = 0.1" in repr(states[0][0])


def test_a_new_series_replaces_only_the_old_ones_frames(tmp_path, states):
    (tmp_path / "a.0123abcd.0000.vtu").write_text("someone else's")
    for maps in states[0], states[1][:2], states[1][:2]:
        path = fr.export(tmp_path / "a.pvd", maps)
    assert list(frames(path)) == [0.01, 0.1] and len(contents(tmp_path)) == 4
    assert (tmp_path / "a.0123abcd.0000.vtu").exists()


@SUFFIXES
@pytest.mark.parametrize("is_new", [False, True])
@pytest.mark.parametrize(("owner", "name"), [(os, "fsync"), (Path, "replace")])
def test_a_failure_at_any_step_loses_nothing(
    tmp_path, states, monkeypatch, suffix, is_new, owner, name
):
    path, real = tmp_path / f"a{suffix}", getattr(owner, name)
    if not is_new:
        fr.export(path, states[0])
    before = contents(tmp_path)
    for step in range(10):
        calls = iter(range(100))

        def failing(*given, calls=calls, step=step):
            if next(calls) == step:
                raise OSError(28, "No space left on device")
            return real(*given)

        monkeypatch.setattr(owner, name, failing)
        try:
            fr.export(path, states[1])
            break
        except fr.InputError as error:
            assert "No space left" in str(error) and contents(tmp_path) == before
    assert 2 <= step < 9


def test_what_is_no_series(tmp_path, states):
    for things, message in [
        ([states[0], states[1][:2]], r"0 at t = 0.333"),
        ([states[0], states[0][0]], "each time once"),
        (replace(states[0][0], t=None), "Export other fields to .vtu"),
        (fr.shell(0, 1, dim=1), "domain cannot go to .pvd"),
    ]:
        with pytest.raises(fr.InputError, match=message):
            fr.export(tmp_path / "a.pvd", things)
    assert not contents(tmp_path)
