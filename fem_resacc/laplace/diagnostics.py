"""The steps that a solver took."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, overload

from ..util.tables import Table, Tabulated


class Step(NamedTuple):
    """One discretisation, asked for one quantity."""

    quantity: str
    order: int | None
    """Of the elements; None where there are none."""
    unknowns: int
    solver: str
    error: float
    """The largest estimate, on the scale of `tol`."""
    time: float
    """In seconds."""


@dataclass(frozen=True, repr=False)
class Diagnostics(Tabulated, Sequence[Step]):
    """The refinement's steps so far. Made by `FirstPassage.diagnostics`.

    It prints as a table. Each row is a named tuple of `quantity`, `order` (None without elements),
    `unknowns`, `solver`, `error` (the largest estimate, on the scale of `tol`) and `time` (in s).

    Attributes
    ----------
    mesher : str or None
        What made the first mesh: "Gmsh through pygmsh", "Gmsh", "built-in", or "given" for your
        own mesh or network. None for a closed form.
    assembler : str or None
        What made the equations: "scikit-fem", "kernels" or "exact edges"; or two of these, joined
        by "and". None for a closed form.

    Examples
    --------
    >>> import fem_resacc as fr
    >>> passage = fr.Search(fr.shell(1, 3, dim=2), ["inner"]).solve([2, 0], tol=1e-4)
    >>> bool(passage.diagnostics[-1].error < 1e-4)
    True
    >>> passage.diagnostics.assembler
    'scikit-fem'
    """

    steps: tuple[Step, ...] = ()
    mesher: str | None = None
    assembler: str | None = None

    def __len__(self) -> int:
        return len(self.steps)

    @overload
    def __getitem__(self, index: int) -> Step: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Step]: ...
    def __getitem__(self, index: int | slice) -> Step | Sequence[Step]:
        return self.steps[index]

    def _table(self) -> Table:
        rows = [
            [step.quantity, step.order or "", f"{step.unknowns:,}", step.solver]
            + [f"{step.error:.1e}", f"{step.time:.3f} s"]
            for step in self.steps
        ]
        route = f" (mesher: {self.mesher}; assembler: {self.assembler})" if self.mesher else ""
        return Table(f"Refinement{route}", Step._fields, rows, most_rows=len(rows))
