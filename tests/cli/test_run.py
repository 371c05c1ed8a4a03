"""`fem-resacc run`: what it writes, and how it ends."""

import csv
import hashlib
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import meshio
import numpy as np
import pytest
from PIL import Image
from reference import REFERENCE

import fem_resacc as fr

FROZEN = Path(__file__).parent / "version_1"
EXAMPLES = sorted(Path(__file__).parents[2].glob("cases/examples/*.toml"))


def assert_extends(new, old):
    """Everything in `old` is in `new`, apart from the sizes of errors."""
    if isinstance(old, dict):
        for key in old:
            assert_extends(new[key], new[key] if key == "error" else old[key])
    elif isinstance(old, list):
        for pair in zip(new, old, strict=True):
            assert_extends(*pair)
    else:
        assert new == (pytest.approx(old, rel=1e-7) if isinstance(old, float) else old)


def test_the_frozen_case_gives_the_frozen_results(command):
    assert command("run", FROZEN / "case.toml", "-o", "here")[0] == 0
    new, old = (json.loads((each / "results.json").read_text()) for each in (Path("here"), FROZEN))
    assert_extends(new, old | {"package_version": fr.__version__})
    expected = REFERENCE["shell dim=1 radii=1,3 r0=1.5 targets=inner,outer"]
    assert old["results"][1]["fano"]["value"][0][0] == pytest.approx(expected["fano"])
    tables = [(each / "results.csv").read_text().splitlines() for each in (Path("here"), FROZEN)]
    rows = [[r | {"value": float(r["value"])} for r in csv.DictReader(each)] for each in tables]
    assert_extends(*rows)


@pytest.mark.parametrize("case", EXAMPLES, ids=lambda case: case.stem)
def test_examples(command, case):
    status, out, err = command("run", case)
    assert (status, err) == (0, "") and "Fano factor" in out
    folder = Path("output", case.stem)
    record = json.loads((folder / "results.json").read_text())
    assert sorted(record["written"]) == sorted(file.name for file in folder.iterdir())
    assert record["inputs"]["case"] == case.read_text()
    for file in record["inputs"]["files"]:
        content = (case.parents[2] / "meshes" / file["name"]).read_bytes()
        assert file["sha256"] == hashlib.sha256(content).hexdigest()
    assert np.sum(record["results"][0]["splitting"]["value"], axis=-1) == pytest.approx(1)
    for picture in folder.glob("*.png"):
        with Image.open(picture) as image:
            assert image.info["Software"] == f"fem_resacc {fr.__version__}"
            assert json.loads(image.info["Source"]) == record["inputs"]
    assert len(meshio.read(next(folder.glob("*.vtu"))).point_data) == 2


def test_warnings_are_shown_and_kept(command):
    Path("case.toml").write_text(
        'version = 1\ndomain = {shape = "cayley_tree", z = 2}\nsearch.targets = "root"\n'
        "start.point = 0.5\naccumulation.degradation = 1"
    )
    status, out, err = command("run", "case.toml", "--json")
    record = json.loads(out)
    assert status == 0 and record == json.loads(Path("output/case/results.json").read_text())
    assert "infinite" in record["warnings"][0]
    assert f"fem-resacc: warning: {record['warnings'][0]}" in err
    with Image.open("output/case/domain.png") as image:
        assert record["warnings"][0] in image.info["Warning"]


def test_results_outlive_a_figure_that_fails(command):
    Path("case.toml").write_text(
        'version = 1\ndomain = {shape = "cayley_tree", z = 3}\nsearch.targets = "root"\n'
        'start.point = 0.5\noutput.figures = "survival"'
    )
    status, _, err = command("run", "case.toml")
    assert status == 2 and "not survival.png" in err
    assert json.loads(Path("output/case/results.json").read_text())["written"][1:] == [
        "results.csv"
    ]


def test_names_choose_no_path_and_do_not_drive_the_terminal(command):
    name = json.dumps("../../$x^$\x1b[2J")
    Path("case.toml").write_text(
        f"version = 1\ntitle = {name}\nsearch.targets = {name}\nstart.uniform = true\n"
        f'domain = {{shape = "disk", center = [0, 0], radius = 1, name = {name}}}\n'
        f'output.fields = {{quantity = "splitting", target = {name}}}'
    )
    status, out, _ = command("run", "case.toml", "-o", "a/b/c")
    assert status == 0 and "\x1b" not in out and r"\x1b[2J" in out
    assert {file.parent for file in Path("a").rglob("*.*")} == {Path("a/b/c")}
    assert sorted(os.listdir()) == ["a", "case.toml"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "required"),
        (["rn", "case.toml"], "Did you mean 'run'"),
        (["run", "case.toml", "--jsno"], "Did you mean '--json'"),
        (["run", "missing.toml"], "does not exist"),
        (["run", FROZEN / "case.toml", "-o", FROZEN / "case.toml" / "below"], "no folder"),
        (["inspect", "a.stl", "--plot", "b.stl"], "must end in .png"),
    ],
)
def test_bad_command_lines(command, words, message):
    status, out, err = command(*words)
    assert (status, out, err.count("\n")) == (2, "", 1) and message in err


def test_help_version_and_errors_as_json(command):
    assert command("--version") == (0, f"fem-resacc {fr.__version__}\n", "")
    assert "inspect" in command("--help")[1] and "--output" in command("run", "--help")[1]
    status, out, _ = command("--json", "run", "missing.toml")
    assert status == 2 and "does not exist" in json.loads(out)["error"]


@pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")
def test_ctrl_c(tmp_path):
    code = (
        "import runpy, signal, time, fem_resacc\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "def solve(*given, **named): print('solving', flush=True); time.sleep(60)\n"
        "fem_resacc.Search.solve = solve\n"
        "runpy.run_module('fem_resacc', run_name='__main__')"
    )
    words = [sys.executable, "-c", code, "run", FROZEN / "case.toml"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(words, cwd=tmp_path, text=True, **pipes) as process:
        assert process.stdout.readline() == "solving\n"
        process.send_signal(signal.SIGINT)
        assert process.communicate()[1] == "fem-resacc: error: Interrupted.\n"
    assert process.returncode == 130 and not list(tmp_path.iterdir())
