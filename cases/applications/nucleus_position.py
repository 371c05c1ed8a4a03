"""How does the position of the nucleus shift its share of deliveries, and their noise?

Cargo leaves a fixed source in a cell of radius 3, and is captured by the membrane or by a nucleus
of radius 1, which is moved along the axis through the source.
"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle

import fem_resacc as fr

SOURCE = -1.5
OFFSETS = np.linspace(-0.3, 1.8, 8).tolist()


def study(offsets: list[float], dim: int = 3, tol: float = 1e-3) -> list[fr.Accumulation]:
    """The steady state for each position of the nucleus's centre."""
    sphere, axis = (fr.ball if dim == 3 else fr.disk), np.eye(dim)[0]
    stocks = []
    for offset in offsets:
        cell = sphere(0 * axis, 3, name="membrane") - sphere(offset * axis, 1, name="nucleus")
        passage = fr.Search(cell, ["nucleus", "membrane"]).solve(SOURCE * axis, tol)
        stocks.append(fr.accumulate(passage, degradation=1.0, delay=fr.Gamma(0.1, 1)))
    return stocks


def draw(offsets: list[float], stocks: list[fr.Accumulation]) -> Figure:
    figure = Figure((11, 3.5), layout="constrained")
    sketch, share, noise = figure.subplots(1, 3)
    sketch.add_patch(Circle((0, 0), 3, facecolor="#eceff2", edgecolor="#d55e00", linewidth=2))
    for offset, dashes in (offsets[0], "-"), (offsets[-1], ":"):
        sketch.add_patch(Circle((offset, 0), 1, fc="white", ec="#0072b2", lw=2, ls=dashes))
    sketch.annotate("", (offsets[-1], 0), (offsets[0], 0), arrowprops={"arrowstyle": "->"})
    sketch.plot(SOURCE, 0, "k.")
    sketch.text(SOURCE - 0.1, 0, "source", ha="right", va="center")
    sketch.set(aspect="equal")
    sketch.set_axis_off()
    shares = np.array([stock.rate / stock.rate.sum() for stock in stocks])
    for name, curve, colour in zip(stocks[0].targets, shares.T, ["#0072b2", "#d55e00"]):
        share.plot(offsets, curve, "o-", color=colour, markersize=3.5, label=name)
    share.legend(frameon=False, fontsize="small")
    share.set(xlabel="centre of the nucleus", ylabel="share of deliveries", ylim=(0, 1))
    share.spines[["top", "right"]].set_visible(False)
    fr.plot.fano(stocks, offsets, label="centre of the nucleus", ax=noise)
    return figure


def main() -> None:
    stocks = study(OFFSETS)
    print("centre  nucleus: share  mean   Fano factor")
    for offset, stock in zip(OFFSETS, stocks):
        share = stock.rate[0] / stock.rate.sum()
        print(f"{offset:6.2f}  {share:14.3f}  {stock.mean[0]:.3f}  {stock.fano[0]:.3f}")
    Path("output").mkdir(exist_ok=True)
    draw(OFFSETS, stocks).savefig("output/nucleus_position.png", dpi=160)
    print("Wrote output/nucleus_position.png")


if __name__ == "__main__":
    main()
