"""Solving a problem, and comparing each reading with the truth."""

import signal
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

import fem_resacc as fr

from .statement import Problem, Question


class Reading(NamedTuple):
    """The largest true and estimated errors of one question, each measured as `tol` is."""

    question: Question
    true: float
    estimated: float
    warning: str


@dataclass
class Outcome:
    problem: Problem
    readings: list[Reading] = field(default_factory=list)
    crash: str = ""
    unfinished: bool = False
    """Whether the time ran out before all questions were answered."""
    seconds: float = 0.0
    methods: set[str] = field(default_factory=set)
    """The solvers and directions that it took."""

    @property
    def misses(self) -> list[Reading]:
        """Outside `tol`, without a warning."""
        return [r for r in self.readings if r.true > self.problem.tol and not r.warning]

    @property
    def warned(self) -> list[Reading]:
        return [r for r in self.readings if r.warning]

    @property
    def needless(self) -> bool:
        """Whether it warned although every reading was within `tol`."""
        return bool(self.warned) and all(r.true <= self.problem.tol for r in self.readings)


class OutOfTime(KeyboardInterrupt):
    """Stops a solve as Ctrl-C does."""


@contextmanager
def limited(seconds: float) -> Iterator[None]:
    """Limit processor time, where the platform can."""
    if not (seconds and hasattr(signal, "setitimer")):
        yield
        return

    def stop(*_: object) -> None:
        raise OutOfTime

    previous = signal.signal(signal.SIGPROF, stop)
    signal.setitimer(signal.ITIMER_PROF, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, previous)


def _compare(question: Question, result: Any) -> tuple[float, float]:
    exact = np.asarray(question.exact)
    value, error = (np.reshape(question.read(each), exact.shape) for each in (result, result.error))
    with np.errstate(invalid="ignore"):
        true = np.where(value == exact, 0, abs(value - exact) / question.scale)
        estimated = np.where(np.isinf(exact), 0, abs(error) / question.scale)
    return float(np.nan_to_num(true, nan=np.inf).max()), float(estimated.max())


def _readings(problem: Problem) -> Iterator[tuple[Reading, fr.FirstPassage]]:
    """A warning excuses only the reading that raised it, or the result whose making did."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", fr.AccuracyWarning)

        def raised() -> str:
            messages = [str(w.message) for w in caught if w.category is fr.AccuracyWarning]
            caught.clear()
            return " ".join(messages)

        passage = problem.solve()
        results: dict[Any, tuple[Any, str]] = {None: (passage, raised())}
        for question in problem.questions:
            if question.of and question.of not in results:
                results[question.of] = question.of(passage), raised()
            result, at_making = results[question.of]
            true, estimated = _compare(question, result)
            warning = raised()
            if question.of:
                results[question.of] = result, at_making or warning
            if question.of or question.name in ("splitting", "mfpt"):
                warning = warning or at_making
            yield Reading(question, true, estimated, warning), passage


def check(problem: Problem, seconds: float = 0.0) -> Outcome:
    """Ask all of a problem's questions, within so much processor time if that is given."""
    outcome, began = Outcome(problem), time.process_time()
    try:
        with limited(seconds):
            for reading, passage in _readings(problem):
                outcome.readings.append(reading)
                outcome.methods |= {step.solver for step in passage.diagnostics}
    except OutOfTime:
        outcome.unfinished = True
    except Exception as error:
        outcome.crash = f"{type(error).__name__}: {error}"
    outcome.seconds = time.process_time() - began
    return outcome
