"""`Search` meets the reference answers: 1e-8 in 1D, 1e-6 in 2D, 1e-4 in 3D."""

from contextlib import nullcontext

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import REFERENCE

import fem_resacc as fr
from cases.applications import spine

BOTH = ["inner", "outer"]
DELAY = fr.Gamma(0.1, 1)
SHELL = "shell dim=3 radii=1,3 r0=1.5"


def assert_meets(passage, entry, tol, start=(), degradation=1.0, delay=DELAY):
    """Each number of the entry, in the sense that `tol` has for it."""
    stock = fr.accumulate(passage, degradation, delay) if "mean" in entry else None
    for name, value in entry.items():
        value = np.array(value, dtype=float)
        if name.startswith("flux"):
            assert_allclose(passage.flux(float(name[5:-1]))[start], value, rtol=0, atol=tol)
        elif name.startswith("pmf"):
            assert_allclose(stock.pmf("inner", np.arange(8)), value, rtol=0, atol=tol)
        elif name in ("splitting", "mean", "covariance"):
            found = getattr(passage if name == "splitting" else stock, name)[start]
            assert_allclose(found, value, rtol=0, atol=tol * value.sum())
        else:
            assert_allclose(getattr(stock if name == "fano" else passage, name)[start], value, tol)


@pytest.mark.parametrize(("dim", "tol"), [(1, 1e-8), (2, 1e-6), (3, 1e-4)])
def test_shells(dim, tol):
    direction = np.array([2.0, -1.0, 2.0][:dim])
    starts = np.outer([1.5, 2.5], direction / np.linalg.norm(direction))
    passage = fr.Search(fr.shell(1, 3, dim), BOTH).solve(starts, tol)
    for i, radius in enumerate([1.5, 2.5]):
        entry = REFERENCE[f"shell dim={dim} radii=1,3 r0={radius} targets=inner,outer"]
        assert_meets(passage, entry, tol, i)


@pytest.mark.parametrize(
    ("name", "physics"),
    [
        (
            "inner reactivity=2, outer reflecting",
            {"targets": ["inner"], "reactivity": {"inner": 2}},
        ),
        ("resetting rate=2", {"targets": BOTH, "resetting": 2}),
    ],
)
def test_reactivity_and_resetting(name, physics):
    passage = fr.Search(fr.shell(1, 3), **physics).solve([1.5, 0, 0], 1e-4)
    assert_meets(passage, REFERENCE[f"{SHELL} {name}"], 1e-4)


def test_statistics_and_densities_in_3d():
    passage = fr.Search(fr.shell(1, 3), BOTH).solve([1.5, 0, 0], 1e-4)
    for rate in "1e-9", "1e-3", "100":
        entry = REFERENCE[f"{SHELL} degradation={rate}"]
        assert_meets(passage, entry, 1e-4, degradation=float(rate))
    assert_meets(passage, REFERENCE[f"{SHELL} degradation=1, full statistics"], 1e-4)
    name = "degradation=0.25, delay (mean, shape) inner (0.1, 1), outer (1, 3), full statistics"
    delays = {"inner": DELAY, "outer": fr.Gamma(1, 3)}
    assert_meets(passage, REFERENCE[f"{SHELL} {name}"], 1e-4, degradation=0.25, delay=delays)
    densities = np.array(list(REFERENCE[f"{SHELL} density"].values()))
    assert_allclose(passage.density([0.02, 0.2, 2]), densities, rtol=0, atol=1e-4)


@pytest.mark.parametrize("radius", [None, 10])
@pytest.mark.parametrize(
    ("name", "turns"), [("pi/4", 1 / 4), ("pi/3", 1 / 3), ("pi/2", 1 / 2), ("3pi/2", 3 / 2)]
)
def test_wedges(name, turns, radius):
    start = fr.OnSphere(1, weight=lambda x: np.sin(np.arctan2(x[1], x[0]) % (2 * np.pi) / turns))
    passage = fr.Search(fr.wedge(turns * np.pi, radius), ["lower", "upper"]).solve(start, 1e-5)
    cut = "reflecting arc at 10" if radius else "untruncated"
    entry = REFERENCE[f"wedge angle={name} r0=1 sine start, {cut}"]
    with pytest.warns(fr.AccuracyWarning) if entry["mfpt"] == "inf" else nullcontext():
        assert_meets(passage, entry, 1e-5)


@pytest.mark.parametrize("drift", [0, 2, 50, -3])
def test_side_branches(drift):
    search = fr.Search(fr.side_branch(1 / 3, 2 / 3, 1), ["target"], drift={"backbone": drift})
    entry = REFERENCE[f"side branch lengths=1/3,2/3,1 v={drift} start x=0"]
    assert_meets(search.solve(fr.Node("source"), 1e-7), entry, 1e-7)


@pytest.mark.parametrize("name", [name for name in REFERENCE if name.startswith("cayley")])
def test_cayley_trees(name):
    z, _, drift = (float(word[2:]) for word in name.split()[1:4])
    search = fr.Search(fr.cayley_tree(int(z)), ["root"], drift=drift)
    passage = search.solve(fr.OnEdge("trunk", 0.5), 1e-7)
    assert_meets(passage, REFERENCE[name], 1e-7)
    if "transient" in name:
        assert passage.mfpt == np.inf
        with pytest.raises(fr.InputError, match="steady state"):
            fr.accumulate(passage, 1.0)


@pytest.mark.parametrize("angle", [0.2, 0.01])
def test_discs_with_an_arc(angle):
    disc = fr.disk([0, 0], 1).with_patch("arc", fr.disk([1, 0], 2 * np.sin(angle / 2)))
    entry = REFERENCE[f"unit disc, absorbing arc of half-angle {angle}, rest reflecting"]
    passage = fr.Search(disc, ["arc"]).solve([[0, 0], fr.Uniform()], 1e-6)
    assert_allclose(passage.mfpt, list(entry.values()), 1e-6)


def test_the_rare_exit_from_a_long_rectangle():
    box = fr.box([-5, -0.5], [5, 0.5]).with_boundary("short", lambda x: abs(x[0]) > 5 - 1e-9)
    box = box.with_boundary("long", lambda x: abs(x[1]) > 0.5 - 1e-9)
    (entry,) = (value for name, value in REFERENCE.items() if name.startswith("10 x 1"))
    passage = fr.Search(box, ["short", "long"]).solve([0, 0], 1e-6)
    assert_allclose(passage.splitting, entry["splitting"], 1e-6)


def test_the_spine(data):
    (entry,) = (value for name, value in REFERENCE.items() if "steps_spine_tets" in name)
    _, passage, _ = spine.study(data / "steps_spine_tets.mesh")
    assert_meets(passage, {name: entry[name] for name in entry if name != "accuracy"}, 2e-3)
