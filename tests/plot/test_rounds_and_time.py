"""Pictures of the rules between searches, and of the searcher in time."""

import numpy as np
import pytest

import fem_resacc as fr

MIDDLE = fr.exact.shell(0, 1, start=0.5, dim=1)
TWO_STARTS = fr.exact.shell(0, 1, start=[0.5, 0.25], dim=1)
OWN = {"inner": 0.5, "outer": 4.0}
CLOSED = fr.Search(fr.shell(0, 1, dim=1).with_region("left", lambda x: x[0] < 0.5))


def curves(ax):
    return {line.get_label(): line.get_ydata() for line in ax.lines if line.get_gid() == "curve"}


@pytest.mark.parametrize("count", [fr.accumulate, fr.simulate])
def test_restart_has_no_curves_by_start(count):
    """Two searches in three begin at 1/4, so a round takes 5/48."""
    stock = count(TWO_STARTS, [1.0, 2.0], restart={"inner": 1})
    assert curves(fr.plot.mean(stock)) == {
        "inner": pytest.approx([6.4, 3.2], rel=0.02),
        "outer": pytest.approx([3.2, 1.6], rel=0.02),
    }
    assert list(curves(fr.plot.distribution(stock, "outer"))) == ["outer, γ = 1", "outer, γ = 2"]
    with pytest.raises(fr.InputError, match="Nothing varies"):
        fr.plot.fano(count(TWO_STARTS, OWN, restart={"inner": 1}))


def test_own_rates_label_their_targets_unless_they_vary():
    late = curves(fr.plot.mean(fr.build_up(MIDDLE, [0, 40], OWN)))
    assert list(late) == ["inner, γ = 0.5", "outer, γ = 4"]
    assert late["inner, γ = 0.5"] == pytest.approx([0, 8])
    stocks = [fr.accumulate(MIDDLE, OWN | {"inner": rate}) for rate in (1, 2)]
    assert list(curves(fr.plot.mean(stocks))) == ["inner", "outer, γ = 4"]


def test_a_distribution_ends_at_the_capacity():
    poisson = fr.Search(fr.shell(0, 1, dim=1), absorption={"a": 2.0}).solve(0.5)
    bars = fr.plot.distribution(fr.accumulate(poisson, 1.0, capacity=2)).patches
    assert [bar.get_height() for bar in bars] == pytest.approx([0.2, 0.4, 0.4], abs=1e-3)


def test_the_last_of_two():
    ax = fr.plot.survival(MIDDLE.fastest(2, k=2), [0.2])
    free = 4 / np.pi * np.exp(-0.2 * np.pi**2)
    assert curves(ax) == {"capture 2 of 2": pytest.approx([1 - (1 - free) ** 2], abs=1e-5)}


def test_presence_in_a_closed_system():
    passage = CLOSED.solve([0.0, 1.0])
    found, excess = curves(fr.plot.presence(passage, [0, 0.2], ["left", None])), 0.0884
    assert found["left, start 0"] == pytest.approx([1, 0.5 + excess], abs=1e-3)
    assert found["left, start 1"] == pytest.approx([0, 0.5 - excess], abs=1e-3)
    assert found["anywhere, start 1"] == pytest.approx([1, 1])
    for call, message in [
        (lambda: fr.plot.presence(passage), "say which times"),
        (lambda: fr.plot.presence(passage, [1], []), "is empty"),
        (lambda: fr.plot.density(passage, [1]), "no target"),
    ]:
        with pytest.raises(fr.InputError, match=message):
            call()


def test_concentrations_show_their_times():
    early, late = fr.field(CLOSED.solve(0.0), "concentration", t=[0.1, 2])
    ax = fr.plot.field(early)
    assert ax.get_title() == "t = 0.1"
    fr.plot.field(late, ax=ax)
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["t = 0.1", "t = 2"]
    assert ax.get_title() == ""


def test_the_slice_of_a_concentration_passes_through_the_cloud():
    """The section of a ball at height 0.6 has the radius 0.8."""
    passage = fr.Search(fr.ball([0, 0, 0], 1)).solve([0, 0, 0.6], 0.05)
    ax = fr.plot.field(fr.field(passage, "concentration", t=0.02), normal=[0, 0, 1])
    assert ax.get_title() == "t = 0.02" and ax.dataLim.xmax == pytest.approx(0.8, abs=0.03)
