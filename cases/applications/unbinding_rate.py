"""How soon should a molecule let go of the membrane, to find a pore in it fastest?

It starts at the centre of a flat cell of radius 1, in which it has the diffusivity 1. It sticks to
the membrane and slides along it. Sliding widens the pore's reach, but covers new ground slowly.
"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.interpolate import CubicSpline

import fem_resacc as fr

PORE, STICKING = 0.02, 100.0
"""The pore's half-width, and the membrane's reactivity."""
DIFFUSIVITIES = [0.25, 0.5, 1.0]
"""On the membrane."""
RATES = np.geomspace(1, 1e5, 16).tolist()
CELL = fr.disk([0, 0], 1, name="membrane").with_patch("pore", fr.disk([1, 0], PORE))


def solve(rate: float, diffusivity: float, sticking: float = STICKING) -> fr.FirstPassage:
    states = {"free": fr.State(), "sliding": fr.State(diffusivity, on="membrane")}
    switching = {("free", "sliding"): sticking, ("sliding", "free"): rate}
    return fr.Search(CELL, ["pore"], states=states, switching=switching).solve([0, 0])


def study(rates: list[float], diffusivities: list[float]) -> np.ndarray:
    """The mean time, with axes (unbinding rate, diffusivity on the membrane)."""
    return np.array([[solve(rate, each).mfpt for each in diffusivities] for rate in rates])


def without_sticking() -> float:
    return float(fr.Search(CELL, ["pore"]).solve([0, 0]).mfpt)


def _curves(rates: list[float], times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    fine = np.geomspace(rates[0], rates[-1], 2000)
    return fine, np.exp(CubicSpline(np.log(rates), np.log(times))(np.log(fine)))


def best(rates: list[float], times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each diffusivity, the unbinding rate with the shortest mean time, and that time."""
    fine, curves = _curves(rates, times)
    return fine[curves.argmin(0)], curves.min(0)


def draw(rates: list[float], diffusivities: list[float], times: np.ndarray) -> Figure:
    figure = Figure((9, 3.6), layout="constrained")
    curves, shape = figure.subplots(1, 2, width_ratios=[1.3, 1])
    fine, smooth = _curves(rates, times)
    for k, (diffusivity, colour) in enumerate(
        zip(diffusivities, ["#0072b2", "#d55e00", "#009e73"])
    ):
        curves.semilogx(fine, smooth[:, k], color=colour, label=f"sliding with D = {diffusivity:g}")
        curves.plot(rates, times[:, k], ".", color=colour)
    plain, (best_rates, best_times) = without_sticking(), best(rates, times)
    curves.axhline(plain, color="0.4", linestyle="--", linewidth=1, label="without sticking")
    curves.plot(best_rates, best_times, "k*", markersize=10, label="best rate")
    curves.set(xlabel="unbinding rate", ylabel="mean time", ylim=(0, 2 * plain))
    curves.spines[["top", "right"]].set_visible(False)
    curves.legend(frameon=False, fontsize="small")
    fastest = solve(best_rates[-1], diffusivities[-1])
    fr.plot.field(fr.field(fastest, "mfpt", state="free"), ax=shape)
    shape.set_title(f"By start, at the best rate for D = {diffusivities[-1]:g}", fontsize="medium")
    return figure


def main() -> None:
    times = study(RATES, DIFFUSIVITIES)
    print(f"without sticking: mean time {without_sticking():.3g}")
    for diffusivity, rate, time in zip(DIFFUSIVITIES, *best(RATES, times)):
        print(f"sliding with D = {diffusivity:g}: unbinding at rate {rate:.3g} takes {time:.3g}")
    Path("output").mkdir(exist_ok=True)
    draw(RATES, DIFFUSIVITIES, times).savefig("output/unbinding_rate.png", dpi=160)
    print("Wrote output/unbinding_rate.png")


if __name__ == "__main__":
    main()
