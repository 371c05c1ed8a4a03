"""Curves hold the reference values."""

import numpy as np
import pytest
from matplotlib import pyplot
from reference import REFERENCE

import fem_resacc as fr

SHELL = "shell dim=3 radii=1,3 r0="
DELAY = fr.Gamma(0.1, 1)
PASSAGE = fr.exact.shell(1, 3, start=1.5)


def curves(ax):
    return {line.get_label(): line.get_ydata() for line in ax.lines if line.get_gid() == "curve"}


def test_density():
    given = pyplot.subplots()[1]
    assert fr.plot.density(PASSAGE, [2, 0.2], targets=["outer"], ax=given) is given
    expected = [REFERENCE[SHELL + "1.5 density"][key][1] for key in ("t=0.2", "t=2")]
    assert curves(given) == {"outer": pytest.approx(expected, rel=1e-6)}


def test_default_times_cover_the_search():
    ax = fr.plot.survival(PASSAGE)
    t, survival = ax.lines[0].get_data()
    assert ax.get_xscale() == "log"
    assert t[0] + np.trapezoid(survival, t) == pytest.approx(11 / 24, rel=2e-3)


def test_distribution():
    stock = fr.accumulate(PASSAGE, 1.0, DELAY)
    heights = [bar.get_height() for bar in fr.plot.distribution(stock, "inner").patches]
    expected = REFERENCE[SHELL + "1.5 degradation=1, full statistics"]["pmf inner n=0..7"]
    assert heights[:6] == pytest.approx(expected[:6], abs=1e-8)
    assert sum(heights) == pytest.approx(1, abs=1e-3)
    several = curves(fr.plot.distribution(fr.accumulate(PASSAGE, [2, 1], DELAY), n=range(8)))
    assert len(several) == 4 and several["inner, γ = 1"] == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("quantity", ["mean", "fano"])
def test_against_rates_starts_and_a_list(quantity):
    plot = getattr(fr.plot, quantity)
    ax = plot(fr.accumulate(PASSAGE, [1e-3, 1, 100], DELAY))
    names = ["1.5 degradation=1e-3", "1.5 targets=inner,outer", "1.5 degradation=100"]
    assert curves(ax)["outer"] == pytest.approx([REFERENCE[SHELL + n][quantity][1] for n in names])
    assert (ax.get_xscale(), ax.get_xlabel()) == ("log", "degradation rate")
    radii = [1.5, 2.5]
    expected = [REFERENCE[f"{SHELL}{r} targets=inner,outer"][quantity][0] for r in radii]
    listed = [fr.accumulate(fr.exact.shell(1, 3, start=r), 1, DELAY) for r in radii]
    for stock in listed, fr.accumulate(fr.exact.shell(1, 3, start=radii), 1, DELAY):
        ax = plot(stock, radii, label="radius")
        assert curves(ax)["inner"] == pytest.approx(expected)
        assert (list(ax.lines[0].get_xdata()), ax.get_xlabel()) == (radii, "radius")


def test_bad_arguments():
    stock = fr.accumulate(PASSAGE, 1.0)
    endless = fr.Search(fr.cayley_tree(3), ["root"]).solve(0.5)
    for call, message in [
        (lambda: fr.plot.mean(stock), "Nothing varies"),
        (lambda: fr.plot.mean([stock, stock], [1, 2, 3]), "against has 3 values"),
        (lambda: fr.plot.mean([stock, fr.accumulate(PASSAGE, [1, 2])]), "as many rates"),
        (lambda: fr.plot.fano(PASSAGE), "fr.accumulate"),
        (lambda: fr.plot.density(stock), "search.solve"),
        (lambda: fr.plot.distribution(stock, "iner"), "Did you mean 'inner'"),
        (lambda: fr.plot.survival(endless), "say which times"),
    ]:
        with pytest.raises(fr.InputError, match=message):
            call()
