"""A discretisation is kept, bound to other coefficients, and moved with its shape."""

from dataclasses import replace

import numpy as np
import pytest

import fem_resacc as fr
from fem_resacc.adaptive.refiner import Refiner
from fem_resacc.adaptive.state import Status
from fem_resacc.domains.domain import geometry_of, mesh_domain
from fem_resacc.fem.starts.placing import Starts
from fem_resacc.physics.problem import bind_problem
from fem_resacc.results.passage import readings_of
from fem_resacc.results.readings import moment_goal
from fem_resacc.search import physics_of

TOL, MEAN_TIME = 1e-5, moment_goal(1)
DISC = fr.disk([0, 0], 1).with_patch("pore", fr.disk([1, 0], 2 * np.sin(0.1)))
TIME = 0.25 - np.log(np.sin(0.1))
"""From the centre, by the conformal map of a disc with an absorbing arc."""


@pytest.fixture(scope="module")
def solved():
    """It has layers and quarter-point cells at the pore's ends."""
    passage = fr.Search(DISC, ["pore"]).solve([0, 0], TOL)
    return readings_of(passage).source.refiner(MEAN_TIME)


def mean_time(solved, discretisation, diffusivity):
    """It must be met without a further step."""
    domain = mesh_domain(discretisation.mesh)
    physics, geometry = physics_of(fr.Search(domain, ["pore"], diffusivity)), geometry_of(domain)
    problem = bind_problem(geometry, discretisation.mesh, physics)
    starts = Starts(geometry, problem, [np.zeros((1, 2))], TOL)
    task = replace(solved.task, problem=problem, starts=starts)
    state = Refiner(task, discretisation).refine_for(MEAN_TIME)
    assert state.status is Status.CONVERGED and len(state.steps) == 1
    assert state.result.discretisation == discretisation
    return state.result.assessment.values.item()


def test_it_serves_other_coefficients(solved):
    assert mean_time(solved, solved.discretisation, 4.0) == pytest.approx(TIME / 4, rel=TOL)


def test_it_moves_with_its_shape(solved):
    kept, mesh = solved.discretisation, solved.discretisation.mesh
    moved = kept.moved(replace(mesh, points=3 * mesh.points, nodes=3 * mesh.nodes))
    assert moved.unknowns == kept.unknowns
    assert mean_time(solved, moved, 1.0) == pytest.approx(9 * TIME, rel=TOL)
    assert mean_time(solved, kept, 1.0) == pytest.approx(TIME, rel=TOL)
    with pytest.raises(ValueError, match="same cells"):
        kept.moved(geometry_of(fr.box([0, 0], [1, 1])).default_mesh)
