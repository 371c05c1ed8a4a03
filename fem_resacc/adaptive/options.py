"""What the user asked of a solve, and what it may spend."""

import os
from dataclasses import dataclass

from ..fem.assembly import KERNELS, SCIKIT_FEM
from ..linalg.costs import COSTS
from ..util import checks
from ..util.budget import ErrorBudget
from ..util.errors import InputError
from ..util.meaning import Meaning

HIGHEST_ORDER = {1: 10, 2: 10, 3: 8}
_STUDY_ACCURACY = 1e-12
ASSEMBLERS = ("auto", SCIKIT_FEM, KERNELS)


@dataclass(frozen=True)
class Options:
    tol: float
    order: int | None
    mesh_size: float | None
    max_unknowns: int
    max_memory: float
    assembler: str = "auto"
    symmetry: bool = True

    def checked(self, dim: int) -> "Options":
        """With plain numbers in place of whatever the user gave."""
        tol, order, size = checks.positive(self.tol, "tol"), self.order, self.mesh_size
        if tol > 1:
            raise InputError(f"tol is a fraction, such as 1e-3, and at most 1; not {tol:g}.")
        if order is not None and checks.whole(order, "order", 1) > HIGHEST_ORDER[dim]:
            raise InputError(f"order must be at most {HIGHEST_ORDER[dim]} in {dim}D, not {order}.")
        if self.assembler not in ASSEMBLERS:
            raise checks.unknown_name("assembler", self.assembler, ASSEMBLERS)
        if self.symmetry not in (True, False):
            raise InputError(f"symmetry is True or False, not {self.symmetry!r}.")
        return Options(
            tol,
            None if order is None else int(order),
            None if size is None else checks.positive(size, "mesh_size"),
            checks.whole(self.max_unknowns, "max_unknowns", 1),
            checks.positive(self.max_memory, "max_memory"),
            self.assembler,
            bool(self.symmetry),
        )

    def __meaning__(self) -> Meaning:
        given = {"tol": self.tol, "order": self.order, "mesh_size": self.mesh_size}
        return Meaning("Options", given)

    @property
    def budget(self) -> ErrorBudget:
        return ErrorBudget(self.tol)

    def reduction(self, dim: int, unknowns: int) -> float:
        """What the reduced model aims for. A study of the elements must see their error alone."""
        if self.order and self.mesh_size:
            return _STUDY_ACCURACY
        return self.budget.reduction(cheap=dim < 3 and unknowns < COSTS.cheap_vectors)


def default_memory() -> float:
    try:
        return min(8e9, os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2)
    except (AttributeError, ValueError, OSError):
        return 4e9
