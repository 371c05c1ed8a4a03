"""How fast does a photoactivated protein spread through the tubules of the ER?

A flash marks the protein in one spot, and nothing removes it. Lengths are in µm and times in
seconds. The question is what diffusivity one would read off, taking the network for a plane.
"""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import networkx as nx
import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from scipy.optimize import brentq
from scipy.spatial import Voronoi
from scipy.special import ive

import fem_resacc as fr

DIFFUSIVITY = 1.0
"""Along a tubule, as of a membrane protein."""
RADIUS = 2.0
"""Of the spot, which then holds a few meshes of the network."""
TIMES = np.geomspace(1e-3, 1e3, 121)
"""In units of radius² / D: from before any protein has left, until a cell is evenly filled."""
SNAPSHOTS = [0.25, 2.5, 25.0]
"""In the same units."""
FAINTEST = 1e-3
"""The end of the colour scale, over the first concentration: about a camera's range."""


class Spread(NamedTuple):
    center: np.ndarray
    radius: float
    t: np.ndarray
    remaining: np.ndarray
    """The share of the marked protein that is in the spot at each time."""
    maps: list[fr.Field]
    first_concentration: float


def generate(extent: float = 12.0, spacing: float = 1.6, disorder: float = 0.2) -> fr.Domain:
    """A round patch of three-way junctions: the Voronoi edges of a shaken triangular lattice."""
    steps = np.arange(-(count := round(2 * extent / spacing)), count + 1)
    lattice = np.reshape(np.meshgrid(steps, steps), (2, -1)).T @ [[1, 0], [0.5, np.sqrt(0.75)]]
    cells = Voronoi(spacing * np.random.default_rng(1).normal(lattice, disorder))
    kept = np.flatnonzero(np.linalg.norm(cells.vertices, axis=1) < extent).tolist()
    graph = nx.Graph(cells.ridge_vertices).subgraph(kept).copy()
    nx.set_node_attributes(graph, dict(enumerate(cells.vertices)), "pos")
    return fr.from_networkx(graph).pieces[0]


def study(
    network: fr.Domain, center: Sequence[float] | None = None, radius: float = RADIUS
) -> Spread:
    """By default the spot lies at the node that is nearest to the middle."""
    nodes = network.to_meshio().points
    if nodes.shape[1] != 2:
        raise fr.InputError("The network's nodes need positions in a plane.")
    middle = nodes[np.linalg.norm(nodes - nodes.mean(0), axis=1).argmin()]
    at, unit = np.array(middle if center is None else center), radius**2 / DIFFUSIVITY
    marked = network.with_region("spot", fr.disk(at, radius))
    passage = fr.Search(marked, diffusivity=DIFFUSIVITY).solve(fr.Uniform("spot"))
    first, *maps = fr.field(passage, "concentration", t=unit * np.r_[0, SNAPSHOTS])
    t = unit * TIMES
    return Spread(at, radius, t, passage.presence(t, "spot"), maps, first.values.max())


def in_a_plane(t: np.ndarray | float, radius: float, diffusivity: float) -> np.ndarray:
    """The share that remains in a disc of an endless plane."""
    u = radius**2 / (2 * diffusivity * t)
    return 1 - ive(0, u) - ive(1, u)


def half_time(spread: Spread) -> float:
    """When half of the protein has left the spot; inf if that never happens."""
    remaining, logs = spread.remaining[::-1], np.log(spread.t[::-1])
    return float(np.exp(np.interp(0.5, remaining, logs, left=np.inf)))


def apparent_diffusivity(spread: Spread) -> float:
    """That of a plane with the same half-time."""
    scaled = brentq(lambda t: in_a_plane(t, 1, 1) - 0.5, TIMES[0], TIMES[-1])
    return scaled * spread.radius**2 / half_time(spread)


def draw(spread: Spread) -> Figure:
    figure = Figure((12, 3.3), layout="constrained")
    *panels, curves = figure.subplots(1, 4, width_ratios=[1, 1, 1, 1.3])
    for ax, snapshot in zip(panels, spread.maps):
        values = snapshot.values[snapshot.cells].mean(1) / spread.first_concentration
        tubules = LineCollection(
            list(snapshot.points[snapshot.cells]),
            array=values.clip(min=FAINTEST),
            norm=LogNorm(FAINTEST, 1),
            cmap="viridis",
            capstyle="round",
        )
        ax.add_collection(tubules)
        ax.add_patch(
            Circle(tuple(spread.center), spread.radius, fill=False, ec="#d55e00", zorder=3)
        )
        ax.autoscale()
        ax.set(aspect="equal", title=f"after {snapshot.t:.3g} s")
        ax.set_axis_off()
    label = "concentration, over the first"
    figure.colorbar(tubules, ax=panels, shrink=0.8, location="left", pad=0.02, label=label)
    curves.semilogx(spread.t, spread.remaining, color="#d55e00", label="the network")
    for share, name, dashes in (1, "D", ":"), (0.5, "D / 2", "--"):
        plane = in_a_plane(spread.t, spread.radius, share * DIFFUSIVITY)
        curves.plot(spread.t, plane, dashes, color="0.3", lw=1, label=f"a plane with {name}")
    curves.set(xlabel="time (s)", ylabel="share in the spot", ylim=(0, 1))
    curves.legend(frameon=False, fontsize="small")
    curves.spines[["top", "right"]].set_visible(False)
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("network", nargs="?", type=Path, help="by default, a generated one")
    parser.add_argument("--center", type=float, nargs=2, help="x and y of the spot, in µm")
    parser.add_argument("--radius", type=float, default=RADIUS, help="of the spot, in µm")
    given = parser.parse_args()
    try:
        network = fr.read(given.network) if given.network else generate()
        spread = study(network, given.center, given.radius)
    except fr.InputError as error:
        parser.exit(2, f"{error}\n")
    print(f"Half leaves the spot in {half_time(spread):.3g} s; {spread.remaining[-1]:.1%} stays")
    print(f"A plane with that half-time has {apparent_diffusivity(spread) / DIFFUSIVITY:.2f} D")
    Path("output").mkdir(exist_ok=True)
    draw(spread).savefig("output/photoactivation.png", dpi=160)
    print("Wrote output/photoactivation.png")


if __name__ == "__main__":
    main()
