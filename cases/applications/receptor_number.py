"""How many receptors does a cell need to capture most of what it could?

Ligands diffuse in from far away to a cell of radius R = 1, whose membrane reflects them except on
N receptors of radius a. Berg and Purcell's estimate of the rate, over that of a cell that absorbs
everywhere, is N a / (N a + π R).
"""

import operator
from functools import reduce
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Ellipse

import fem_resacc as fr

RADIUS = 0.1
COUNTS = [1, 12, 24, 36]
RELEASE = 2.0
"""From a sphere this large, the chance of capture is the relative rate divided by it."""


def places(count: int) -> np.ndarray:
    """Points spread evenly over the unit sphere, along a Fibonacci spiral."""
    index = np.arange(count)
    z, angle = 1 - (2 * index + 1) / count, index * np.pi * (3 - np.sqrt(5))
    ring = np.sqrt(1 - z**2)
    return np.column_stack([ring * np.cos(angle), ring * np.sin(angle), z])


def cell(count: int, radius: float = RADIUS) -> fr.Domain:
    """The receptors are one target, so that `tol` bounds the error of their sum."""
    receptors = reduce(operator.or_, (fr.ball(place, radius) for place in places(count)))
    return fr.ball([0, 0, 0], 1, name="membrane").with_patch("receptors", receptors)


def study(counts: list[int], radius: float = RADIUS, tol: float = 2e-2) -> np.ndarray:
    """The relative rates of capture, and their errors."""
    rows = []
    for count in counts:
        search = fr.Search(fr.outside(cell(count, radius)), ["receptors"])
        passage = search.solve(fr.OnSphere(RELEASE, [0, 0, 0]), tol)
        rows.append([passage.splitting[0], passage.error.splitting[0]])
    return RELEASE * np.transpose(rows)


def berg_purcell(count: float | np.ndarray, radius: float = RADIUS) -> float | np.ndarray:
    return count * radius / (count * radius + np.pi)


def draw(
    counts: list[int], rates: np.ndarray, errors: np.ndarray, radius: float = RADIUS
) -> Figure:
    figure = Figure((9, 3.8), layout="constrained")
    sketch, curves = figure.subplots(1, 2, width_ratios=[1, 1.5])
    _sketch(sketch, counts[-1], radius)
    n = np.linspace(0, 1.05 * counts[-1], 100)
    curves.errorbar(
        counts, rates, errors, fmt="o-", c="#0072b2", ms=4, label="evenly spread receptors"
    )
    curves.plot(n, berg_purcell(n, radius), "--", c="#d55e00", label="Berg and Purcell")
    curves.plot(n, n * radius**2 / 4, ":", c="grey", label="share of the membrane covered")
    curves.legend(frameon=False, fontsize="small", loc="upper left")
    curves.set(xlabel="number of receptors", ylabel="rate, over that of a perfect absorber")
    curves.set(xlim=(0, n[-1]), ylim=(0, 1))
    curves.spines[["top", "right"]].set_visible(False)
    return figure


def _sketch(ax: Axes, count: int, radius: float) -> None:
    """The near side of the cell, seen along x."""
    ax.add_patch(Circle((0, 0), 1, facecolor="#eceff2", edgecolor="grey"))
    for x, y, z in places(count):
        if x > radius:
            angle = np.degrees(np.arctan2(z, y))
            ax.add_patch(Ellipse((y, z), 2 * radius * x, 2 * radius, angle=angle, fc="#0072b2"))
    ax.set(aspect="equal", xlim=(-1.05, 1.05), ylim=(-1.05, 1.05), title=f"{count} receptors")
    ax.set_axis_off()


def main() -> None:
    rates, errors = study(COUNTS)
    print("receptors  covered  rate           Berg and Purcell")
    for count, rate, error in zip(COUNTS, rates, errors):
        covered = count * RADIUS**2 / 4
        print(f"{count:9}  {covered:7.1%}  {rate:.3f} ± {error:.3f}  {berg_purcell(count):.3f}")
    Path("output").mkdir(exist_ok=True)
    draw(COUNTS, rates, errors).savefig("output/receptor_number.png", dpi=160)
    print("Wrote output/receptor_number.png")


if __name__ == "__main__":
    main()
