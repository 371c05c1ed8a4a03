"""The closed forms and the renewal formulas against answers computed elsewhere."""

from contextlib import nullcontext
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import REFERENCE

import fem_resacc as fr

DELAY = fr.Gamma(mean=0.1, shape=1)
SHELL = "shell dim=3 radii=1,3 r0=1.5"
ANGLES = {"pi/4": np.pi / 4, "pi/3": np.pi / 3, "pi/2": np.pi / 2, "3pi/2": 3 * np.pi / 2}
shell = partial(fr.exact.shell, 1, 3)
close = partial(assert_allclose, rtol=1e-10)

PROBLEMS = {
    f"{SHELL} inner reactivity=2, outer reflecting": partial(
        shell, 1.5, targets=["inner"], reactivity={"inner": 2}
    ),
    f"{SHELL} resetting rate=2": partial(shell, 1.5, resetting=2),
    **{
        f"shell dim={dim} radii=1,3 r0={r} targets=inner,outer": partial(shell, r, dim)
        for dim in (1, 2, 3)
        for r in (1.5, 2.5)
    },
    **{
        f"wedge angle={name} r0=1 sine start, {cut}": partial(fr.exact.wedge, angle, 1, radius)
        for name, angle in ANGLES.items()
        for cut, radius in (("untruncated", None), ("reflecting arc at 10", 10))
    },
    **{
        f"side branch lengths=1/3,2/3,1 v={v} start x=0": partial(
            fr.exact.side_branch, 1 / 3, 2 / 3, 1, v
        )
        for v in (0, 2, 50, -3)
    },
    **{
        f"cayley z={z} L=1 v={v} x0=0.5" + " (transient)" * (v >= 0): partial(
            fr.exact.cayley_tree, z, 0.5, v
        )
        for z, v in ((3, -2), (3, -0.75), (4, -2), (2, -1), (3, 0), (3, 1), (2, 1))
    },
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_entry(name):
    passage, entry = PROBLEMS[name](), REFERENCE[name]
    found = {"flux(1)": passage.flux(1), "flux(10)": passage.flux(10)}
    if "mean" in entry:
        infinite = entry["mfpt"] == "inf"
        with pytest.warns(fr.AccuracyWarning, match="infinite") if infinite else nullcontext():
            stock = fr.accumulate(passage, 1.0, DELAY)
        found |= {"mean": stock.mean, "fano": stock.fano}
    for key, expected in entry.items():
        value = found[key] if key in found else getattr(passage, key)
        close(value, np.array(expected, dtype=float), err_msg=key)


@pytest.mark.parametrize("rate", ["1e-9", "1e-3", "100"])
def test_degradation(rate):
    stock = fr.accumulate(shell(1.5), float(rate), DELAY)
    entry = REFERENCE[f"{SHELL} degradation={rate}"]
    close(stock.mean, entry["mean"])
    close(stock.fano, entry["fano"])


def test_density():
    entry = REFERENCE[f"{SHELL} density"]
    times = [float(key[2:]) for key in entry]
    assert_allclose(shell(1.5).density(times), list(entry.values()), rtol=0, atol=1e-9)


@pytest.mark.parametrize(
    ("name", "rate", "delay"),
    [
        ("degradation=1", 1, DELAY),
        (
            "degradation=0.25, delay (mean, shape) inner (0.1, 1), outer (1, 3)",
            0.25,
            {"inner": DELAY, "outer": fr.Gamma(1, 3)},
        ),
    ],
)
def test_full_statistics(name, rate, delay):
    stock = fr.accumulate(shell(1.5), rate, delay)
    entry = REFERENCE[f"{SHELL} {name}, full statistics"]
    for key in "mean", "fano", "covariance":
        close(getattr(stock, key), entry[key])
    close(stock.pmf("inner", range(8)), entry["pmf inner n=0..7"])
