"""Images, membranes, open space, walls and time courses in case files, against closed forms."""

import csv
import json
import re
from pathlib import Path

import meshio
import numpy as np
import pytest
from scipy.special import i0, i1

import fem_resacc as fr
from fem_resacc.cli.case import load

QUIET = "version = 1\noutput.figures = []\n"
BALL = 'shape = "ball", center = [0, 0, 0], radius = 1'
CAP = 'patches = {shape = "ball", center = [0, 0, 1], radius = 1, name = "cap"}'
INTERVAL = 'domain = {shape = "shell", inner_radius = 0, outer_radius = 1, dim = 1}\n'
TENT = "OFF\n4 3 0\n0 0 0\n1 0 0\n0 1 0\n0 0 1\n3 0 1 3\n3 1 2 3\n3 2 0 3\n"
LAYERS = """version = 1
[domain]
shape = "disk"
center = [0, 0]
radius = 2
name = "Cell"
union = {shape = "disk", center = [0, 0], radius = 1, name = "Core"}
[search]
diffusivity = [[1, 0], [0, 1]]
[Search.Absorption.Sink]
Core = 1
[[search.permeability]]
between = ["Cell", "Core"]
value = 0.5
[start]
point = [2, 0]
[solver]
assembler = "Scikit-FEM"
symmetry = false
[build_up]
times = {until = 2, count = 3}
degradation = 0
[output]
figures = []
decay_rate = false
fastest = []
mesh = false
format = "vtu"
"""


def loaded(text):
    Path("case.toml").write_text(text)
    return load(Path("case.toml"))


@pytest.mark.parametrize(
    ("case", "time"),
    [
        # On a sphere, T = 2 ln(sin(θ/2) / sin(θ₀/2)) from the angle θ to a cap of angle θ₀.
        (
            f'domain = {{{BALL}, {CAP}, surface = true}}\nsearch.targets = "cap"\n'
            "start.point = [0, 0, -1]",
            2 * np.log(2),
        ),
        (
            f'domain = {{{BALL}, {CAP}, surface = ["ball", "cap"]}}\n'
            'search.absorption.decay = {ball = 4, cap = 4}\nstart.uniform = "cap"',
            1 / 4,
        ),
        (
            f'domain = {{{BALL}, outside = true}}\nsearch = {{targets = "ball", resetting = 1}}\n'
            "start.point = [2, 0, 0]",
            2 * np.e - 1,
        ),
        (
            'domain = {shape = "ellipse", center = [0, 0], radii = [2, 1]}\nstart.point = [0, 0]\n'
            'search = {targets = "ellipse", diffusivity.ellipse = [[4, 0], [0, 1]]}',
            1 / 4,
        ),
        (
            'search.targets = ["A", 7]\nstart.node = "junction"\n'
            '[domain]\nshape = "side_branch"\nl1 = 1\nl2 = 2\nl3 = 1\n'
            "[Domain.Sites]\nA = [0.5, -0.1]\n7 = [2.5, 0.2]",
            (0.5 / 2 + 1.5 / 2 + 1) / (1 / 0.5 + 1 / 1.5),
        ),
        (
            INTERVAL + 'search = {targets = "inner", absorption.decay = 1}\nstart.point = 1',
            1 - 1 / np.cosh(1),
        ),
    ],
    ids=["hole", "region", "outside", "tensor", "sites", "absorption"],
)
def test_mean_times(solved, case, time):
    assert solved(QUIET + case)[0]["mfpt"]["value"] == pytest.approx(time, rel=1e-3)


def test_a_coat_in_open_space(solved):
    (passage,) = solved(
        QUIET + "search = {targets = 'ball', diffusivity = {coat = 0.1, outside = 1}}\n"
        "start.point = [2, 0, 0]\n[domain]\nshape = 'ball'\ncenter = [0, 0, 0]\nradius = 1.5\n"
        f"name = 'coat'\nsubtract = {{{BALL}}}\noutside = true\nkeep = 'coat'"
    )
    resistance = (1 - 1 / 1.5) / 0.1 + 1 / 1.5
    assert passage["splitting"]["value"] == pytest.approx([1 / 2 / resistance], abs=1e-3)


def test_a_wall_around_a_sink(solved):
    passage = solved(LAYERS)[0]
    # The flux 3/2 that the ring sends inward crosses the wall, and spreads in the core.
    time = (2 * np.log(2) - 3 / 4) + 1.5 / 0.5 + 1 + 1.5 * i0(1) / i1(1)
    assert passage["targets"] == ["Sink"]
    assert passage["mfpt"]["value"] == pytest.approx(time, rel=1e-3)
    assert load(Path("case.toml")).solver == {"assembler": "scikit-fem", "symmetry": False}


def test_options_of_an_image(command):
    labels = np.full((12, 16), 5, dtype=np.uint8)
    labels[2:10, 2:14] = 0
    np.save("cell.npy", labels)
    case = loaded(
        QUIET + 'domain = {file = "cell.npy", spacing = [2, 0.5], background = "5"}\n'
        'search.targets = "outer"\nstart.uniform = 0'
    )
    assert case.search.domain.regions == ("0",)
    assert case.search.domain.measure == pytest.approx(8 * 2 * 12 * 0.5, rel=0.03)


def test_repairs_are_told_or_refused(command):
    Path("tent.off").write_text(TENT)
    case = QUIET + 'start.uniform = true\nsolver.tol = 0.1\ndomain.file = "tent.off"\n'
    Path("case.toml").write_text(case + 'search.targets = "opening"')
    status, out, err = command("run", "case.toml", "--json")
    assert status == 0 and "capped" in err
    assert err == f"fem-resacc: warning: {json.loads(out)['warnings'][0]}\n"
    Path("case.toml").write_text(case + 'search.targets = "floor"')
    status, _, err = command("run", "case.toml")
    assert status == 2 and re.fullmatch(r".*warning.*capped.*\n.*error.*'floor'.*\n", err)
    Path("case.toml").write_text(case + 'search.targets = "opening"\ndomain.repair = false')
    status, _, err = command("run", "case.toml")
    assert status == 2 and "warning" not in err and "tent.off" in err
    membrane = loaded(case + 'search.targets = "rim"\ndomain.membrane = true').search.domain
    assert membrane.measure == pytest.approx(1 + np.sqrt(3) / 2)


def test_decay_rate_fastest_and_build_up(command):
    Path("case.toml").write_text(
        INTERVAL + "version = 1\nsearch.absorption.sink = 2\nstart.points = [0.2, 0.7]\n"
        "accumulation = {degradation = 0.5, searchers = 3}\n"
        "build_up.times = {until = 4, count = 3}\n"
        "output = {decay_rate = true, fastest = [5, 50], figures = ['survival', 'build_up']}"
    )
    status, out, err = command("run", "case.toml", "-o", ".")
    assert (status, err) == (0, "")
    assert all(title in out for title in ("decay rate", "Fastest of 50", "Build-up"))
    passage, _, few, many, counts = json.loads(Path("results.json").read_text())["results"]
    assert passage["decay_rate"]["value"] == pytest.approx([2, 2], rel=1e-3)
    assert few["mfpt"]["value"] == pytest.approx([1 / 10] * 2, rel=1e-3)
    assert many["mfpt"]["value"] == pytest.approx([1 / 100] * 2, rel=1e-3)
    # Deliveries are a Poisson process of rate 3 × 2.
    mean = 6 / 0.5 * (1 - np.exp(-0.5 * np.array([0, 2, 4])))
    assert np.array(counts["mean"]["value"])[:, 0, 0] == pytest.approx(mean, rel=1e-3)
    rows = list(csv.DictReader(Path("results.csv").read_text().splitlines()))
    rates = [float(row["value"]) for row in rows if row["quantity"] == "decay_rate"]
    assert rates == passage["decay_rate"]["value"]
    assert Path("survival.png").exists() and Path("build_up.png").exists()


def test_a_build_up_overrides_the_accumulation(command):
    case = loaded(
        QUIET + INTERVAL + "search.targets = ['inner', 'outer']\nstart.point = 0.5\n"
        "accumulation = {degradation = [1, 2], delay = 3, searchers = 4}\n"
        "build_up = {times = [1, 5], degradation = 0, delays.outer = 7}"
    )
    assert [delay.mean for delay in case.build_up["delay"].values()] == [3, 7]
    assert [delay.mean for delay in case.accumulation["delay"].values()] == [3, 3]
    assert (case.build_up["degradation"], case.build_up["searchers"]) == (0, 4)


@pytest.mark.parametrize("suffix", ["vtu", "xdmf"])
def test_the_mesh_and_the_densities_are_written(command, suffix):
    Path("case.toml").write_text(
        QUIET + INTERVAL + "search = {targets = 'inner', absorption.sink = 1}\nstart.point = 1\n"
        f"output.mesh = true\noutput.format = '{suffix}'\n"
        "output.fields = [{quantity = 'occupancy'}, {quantity = 'landing', target = 'sink'}]"
    )
    status, out, err = command("run", "case.toml", "-o", "out", "--json")
    assert (status, err) == (0, "")
    assert sorted(json.loads(out)["written"]) == sorted(f.name for f in Path("out").iterdir())
    assert fr.read(f"out/domain.{suffix}").boundaries == ("inner", "outer")
    for file, name in ("field-1-occupancy", "occupancy"), ("field-2-landing", "landing sink"):
        grid = meshio.read(f"out/{file}.{suffix}")
        expected = np.sinh(grid.points[:, 0]) / np.cosh(1)
        assert grid.point_data[name] == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[search]", "surface = 'Cel'\n[search]", "Did you mean 'Cell'"),
        ("[search]", "surface = []\n[search]", "surface is empty"),
        ("[search]", "surface = true\noutside = true\n[search]", "only one of them"),
        ("[search]", "outside = 'yes'\n[search]", "domain.outside must be true or false"),
        ("[search]", "keep = 'Core'\n[search]", "keep belongs with outside"),
        ("[search]", "sites.a = [0, 0]\n[search]", "sites are for networks"),
        ("[search]", "spacing = 2\n[search]", "Unknown key 'spacing'"),
        ("[[1, 0], [0, 1]]", "[[1, 2], [2, 1]]", "positive"),
        ("Core = 1", "Core = -1", "[search] absorption"),
        ("Core = 1", "core = 1", "Did you mean 'Core'"),
        ("[Search.Absorption.Sink]\nCore = 1", "", "search.targets is missing"),
        ('["Cell", "Core"]', '"Cell"', "between must list two regions"),
        ('["Cell", "Core"]', '["Cell", "Kore"]', "Did you mean 'Core'"),
        ("[start]", "[[search.permeability]]\nbetween = ['Core', 'Cell']\n[start]", "given twice"),
        ("value = 0.5", "", "search.permeability.value is missing"),
        ("Scikit-FEM", "skfem", "[solver] Unknown assembler"),
        ("symmetry = false", "symmetry = 0", "solver.symmetry must be true or false"),
        ("degradation = 0", "", "build_up.degradation is missing"),
        ("degradation = 0", "degradation = [1, 2]", "for one rate"),
        ("count = 3", "count = 1000000", "at most 10,000"),
        ("{until = 2, count = 3}", "[-1]", "not negative"),
        ("fastest = []", "fastest = 2.5", "fastest must be"),
        ('"vtu"', '"stl"', "Unknown format"),
        ("[2, 0]", "[2, 0]\n[[output.fields]]\nquantity = 'landin'", "Did you mean 'landing'"),
        (
            "point = [2, 0]",
            "points = [[2, 0], [0, 0]]\n[[output.fields]]\nquantity = 'landing'",
            "for one start",
        ),
    ],
)
def test_mistakes(command, old, new, message):
    Path("case.toml").write_text(LAYERS.replace(old, new, 1))
    status, out, err = command("run", "case.toml")
    assert (status, out, err.count("\n")) == (2, "", 1) and message in err
    assert not Path("output").exists()


@pytest.mark.parametrize(
    ("case", "message"),
    [
        ("domain = {shape = 'cayley_tree', z = 3}\noutput.mesh = true", "no mesh to write"),
        ("domain.file = 'edges.csv'\noutput.mesh = true\noutput.format = 'msh'", "MSH would lose"),
        ("domain = {file = 'edges.csv', sites.1 = [0, 0]}", "exists already"),
        ("domain = {file = 'edges.csv', spacing = 2}", "does not apply"),
        ("domain = {file = 'edges.csv', repair = 'no'}", "domain.repair must be true or false"),
        ("domain.file = 'edges.csv'\noutput.figures = 'build_up'", r"needs a \[build_up\] table"),
    ],
)
def test_what_a_domain_cannot_do(command, case, message):
    Path("edges.csv").write_text("source,target,length\nroot,1,3\n")
    with pytest.raises(fr.InputError, match=message):
        loaded("version = 1\nsearch.targets = 'root'\nstart.node = 'root'\n" + case)


def test_any_value_of_the_wrong_kind_is_an_input_error(command):
    values = ["true", "-1", "nan", '"x"', "[]", "[[]]", '[1, "a"]', "[[1], 2]", "{a = []}"]
    text = LAYERS.replace("[search]", "surface = false\noutside = false\n[search]")
    refused = 0
    for line in re.compile(r"(?<== ).*").finditer(text, text.index("surface")):
        for value in values:
            try:
                loaded(text[: line.start()] + value + text[line.end() :])
            except fr.InputError:
                refused += 1
    assert refused > 130
