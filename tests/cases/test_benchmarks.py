from dataclasses import replace

import numpy as np
import pytest

import fem_resacc as fr
from cases.applications import photoactivation
from cases.benchmarks import (
    families,
    network_peer,
    ours,
    presence,
    state_problems,
    states,
    states_peer,
)
from cases.benchmarks.answers import CHECKED, RATES, error
from cases.benchmarks.ngsolve_peer import Settings
from cases.benchmarks.problems import NetworkProblem


@pytest.mark.parametrize("name", ["traps3d-0", "windows2d-1", "walls2d-0", "surface-0"])
def test_a_seed_decides_the_problem(name):
    first, again, other = (families.generate(name, seed) for seed in (3, 3, 4))
    assert repr(first) == repr(again) != repr(other)


@pytest.mark.parametrize("targets, starts", [(2, 9), (4, 1)], ids=["transposed", "forward"])
@pytest.mark.parametrize("family", ["tree", "loops"])
def test_the_network_peer_agrees_with_us(family, targets, starts):
    radii = [True] if family == "tree" else []
    described = getattr(families, family)(np.random.default_rng(1), 600, targets, starts, *radii)
    problem = NetworkProblem(family, 1e-6, **described)
    peer = network_peer.solve(problem, 1, None, CHECKED)
    mean_time = peer.numbers["mfpt"].mean()
    assert error(ours.solve(problem, mean_time, RATES[100]), peer) < 1e-6
    assert error(ours.solve(problem, 1.01 * mean_time, RATES[100]), peer) > 1e-3


@pytest.mark.parametrize("kind", state_problems.KINDS)
def test_the_peer_with_states_agrees_with_us(kind):
    pytest.importorskip("ngsolve")
    problem, scheme = replace(state_problems.TRAPS_2D, tol=1e-4), state_problems.scheme(kind, 3)
    own = states.on_mesh(problem, scheme, None, RATES[1])
    for solver in states_peer.SOLVERS:
        peer = states_peer.solve(problem, scheme, Settings(7, 2, 0, solver), None, RATES[1], 1)
        assert error(own, peer) < problem.tol


def test_the_presence_curve_is_timed_from_its_beginning_to_its_end():
    network = photoactivation.generate(extent=8)
    (center, *_), diagonal = presence.spots(network)
    domain = network.with_region("spot", fr.disk(center, 2))
    curve = presence.curve(domain, 2, diagonal, 1e-4, 1e-3)
    assert curve[0] > 0.95
    assert curve[-1] == pytest.approx(domain.restrict("spot").measure / domain.measure, abs=1e-4)
    assert presence.search(domain, 2, diagonal, 1e-4).shape == (2, 100, 1)
