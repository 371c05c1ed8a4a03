"""How fast does a nucleus fill with cargo that has to cross its envelope?

Carriers leave the cell's membrane, diffuse through the cytosol and the envelope, and are unloaded
anywhere in the nucleus. After a delay they set out again. The cargo decays.
"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import fem_resacc as fr

CELL, NUCLEUS, OFFSET = 10.0, 4.0, 3.0  # µm: two radii, and the distance between the centres
DIFFUSIVITY = 10.0  # µm²/s
UNLOADING, DEGRADATION = 1.0, 1 / 300  # per second
DELAY, CARRIERS = fr.Exponential(10.0), 100
PERMEABILITIES = [0.1, 0.3, 1.0, np.inf]  # µm/s
TIMES = 1200 * np.linspace(0, 1, 21) ** 2.5  # s, closer where the noise changes fast


def cell(offset: float = OFFSET) -> fr.Domain:
    """The region "cell" is what the nucleus leaves, and the boundary "cell" the membrane."""
    return fr.ball([0, 0, 0], CELL, "cell") | fr.ball([offset, 0, 0], NUCLEUS, "nucleus")


def study(
    permeabilities: list[float], offset: float = OFFSET, tol: float = 1e-3
) -> list[fr.FirstPassage]:
    """The search for each permeability of the envelope."""
    domain, passages = cell(offset), []
    for permeability in permeabilities:
        search = fr.Search(
            domain,
            diffusivity=DIFFUSIVITY,
            absorption={"unloaded": {"nucleus": UNLOADING}},
            permeability={("cell", "nucleus"): permeability},
        )
        passages.append(search.solve(fr.OnSphere(CELL, [0, 0, 0]), tol))
    return passages


def fill(passage: fr.FirstPassage, times: np.ndarray = TIMES) -> fr.BuildUp:
    return fr.build_up(passage, times, DEGRADATION, DELAY, CARRIERS)


def steady(passage: fr.FirstPassage) -> fr.Accumulation:
    return fr.accumulate(passage, DEGRADATION, DELAY, CARRIERS)


def label(permeability: float) -> str:
    return f"{permeability:g} µm/s" if np.isfinite(permeability) else "no envelope"


def draw(permeabilities: list[float], passages: list[fr.FirstPassage]) -> Figure:
    figure = Figure((12, 3.5), layout="constrained")
    parts = figure.subfigures(1, 3, squeeze=False)
    times, means, noise = (part.subplots() for part in parts.flat)
    shown = len(passages) // 2
    mfpt = fr.field(passages[shown], "mfpt")
    fr.plot.field(mfpt, normal=[0, 0, 1], through=[0, 0, 0], ax=times)
    title = f"time to unload (s)\nat {label(permeabilities[shown])}"
    times.set(xlabel="x (µm)", ylabel="y (µm)", title=title)
    for permeability, passage in zip(permeabilities, passages):
        stock = fill(passage)
        (line,) = means.plot(TIMES / 60, stock.mean[:, 0], label=label(permeability))
        means.axhline(steady(passage).mean[0], c=line.get_color(), ls=":", lw=1)
        noise.plot(TIMES / 60, stock.fano[:, 0], c=line.get_color(), label=label(permeability))
    noise.legend(frameon=False, fontsize="small", title="permeability", ncols=2)
    for ax, name in (means, "mean cargo in the nucleus"), (noise, "Fano factor"):
        ax.set(xlabel="time (min)", ylabel=name, xlim=(0, TIMES[-1] / 60), ylim=(0, None))
        ax.spines[["top", "right"]].set_visible(False)
    return figure


def main() -> None:
    passages = study(PERMEABILITIES)
    print("permeability  mean time  steady: mean  Fano factor")
    for permeability, passage in zip(PERMEABILITIES, passages):
        stock = steady(passage)
        numbers = f"{passage.mfpt:7.1f} s  {stock.mean[0]:12.0f}  {stock.fano[0]:.2f}"
        print(f"{label(permeability):12}  {numbers}")
    Path("output").mkdir(exist_ok=True)
    draw(PERMEABILITIES, passages).savefig("output/nuclear_import.png", dpi=160)
    print("Wrote output/nuclear_import.png")


if __name__ == "__main__":
    main()
