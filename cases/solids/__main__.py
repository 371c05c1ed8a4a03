"""Check the models of a range of seeds: `python -m cases.solids --seeds 0:200`."""

import argparse
import sys
import time
from collections import Counter

from .check import check
from .models import FAMILIES

_LEAST_SOLVED = 0.98


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", default="0:200", help="first:last, without the last")
    seeds = range(*map(int, parser.parse_args().seeds.split(":")))
    counts: Counter[str] = Counter()
    for seed in seeds:
        begun = time.perf_counter()
        kind, reason = check(seed)
        counts[kind] += 1
        family = FAMILIES[seed % len(FAMILIES)].__name__
        print(f"{seed} {family} {time.perf_counter() - begun:.1f} s {kind} {reason}", flush=True)
    print(", ".join(f"{count} {kind}" for kind, count in counts.items()))
    return int(counts["wrong"] > 0 or counts["solved"] < _LEAST_SOLVED * len(seeds))


if __name__ == "__main__":
    sys.exit(main())
