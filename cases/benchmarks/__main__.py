"""Run the benchmarks. They need Linux, the `benchmark` extra and an otherwise idle machine."""

import argparse
from collections.abc import Callable, Iterator
from itertools import chain
from pathlib import Path

from . import (
    families,
    image_reading,
    landmarks,
    many_bodies,
    presence,
    readings,
    scaling,
    spine,
    states,
    suite,
    surfaces,
    sweep,
    versus_release,
    versus_smoldyn,
)
from .landmarks import NEURON
from .problems import Problem
from .tuning import CACHE

NAMES = """by default:
  a, b      the generated suite beside its peers, at one γ and at 100
  c         1,000 traps in a disc, and 100 windows on a ball
  d         a neuron with every tip a target
  e         a ball with one small cap
  f         a cell with three organelles
  g         a dense surface, beside an earlier release
  surfaces  real surfaces at 1e-2, beside NGSolve on the same tetrahedra
  busy      two 3D solves at once
  readings  time courses and a map in a label image, over its first solve
only if named:
  larger    surfaces, and also one with nine times the triangles
  tune      find the suite's truths and the peers' settings; a and b do so where needed
  released  the earlier release's benchmarks, with its code and with today's
  images    reading label images, beside the earlier release
  spine     a mesh from a file, beside NGSolve
  smoldyn   the 3D shell, beside particles
  scaling   growth with unknowns and with targets
  many      a protein of 150 balls in open space, and 2,000 pores on a nucleus
  states    searchers with states, over one state and beside NGSolve
  presence  a presence curve, over a search with a target in the same spot
  sweep     a parameter study on one worker and on two"""

DEFAULT = *"abcdefg", "surfaces", "busy", "readings"


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m cases.benchmarks",
        description=__doc__,
        formatter_class=argparse.RawTextHelpFormatter,
    )
    parser.add_argument("names", nargs="*", help=NAMES)
    parser.add_argument(
        "--seed", type=int, nargs="+", default=[0], help="one or more, of the suite"
    )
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
    seeds, only, cache, release = options.seed, options.only, options.cache, options.released

    def problems() -> Iterator[Problem]:
        return chain.from_iterable(families.suite(seed, only) for seed in seeds)

    compare = suite.ours_alone if options.ours else suite.compare
    benchmarks: dict[str, Callable[[], None]] = {
        "a": lambda: compare(problems(), 1, cache),
        "b": lambda: compare(problems(), 100, cache),
        "c": lambda: landmarks.many_targets(cache),
        "d": landmarks.neuron,
        "e": lambda: landmarks.caps(cache),
        "f": lambda: landmarks.organelles(cache),
        "g": lambda: versus_release.dense_surface(release),
        "tune": lambda: suite.tune_all(problems(), cache),
        "released": lambda: versus_release.regressions(release),
        "images": lambda: image_reading.run(release),
        "spine": spine.run,
        "smoldyn": versus_smoldyn.run,
        "scaling": scaling.run,
        "many": many_bodies.run,
        "states": lambda: states.run(options.neuron, options.spine),
        "presence": lambda: presence.run(options.network, options.image),
        "sweep": sweep.run,
        "surfaces": lambda: surfaces.run(larger=False),
        "larger": lambda: surfaces.run(larger=True),
        "busy": readings.busy_machine,
        "readings": readings.later_readings,
    }
    if unknown := [name for name in options.names if name not in benchmarks]:
        parser.error(f"unknown benchmark {unknown[0]!r}; choose from {', '.join(benchmarks)}")
    if only and next(families.suite(seeds[0], only), None) is None:
        parser.error(f"--only matches nothing; the families are {', '.join(families.FAMILIES)}")
    if release and not (release / "fem_resacc").is_dir():
        parser.error(f"--released needs a folder that contains fem_resacc, and {release} does not")
    for path in filter(None, (options.network, options.image)):
        if not path.exists():
            parser.error(f"there is no {path}")
    for name in options.names or ("ab" if only or options.ours else DEFAULT):
        benchmarks[name]()


if __name__ == "__main__":
    main()
