"""What do receptor clusters lose by crowding together, when one supply feeds them all?

Five equal clusters lie on the rim of a unit disk, and cargo leaves its centre. They are moved
from nearly touching to evenly spread.
"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import fem_resacc as fr

NAMES = ["right end", "right", "middle", "left", "left end"]
HALF_ANGLE = 0.1
SPACINGS = np.linspace(14, 72, 12).tolist()


def cell(spacing: float) -> fr.Domain:
    """The disk with its clusters `spacing` degrees apart."""
    domain: fr.Domain = fr.disk([0, 0], 1, name="membrane")
    for place, name in enumerate(NAMES, -2):
        angle = np.radians(90 + place * spacing)
        window = fr.disk([np.cos(angle), np.sin(angle)], 2 * np.sin(HALF_ANGLE / 2))
        domain = domain.with_patch(name, window)
    return domain


def study(spacings: list[float], tol: float = 1e-3) -> list[fr.Accumulation]:
    passages = [fr.Search(cell(spacing), NAMES).solve([0, 0], tol) for spacing in spacings]
    return [fr.accumulate(passage, degradation=0.1, delay=0.1) for passage in passages]


def draw(spacings: list[float], stocks: list[fr.Accumulation]) -> Figure:
    figure = Figure((11, 3.5), layout="constrained")
    sketch, means, noise = figure.subplots(1, 3)
    shown = spacings[len(spacings) // 4]
    fr.plot.domain(cell(shown), NAMES, ax=sketch)
    sketch.plot(0, 0, "k.")
    sketch.text(0, -0.08, "supply", ha="center", va="top")
    sketch.set_title(f"Clusters {shown:.0f}° apart")
    sketch.set_axis_off()
    # The other two are these three's mirror images.
    for ax, plot in (means, fr.plot.mean), (noise, fr.plot.fano):
        plot(stocks, spacings, label="spacing in degrees", targets=NAMES[:3], ax=ax)
    means.set_ylim(bottom=0)
    return figure


def main() -> None:
    stocks = study(SPACINGS)
    print("spacing  mean: end    middle   total")
    for spacing, stock in zip(SPACINGS, stocks):
        outer, middle, total = stock.mean[0], stock.mean[2], stock.mean.sum()
        print(f"{spacing:6.1f}°  {outer:11.3f}  {middle:6.3f}  {total:6.3f}")
    Path("output").mkdir(exist_ok=True)
    draw(SPACINGS, stocks).savefig("output/membrane_clusters.png", dpi=160)
    print("Wrote output/membrane_clusters.png")


if __name__ == "__main__":
    main()
