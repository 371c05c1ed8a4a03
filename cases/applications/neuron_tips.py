"""How evenly does cargo from the soma reach a neuron's tips, with and without motors?

Lengths are in µm and times in seconds. Motors add a drift away from the soma.
"""

import argparse
from pathlib import Path

import networkx as nx
import numpy as np
from matplotlib.figure import Figure

import fem_resacc as fr

SPEEDS = [0.0, 0.1]


def grow(path: Path, depth: int = 6) -> Path:
    """Write an SWC file of a random tree whose branches fork or end unevenly."""
    random = np.random.default_rng(4)
    rows = [(1, 1, 0.0, 0.0, 0.0, 5.0, -1)]

    def extend(parent: int, angle: float, forks: int) -> None:
        for _ in range(random.integers(2, 6)):
            angle += random.normal(0, 0.15)
            x, y = np.add(rows[parent - 1][2:4], [10 * np.cos(angle), 10 * np.sin(angle)])
            rows.append((len(rows) + 1, 3, x, y, 0.0, 0.5, parent))
            parent = len(rows)
        if random.random() < 1.25 * np.sqrt(forks / depth) - 0.2:
            for turn in -0.45, 0.45:
                extend(parent, angle + turn, forks - 1)

    for angle in 0.3, 2.3, 4.4:
        extend(1, angle, depth)
    np.savetxt(path, rows, "%d %d %.2f %.2f %.2f %.2f %d")
    return path


def skeleton(path: Path) -> tuple[nx.DiGraph, int]:
    """The largest tree in an SWC file, with each node's `pos` and `distance`; and its root."""
    rows = np.loadtxt(path, converters=lambda word: float(word.replace(",", ".")), usecols=range(7))
    forest = nx.DiGraph((int(row[6]), int(row[0])) for row in rows if row[6] > 0)
    tree = forest.subgraph(max(nx.weakly_connected_components(forest), key=len)).copy()
    nx.set_node_attributes(tree, {int(row[0]): {"pos": row[2:5], "distance": 0.0} for row in rows})
    root = next(nx.topological_sort(tree))
    for parent, child in nx.bfs_edges(tree, root):
        near, far = tree.nodes[parent], tree.nodes[child]
        far["distance"] = near["distance"] + np.linalg.norm(far["pos"] - near["pos"])
    return tree, root


def study(path: Path, speeds: list[float]) -> list[fr.Accumulation]:
    """The steady state of every tip, for each speed of the motors."""
    neuron = fr.read(path)
    tree, soma = skeleton(path)
    tips = [node for node, children in tree.out_degree if not children]
    searches = [fr.Search(neuron, tips, diffusivity=1.0, drift=speed) for speed in speeds]
    passages = [search.solve(fr.Node(soma)) for search in searches]
    return [fr.accumulate(each, degradation=1e-5, delay=fr.Exponential(60)) for each in passages]


def draw(path: Path, speeds: list[float], stocks: list[fr.Accumulation]) -> Figure:
    figure = Figure((11, 3.8), layout="constrained")
    shape, means, noise = figure.subplots(1, 3, width_ratios=[1.3, 1, 1])
    tree, soma = skeleton(path)
    tips = [tree.nodes[tip] for tip in stocks[0].targets]
    fr.plot.domain(fr.read(path), [], ax=shape)
    for edges in shape.collections:
        edges.set(color="0.6")
    shape.legend([], frameon=False)
    shape.plot(*tree.nodes[soma]["pos"][:2], "ko")
    x, y, _ = np.transpose([tip["pos"] for tip in tips])
    dots = shape.scatter(x, y, 22, stocks[0].mean, norm="log", zorder=3)
    figure.colorbar(dots, ax=shape, shrink=0.8, location="left")
    shape.set_title(f"Mean count at a drift of {speeds[0]:g} µm/s")
    shape.set_axis_off()
    distances = [tip["distance"] for tip in tips]
    for speed, stock, colour in zip(speeds, stocks, ["#0072b2", "#d55e00", "#009e73"]):
        means.semilogy(distances, stock.mean, ".", color=colour, label=f"drift {speed:g} µm/s")
        noise.plot(distances, stock.cv, ".", color=colour)
    for ax, name in (means, "mean count"), (noise, "coefficient of variation"):
        ax.set(xlabel="path from the soma in µm", ylabel=name)
        ax.spines[["top", "right"]].set_visible(False)
    means.legend(frameon=False, fontsize="small")
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("swc", nargs="?", type=Path, help="by default, a generated tree")
    given = parser.parse_args().swc
    Path("output").mkdir(exist_ok=True)
    path = given or grow(Path("output/generated_neuron.swc"))
    try:
        stocks = study(path, SPEEDS)
    except fr.InputError as error:
        parser.exit(2, f"{error}\n")
    for speed, stock in zip(SPEEDS, stocks):
        print(
            f"drift {speed:g} µm/s: {len(stock.targets)} tips hold {stock.mean.sum():.4g} packets, "
            f"from {stock.mean.min():.3g} to {stock.mean.max():.3g} each"
        )
    draw(path, SPEEDS, stocks).savefig("output/neuron_tips.png", dpi=160)
    print("Wrote output/neuron_tips.png")


if __name__ == "__main__":
    main()
