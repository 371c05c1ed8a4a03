"""Where the refinement for one goal stands, and the reasons for which it ends."""

from dataclasses import dataclass, replace
from enum import Enum
from typing import NamedTuple

from ..laplace.diagnostics import Step
from .assessment import Assessment
from .discretisation import Discretisation


class Status(Enum):
    """The result codes. Each value is what a warning says, should the tolerance be missed."""

    RUNNING = "refinement goes on"
    CONVERGED = "it is met"
    FLOOR = "{floor}"
    ROUNDING = "what remains is rounding, which refining does not help"
    STALLED = "refining no longer helps"
    FRONTS = (
        "no element follows the fronts of a running state; ask for later times, or give it some "
        "diffusion"
    )
    FIXED = "the order and mesh size are fixed"
    CONTRAST = "regions of too high a contrast touch at a corner; round it off"
    PRECISION = "smaller cells are beyond double precision"
    THIN_LAYERS = (
        "the states switch so fast that their layers are too thin for the mesh; raise max_unknowns "
        "and max_memory, or average the states"
    )
    BUDGET_SPENT = "the budget is spent; raise max_unknowns or max_memory"
    OUT_OF_REACH = (
        "it would take over {needed:.1e} unknowns, which is beyond the budget; "
        "raise tol, or max_unknowns and max_memory"
    )


class Trial(NamedTuple):
    ratio: float
    """The error that refinement can remove, over what is allowed."""
    unknowns: int
    order: int = 0
    same_cells: bool = False
    """Whether it only raised the order of the trial before."""


class Candidate(NamedTuple):
    discretisation: Discretisation
    assessment: Assessment


@dataclass(frozen=True)
class State:
    upcoming: Discretisation
    """What the next step solves."""
    status: Status = Status.RUNNING
    trials: tuple[Trial, ...] = ()
    """Those that led to it."""
    latest: Candidate | None = None
    best: Candidate | None = None
    steps: tuple[Step, ...] = ()
    """All that was done, for `diagnostics`."""
    needed: float = 0.0
    """Where the tolerance is out of reach, the forecast of the unknowns."""

    def with_result(self, assessment: Assessment) -> "State":
        """After `upcoming` was solved."""
        solved, best = Candidate(self.upcoming, assessment), self.best
        # Of two that meet the tolerance, the later is the finer, whatever their estimates say.
        if best is None or assessment.ratio <= max(best.assessment.ratio, 1):
            best = solved
        earlier = self.latest.discretisation.layout if self.latest and self.trials else None
        unknowns, order = self.upcoming.unknowns, self.upcoming.order
        same_cells = self.upcoming.layout is earlier
        trial = Trial(float(assessment.curable.max()), unknowns, order, same_cells)
        return replace(self, trials=(*self.trials, trial), latest=solved, best=best)

    @property
    def result(self) -> Candidate:
        assert self.best, "nothing has been solved yet"
        return self.best

    @property
    def obstacle(self) -> str:
        """What is in the way if the tolerance is missed."""
        floor = (self.latest or self.result).assessment.floor
        return self.status.value.format(floor=floor.reason, needed=self.needed)
