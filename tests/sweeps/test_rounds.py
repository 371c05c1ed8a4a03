"""Studies of the rules between searches, and stores that tell them apart."""

from functools import partial
from itertools import combinations

import pytest
from numpy.testing import assert_allclose

import fem_resacc as fr
from fem_resacc.sweeps.identity.fingerprint import compare, fingerprint

LINE = fr.Search(fr.shell(0, 1, dim=1), ["inner", "outer"])
TWO_STARTS = fr.exact.shell(0, 1, start=[0.5, 0.25], dim=1)
RULES = [
    {},
    {"restart": {"inner": 1}},
    {"restart": {"outer": 1}},
    {"cargo": 2},
    {"cargo": [1, 3]},
    {"degradation": {"inner": 1.0, "outer": 2.0}},
    {"degradation": {"inner": 2.0, "outer": 1.0}},
]
STEADY = [*RULES, {"capacity": 3}, {"capacity": {"inner": 3}}, {"degradation": [1.0, 2.0]}]
WEIGHTS = [None, lambda x: x[0], lambda x: x[0] ** 2]


def counted(count, rules, **more):
    return [count(TWO_STARTS, **{"degradation": 1.0} | each, **more) for each in rules]


FAMILIES = {
    "accumulate": lambda: counted(fr.accumulate, STEADY),
    "build_up": lambda: counted(fr.build_up, RULES, t=0.1),
    "simulate": lambda: counted(fr.simulate, [{}, {"capacity": 3}, {"cargo": 2}], samples=30_000),
    "k": lambda: [TWO_STARTS.fastest(3, k) for k in (1, 2, 3)],
    "weight": lambda: [LINE.solve(fr.Uniform(weight=weight)) for weight in WEIGHTS],
}


def holding(result):
    return lambda x: result


@pytest.mark.parametrize("family", FAMILIES)
def test_a_store_resumes_and_refuses_each_change(family, tmp_path):
    run = partial(fr.sweep, grid={"x": [1]}, store=tmp_path, workers=0, recheck=False)
    studies, twins = ([holding(result) for result in FAMILIES[family]()] for _ in range(2))
    assert run(studies[-1]).identical(run(studies[-1]))
    run(twins[-1])
    for study in studies[:-1]:
        with pytest.raises(fr.InputError, match="another study"):
            run(study)
    for old, new in combinations(map(fingerprint, studies), 2):
        assert compare(old, new, same_build=True) == "changed"


def test_rejected_by_erlangs_formula():
    poisson = fr.Search(fr.shell(0, 1, dim=1), absorption={"a": 2.0}).solve([0.3, 0.5])

    def stocks(capacity):
        rules = {"degradation": {"a": 1.0}, "capacity": capacity, "restart": {"a": 1}}
        run = fr.simulate(poisson, samples=20_000, **rules)
        return {"exact": fr.accumulate(poisson, **rules), "run": run}

    study = fr.sweep(stocks, {"capacity": [1, 2]}, workers=0)
    assert study["exact_rejected"].dims == study["run_mean"].dims == ("capacity", "target")
    assert_allclose(study["exact_rejected"], [[2 / 3], [0.4]], atol=1e-3)
    assert_allclose(study["run_rejected"], [[2 / 3], [0.4]], atol=0.02)
    assert_allclose(study["run_mfpt"], 0.5, rtol=0.05)
