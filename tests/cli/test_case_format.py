"""Each part of a case file means what it says."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import REFERENCE

import fem_resacc as fr
from fem_resacc.cli.case import load

QUIET = "version = 1\noutput.figures = []\n"
INTERVAL = 'domain = {shape = "shell", inner_radius = 1, outer_radius = 3, dim = 1}\n'
CASE = """version = 1
[domain]
shape = "side_branch"
l1 = 1
l2 = 2.5
l3 = 1
[search]
targets = ["target", "tip"]
[search.diffusivity]
backbone = 1.0
branch = 1.0
[[start]]
node = "source"
[[start]]
node = "junction"
[accumulation]
degradation = [0.5, 2]
[accumulation.delays.tip]
law = "fixed"
value = 0.25
[output]
figures = []
"""
DISK = 'shape = "disk", center = [0, 0], radius = 1'


@pytest.mark.parametrize(
    ("table", "measure"),
    [
        (DISK, np.pi),
        ('shape = "ball", center = [0, 0, 0], radius = 1', 4 * np.pi / 3),
        ('shape = "ellipse", center = [0, 0], radii = [2, 1]', 2 * np.pi),
        ('shape = "ellipsoid", center = [0, 0, 0], radii = [1.5, 1, 1]', 2 * np.pi),
        ('shape = "cylinder", start = [0, 0, 0], end = [0, 0, 2], radius = 1', 2 * np.pi),
        ('shape = "polygon", points = [[0, 0], [2, 0], [0, 1]]', 1),
        (DISK + ', intersect = {shape = "box", lower = [0, 0], upper = [2, 2]}', np.pi / 4),
        (
            'shape = "box", lower = [0, 0], upper = [2, 2], union = [{' + DISK + ", subtract = "
            '{shape = "box", lower = [-1, -1], upper = [0, 1]}}]',
            4 + np.pi / 4,
        ),
    ],
)
def test_shapes(tmp_path, table, measure):
    case = tmp_path / "case.toml"
    target = table.split('"')[1]
    case.write_text(
        QUIET + f'domain = {{{table}}}\nsearch.targets = "{target}"\nstart.uniform = true'
    )
    assert load(case).search.domain.measure == pytest.approx(measure, rel=2e-3)


@pytest.mark.parametrize(
    ("case", "name"),
    [
        (
            'domain = {shape = "side_branch", l1 = 0.333333333, l2 = 0.666666667, l3 = 1}\n'
            'search.drift = {"junction -> source" = -2, "junction -> target" = 2}\n'
            'search.targets = "target"\n'
            'start.node = "source"',
            "side branch lengths=1/3,2/3,1 v=2 start x=0",
        ),
        (
            'domain = {shape = "cayley_tree", z = 3}\nsearch = {targets = "root", drift = -2}\n'
            'start = {edge = "trunk", distance = 0.5}',
            "cayley z=3 L=1 v=-2 x0=0.5",
        ),
        (
            'domain = {shape = "shell", inner_radius = 1, outer_radius = 3, dim = 2}\n'
            'search.targets = ["inner", "outer"]\nstart.sphere = {radius = 1.5, center = [0, 0]}',
            "shell dim=2 radii=1,3 r0=1.5 targets=inner,outer",
        ),
    ],
)
def test_reference_problems(solved, case, name):
    rest = "\n[accumulation]\ndegradation = 1\nsearchers = 3\n"
    rest += 'delay = {law = "exponential", mean = 0.1}'
    stock = solved(QUIET + case + rest)[1]
    assert stock["mean"]["value"] == pytest.approx(3 * np.array(REFERENCE[name]["mean"]), rel=1e-3)
    assert stock["fano"]["value"] == pytest.approx(REFERENCE[name]["fano"], rel=1e-3)


@pytest.mark.parametrize(
    ("case", "time"),
    [
        (INTERVAL + 'search = {targets = "inner", reactivity.inner = 4}\nstart.point = 3', 2.5),
        (INTERVAL + 'search = {targets = "inner", resetting = 1}\nstart.point = 3', np.cosh(2) - 1),
        (
            'domain = {shape = "wedge", angle = 1, radius = 2}\nsearch.targets = "arc"\n'
            "start.uniform = true",
            2**2 / 8,
        ),
        (
            f'domain = {{{DISK}, patches = {{shape = "disk", center = [1, 0], name = "pore", '
            f'radius = {2 * np.sin(0.1)}}}}}\nsearch.targets = "pore"\nstart.point = [0, 0]',
            0.25 - np.log(np.sin(0.1)),
        ),
        (
            f'domain = {{{DISK}, regions = {{shape = "disk", center = [0, 0], name = "spot", '
            'radius = 0.2}}\nsearch.targets = "disk"\nstart.uniform = "spot"',
            0.245,
        ),
        (
            'domain = {file = "m/channel.msh", restrict = "left"}\nsearch.targets = "right"\n'
            'start.uniform = "inlet"',
            2,
        ),
        (
            'domain.file = "m/channel.msh"\nstart.point = [4, 0.5]\n'
            f'search = {{targets = "inlet", potential.right = {np.log(2)}}}',
            2 + 2 * 1 + 2,
        ),
        (
            'domain = {file = "links.csv", nodes = false}\nstart = {edge = [2, 1], distance = 1}\n'
            'search = {targets = "1", reactivity.1 = 2, diffusivity = {domain = 9, "1 -> 2" = 1}}',
            3 / 2 + (3**2 - 1) / 2,
        ),
    ],
)
def test_mean_times(solved, root, case, time):
    Path("m").mkdir()
    shutil.copy(root / "meshes/channel.msh", "m")
    Path("links.csv").write_text("source,target,length\n1,2,3\n")
    assert solved(QUIET + case)[0]["mfpt"]["value"] == pytest.approx(time, rel=1e-3)


def test_delays_and_a_span_of_rates(solved):
    stock = solved(
        QUIET + INTERVAL + 'search.targets = ["inner", "outer"]\nstart.point = 2\n[accumulation]\n'
        "degradation = {from = 0.1, to = 10, count = 3}\ndelay = 1\n"
        'delays.outer = {law = "samples", values = [1, 3]}'
    )[1]
    rates = np.array([0.1, 1, 10])
    assert np.array(stock["mean"]["value"])[:, 0] == pytest.approx(0.5 / (0.5 + 1.5) / rates)


def test_a_list_of_surfaces(tmp_path, root):
    files = [(root / "meshes" / name).as_posix() for name in ("membrane.stl", "nucleus.stl")]
    (tmp_path / "case.toml").write_text(
        QUIET + f"domain = {{file = {files}, interiors = true}}\n"
        'search.targets = "membrane"\nstart.uniform = "nucleus"'
    )
    assert "nucleus" in load(tmp_path / "case.toml").search.domain.regions


@pytest.mark.parametrize(
    "saved",
    [
        CASE.encode("utf-8-sig"),
        CASE.encode("utf-16"),
        CASE.replace("\n", "\r\n"),
        CASE.replace(" = ", "\t=\t").replace("\n", "\n\t"),
        CASE.replace(" = ", "\xa0= "),
        re.sub(r"(?m)^(?!backbone|branch)\w+ =|^\[+\w+", lambda key: key[0].upper(), CASE),
        CASE.replace("[[start]]", "[[Start]]", 1).replace("n.delays", "n.Delays"),
        CASE.replace('"fixed"', '"Fixed"'),
    ],
    ids=["bom", "utf16", "crlf", "tabs", "no-break", "upper", "mixed", "word"],
)
def test_spellings_that_mean_the_same(solved, saved):
    results = solved(saved)
    assert results == solved(CASE)
    assert results[0]["splitting"]["value"][0] == pytest.approx([1 / 3.5, 2.5 / 3.5])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version = 1", "version = 2\nnovelty = 1", "Upgrade fem_resacc"),
        ("version = 1", "", "begin the file with: version = 1"),
        ("[search]", "[serach]", "Did you mean 'search'"),
        ("targets", "tragets", "[search] Unknown key 'tragets'. Did you mean 'targets'"),
        ("shape", "shpe", "Did you mean 'shape'"),
        ("side_branch", "sidebranch", "Did you mean 'side_branch'"),
        ('"fixed"', '"gama"', "Did you mean 'gamma'"),
        ('"tip"]', '"Tip"]', "Did you mean 'tip'"),
        ("delays.tip", "delays.TIP", "Unknown target in delay 'TIP'"),
        ("branch = 1.0", "Branch = 1.0", "Did you mean 'branch'"),
        ("figures = []", 'figures = ["fanno"]', "Did you mean 'fano'"),
        ("figures = []", 'fields = {quantity = "mean", target = "tip"}', "for one rate"),
        ("figures = []", 'fields = {quantity = "splitting"}', "output.fields.target is missing"),
        ("2.5", "2,5", "decimals with a point"),
        ("2.5", '"2,5"', "decimals with a point"),
        ("[0.5, 2]", "[1,5, 2]", "Line 17: [1,5, 2] may hold a decimal comma"),
        ('node = "source"', "point = [0,5,0]", "decimals with a point"),
        ("2.5", "\"__import__('os').getcwd()\"", "formulas are not evaluated"),
        ("2.5", "-2.5", "[domain] l2 must be zero or positive"),
        ("2.5", "nan", "finite"),
        ("l3 = 1", "", "domain.l3 is missing"),
        ("l3 = 1", "l3 = 1\nL3 = 2", "given twice"),
        ('"source"', "source", "Text needs quotes"),
        ('"source"', "“source”", "straight quotes"),
        ('node = "source"', 'node = "source"\nuniform = true', "[start 1] Give one of"),
    ],
)
def test_mistakes(command, old, new, message):
    Path("case.toml").write_text(CASE.replace(old, new, 1), encoding="utf-8")
    status, out, err = command("run", "case.toml")
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert err.startswith("fem-resacc: error: case.toml: ") and message in err
    assert not Path("output").exists()


def test_a_code_page_is_not_guessed_silently(command):
    Path("case.toml").write_text('title = "Größe"\n' + CASE, encoding="cp1252")
    status, out, err = command("run", "case.toml")
    assert status == 0 and out.startswith("Größe") and "read as Windows-1252" in err


VALUES = ["true", "0", "-1", "inf", '"x"', "[]", "[[]]", '[1, "a"]', "[[1], 2]", "{}", "{a = []}"]


def test_any_value_of_the_wrong_kind_is_an_input_error(tmp_path):
    refused = 0
    for line in re.finditer(r"(?<== ).*", CASE):
        for value in [*VALUES, "2020-01-01", "9" * 400]:
            (tmp_path / "c.toml").write_text(CASE[: line.start()] + value + CASE[line.end() :])
            try:
                load(tmp_path / "c.toml")
            except fr.InputError:
                refused += 1
    assert refused > 150


@given(st.integers(0, len(CASE)), st.integers(0, 30), st.text(max_size=4))
def test_damaged_text_loads_or_is_an_input_error(tmp_path, at, cut, junk):
    (tmp_path / "c.toml").write_text(CASE[:at] + junk + CASE[at + cut :], encoding="utf-8")
    try:
        assert load(tmp_path / "c.toml").search.targets
    except fr.InputError as error:
        assert "c.toml" in str(error)
