"""What the solvers cost: the one model from which a solver is chosen."""

from dataclasses import dataclass


@dataclass(frozen=True)
class CostModel:
    """Sizes at which one solver overtakes another, measured on two cores with OpenBLAS."""

    largest_sparse: tuple[float, ...] = (float("inf"), 1_500, 2_000)
    """By dimension, the most unknowns for SuperLU. Beyond, dense fronts repay their set-up."""
    largest_condensed: int = 200_000
    """In 2D, fronts are padded to one size up to so many unknowns; then they are large enough."""
    leaf_unknowns: int = 110
    """In a smaller front, calling LAPACK costs more than its arithmetic."""
    threaded_operations: float = 2e10
    """A front of so many takes about a second, beside which waiting for a thread is nothing."""
    iterates_from: int = 100_000
    """With fewer unknowns in 3D, factors cost little more than iterating a few solves."""
    least_factor_steps: float = 70.0
    """What the partition and the thinnest factors cost, in steps of iteration."""
    step_operations: float = 2_500
    """One step for each unknown, in a factor's operations."""
    further_column: float = 0.6
    """What each column beyond the first adds to a step."""
    usual_steps: float = 25.0
    """For one solve."""
    solves_in_time: int = 20
    """For each column of a time course."""
    largest_thin_patch: int = 30_000
    """Flat cells in scattered patches of at most so many unknowns hardly fill SuperLU's factors."""
    mostly_flat: float = 0.5
    """With this share of the unknowns in flat cells, iterating does not even save memory."""
    factor_copies: float = 1.5
    """Room for the factors at one shift, with those of the lower orders."""
    single_from: float = 3e7
    """Factors with more entries may have single precision, which makes them in half the time."""
    correction_operations: float = 700
    """What correcting the solutions then costs, for each entry and each column beyond the first."""
    largest_coarse_factor: int = 40_000
    """With more vertices, multigrid on the linear elements beats factorising them."""
    most_iterations: int = 2_000
    """Ten times what a healthy solve takes; the residual is then reported."""
    vector_copies: float = 7.0
    """For each Krylov vector: the lower orders' share, and the copy made as a basis grows."""
    cheap_vectors: int = 2_000
    """Below 3D and this many unknowns, a Krylov vector costs less than checking on it."""
    fewest_vectors: tuple[int, int] = (24, 3)
    """Kept whatever the memory: with drift enough for a decade of s, and without it hardly any."""


COSTS = CostModel()
