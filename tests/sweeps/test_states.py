"""Searches with states travel between processes, and a store notices when they change."""

import pickle
from functools import partial

import pytest
from numpy.testing import assert_allclose

import fem_resacc as fr
from fem_resacc.sweeps.identity.fingerprint import compare, fingerprint

STATES = {"free": fr.State(), "bound": fr.State(diffusivity=0)}
RATES = {("free", "bound"): 10.0, ("bound", "free"): 5.0}
CHANGES = {
    "rate": {"switching": RATES | {("bound", "free"): 5.01}},
    "direction": {"switching": {key[::-1]: rate for key, rate in RATES.items()}},
    "coefficient": {"states": STATES | {"bound": fr.State(diffusivity=0.01)}},
    "inheritance": {"states": STATES | {"bound": fr.State()}},
    "reactivity": {"states": STATES | {"free": fr.State(reactivity=50)}},
    "boundary": {"states": STATES | {"bound": fr.State(on="outer")}},
    "first state": {"states": dict(reversed(STATES.items()))},
    "start": {"state": "bound"},
    "shares": {"state": {"free": 0.99, "bound": 0.01}},
}


def search(states, switching):
    return fr.Search(fr.shell(0, 1, dim=1), ["inner"], states=states, switching=switching)


def from_parts(state=None, states=STATES, switching=RATES):
    return lambda x: search(states, switching).solve(x, state=state)


def from_search(state=None, states=STATES, switching=RATES):
    stated = search(states, switching)
    return lambda x: stated.solve(x, state=state)


def from_passage(state=None, states=STATES, switching=RATES):
    passage = search(states, switching).solve(1.0, state=state)
    return lambda x: fr.accumulate(passage, x)


@pytest.mark.parametrize("study", [from_parts, from_search, from_passage])
def test_a_store_resumes_and_refuses_each_change(study, tmp_path):
    run = partial(fr.sweep, grid={"x": [0.5, 1.0]}, store=tmp_path / "store", workers=0)
    assert run(study()).identical(run(study()))
    for change in CHANGES.values():
        with pytest.raises(fr.InputError, match="another study"):
            run(study(**change))


@pytest.mark.parametrize("study", [from_parts, from_search, from_passage])
@pytest.mark.parametrize("change", ["rate", "coefficient", "start"])
def test_a_change_is_certain_after_an_upgrade_too(study, change):
    old, new = fingerprint(study()), fingerprint(study(**CHANGES[change]))
    assert compare(old, new, same_build=False) == "changed"


def test_states_as_parameters_on_a_worker():
    grid = {"bound": {"still": STATES["bound"], "mobile": fr.State()}, "state": ["free", "bound"]}
    study = fr.sweep(
        lambda bound, state: search(STATES | {"bound": bound}, RATES).solve(1.0, state=state),
        grid,
        workers=1,
    )
    assert_allclose(study["mfpt"], [[1.5, 1.7], [0.5, 0.5]], rtol=1e-3)


@pytest.mark.parametrize("own", [{"diffusivity": 0}, {"on": "outer"}, {"drift": lambda x: -x}])
def test_each_stage_pickles(own):
    rates = RATES | {("bound", "free"): lambda x: 5 + x[0]}
    stated = search(STATES | {"bound": fr.State(**own)}, rates)
    passage = stated.solve(1.0, state="bound")
    times = fr.field(passage, "mfpt")
    twins = pickle.loads(pickle.dumps((stated, passage, times)))
    assert_allclose(twins[0].solve(1.0, state="bound").mfpt, passage.mfpt)
    assert_allclose(twins[1].flux(3.0), passage.flux(3.0))
    assert_allclose(twins[2].values, times.values)
