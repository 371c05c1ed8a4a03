"""Draw the paper's figures with their data, and print how far markers and lines disagree."""

import argparse
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from .drawing import draw, save_data, save_picture
from .finite_elements import FiniteElements

FIGURES = {
    "shell_splitting": 4,
    "shell_rate": 5,
    "shell_fano": 6,
    "shell_competition": 7,
    "wedge_mean": 9,
    "wedge_fano": 10,
    "branch_delay": 12,
    "branch_fano": 13,
    "branch_drift": 14,
    "tree_hitting": 16,
    "tree_accumulation": 17,
}
"""Each script, and its figure's number in the paper."""


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m cases.paper", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"some of: {', '.join(FIGURES)}; all by default")
    parser.add_argument("--output", type=Path, default=Path("output/paper"))
    parser.add_argument("--gallery", type=Path, help="also write small pictures to this folder")
    options = parser.parse_args(arguments)
    if unknown := [name for name in options.names if name not in FIGURES]:
        parser.error(f"unknown figure {unknown[0]!r}; choose from {', '.join(FIGURES)}")

    print(f"figure  {'script':18}  largest relative disagreement")
    for name in options.names or FIGURES:
        panels = import_module(f"cases.paper.{name}").PANELS
        comparisons = [panel.compare(FiniteElements(), markers=13) for panel in panels]
        figure = draw(comparisons, line_points=121)
        save_picture(figure, options.output / f"{name}.png")
        save_data(comparisons, options.output / f"{name}.csv")
        if options.gallery:
            save_picture(figure, options.gallery / f"{name}.png", small=True)
        worst = max(each.disagreement for each in comparisons)
        print(f"{FIGURES[name]:6}  {name:18}  {worst:.1e}", flush=True)
    print(f"Pictures and data are in {options.output}")


if __name__ == "__main__":
    main()
