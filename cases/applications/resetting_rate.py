"""How often should a searcher be sent back to its start, to deliver the most?

The target is a nucleus of radius 1 in a flat cell of radius 6. Resetting cuts short the searches
that wander off, but too much of it keeps the searcher from getting there.
"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.interpolate import CubicSpline

import fem_resacc as fr

DISTANCES = [1.75, 2.25, 3.0]
RATES = np.geomspace(0.01, 10, 19).tolist()


def study(rates: list[float], distances: list[float], tol: float = 1e-3) -> list[fr.Accumulation]:
    """For each resetting rate, the steady state from starts at these distances from the centre."""
    cell, starts = fr.shell(1, 6, dim=2), [[distance, 0] for distance in distances]
    passages = [fr.Search(cell, ["inner"], resetting=rate).solve(starts, tol) for rate in rates]
    return [fr.accumulate(passage, degradation=0.01, delay=0.1) for passage in passages]


def best(rates: list[float], stocks: list[fr.Accumulation]) -> tuple[np.ndarray, np.ndarray]:
    """For each start, the resetting rate with the largest mean count, and that count."""
    fine = np.geomspace(rates[0], rates[-1], 5000)
    means = CubicSpline(np.log(rates), np.log([stock.mean[:, 0] for stock in stocks]))(np.log(fine))
    return fine[means.argmax(0)], np.exp(means.max(0))


def draw(rates: list[float], distances: list[float], stocks: list[fr.Accumulation]) -> Figure:
    figure = Figure((9, 3.5), layout="constrained")
    means, noise = figure.subplots(1, 2)
    for ax, plot in (means, fr.plot.mean), (noise, fr.plot.fano):
        plot(stocks, rates, label="resetting rate", ax=ax)
        for line, distance in zip(ax.lines, distances):
            line.set_label(f"start {distance - 1:g} from the nucleus")
    means.plot(*best(rates, stocks), "k*", markersize=10, label="best rate")
    means.set(yscale="linear", ylim=(0, None))
    for ax in means, noise:
        ax.legend(frameon=False, fontsize="small")
    return figure


def main() -> None:
    stocks = study(RATES, DISTANCES)
    for distance, rate, mean in zip(DISTANCES, *best(RATES, stocks)):
        print(f"start at {distance:g}: resetting at rate {rate:.3g} keeps {mean:.3g} packets")
    Path("output").mkdir(exist_ok=True)
    draw(RATES, DISTANCES, stocks).savefig("output/resetting_rate.png", dpi=160)
    print("Wrote output/resetting_rate.png")


if __name__ == "__main__":
    main()
