"""Run the benchmarks. They need Linux, the `benchmark` extra and an otherwise idle machine."""

import argparse

from . import networks, scaling, versus_smoldyn
from .versus_ngsolve import CONTESTS, SPINE

OTHERS = {"e": versus_smoldyn.run, "f": scaling.run, "networks": networks.run}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m cases.benchmarks", description=__doc__)
    names = [*CONTESTS, *OTHERS]
    parser.add_argument("names", nargs="*", default=names, help=f"any of {', '.join(names)}")
    parser.add_argument("--tune", action="store_true", help="try a grid of NGSolve's settings")
    arguments = parser.parse_args()
    for name in arguments.names:
        if name not in names:
            parser.error(f"unknown benchmark {name!r}")
        elif name in OTHERS:
            OTHERS[name]()
        elif name == "d" and not SPINE.exists():
            print(f"d. is skipped: there is no {SPINE}.")
        elif arguments.tune:
            CONTESTS[name].tune()
        else:
            CONTESTS[name].run()


if __name__ == "__main__":
    main()
