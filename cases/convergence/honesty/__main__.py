"""Solve problems with exact answers, and count how often `tol` is missed without a warning."""

import argparse
import re
import sys
from collections.abc import Iterator

from . import check, family, named, near, presence, problem, states
from .report import findings, summary
from .statement import Problem

_NEAR_EVERY = 4
"""One seed in so many also draws a problem whose starts lie right beside a target."""
_STREAMS = {"states": states, "presence": presence}
_STREAMS_EVERY = 4
"""One in so many also draws from each of these; every seed, if the pattern names the stream."""


def _seeds(text: str) -> list[int]:
    ranges = [[int(end) for end in part.split(":")] for part in text.split(",")]
    return [seed for ends in ranges for seed in (range(*ends) if len(ends) > 1 else ends)]


def _problems(seeds: list[int] | None, pattern: str) -> Iterator[tuple[str, Problem]]:
    if seeds is None:
        yield from (("named", each) for each in named.problems(pattern))
    for seed in range(500) if seeds is None else seeds:
        if re.search(pattern, family(seed)):
            yield f"seed {seed}", problem(seed)
        if seed % _NEAR_EVERY == 0 and re.search(pattern, (beside := near.problem(seed)).name):
            yield f"seed {seed}", beside
        for name, stream in _STREAMS.items():
            is_due = seed % _STREAMS_EVERY == 0 or name in pattern
            if is_due and re.search(pattern, stream.family(seed)):
                yield f"seed {seed}", stream.problem(seed)


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser("python -m cases.convergence.honesty", description=__doc__)
    parser.add_argument("pattern", nargs="?", default="", help="a regex for families and names")
    parser.add_argument(
        "--seeds",
        type=_seeds,
        help="such as 0:500 or 3,17; by default 0:500 and the named problems",
    )
    parser.add_argument("--limit", type=float, default=60, help="processor seconds for a problem")
    parser.add_argument("--verbose", "-v", action="store_true", help="print every reading")
    options = parser.parse_args(arguments)
    outcomes = []
    for label, each in _problems(options.seeds, options.pattern):
        outcomes.append(check(each, options.limit))
        for line in findings(label, outcomes[-1], options.verbose):
            print(line, flush=True)
    print("", *summary(outcomes), sep="\n")
    return int(any(outcome.misses or outcome.crash for outcome in outcomes))


if __name__ == "__main__":
    sys.exit(main())
