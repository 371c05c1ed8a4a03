"""A quick part of the honesty study with states, and checks on its oracles."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose

from cases.convergence.honesty import check, states
from cases.convergence.honesty.__main__ import main
from cases.convergence.honesty.oracles.circles import Circled
from cases.convergence.honesty.oracles.modes import Medium
from cases.convergence.honesty.oracles.series import prism, tilted
from cases.convergence.honesty.oracles.webs import Link, Site, Web

SEEDS = 1, 2, 7, 9, 12, 19, 22, 32, 40, 41, 42, 53, 80, 96


def medium(diffusivity, switching, drift=0.0, sinks=0):
    zeros = np.zeros(len(diffusivity))
    absorption = np.zeros((len(zeros), sinks))
    return Medium(zeros + diffusivity, zeros + drift, zeros, np.array(switching, float), absorption)


def interval(diffusivity, drift):
    media = [medium([1, diffusivity], [[0, 2], [5, 0]], [0, drift])]
    web = Web(media, [Link(0, 1, 0, 1)], {1: np.full(2, np.inf)})
    return partial(web.solve, places=[(0, 0.3)]), [1, 0]


def gate(dim, shut=0.25, link=None, start=1.5):
    media = [medium([1, shut], [[0, 4], [1, 0]])]
    web = Web(media, [link or Link(0, 1, 1, 3)], {0: np.array([np.inf, 0])}, dim=dim)
    return partial(web.solve, places=[(0, start)]), [0.2, 0.8]


def sliding(dim):
    site = Site(0, np.array([3]), np.array([4]), np.array([0.7]), 0.2)
    web = Web([medium([1.5], [[0]], sinks=1)], [Link(None, 0, 0, 2)], {}, site, dim)
    return partial(tilted, web, 1, [(0, 1.2)], np.array([2])), [1, 0]


def motor():
    media = [medium([0.1, 0, 0], [[0, 1.5, 0.7], [1, 0, 0], [2, 0, 0]], [0, 1, -0.8])]
    links = [Link(0, 1, 0, 1), Link(1, 2, 0, 2), Link(1, 3, 0, 0.5, area=3)]
    web = Web(media, links, dict.fromkeys((2, 3, 1), np.array([0.5, 0, 0])))
    return partial(web.solve, places=[(0, 0)]), [1, 0, 0]


@pytest.mark.parametrize(
    "stated, known",
    [
        (interval(0.2, 3), [0.395071192348, 0.395071192348, 0.703078683799, 0.126722295492]),
        (interval(0, 0), [0.637, 0.637, 0.608104360939, 0.107188645716]),
        (gate(2), [7.48133688331, 7.48133688331, 0.211293848727, 0.0379924300737]),
        (sliding(2), [5.46454309587, 5.46454309587, 0.117233773489, 0.00268280525679]),
        (gate(3), [13.4892209763, 13.4892209763, 0.162281841794, 0.0306384762669]),
        (sliding(3), [3.95470238731, 3.95470238731, 0.157176537084, 0.00379244695172]),
        (
            motor(),
            [
                5.85637244506,
                8.85730599973,
                5.29348669362,
                4.26935407467,
                0.000896573099724,
                0.02334515159,
                0.017803791762,
                5.77894793439e-15,
                8.20581121546e-08,
                6.10309908179e-06,
            ],
        ),
    ],
)
def test_the_oracles_agree_with_answers_computed_elsewhere(stated, known):
    """The mean time, the conditional times, and the fluxes at s = 1 and 10."""
    oracle, shares = stated
    truth = Circled(lambda s: np.einsum("spak,a->spk", oracle(s), shares), radius=1e-3)
    fluxes = truth.transforms(np.array([1, 10]))[..., :-1].ravel()
    assert_allclose(np.r_[truth.mfpt, truth.conditional_mfpt[0], fluxes], known, 1e-10, 1e-17)


def test_a_gated_ball_has_its_known_capacitance():
    oracle, shares = gate(3, 1, Link(0, None, 1, np.inf), 3)
    assert_allclose(3 * oracle(np.array([1e-20]))[0, 0, :, 0] @ shares, 5**-0.5, rtol=1e-9)


def test_sliding_as_fast_as_in_the_bulk_leaves_the_motion_along_a_cylinder_alone():
    site = Site(0, np.array([3]), np.array([4]), np.zeros(0), 1)
    section = Web([medium([1], [[0]])], [Link(None, 0, 0, 1)], {}, site, 2)
    values = prism(section, 1, np.array([0.5]), np.array([0.3]), np.array([4.0]))
    assert_allclose(values[0, 0, 0, :2], np.sinh([1.4, 0.6]) / np.sinh(2), rtol=1e-10)


@pytest.mark.parametrize("seed", SEEDS)
def test_generated_problems_keep_their_tolerance(seed):
    outcome = check(states.problem(seed))
    assert len(outcome.readings) > 2
    assert not (outcome.misses or outcome.crash or outcome.warned), outcome


def test_the_command_draws_one_problem_for_each_seed(capsys):
    assert main(["states", "--seeds", ",".join(map(str, SEEDS[:2]))]) == 0
    assert ["problems", "2"] in map(str.split, capsys.readouterr().out.splitlines())
