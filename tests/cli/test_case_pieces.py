"""Choosing a piece in a case file."""

from pathlib import Path

import numpy as np
import pytest

from fem_resacc.cli.case.geometry import build_domain
from fem_resacc.cli.case.section import Section

DISKS = """version = 1
output.figures = []
search.absorption = {decay = 1}
start.uniform = true
[domain]
shape = "disk"
center = [4, 0]
radius = 1
name = "small"
union = {shape = "disk", center = [0, 0], radius = 2, name = "large"}
piece = """


@pytest.mark.parametrize(
    ("piece", "name"), [("Largest", "large"), (0, "large"), (1, "small"), ([4, 0.5], "small")]
)
def test_a_piece_is_chosen(piece, name):
    large = {"shape": "disk", "center": [0, 0], "radius": 2, "name": "large"}
    table = large | {"union": large | {"center": [4, 0], "radius": 1, "name": "small"}}
    assert build_domain(Section(table | {"piece": piece}), Path())[0].boundaries == (name,)


def test_a_piece_is_chosen_by_a_node():
    table = {"shape": "side_branch", "l1": 1, "l2": 1, "l3": 1, "piece": {"node": "tip"}}
    assert build_domain(Section(table), Path())[0].measure == 3


@pytest.mark.parametrize("piece", ["2", "-1", "true", "0.5", '"least"', "[9, 9]", "[1]", "{a = 1}"])
def test_a_bad_piece_is_refused(piece, command):
    Path("case.toml").write_text(DISKS + piece)
    status, _, error = command("run", "case.toml")
    assert status == 2 and "domain" in error


def test_a_case_chooses_a_frame_and_fills_its_pinholes(tmp_path):
    tifffile = pytest.importorskip("tifffile")
    frames = np.zeros((2, 20, 20), dtype=np.uint8)
    frames[0, 2:8, 2:8] = frames[1, 2:18, 2:12] = 1
    frames[1, 9, 6] = 0
    tifffile.imwrite(tmp_path / "cell.tif", frames, imagej=True, metadata={"axes": "TYX"})
    domain = build_domain(Section({"file": "cell.tif", "frame": 1, "smallest": 2}), tmp_path)[0]
    assert domain.measure == pytest.approx(160)
    assert [repair.what for repair in domain.repairs] == ["holes filled"]
