"""How many packets does the postsynaptic density of a dendritic spine hold, and how steadily?

The mesh labels the cytosol and the density as regions. Searches start anywhere in the cytosol,
and end on its face toward the density; all else reflects.
"""

import argparse
from pathlib import Path

from matplotlib.figure import Figure

import fem_resacc as fr


def study(
    path: Path, region: str = "3", target: str = "2", tol: float = 1e-3
) -> tuple[fr.Domain, fr.FirstPassage, fr.Accumulation]:
    cytosol = fr.read(path).restrict(region)
    passage = fr.Search(cytosol, [target], diffusivity=1.0).solve(fr.Uniform(), tol)
    return cytosol, passage, fr.accumulate(passage, degradation=1.0, delay=fr.Gamma(0.1, 1))


def draw(cytosol: fr.Domain, stock: fr.Accumulation) -> Figure:
    figure = Figure((9, 4), layout="constrained")
    shape, counts = figure.subplots(1, 2)
    fr.plot.domain(cytosol, stock.targets, ax=shape).set_title("The cytosol and its target")
    fr.plot.distribution(stock, ax=counts)
    counts.set_title(f"Mean {stock.mean[0]:.3g}, Fano factor {stock.fano[0]:.3g}")
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("mesh", type=Path, help="a mesh with labelled regions")
    parser.add_argument("--region", default="3", help="where to search (default %(default)s)")
    parser.add_argument("--target", default="2", help="what captures (default %(default)s)")
    parser.add_argument("--tol", type=float, default=1e-3, help="(default %(default)s)")
    options = parser.parse_args()
    try:
        cytosol, passage, stock = study(options.mesh, options.region, options.target, options.tol)
    except fr.InputError as error:
        parser.exit(2, f"{error}\n")
    print(passage, stock, sep="\n\n", flush=True)
    Path("output").mkdir(exist_ok=True)
    draw(cytosol, stock).savefig("output/spine.png", dpi=160)
    print("Wrote output/spine.png")


if __name__ == "__main__":
    main()
