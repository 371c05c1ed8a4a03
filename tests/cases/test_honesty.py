"""A quick part of the honesty study."""

from cases.convergence.honesty import check, named


def test_named_problems_keep_their_tolerance():
    for problem in named.problems("shell [12]D$|halves|channel 1D|Cayley"):
        if problem.tol == 1e-3:
            outcome = check(problem)
            assert not (outcome.misses or outcome.warned or outcome.crash), problem.name
