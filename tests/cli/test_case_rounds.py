"""The rules between searches, and the searcher in time, in case files."""

import csv
import json
from pathlib import Path

import meshio
import numpy as np
import pytest

INTERVAL = """version = 1
[domain]
shape = "shell"
inner_radius = 0
outer_radius = 1
dim = 1
"""
ROUNDS = f"""{INTERVAL}
[search]
targets = ["inner", "outer"]
[start]
points = [0.5, 0.25]
[accumulation]
degradation = {{inner = 0.5, outer = 4}}
restart = {{inner = 1}}
cargo = [1, 3]
[output]
fastest = []
"""
CLOSED = f"""{INTERVAL}
[search]
states = {{on = {{}}, off = {{}}}}
switching = {{from = "on", to = "off", rate = 2}}
[start]
point = 0
[output]
times = {{from = 0.5, until = 1, count = 2}}
[[output.presence]]
state = ["on", "off"]
[[output.fields]]
quantity = "concentration"
"""


def test_the_rules_reach_the_steady_state_and_the_build_up(solved):
    """Two searches in three begin at 1/4, so a round takes 5/48."""
    _, stock, late = solved(ROUNDS + "[build_up]\ntimes = 40")
    assert stock["mean"]["value"] == pytest.approx([25.6, 1.6], rel=1e-3)
    assert late["mean"]["value"][0] == pytest.approx([25.6, 1.6], rel=1e-3)


def test_targets_may_be_named_as_the_keys_of_a_span(solved):
    case = f"""{INTERVAL}
        [search]
        absorption = {{from = 2, to = 1}}
        [start]
        point = 0.5
        [accumulation]
        degradation = {{from = 1, to = 4}}
        capacity.from = 2"""
    stock = solved(case)[1]
    assert stock["mean"]["value"] == pytest.approx([1.2, 0.25], rel=1e-3)
    assert stock["rejected"]["value"] == pytest.approx([0.4, 0], abs=1e-3)


def test_a_map_takes_its_targets_own_rate(solved):
    case = ROUNDS.replace("restart = {inner = 1}", "delay = 1")
    solved(case + 'figures = []\nfields = {quantity = "mean", target = "outer"}')
    assert meshio.read("output/case/field-1-mean.vtu").point_data["mean outer"].max() == (
        pytest.approx(2 / 4)
    )


def test_the_kth_capture(solved):
    """The first and the last of two take as long together as two searches."""
    *_, first, last = solved(ROUNDS.replace("fastest = []", "fastest = [2, {N = 2, k = 2}]"))
    total = np.add(first["mfpt"]["value"], last["mfpt"]["value"])
    assert last["k"] == 2 and total == pytest.approx([1 / 4, 3 / 16], rel=2e-3)


@pytest.mark.parametrize(("form", "series"), [("vtu", "pvd"), ("xdmf", "xdmf")])
def test_presence_and_concentration_in_a_closed_system(command, form, series):
    Path("case.toml").write_text(CLOSED.replace("[output]", f'[output]\nformat = "{form}"'))
    status, out, err = command("run", "case.toml", "-o", "here")
    assert (status, err) == (0, "") and "Presence\nt    on" in out
    document = json.loads(Path("here/results.json").read_text())
    _, on, off = document["results"]
    assert (on["kind"], on["t"], on["region"], off["state"]) == ("presence", [0.5, 1], None, "off")
    assert on["presence"]["value"] == pytest.approx(np.exp([-1, -2]), abs=1e-3)
    last = list(csv.DictReader(Path("here/results.csv").read_text().splitlines()))[-1]
    assert (last["t"], last["state"]) == ("1.0", "off")
    assert float(last["value"]) == pytest.approx(1 - np.exp(-2), abs=1e-3)
    names = {"presence.png", f"field-1-concentration.{series}", "field-1-concentration-1.png"}
    assert names < set(document["written"]) == {file.name for file in Path("here").iterdir()}


MAP = 'fields = {quantity = "mean", target = "inner"}'
MISTAKES = [
    (ROUNDS, ", outer = 4", "", "[accumulation] degradation needs a rate for every target"),
    (ROUNDS, "outer = 4", "outr = 4", "Unknown target in degradation 'outr'. Did you mean"),
    (ROUNDS, "outer = 4", 'outer = "4"', "accumulation.degradation.outer must be a number"),
    (ROUNDS, "inner = 1}", "inner = 2}", "[accumulation] restart names the start 2"),
    (ROUNDS, "{inner = 1}", "1", "accumulation.restart must be a table"),
    (ROUNDS, "[1, 3]", "1.5", "[accumulation] cargo is"),
    (ROUNDS, "cargo = [1, 3]", "capacity = 0", "[accumulation] The capacity of 'inner'"),
    (ROUNDS, "[1, 3]", "2\ncapacity = 3", "a capacity with cargo"),
    (ROUNDS, "cargo = [1, 3]", "capacity = 3\n[build_up]\ntimes = 1", "capacity = inf here"),
    (ROUNDS, "= []", "= {n = 2, k = 3}", "output.fastest.k counts the captures of 2"),
    (ROUNDS, "= []", "= {k = 3}", "output.fastest.n is missing"),
    (ROUNDS, "fastest = []", 'figures = "fano"', "'fano' needs several"),
    (ROUNDS, "fastest = []", 'figures = "presence"', "[[output.presence]]"),
    (ROUNDS, "fastest = []", MAP, "[output.fields] A map of counts"),
    (ROUNDS, "fastest = []", MAP.replace("}", ", times = 1}"), "times is for a concentration"),
    (ROUNDS, "fastest = []", "presence = {}", "output.presence.times is missing"),
    (ROUNDS, 'targets = ["inner", "outer"]', "", "search.targets is missing"),
    (CLOSED, "point = 0", 'uniform = true\nweight = "x"', "[start] weight is a function"),
    (CLOSED, '"off"]', '"of"]', "[output.presence] Unknown state 'of'"),
    (CLOSED, '"off"]', '"off"]\nregion = "inner"', "'inner' is a boundary"),
    (CLOSED, "from = 0.5, ", "", "[output.fields] times holds 0"),
    (CLOSED, "from = 0.5", "from = 2", "output.times.until must be later"),
    (CLOSED, "[output]", '[output]\nformat = "msh"', "needs format"),
    (CLOSED, "[output]", "[output]\nfastest = 2", "fastest needs a target"),
    (CLOSED, '"concentration"', '"mfpt"', "'mfpt' needs a target"),
    (CLOSED, "[output]", "[accumulation]\ndegradation = 1\n[output]", "has no target"),
]


@pytest.mark.parametrize(("case", "old", "new", "message"), MISTAKES, ids=range(len(MISTAKES)))
def test_mistakes_are_named_before_solving(command, case, old, new, message):
    Path("case.toml").write_text(case.replace(old, new))
    status, _, error = command("run", "case.toml")
    assert status == 2 and message in error
    assert not Path("output").exists()
