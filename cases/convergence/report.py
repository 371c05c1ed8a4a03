"""Print convergence studies, and draw them side by side."""

from collections.abc import Mapping
from pathlib import Path

from matplotlib.figure import Figure

import fem_resacc as fr
from fem_resacc.util.atomic import atomic_path


def report(studies: Mapping[str, fr.Convergence], name: str) -> None:
    figure = Figure((4 * len(studies), 3.6), layout="constrained")
    axes = figure.subplots(1, len(studies), squeeze=False)[0]
    for ax, (title, study) in zip(axes, studies.items()):
        print(f"{title}: fitted rates {study.fitted_rates.round(2)}\n{study}\n")
        study.plot(ax).set_title(title, fontsize=10)
    save(figure, name)


def save(figure: Figure, name: str) -> None:
    path = Path("output/convergence") / f"{name}.png"
    with atomic_path(path) as scratch:
        figure.savefig(scratch, dpi=130)
    print(f"Wrote {path}")
