"""What the study prints."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from .checking import Outcome, Reading

NOISE = 1e-9
"""Errors below this may be those of the known answers themselves."""


def findings(label: str, outcome: Outcome, verbose: bool = False) -> Iterator[str]:
    """Lines about one problem, if it went wrong or `verbose` is set."""
    problem, misses = outcome.problem, outcome.misses
    if not (verbose or misses or outcome.warned or outcome.crash or outcome.unfinished):
        return
    yield f"{label} {problem.name} {problem.options} {outcome.seconds:.1f} s"
    for reading in outcome.readings:
        question, true, estimated, warning = reading
        missed = any(reading is miss for miss in misses)
        if verbose or missed or warning:
            kind = "SILENT MISS" if missed else "warned" if warning else "kept"
            ratios = f"true/tol {true / problem.tol:.3g}, .error/tol {estimated / problem.tol:.3g}"
            yield f"    {kind}: {question}: {ratios}. {warning}"
    if outcome.crash or outcome.unfinished:
        done = len(outcome.readings)
        where = problem.questions[done] if done else "solve"
        yield f"    CRASH in {where}: {outcome.crash}" if outcome.crash else f"    SLOW in {where}"


def _noise(reading: Reading) -> float:
    return NOISE + 10 * float(np.max(reading.question.doubt / reading.question.scale))


def estimate_ratios(outcomes: list[Outcome]) -> list[float]:
    """`.error` over the true error, for the readings that did not warn."""
    readings = [r for outcome in outcomes for r in outcome.readings]
    return [r.estimated / r.true for r in readings if r.true > _noise(r) and not r.warning]


def summary(outcomes: list[Outcome]) -> Iterator[str]:
    quiet = [r.true / o.problem.tol for o in outcomes for r in o.readings if not r.warning]
    needless = sum(o.needless for o in outcomes)
    rows = {
        "problems": len(outcomes),
        "readings": sum(len(o.readings) for o in outcomes),
        "silent misses": sum(bool(o.misses) for o in outcomes),
        "warned rightly": sum(bool(o.warned) for o in outcomes) - needless,
        "warned needlessly": f"{needless} ({needless / max(len(outcomes), 1):.1%})",
        "crashes": sum(bool(o.crash) for o in outcomes),
        "out of time": sum(o.unfinished for o in outcomes),
        "worst true/tol": f"{max(quiet, default=0):.3g}",
        "solver's seconds": f"{sum(o.seconds for o in outcomes):.0f}",
    }
    methods = Counter(method for outcome in outcomes for method in outcome.methods)
    rows["methods"] = "; ".join(f"{name}: {count}" for name, count in methods.most_common())
    if ratios := estimate_ratios(outcomes):
        low, rare, median, often, high = np.quantile(ratios, [0, 0.05, 0.5, 0.95, 1])
        rows[".error/true"] = (
            f"median {median:.2g}, 5–95% {rare:.2g}–{often:.3g}, extremes {low:.2g} and {high:.3g}"
        )
    yield from (f"{name:20}{value}" for name, value in rows.items())
