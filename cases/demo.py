"""A 3D cell whose off-centre nucleus competes with the membrane for cargo: `make demo`."""

from pathlib import Path

from matplotlib.figure import Figure

import fem_resacc as fr

START = [-1.5, 0, 0]


def cell() -> fr.Domain:
    return fr.ball([0, 0, 0], 3, name="membrane") - fr.ball([1, 0, 0], 1, name="nucleus")


def solve(domain: fr.Domain, tol: float = 1e-3) -> fr.Accumulation:
    search = fr.Search(domain, targets=["nucleus", "membrane"], diffusivity=1.0)
    passage = search.solve(start=START, tol=tol)
    return fr.accumulate(passage, degradation=1.0, delay=fr.Gamma(mean=0.1, shape=1))


def draw(domain: fr.Domain, stock: fr.Accumulation) -> Figure:
    figure = Figure((11, 3.6), layout="compressed")
    solid, *maps = figure.subplots(1, 3)
    fr.plot.domain(domain, ax=solid)
    solid.legend(loc="center", bbox_to_anchor=(0.5, -0.035), ncols=2, frameon=False)
    solid.set_title("A cell in 3D")
    titles = {"splitting": "Chance of reaching the nucleus", "fano": "Fano factor of its stock"}
    for ax, (quantity, title) in zip(maps, titles.items()):
        fr.plot.field(fr.field(stock, quantity, "nucleus"), through=[0, 0, 0], ax=ax)
        figure.axes[-1].set_ylabel("")
        ax.plot(*START[:2], "o", color="white", markeredgecolor="black")
        ax.text(1, 0, "nucleus", ha="center", va="center", color="0.3")
        ax.text(0.5, -0.05, "by start, in the plane z = 0", ha="center", transform=ax.transAxes)
        ax.set_title(title)
        ax.set_axis_off()
    return figure


def main() -> None:
    domain = cell()
    stock = solve(domain)
    print(stock, flush=True)
    path = Path("output/demo.png")
    path.parent.mkdir(exist_ok=True)
    draw(domain, stock).savefig(path, dpi=160)
    print(f"Wrote {path}; its dot is the table's start, {START}.")


if __name__ == "__main__":
    main()
