"""A problem of the study: a search, and questions about it whose answers are known."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import fem_resacc as fr
from fem_resacc.util.arrays import Array


@dataclass(frozen=True)
class Question:
    """One reading, with its exact value and the scale on which `tol` is promised."""

    name: str
    exact: Array
    scale: Array | float = 1.0
    argument: Any = None
    """Of the method `name`; an attribute has none."""
    of: Callable[[fr.FirstPassage], Any] | None = None
    """Makes the result that is read, where that is not the passage."""
    label: str = ""
    """How a report names that result."""
    doubt: Array | float = 0.0
    """The error of the exact value."""
    keywords: dict[str, Any] = field(default_factory=dict)
    """The method's further arguments."""

    def __str__(self) -> str:
        named = "".join(f", {name}={value!r}" for name, value in self.keywords.items())
        argument = "" if self.argument is None else f"({self.argument}{named})"
        return f"{self.label}{'.' * bool(self.label)}{self.name}{argument}"

    def read(self, result: Any) -> Array:
        member = getattr(result, self.name)
        return member if self.argument is None else member(self.argument, **self.keywords)


@dataclass(frozen=True)
class Problem:
    name: str
    search: Callable[[], fr.Search]
    start: Any
    options: dict[str, Any]
    """The other arguments of `solve`."""
    questions: list[Question]

    @property
    def tol(self) -> float:
        return self.options["tol"]

    def solve(self, **changes: Any) -> fr.FirstPassage:
        return self.search().solve(self.start, **self.options | changes)
