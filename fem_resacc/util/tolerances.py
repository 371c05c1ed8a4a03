"""Lets a caller learn how accurately the code that it ran was asked to solve."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_noted: ContextVar[set[float]] = ContextVar("tolerances")


def note_tolerance(tol: float) -> None:
    _noted.get(set()).add(tol)


@contextmanager
def noted_tolerances() -> Iterator[set[float]]:
    """Yield a set that gains the `tol` of every reading in the block."""
    token = _noted.set(found := set[float]())
    try:
        yield found
    finally:
        _noted.reset(token)
