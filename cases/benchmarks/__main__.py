"""Run the benchmarks. They need Linux, the `benchmark` extra and an otherwise idle machine."""

import argparse
from collections.abc import Callable
from pathlib import Path

from . import (
    families,
    landmarks,
    many_bodies,
    presence,
    scaling,
    spine,
    states,
    suite,
    sweep,
    versus_release,
    versus_smoldyn,
)
from .landmarks import NEURON
from .tuning import CACHE

NAMES = """by default:
  a, b      the generated suite beside its peers, at one γ and at 100
  c         1,000 traps in a disc, and 100 windows on a ball
  d         a neuron with every tip a target
  e         a ball with one small cap
  f         a cell with three organelles
  g         a dense surface, beside an earlier release
only if named:
  tune      find the suite's truths and the peers' settings; a and b do so where needed
  released  the earlier release's benchmarks, with its code and with today's
  spine     a mesh from a file, beside NGSolve
  smoldyn   the 3D shell, beside particles
  scaling   growth with unknowns and with targets
  many      a protein of 150 balls in open space, and 2,000 pores on a nucleus
  states    searchers with states, over one state and beside NGSolve
  presence  a presence curve, over a search with a target in the same spot
  sweep     a parameter study on one worker and on two"""


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m cases.benchmarks",
        description=__doc__,
        formatter_class=argparse.RawTextHelpFormatter,
    )
    parser.add_argument("names", nargs="*", help=NAMES)
    parser.add_argument("--seed", type=int, default=0, help="of the suite")
    parser.add_argument(
        "--only", nargs="+", default=(), help="the suite's problems with these in their names"
    )
    parser.add_argument("--ours", action="store_true", help="run only our side of the suite")
    parser.add_argument("--cache", type=Path, default=CACHE, help="keeps truths and settings")
    parser.add_argument("--released", type=Path, help="a checkout of the earlier release")
    parser.add_argument("--neuron", type=Path, default=NEURON, help="an SWC file, for states")
    parser.add_argument(
        "--spine", type=Path, default=states.SPINE, help="a closed surface, for states"
    )
    parser.add_argument("--network", type=Path, help="for presence; by default a generated one")
    parser.add_argument("--image", type=Path, help="of labels, for presence; likewise")
    options = parser.parse_args()
    seed, only, cache, release = options.seed, options.only, options.cache, options.released
    compare = suite.ours_alone if options.ours else suite.compare
    benchmarks: dict[str, Callable[[], None]] = {
        "a": lambda: compare(families.suite(seed, only), 1, cache),
        "b": lambda: compare(families.suite(seed, only), 100, cache),
        "c": lambda: landmarks.many_targets(cache),
        "d": landmarks.neuron,
        "e": lambda: landmarks.caps(cache),
        "f": lambda: landmarks.organelles(cache),
        "g": lambda: versus_release.dense_surface(release),
        "tune": lambda: suite.tune_all(families.suite(seed, only), cache),
        "released": lambda: versus_release.regressions(release),
        "spine": spine.run,
        "smoldyn": versus_smoldyn.run,
        "scaling": scaling.run,
        "many": many_bodies.run,
        "states": lambda: states.run(options.neuron, options.spine),
        "presence": lambda: presence.run(options.network, options.image),
        "sweep": sweep.run,
    }
    if unknown := [name for name in options.names if name not in benchmarks]:
        parser.error(f"unknown benchmark {unknown[0]!r}; choose from {', '.join(benchmarks)}")
    if only and next(families.suite(seed, only), None) is None:
        parser.error(f"--only matches nothing; the families are {', '.join(families.FAMILIES)}")
    if release and not (release / "fem_resacc").is_dir():
        parser.error(f"--released needs a folder that contains fem_resacc, and {release} does not")
    for path in filter(None, (options.network, options.image)):
        if not path.exists():
            parser.error(f"there is no {path}")
    for name in options.names or ("ab" if only or options.ours else "abcdefg"):
        benchmarks[name]()


if __name__ == "__main__":
    main()
