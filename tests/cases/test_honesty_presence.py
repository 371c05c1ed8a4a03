"""A quick part of the honesty study of presence, and checks on its oracle."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import REFERENCE

import fem_resacc as fr
from cases.convergence.honesty import check, presence
from cases.convergence.honesty.__main__ import main
from cases.convergence.honesty.oracles.modes import Medium
from cases.convergence.honesty.oracles.walks import Cloud, Point, Walk
from cases.convergence.honesty.oracles.webs import Link, Web

SEEDS = 3, 4, 10, 11, 13, 14, 15


def media(diffusivity, switching):
    zeros = np.zeros(len(diffusivity))
    return [Medium(zeros + diffusivity, zeros, zeros, np.array(switching), zeros[:, None])] * 2


@pytest.mark.parametrize("binds", [False, True])
def test_the_oracle_knows_the_closed_disc(binds):
    (known,) = (v for k, v in REFERENCE.items() if "closed disc" in k and ("binding" in k) == binds)
    both = media([1, 0], [[0, 3], [1, 0]]) if binds else media([1], [[0]])
    web = Web(both, [Link(None, 0, 0, 0.5), Link(0, 1, 0.5, 2, 1)], dim=2)
    walk, t = Walk(web, [Cloud(0)], np.eye(1 + binds)[0]), np.array([0.02, 0.2, 2])
    there, centre = np.transpose(list(known.values()))
    assert_allclose(walk.presence(t, 0, None)[0][:, 0], there, 5e-5)
    if not binds:
        assert_allclose(walk.concentration(t, Point(0, 1e-4), 0)[0][:, 0], centre, 5e-5)


def test_the_oracle_knows_the_steady_state_of_resetting():
    web = Web(media([1], [[0]]), [Link(0, 1, 0, 1), Link(1, 2, 1, 2, 1)])
    walk, t = Walk(web, [Point(0, 0)], np.ones(1), resetting=9), np.array([5.0])
    assert_allclose(walk.presence(t, 1, None)[0], np.sinh(3) / np.sinh(6), 1e-7)
    assert_allclose(walk.concentration(t, Point(1, 1.5), 0)[0], 3 * np.cosh(1.5) / np.sinh(6), 1e-7)


@pytest.mark.parametrize("seed", SEEDS)
def test_generated_problems_keep_their_tolerance(seed):
    outcome = check(presence.problem(seed))
    assert len(outcome.readings) > 1
    assert not (outcome.misses or outcome.crash or outcome.warned), outcome


def test_a_wrong_curve_and_a_wrong_map_are_noticed():
    problem, drawn = presence.problem(13), presence.setting(13)
    reset = drawn.physics | {"resetting": 10 / drawn.frame.time}
    outcome = check(replace(problem, search=lambda: fr.Search(drawn.domain(), **reset)))
    assert {miss.question.name for miss in outcome.misses} == {"presence", "values"}


def test_the_command_draws_one_problem_for_each_seed(capsys):
    assert main(["presence", "--seeds", "3,14"]) == 0
    assert ["problems", "2"] in map(str.split, capsys.readouterr().out.splitlines())
