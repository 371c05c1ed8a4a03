"""Can drift and diffusion stand in for the motors that supply a neuron's synapses?

Cargo from the soma runs outward, runs back and pauses. A synapse can take it only while it pauses.
Lengths are in µm and times in seconds. Without a file, a tree is generated:

    python -m cases.applications.motor_supply [neuron.swc]
"""

import argparse
from pathlib import Path
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
from matplotlib import ticker
from matplotlib.axis import Axis
from matplotlib.figure import Figure

import fem_resacc as fr

from .neuron_tips import grow, skeleton

SPEED, RUN_LENGTH = 1.0, 5.0
SHARES = {"paused": 0.4, "outward": 0.32, "inward": 0.28}
"""Of the time. The small excess of outward runs makes a drift of 0.04 µm/s."""
PAUSED_DIFFUSIVITY, UPTAKE = 0.1, 0.01
"""Both hold during a pause. The uptake is a synapse's reactivity, in µm/s."""
SPACING = 10.0
"""Of the synapses, along the path from the soma."""
DEGRADATION, DELAY = 1e-6, fr.Exponential(60)
LABELS = ("motors", "drift and diffusion", "the same, divided at forks")


class Supply(NamedTuple):
    """The steady state of every synapse, in each model."""

    motors: fr.Accumulation
    averaged: fr.Accumulation
    divided: fr.Accumulation
    """Averaged too, but with a concentration that divides at each fork."""


def synapses(tree: nx.DiGraph) -> list[int]:
    """The first node beyond each multiple of the spacing, unless it is a tip."""
    band = {node: distance // SPACING for node, distance in tree.nodes(data="distance")}
    beyond = (child for parent, child in tree.edges if band[child] > band[parent])
    return sorted(node for node in beyond if tree.out_degree[node])


def motors(neuron: fr.Domain, targets: list[int], run_length: float) -> fr.Search:
    states = {
        "paused": fr.State(PAUSED_DIFFUSIVITY, reactivity=UPTAKE),
        "outward": fr.State(diffusivity=0, drift=SPEED),
        "inward": fr.State(diffusivity=0, drift=-SPEED),
    }
    stop, switching = SPEED / run_length, {}
    for run in "outward", "inward":
        switching[run, "paused"] = stop
        switching["paused", run] = stop * SHARES[run] / SHARES["paused"]
    return fr.Search(neuron, targets, reactivity=0, states=states, switching=switching)


def averaged(
    neuron: fr.Domain, targets: list[int], run_length: float, potential: dict | None = None
) -> fr.Search:
    """One state, which drifts and spreads as the motors do on a long straight track."""
    paused, outward, inward = SHARES.values()
    drift = SPEED * (outward - inward)
    # Green and Kubo: a run adds the square of its speed relative to the drift, times its duration.
    spread = (outward * (SPEED - drift) ** 2 + inward * (SPEED + drift) ** 2) * run_length / SPEED
    diffusivity = paused * PAUSED_DIFFUSIVITY + spread
    return fr.Search(neuron, targets, diffusivity, drift, potential, reactivity=paused * UPTAKE)


def fork_potential(tree: nx.DiGraph, soma: int) -> dict[tuple[int, int], float]:
    """By edge. Outward runs divide at a fork and inward ones merge, so its branches share the
    concentration of their parent, whereas diffusion would give each of them all of it."""
    heights = {soma: 0.0}
    for parent, child in nx.bfs_edges(tree, soma):
        heights[child] = heights[parent] + np.log(tree.out_degree[parent])
    return {(parent, child): heights[child] for parent, child in tree.edges}


def study(path: Path, run_length: float = RUN_LENGTH) -> Supply:
    neuron, (tree, soma) = fr.read(path), skeleton(path)
    given = neuron, synapses(tree), run_length
    searches = motors(*given), averaged(*given), averaged(*given, fork_potential(tree, soma))
    passages = [search.solve(fr.Node(soma)) for search in searches]
    return Supply(*(fr.accumulate(passage, DEGRADATION, DELAY) for passage in passages))


def _label_plainly(axis: Axis) -> None:
    """A logarithmic axis that spans few decades gets ticks at 1, 2 and 5."""
    low, high = axis.get_view_interval()
    if high < 1000 * low:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(ticker.NullFormatter())


def draw(path: Path, supply: Supply) -> Figure:
    figure = Figure((11, 3.8), layout="constrained")
    shape, means, ratios = figure.subplots(1, 3, width_ratios=[1.3, 1, 1])
    tree, soma = skeleton(path)
    sites = [tree.nodes[node] for node in supply.motors.targets]
    fr.plot.domain(fr.read(path), [], ax=shape)
    for edges in shape.collections:
        edges.set(color="0.7", linewidth=0.8)
    shape.legend([], frameon=False)
    shape.plot(*tree.nodes[soma]["pos"][:2], "ko")
    x, y, _ = np.transpose([site["pos"] for site in sites])
    dots = shape.scatter(x, y, 9, supply.motors.mean, norm="log", zorder=3)
    bar = figure.colorbar(dots, ax=shape, shrink=0.8, location="left")
    shape.set_title("Mean count, with motors")
    shape.set_axis_off()
    distances = [site["distance"] for site in sites]
    for stock, label, colour in zip(supply, LABELS, ["k", "#d55e00", "#0072b2"]):
        is_motors = stock is supply.motors
        style: dict[str, Any] = {"color": colour, "markersize": 3, "zorder": 2 + is_motors}
        means.semilogy(distances, stock.mean, ".", label=label, **style)
        if not is_motors:
            ratios.semilogy(distances, stock.mean / supply.motors.mean, ".", **style)
    ratios.axhline(1, color="0.4", linewidth=0.8, zorder=1)
    for ax, name in (means, "mean count"), (ratios, "mean count, over that with motors"):
        ax.set(xlabel="path from the soma in µm", ylabel=name)
        ax.spines[["top", "right"]].set_visible(False)
    for axis in bar.ax.yaxis, means.yaxis, ratios.yaxis:
        _label_plainly(axis)
    figure.legend(
        *means.get_legend_handles_labels(),
        loc="outside upper right",
        ncols=3,
        frameon=False,
        markerscale=3,
    )
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("swc", nargs="?", type=Path, help="in µm; by default, a generated tree")
    given = parser.parse_args().swc
    Path("output").mkdir(exist_ok=True)
    path = given or grow(Path("output/generated_neuron.swc"))
    try:
        supply = study(path)
    except fr.InputError as error:
        parser.exit(2, f"{error}\n")
    print(f"{len(supply.motors.targets)} synapses")
    for label, stock in zip(LABELS, supply):
        line = f"{label}: from {stock.mean.min():.3g} to {stock.mean.max():.3g} packets each"
        if stock is not supply.motors:
            low, middle, high = np.quantile(stock.mean / supply.motors.mean, [0, 0.5, 1])
            line += f", {low:.2f} to {high:.2f} times the motors' (median {middle:.2f})"
        print(line)
    draw(path, supply).savefig("output/motor_supply.png", dpi=160)
    print("Wrote output/motor_supply.png")


if __name__ == "__main__":
    main()
