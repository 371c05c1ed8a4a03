"""Is `tol` kept, and is `.error` true? Problems whose answers owe nothing to the solver.

`problem(seed)` gives a generated problem with its truth, and `check` tries it.
"""

from .checking import check
from .generated import family, problem, setting

__all__ = ["check", "family", "problem", "setting"]
