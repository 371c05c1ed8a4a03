"""A quick part of the honesty study: everything below 3D at two tolerances, and a little of 3D."""

import numpy as np

from cases.convergence.honesty import NOISE, check, tolerances
from cases.convergence.honesty_problems import problems

IN_3D = ("ball, cap 0.1", "ball, touching halves", "cube", "cylinder", "eccentric spheres")
SLOW = ("3D", "ball", "ellipsoid")


def test_tolerance_is_kept_and_the_estimate_is_near_the_truth():
    ratios = []
    for problem in problems():
        if problem.name not in IN_3D and any(word in problem.name for word in SLOW):
            continue
        search = problem.search()
        for tol in [1e-3] if problem.name in IN_3D else tolerances(search)[:2]:
            true, estimated, warned = check(problem, search, tol)
            assert true <= tol and not warned, (problem.name, tol, true)
            ratios += [estimated / true] if true > NOISE else []
    assert len(ratios) > 50
    assert 0.1 < np.median(ratios) < 10
