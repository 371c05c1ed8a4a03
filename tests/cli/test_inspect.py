"""`fem-resacc inspect`."""

import json
from pathlib import Path

import numpy as np
import pytest
from PIL import Image


def measures(rows):
    return {row["name"]: row["measure"] for row in rows}


@pytest.mark.parametrize(
    ("file", "dimension", "regions", "boundaries"),
    [
        ("channel.msh", 2, {"left": 2, "right": 2}, {"inlet": 1, "outlet": 1, "walls": 8}),
        ("annulus.msh", 2, {"ring": 8 * np.pi}, {"inner": 2 * np.pi, "outer": 6 * np.pi}),
        (
            "cell.msh",
            3,
            {"cytosol": 104 * np.pi / 3},
            {"nucleus": 4 * np.pi, "membrane": 36 * np.pi},
        ),
        ("neuron.swc", 1, {"3": 135 * 8}, {}),
    ],
)
def test_sizes(command, root, file, dimension, regions, boundaries):
    status, out, _ = command("inspect", root / "meshes" / file, "--json")
    facts = json.loads(out)
    assert (status, facts["dimension"], facts["defects"]) == (0, dimension, [])
    assert measures(facts["regions"]) == pytest.approx(regions, rel=1e-3)
    assert measures(facts["boundaries"]) == pytest.approx(boundaries, rel=1e-3)


def test_table_and_picture(command, root):
    status, out, _ = command("inspect", root / "meshes/channel.msh", "--plot")
    assert status == 0 and "outlet" in out and "No defects found." in out
    with Image.open("output/channel.png") as image:
        assert json.loads(image.info["Source"])["files"][0]["name"] == "channel.msh"


def test_defects_of_a_network(command):
    Path("a.csv").write_text("source,target,length\n1,2,3\n2,3,0\n7,8,1\n")
    status, out, _ = command("inspect", "a.csv")
    assert status == 0 and "tips       4: 1, 3, 7, 8" in out
    assert "can pass: 2. 25% of the whole" in out and "as one: 1, one is (2, 3)" in out


def test_a_sliver(command):
    Path("a.mesh").write_text(
        "MeshVersionFormatted 2\nDimension 2\nVertices\n4\n0 0 0\n1 0 0\n0.5 1 0\n0.5 -3e-5 0\n"
        "Triangles\n2\n1 2 3 1\n1 4 2 1\nEnd\n"
    )
    assert "slow the solver: 1, one near (0.5, -1e-05)" in command("inspect", "a.mesh")[1]


def test_an_open_surface_is_refused_and_drawn(command):
    Path("a.obj").write_text("v 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1\nf 1 2 4\n")
    status, out, err = command("inspect", "a.obj", "--json", "--plot", "a.png")
    facts = json.loads(out)
    assert (status, facts["usable"], err.count("\n")) == (2, False, 1)
    assert "3 open edges" in facts["defects"][0] and "3 open edges" in err
    with Image.open("a.png") as image:
        assert (np.asarray(image.convert("RGB")) == (0xD5, 0x5E, 0)).all(-1).any()


def test_a_damaged_file_is_refused_without_a_picture(command):
    Path("a.msh").write_text("$MeshFormat\n4.1 0 8\n")
    status, _, err = command("inspect", "a.msh", "--plot", "a.png")
    assert (status, err.count("\n")) == (2, 1) and not Path("a.png").exists()


def test_what_was_mended_is_listed(command):
    Path("a.obj").write_text("v 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1\nf 1 2 3\nf 1 2 4\nf 1 3 4\n")
    status, out, err = command("inspect", "a.obj", "--plot", "a.png")
    assert (status, err.count("\n")) == (0, 1) and "holes capped" in out and Path("a.png").exists()
    (record,) = json.loads(command("inspect", "a.obj", "--json")[1])["repairs"]
    assert record["area_change"] == pytest.approx(3**0.5 / 2)
    assert record["places"] == [pytest.approx([1 / 3] * 3)]
