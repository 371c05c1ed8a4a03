"""How much noise do synapses lose by having only so many slots?

A carrier diffuses from the soma along a dendrite until a synapse takes its packet. A full synapse
turns the packet away. Lengths are in µm and times in seconds.
"""

from pathlib import Path
from typing import NamedTuple

import networkx as nx
import numpy as np
from matplotlib.figure import Figure

import fem_resacc as fr

DISTANCES = [5, 20, 60]
"""Of the synapses from the soma. The dendrite ends at the last."""
DIFFUSIVITY, REACTIVITY = 1.0, 0.1
"""A carrier then passes the first synapse often enough to supply the others."""
RELOADING = fr.Exponential(10.0)
SLOTS = 10
LIFETIMES = np.geomspace(30, 1e5, 100)
"""Of a packet: from nearly empty synapses to nearly full ones."""
SIMULATED = LIFETIMES[6::12]
SEARCHES = 400_000
"""So many make a point's standard error no larger than its mark."""


class Filling(NamedTuple):
    """Each with axes (lifetime, synapse)."""

    limited: fr.Accumulation
    unlimited: fr.Accumulation
    simulated: fr.Simulation


def solve(distances: list[int] = DISTANCES) -> fr.FirstPassage:
    """Each node is named by its distance from the soma."""
    dendrite = nx.path_graph([0, *distances])
    nx.set_node_attributes(dendrite, {x: [x, 0] for x in dendrite}, "pos")
    search = fr.Search(fr.from_networkx(dendrite), distances, DIFFUSIVITY, reactivity=REACTIVITY)
    return search.solve(fr.Node(0), tol=1e-6)


def study(passage: fr.FirstPassage, searches: int = SEARCHES) -> Filling:
    return Filling(
        fr.accumulate(passage, 1 / LIFETIMES, RELOADING, capacity=SLOTS),
        fr.accumulate(passage, 1 / LIFETIMES, RELOADING),
        fr.simulate(
            passage, degradation=1 / SIMULATED, delay=RELOADING, capacity=SLOTS, samples=searches
        ),
    )


def draw(filling: Filling) -> Figure:
    figure = Figure((11, 3.5), layout="constrained")
    means, noise, refusals = figure.subplots(1, 3)
    exact, unlimited, run = filling
    for k, (distance, colour) in enumerate(zip(exact.targets, ["#0072b2", "#d55e00", "#009e73"])):
        means.semilogx(LIFETIMES, exact.mean[:, k], color=colour, label=f"{distance} µm out")
        means.plot(SIMULATED, run.mean[:, k], "o", color=colour, markersize=4)
        for ax, name in (noise, "fano"), (refusals, "rejected"):
            ax.plot(exact.mean[:, k], getattr(exact, name)[:, k], color=colour)
            ax.plot(run.mean[:, k], getattr(run, name)[:, k], "o", color=colour, markersize=4)
        noise.plot(unlimited.mean[:, k], unlimited.fano[:, k], ":", color=colour)
    means.set(xlabel="lifetime of a packet (s)", ylabel=f"mean count, of {SLOTS} slots")
    noise.set(xlabel="mean count", ylabel="Fano factor", xlim=(0, SLOTS))
    refusals.set(xlabel="mean count", ylabel="share turned away", xlim=(0, SLOTS))
    for marks, name in ("-", "exact"), ("o", "simulated"), (":", "without a limit"):
        noise.plot([], [], marks, color="0.3", markersize=4, label=name)
    for ax in means, noise:
        ax.legend(frameon=False, fontsize="small")
    for ax in figure.axes:
        ax.set_ylim(bottom=0)
        ax.spines[["top", "right"]].set_visible(False)
    return figure


def main() -> None:
    exact, unlimited, _ = filling = study(solve())
    print("synapse  mean count  Fano factor  without a limit  turned away")
    for k, distance in enumerate(exact.targets):
        for mean in 0.5 * SLOTS, 0.9 * SLOTS:
            fano, rejected, plain = (
                np.interp(mean, stock.mean[:, k], values[:, k])
                for stock, values in [
                    (exact, exact.fano),
                    (exact, exact.rejected),
                    (unlimited, unlimited.fano),
                ]
            )
            print(f"{distance:4} µm{mean:12g}{fano:13.2f}{plain:17.2f}{rejected:13.0%}")
    Path("output").mkdir(exist_ok=True)
    draw(filling).savefig("output/saturating_synapses.png", dpi=160)
    print("Wrote output/saturating_synapses.png")


if __name__ == "__main__":
    main()
