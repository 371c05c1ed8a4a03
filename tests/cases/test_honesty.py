"""A quick part of the honesty study, and checks on the study itself."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import iv

import fem_resacc as fr
from cases.convergence.honesty import check, family, named, near, problem
from cases.convergence.honesty.__main__ import main
from cases.convergence.honesty.oracles.chains import Chain, Layer
from cases.convergence.honesty.oracles.circuits import Circuit, Edge
from cases.convergence.honesty.oracles.closed_forms import box_survival_transform, channel_flux
from cases.convergence.honesty.oracles.truth import Truth, product
from cases.convergence.honesty.report import estimate_ratios
from cases.convergence.honesty.statement import Problem, Question

DEAR = ("-3D", "exteriors/disc", "exteriors/ball")


def assert_honest(problems):
    outcomes = [check(each) for each in problems]
    for each in outcomes:
        assert not (each.misses or each.crash), each
    assert sum(bool(each.warned) for each in outcomes) <= 1
    assert 0.3 < np.median(estimate_ratios(outcomes)) < 30


def test_generated_problems_keep_their_tolerance():
    assert_honest(problem(k) for k in range(32) if not family(k).endswith(DEAR))


def test_problems_in_space_keep_their_tolerance():
    """Boxes, cylinders, layered balls and slabs, and open space, all on tetrahedra."""
    seeds = 17, 28, 61, 82, 120, 125, 280, 287, 367, 433
    assert all(family(k).endswith("-3D") for k in seeds)
    chosen = named.problems("^ellipsoid|eccentric spheres|channel 3D")
    whole = [replace(each, options=each.options | {"symmetry": False}) for each in chosen]
    assert_honest([*map(problem, seeds), *(each for each in whole if each.tol == 1e-3)])


def test_a_slow_mode_that_barely_couples_to_the_rest_under_a_drift():
    assert not check(problem(80201)).misses


def test_starts_beside_a_target_keep_their_tolerance():
    drawn = map(near.problem, range(16))
    assert_honest(each for each in drawn if "3D" not in each.name)


def test_a_ring_whose_series_in_time_seems_to_settle_early():
    assert not check(problem(10389)).misses


def test_a_coarse_step_with_a_lucky_estimate_does_not_outrank_the_last():
    assert not check(problem(70434)).misses


def test_orders_that_agree_in_a_cell_too_coarse_for_s_are_not_believed():
    assert not check(near.problem(90328)).misses


def test_a_build_up_is_right_from_the_reduced_model_of_a_much_earlier_time():
    assert not check(problem(90181)).misses


def test_named_problems_keep_their_tolerance():
    chosen = named.problems("shell 2D$|touching halves|slit|cap 0.1|Cayley|^cube")
    assert_honest(each for each in chosen if each.tol == 1e-3)


def interval(x, drift=0.0):
    edge = Edge(0, 1, 1.0, 1.0, 1.0, drift, np.zeros(0))
    circuit = Circuit([edge], {0: np.inf, 1: np.inf}, [(0, np.array([x]))])
    return Truth(circuit.transforms, circuit.converges)


def test_the_exact_answers_agree_with_closed_forms():
    s = np.array([1e-9, 3 + 40j, 1e4])
    flux = [channel_flux(each, np.array([0.3]), 50) for each in s]
    assert_allclose(interval(0.3, 50).transforms(s)[..., :2], flux, rtol=1e-11)
    assert_allclose(interval(0.3, 50).decay_rate(), np.pi**2 + 625, rtol=1e-10)
    disc = Chain([Layer(0, 1, np.ones_like, np.zeros_like)], np.asarray, (0, np.inf), np.r_[0.5])
    assert_allclose(disc.transforms(s)[:, 0, 0], iv(0, s**0.5 / 2) / iv(0, s**0.5), rtol=1e-11)
    square = product([interval(0.3), interval(0.15)], 1e-4)
    assert_allclose(square.mfpt, box_survival_transform(0, np.array([0.3, 0.15])), rtol=1e-10)
    assert_allclose(interval(0.3).fastest(1, 1e-4)[0], [[0.7, 0.3, 0.105]], rtol=1e-10)


def test_a_miss_is_silent_unless_that_reading_warned():
    def warning(passage):
        warnings.warn("missed", fr.AccuracyWarning, stacklevel=1)
        return passage

    def search():
        return fr.Search(fr.shell(0, 1, 1), "inner")

    right, wrong = Question("mfpt", np.array(0.5)), Question("mfpt", np.array(0.502))
    stated = Problem("", search, 1.0, {"tol": 1e-3}, [replace(wrong, of=warning), right, wrong])
    assert [miss.question for miss in check(stated).misses] == [wrong]
    assert check(replace(stated, questions=[replace(right, of=warning)])).needless
    assert "InputError" in check(replace(stated, start=2.0)).crash


def test_the_command_filters_seeds_by_family(capsys):
    seed = next(k for k in range(100) if family(k) == "graphs/random")
    assert main(["graphs/random", "--seeds", f"0:{seed + 1}", "-v"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert lines[0].startswith(f"seed {seed} ") and ["problems", "1"] in map(str.split, lines)


@pytest.mark.study
def test_the_whole_study():
    assert main([]) == 0
