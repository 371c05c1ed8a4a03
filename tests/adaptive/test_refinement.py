"""Refinement on demand, its budget, and its manners."""

import io
import logging
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fem_resacc as fr
from cases.convergence.honesty.oracles.closed_forms import cap_mfpt
from cases.convergence.wedge import uniform_mean_time
from fem_resacc.adaptive import level, progress
from fem_resacc.adaptive.error_map import ErrorMap
from fem_resacc.adaptive.estimate import from_indicators
from fem_resacc.adaptive.state import Status, Trial
from fem_resacc.adaptive.strategy import progress_of, unknowns_needed

RING = fr.Search(fr.disk([0, 0], 3, "outer") - fr.disk([0, 0], 1, "inner"), ["inner", "outer"])
PORE = fr.Search(fr.disk([0, 0], 1).with_patch("pore", fr.disk([1, 0], 0.1)), ["pore"])
PORE_TIME = 0.25 - np.log(0.05)
SINGULAR = {
    "pore": (PORE, [0, 0], PORE_TIME),
    "slit": (
        fr.Search(fr.wedge(2 * np.pi, 1), ["lower", "upper", "arc"]),
        fr.Uniform(),
        uniform_mean_time(2 * np.pi),
    ),
    "cap": (
        fr.Search(fr.ball([0, 0, 0], 1).with_patch("cap", fr.ball([1, 0, 0], 1)), ["cap"]),
        [0, 0, 0],
        cap_mfpt(np.pi / 3),
    ),
}


@pytest.mark.parametrize(
    "errors", [0.2 ** np.arange(7), np.arange(1.0, 8)[[0, 0, 1, 2, 3, 4, 5]] ** -2]
)
def test_the_estimate_covers_smooth_and_singular_convergence(errors):
    steps = [np.full((1, 1, 1), errors[order - 1] - errors[order]) for order in (6, 5)]
    strength = np.array([1.0 if errors[6] > 1e-2 else np.inf])
    discretisation = SimpleNamespace(order=6, layout=SimpleNamespace(strengths=strength))
    cells = ErrorMap.of(discretisation, *(s[0, 0] for s in steps))
    found = from_indicators(steps, np.ones((1, 1, 1)), cells, 6, np.inf)
    assert errors[6] <= found.likely * (1 + 1e-12) <= found.cautious <= 5 * errors[6]


@pytest.mark.parametrize("order", [3, 4, 5])
@pytest.mark.parametrize("name", SINGULAR)
def test_a_narrow_miss_at_a_singularity_is_warned_of(name, order):
    """There the estimate is sharp, so this is what its safety factors are for."""
    search, start, exact = SINGULAR[name]
    fixed = {"order": order, "mesh_size": 0.7}
    with pytest.warns(fr.AccuracyWarning):
        error = abs(search.solve(start, 1e-4, **fixed).mfpt / exact - 1)
    with pytest.warns(fr.AccuracyWarning, match="fixed"):
        passage = search.solve(start, error / 1.05, **fixed)
    assert passage.diagnostics[-1].error > error


def test_cells_that_the_searcher_hardly_reaches_are_left_coarse():
    """The fields are roughest at the far traps; only the dual weight says that they don't matter.

    From 0.5 before the end of a channel, J̃(s) = e^(−0.5 √s) but for e^(−11 √s).
    """
    channel = fr.box([0, 0], [30, 1])
    for k in range(12):
        channel -= fr.disk([6 + 2 * k, 0.5], 0.1, "traps")
    search = fr.Search(channel.with_boundary("end", lambda x: x[0] < 1e-9), ["end", "traps"])
    coarsest = search.solve([0.5, 0.5], 0.1, order=3).unknowns
    passage = search.solve([0.5, 0.5], 1e-4, order=3, max_unknowns=3 * coarsest)
    assert passage.flux(16)[0] == pytest.approx(np.exp(-2), abs=1e-4)


def test_each_step_is_logged(caplog):
    with caplog.at_level(logging.INFO, "fem_resacc"):
        passage = PORE.solve([0, 0], 1e-6)
    *steps, end = caplog.messages
    assert len(steps) == len(passage.diagnostics) and "CONVERGED" in end
    assert f"{passage.unknowns} unknowns" in steps[-1]


def test_a_large_s_refines_when_it_is_asked_for():
    passage, exact = RING.solve([1.002, 0], 1e-6), fr.exact.shell(1, 3, 1.002, 2)
    before = passage.unknowns
    assert_allclose(passage.flux(1e6), exact.flux(1e6), rtol=0, atol=1e-6)
    assert passage.unknowns > before
    assert_allclose(fr.accumulate(passage, 1e5).fano, fr.accumulate(exact, 1e5).fano, 1e-6)


@pytest.mark.parametrize("budget", [{"max_unknowns": 1500}, {"max_memory": 1e7}])
def test_a_spent_budget_gives_the_best_answer_and_says_so(budget):
    with pytest.warns(fr.AccuracyWarning, match=r"tol=1e-09 was not met.*about \d.*budget"):
        passage = PORE.solve([0, 0], 1e-9, **budget)
        time, error = passage.mfpt, passage.error.mfpt
    assert passage.unknowns <= budget.get("max_unknowns", 3000)
    assert abs(time - PORE_TIME) < 2 * error < 0.1 * PORE_TIME


def test_a_fixed_discretisation_warns_rather_than_refines():
    with pytest.warns(fr.AccuracyWarning, match="fixed") as said:
        RING.solve([1.5, 0], 1e-9, order=2, mesh_size=0.5)
    assert said[0].filename == __file__


def test_a_tolerance_below_rounding_warns():
    with pytest.warns(fr.AccuracyWarning, match="rounding"):
        passage = fr.Search(fr.shell(1, 3, 1), ["inner"]).solve(2, 1e-17)
        assert passage.mfpt == pytest.approx(1.5, rel=1e-11)


@pytest.mark.parametrize("terminal", [False, True])
def test_progress_shows_only_on_a_terminal(terminal, monkeypatch, capsys):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(progress, "_PATIENCE", 0)
    RING.solve([2, 0])
    assert "unknowns" in stream.getvalue() if terminal else not stream.getvalue()
    assert not capsys.readouterr().out


def test_an_interrupted_reading_can_be_repeated(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    passage = RING.solve([1.002, 0], 1e-6)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(level, "Pencil", interrupt)
        passage.flux(1e6)
    assert_allclose(passage.flux(1e6), fr.exact.shell(1, 3, 1.002, 2).flux(1e6), atol=1e-6)


def test_ctrl_c_stops_a_long_solve():
    program = """
import signal, fem_resacc as fr
signal.signal(signal.SIGINT, signal.default_int_handler)
search = fr.Search(fr.shell(1, 3), ["inner"])
print(flush=True)
search.solve([2, 0, 0], 1e-9, symmetry=False)
"""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", program], **pipes) as process:
        try:
            process.stdout.readline()
            process.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in process.communicate(timeout=120)[1]
        finally:
            process.kill()


def test_threads_can_solve_and_share_a_result():
    def centre_time(radius):
        return fr.Search(fr.disk([0, 0], radius), ["disk"]).solve([0, 0], 1e-6).mfpt

    radii, rates = np.arange(1.0, 5), [1, 1e2, 1e4, 1e6]
    shared = RING.solve([1.01, 0], 1e-5)
    with ThreadPoolExecutor(4) as pool:
        assert_allclose(list(pool.map(centre_time, radii)), radii**2 / 4, 1e-6)
        fluxes = list(pool.map(shared.flux, rates))
    assert_allclose(fluxes, fr.exact.shell(1, 3, 1.01, 2).flux(rates), atol=1e-5)


def test_a_failed_reading_leaves_later_ones_alone():
    passage, exact = RING.solve([1.002, 0], 1e-6, max_unknowns=6000), fr.exact.shell(1, 3, 1.002, 2)
    with pytest.warns(fr.AccuracyWarning, match="budget"):
        passage.flux([1e5, 1e6, 1e7])
    assert_allclose(passage.flux(3), exact.flux(3), rtol=0, atol=1e-6)
    assert_allclose(passage.moment(2), exact.moment(2), 1e-6)


def test_a_hopeless_tolerance_is_given_up_before_the_budget_is_spent():
    steps = [Trial(1e4, 50_000), Trial(6e3, 100_000), Trial(3e3, 200_000)]
    assert unknowns_needed(steps) > 1e6
    assert unknowns_needed([*steps[:2], Trial(3, 200_000)]) <= 1e6


def test_refining_stops_soon_where_only_rounding_is_left():
    steps = [Trial(150, 6_000), Trial(180, 7_600), Trial(140, 22_000)]
    assert progress_of(steps, tol=1e-10) is Status.ROUNDING
    assert progress_of(steps, tol=1e-3) is Status.RUNNING
    assert progress_of([*steps[:2], Trial(20, 22_000)], tol=1e-10) is Status.RUNNING


def test_diagnostics_list_every_step():
    passage = RING.solve([1.002, 0], 1e-6)
    passage.flux(1e4)
    last = passage.diagnostics[-1]
    assert (last.quantity, last.unknowns) == ("the flux", passage.unknowns)
    assert last.error <= 1e-6 < max(step.error for step in passage.diagnostics)
    header, *rows = repr(passage.diagnostics).splitlines()[1:]
    assert header.split() == ["quantity", "order", "unknowns", "solver", "error", "time"]
    assert len(rows) == len(passage.diagnostics)
    assert not fr.exact.shell(1, 3, 2).diagnostics


@pytest.mark.parametrize(("count", "direction"), [(1, "forward"), (3, "transposed")])
def test_the_direction_with_fewer_columns_is_solved(count, direction):
    assert RING.solve([[2, 0]] * count).diagnostics[-1].solver.endswith(direction)


def test_weak_corners_are_not_hidden_by_a_smooth_majority():
    """Against NGSolve 6.2, at orders 7 and 9 with six layers at each corner."""
    shape = fr.polygon([[0, 0], [1, 0], [1.2, 0.8], [0.1, 1]])
    search = fr.Search(shape.with_boundary("base", lambda x: x[1] < 1e-9), ["base"], drift=[1, -2])
    assert search.solve([0.4, 0.5], 1e-6).mfpt == pytest.approx(0.18676881, rel=1e-6)


def test_an_early_density_at_a_weakly_reactive_target():
    """So few arrive that the reduced model must be far more exact than `tol`."""
    radii, kappa, t = np.array([1.004, 1.02, 1.05, 2.5]), 0.08, 0.013
    search = fr.Search(fr.shell(1, 30, 2), ["inner"], reactivity={"inner": kappa})
    passage = search.solve(np.c_[radii, 0 * radii], 8e-3)
    exact = fr.exact.shell(1, 30, radii, 2, targets=["inner"], reactivity={"inner": kappa})
    assert_allclose(passage.density(t)[:3], exact.density(t)[:3], 8e-3 / 2)
