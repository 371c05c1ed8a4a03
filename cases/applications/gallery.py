"""Redraw the small pictures in docs/images: `python -m cases.applications.gallery`."""

import io
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

import fem_resacc as fr

from .. import demo
from . import gated_channel as gated
from . import label_image, motor_supply, nuclear_import, photoactivation, spine_escape
from . import membrane_clusters as clusters
from . import neuron_tips as neuron
from . import nucleus_position as nucleus
from . import receptor_number as receptors
from . import resetting_rate as resetting
from . import saturating_synapses as saturating
from . import unbinding_rate as unbinding


def overview() -> Figure:
    """One of each kind of picture."""
    cell = fr.ellipse([0, 0], [4, 2.5], name="membrane") - fr.disk([1.5, 0], 1, name="nucleus")
    passage = fr.Search(cell, ["nucleus", "membrane"]).solve([-0.2, 0])
    figure = Figure((11, 5.4), layout="constrained")
    axes = [part.subplots() for part in figure.subfigures(2, 3, squeeze=False).flat]
    fr.plot.domain(cell, passage.targets, ax=axes[0])
    fr.plot.field(fr.field(passage, "mfpt"), ax=axes[1])
    fr.plot.density(passage, ax=axes[2])
    fr.plot.distribution(fr.accumulate(passage, 0.1), "nucleus", ax=axes[3])
    stock = fr.accumulate(passage, np.geomspace(0.01, 100, 40))
    fr.plot.mean(stock, ax=axes[4])
    fr.plot.fano(stock, ax=axes[5])
    return figure


def pictures(scratch: Path) -> Iterator[tuple[str, Figure]]:
    yield "pictures", overview()
    cell = demo.cell()
    yield "demo", demo.draw(cell, demo.solve(cell))
    yield "nucleus_position", nucleus.draw(nucleus.OFFSETS, nucleus.study(nucleus.OFFSETS))
    yield "membrane_clusters", clusters.draw(clusters.SPACINGS, clusters.study(clusters.SPACINGS))
    tree = neuron.grow(scratch / "tree.swc")
    yield "neuron_tips", neuron.draw(tree, neuron.SPEEDS, neuron.study(tree, neuron.SPEEDS))
    grid = resetting.RATES, resetting.DISTANCES
    yield "resetting_rate", resetting.draw(*grid, resetting.study(*grid))
    labels = label_image.generate()
    yield "label_image", label_image.draw(labels, label_image.PIXEL, label_image.study(labels))
    yield "spine_escape", spine_escape.draw(spine_escape.study(spine_escape.generate()))
    yield "receptor_number", receptors.draw(receptors.COUNTS, *receptors.study(receptors.COUNTS))
    walls = nuclear_import.PERMEABILITIES
    yield "nuclear_import", nuclear_import.draw(walls, nuclear_import.study(walls))
    yield "photoactivation", photoactivation.draw(photoactivation.study(photoactivation.generate()))
    yield "saturating_synapses", saturating.draw(saturating.study(saturating.solve()))
    yield from with_states(tree)


def with_states(tree: Path) -> Iterator[tuple[str, Figure]]:
    yield "motor_supply", motor_supply.draw(tree, motor_supply.study(tree))
    sliding = unbinding.RATES, unbinding.DIFFUSIVITIES
    yield "unbinding_rate", unbinding.draw(*sliding, unbinding.study(*sliding))
    gates = gated.RATES, gated.OPEN_SHARES
    yield "gated_channel", gated.draw(*gates, gated.study(gated.generate(), *gates))


def save_small(figure: Figure, path: Path) -> None:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=100)
    Image.open(buffer).convert("RGB").quantize(256, kmeans=1).save(path, optimize=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for name, picture in pictures(Path(folder)):
            save_small(picture, Path(__file__).parents[2] / f"docs/images/{name}.png")
