"""How much does a channel lose by being shut for part of the time?

Ligands arrive from open space, with the diffusivity 1, at a channel in a round cell of radius 1.
The open channel absorbs them. A slow gate passes them only while it is open. A fast one opens
before a ligand that has come near can leave, so it passes them all.
"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import fem_resacc as fr

RADIUS = 0.1
OPEN_SHARES = [0.1, 0.5]
RATES = np.geomspace(1e-1, 1e7, 9).tolist()
"""The sums of the gate's two rates."""
START = fr.OnSphere(2)
"""From any sphere around the cell, the chance of capture is in proportion to the steady flux."""


def generate(radius: float = RADIUS) -> fr.Domain:
    cell = fr.ball([0, 0, 0], 1, name="membrane")
    return fr.outside(cell.with_patch("channel", fr.ball([0, 0, 1], radius)))


def study(
    space: fr.Domain, rates: list[float], open_shares: list[float], tol: float = 1e-4
) -> np.ndarray:
    """The flux over that of a channel that is always open, with axes (rate, open share)."""
    states = {"open": fr.State(), "shut": fr.State(reactivity=0)}

    def chance(rate: float, share: float) -> float:
        switching = {("shut", "open"): share * rate, ("open", "shut"): (1 - share) * rate}
        search = fr.Search(space, ["channel"], states=states, switching=switching)
        return search.solve(START, tol, state={"open": share, "shut": 1 - share}).splitting[0]

    always_open = fr.Search(space, ["channel"]).solve(START, tol).splitting[0]
    return (
        np.array([[chance(rate, share) for share in open_shares] for rate in rates]) / always_open
    )


def draw(rates: list[float], open_shares: list[float], fluxes: np.ndarray) -> Figure:
    figure = Figure((6.5, 3.8), layout="constrained")
    ax, scaled = figure.subplots(), np.multiply(rates, RADIUS**2)
    ax.axhline(1, color="0.3", linestyle="--", linewidth=1)
    ax.text(scaled[0], 1.015, "fast limit: as if always open", color="0.3", fontsize="small")
    for share, flux, colour in zip(open_shares, fluxes.T, ["#0072b2", "#d55e00", "#009e73"]):
        ax.semilogx(scaled, flux, "o-", color=colour, markersize=4)
        ax.axhline(share, color=colour, linestyle=":", linewidth=1.2)
        note = f"slow limit: {share:.0%} open"
        ax.text(scaled[-1], share + 0.015, note, color=colour, fontsize="small", ha="right")
    ax.set(xlabel="sum of the gate's rates × radius² / D", ylabel="flux, over that without a gate")
    ax.set_ylim(0, 1.08)
    ax.spines[["top", "right"]].set_visible(False)
    return figure


def main() -> None:
    fluxes = study(generate(), RATES, OPEN_SHARES)
    print("rate × radius² / D", *(f"open {share:4.0%}" for share in OPEN_SHARES), sep="  ")
    for rate, row in zip(RATES, fluxes):
        print(f"{rate * RADIUS**2:18g}", *(f"{flux:9.3f}" for flux in row), sep="  ")
    Path("output").mkdir(exist_ok=True)
    draw(RATES, OPEN_SHARES, fluxes).savefig("output/gated_channel.png", dpi=160)
    print("Wrote output/gated_channel.png")


if __name__ == "__main__":
    main()
