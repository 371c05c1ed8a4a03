"""Run the benchmarks. They need Linux, the `benchmark` extra and an otherwise idle machine."""

import argparse
from collections.abc import Callable
from pathlib import Path

from . import families, scaling, suite, versus_smoldyn
from .tuning import CACHE

DEFAULT = "ab"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m cases.benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", default=list(DEFAULT), help="a, b, tune")
    parser.add_argument("--seed", type=int, default=0, help="of the generated suite")
    parser.add_argument("--only", nargs="+", default=(), help="problems with these in their names")
    parser.add_argument("--ours", action="store_true", help="in a and b, run only our side")
    parser.add_argument("--cache", type=Path, default=CACHE, help="for truths and settings")
    options = parser.parse_args()
    seed, only, cache = options.seed, options.only, options.cache
    compare = suite.ours_alone if options.ours else suite.compare
    benchmarks: dict[str, Callable[[], None]] = {
        "a": lambda: compare(families.suite(seed, only), 1, cache),
        "b": lambda: compare(families.suite(seed, only), 100, cache),
        "tune": lambda: suite.tune_all(families.suite(seed, only), cache),
        "smoldyn": versus_smoldyn.run,
        "scaling": scaling.run,
    }
    for name in options.names:
        if name not in benchmarks:
            parser.error(f"unknown benchmark {name!r}; choose from {', '.join(benchmarks)}")
    for name in options.names:
        benchmarks[name]()


if __name__ == "__main__":
    main()
