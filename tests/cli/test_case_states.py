"""States in case files, against closed forms and the same search in Python."""

from pathlib import Path

import meshio
import numpy as np
import pytest

import fem_resacc as fr

INTERVAL = """version = 1
domain = {shape = "shell", inner_radius = 0, outer_radius = 1, dim = 1}
[output]
figures = []
"""
SWITCHING = """switching = [
    {from = "Free", to = "Bound", rate = 10},
    {from = "Bound", to = "Free", rate = 5},
]"""
BINDING = f"""{INTERVAL}
[search]
targets = "inner"
{SWITCHING}
[Search.States.Free]
[search.states.Bound]
Diffusivity = 0
[[start]]
point = 1
"""


def mean_time(results):
    return results[0]["mfpt"]["value"]


@pytest.mark.parametrize(
    ("state", "time"),
    [
        ("", 1.5),
        ('state = "Bound"', 1.7),
        ("state = {Free = 0.5, Bound = 0.5}", 1.6),
        ('[[start]]\npoint = 1\nstate = "Free"', [1.5, 1.5]),
    ],
)
def test_the_starts_state(solved, state, time):
    assert mean_time(solved(BINDING + state)) == pytest.approx(time, rel=1e-3)


@pytest.mark.parametrize(("reactivity", "time"), [("2", 0.375), ("inf", 0.125)])
def test_one_reactivity_for_all_targets(solved, reactivity, time):
    search = f'[search]\ntargets = ["inner", "outer"]\nreactivity = {reactivity}'
    assert mean_time(solved(f"{INTERVAL}{search}\n[start]\npoint = 0.5")) == pytest.approx(time)


def test_a_state_alone_may_have_the_target(solved):
    case = BINDING.replace('targets = "inner"', "").replace("Diffusivity = 0", "absorption.use = 5")
    assert mean_time(solved(case)) == pytest.approx(0.4)


def test_numbers_name_states_and_nodes(solved):
    Path("tree.swc").write_text("1 1 0 0 0 1 -1\n2 3 1 0 0 1 1\n3 3 2 0 0 1 2\n")
    case = """version = 1
        domain.file = "tree.swc"
        output.figures = []
        start = {node = 2, state = 2}
        [search]
        targets = 1
        states = {1 = {}, 2 = {on = [2, "3"]}}
        switching = [{from = 1, to = 2, rate = {3 = 4}}, {from = 2, to = 1, rate = 2}]"""
    search = fr.Search(
        fr.read("tree.swc"),
        [1],
        states={1: fr.State(), 2: fr.State(on=[2, 3])},
        switching={(1, 2): {3: 4}, (2, 1): 2},
    )
    assert mean_time(solved(case)) == pytest.approx(search.solve(fr.Node(2), state=2).mfpt)


def test_a_maps_state(solved):
    solved(BINDING + '[[output.fields]]\nquantity = "mfpt"\nstate = "Bound"')
    grid = meshio.read("output/case/field-1-mfpt.vtu")
    assert np.max(grid.point_data["mfpt (Bound)"]) == pytest.approx(1.7, rel=1e-3)


FIELD = "point = 1\n[[output.fields]]\nquantity = "


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Diffusivity", "diffusion", "[search.states.Bound] Unknown key 'diffusion'"),
        ("Diffusivity = 0", 'on = "wall"', "'wall'"),
        ("Diffusivity = 0", "reactivity = [1, 2]", "one number for all targets"),
        ("Diffusivity = 0", "reactivity = Inf", "Write infinity as inf"),
        ('to = "Bound"', 'to = "bound"', "[search.switching 1] Unknown state 'bound'"),
        ('to = "Bound"', 'to = "Free"', "different states"),
        ('"Bound", to = "Free"', '"Free", to = "Bound"', "given twice"),
        (", rate = 5", "", "search.switching 2.rate is missing"),
        ("rate = 5", "rate = -5", "switching"),
        ("[Search.States.Free]\n[search.states.Bound]\nDiffusivity = 0", "", "needs states"),
        ("point = 1", 'point = 1\nstate = "free"', "[start] Unknown state 'free'"),
        ("point = 1", "point = 1\nstate = {Free = 0.5}", "add up to 1"),
        ("point = 1", 'point = 1\nstate = ["Free", "Bound"]', "one name"),
        ("point = 1", 'point = 1\nstate = "Bound"\n[[start]]\npoint = 0.5', "the same state"),
        ("point = 1", FIELD + '"landing"\nstate = "Free"', "all states"),
        ("point = 1", FIELD + '"occupancy"\nstate.Free = 1', "one state"),
    ],
)
def test_mistakes_are_named_before_solving(command, old, new, message):
    Path("case.toml").write_text(BINDING.replace(old, new))
    status, _, error = command("run", "case.toml")
    assert status == 2 and message in error
    assert not Path("output").exists()
