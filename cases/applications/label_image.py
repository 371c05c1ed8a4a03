"""How long does a molecule take to find the nucleus of a segmented cell, and how sure is that?

It starts anywhere in the cytoplasm, and the cell's edge reflects it. Moving every boundary by one
voxel, each way, shows what the segmentation leaves open. Without a file, a cell is generated:

    python cases/applications/label_image.py [labels.tif --nucleus 2 --spacing 0.5 0.2 0.2]
"""

import argparse
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from PIL import Image
from scipy import ndimage

import fem_resacc as fr

NAMES = {1: "cytoplasm", 2: "nucleus"}
PIXEL = 0.25  # µm
DIFFUSIVITY = 10.0  # µm²/s
MARGINS = {0: "as segmented", 1: "cytoplasm grown by a voxel", -1: "cytoplasm shrunk by a voxel"}


def generate() -> np.ndarray:
    """A spread cell with five arms, its nucleus, and two vacuoles that are background."""
    y, x = np.ogrid[-62:62, -78:92]
    angle = np.arctan2(y, x)
    arms = (0.1, 52), (1.2, 24), (2.5, 38), (-2.4, 36), (-1.0, 28)
    edge = 34 + sum(length * np.exp(22 * (np.cos(angle - at) - 1)) for at, length in arms)
    labels = (np.hypot(x, y) < edge).astype(np.uint8)
    labels[np.hypot((x + 8) / 15, (y - 3) / 11) < 1] = 2
    labels[(np.hypot(x - 24, y - 1) < 7) | (np.hypot(x - 6, y + 20) < 5)] = 0
    return labels


def load(path: Path, nucleus: int) -> np.ndarray:
    """The label `nucleus` becomes 2, and every other one but 0 becomes 1."""
    if path.suffix == ".npy":
        image = np.load(path)
    elif path.suffix in (".tif", ".tiff"):
        import tifffile

        image = tifffile.imread(path)
    else:
        image = np.asarray(Image.open(path))
    if not (image == nucleus).any():
        raise SystemExit(f"{path} has no label {nucleus}; choose one with --nucleus.")
    return np.select([image == nucleus, image != 0], [2, 1]).astype(np.uint8)


def with_margin(labels: np.ndarray, margin: int) -> np.ndarray:
    """The cytoplasm grown or shrunk by so many voxels, less what then cannot reach the nucleus."""
    cell, nucleus = labels > 0, labels == 2
    if margin > 0:
        cell = ndimage.binary_dilation(cell, iterations=margin)
        nucleus = ndimage.binary_erosion(nucleus, iterations=margin, border_value=1)
    elif margin < 0:
        cell = ndimage.binary_erosion(cell, iterations=-margin, border_value=1)
        nucleus = ndimage.binary_dilation(nucleus, iterations=-margin)
    return ndimage.binary_propagation(nucleus, mask=cell | nucleus).astype(np.uint8) + nucleus


def study(
    labels: np.ndarray, spacing: float | Sequence[float] = PIXEL, tol: float = 1e-2
) -> dict[int, fr.FirstPassage]:
    """The search for the nucleus, for each of the margins."""
    passages = {}
    for margin in MARGINS:
        cell = fr.from_image(with_margin(labels, margin), spacing, NAMES)
        search = fr.Search(cell.restrict("cytoplasm"), ["nucleus"], diffusivity=DIFFUSIVITY)
        passages[margin] = search.solve(fr.Uniform(), tol)
    return passages


def draw(
    labels: np.ndarray, spacing: float | Sequence[float], passages: dict[int, fr.FirstPassage]
) -> Figure:
    figure = Figure((12, 3.4), layout="constrained")
    parts = figure.subfigures(1, 3, squeeze=False, width_ratios=[1, 1.22, 1.1])
    image, times, curves = (part.subplots() for part in parts.flat)
    steps = np.broadcast_to(spacing, labels.ndim)
    plane, normal, through = labels, None, None
    if labels.ndim == 3:
        level = int((labels == 2).sum((1, 2)).argmax())
        plane, normal, through = labels[level], [0, 0, 1], [0, 0, level * steps[0]]
    y, x = (np.arange(count) * step for count, step in zip(plane.shape, steps[-2:]))
    colours = ListedColormap(["white", "#c9d3dc", "#0072b2"])
    image.pcolormesh(x, y, plane, cmap=colours, vmin=0, vmax=2)
    image.set(aspect="equal", xlabel="x (µm)", ylabel="y (µm)", title="the label image")
    fr.plot.field(fr.field(passages[0], "mfpt"), ax=times, normal=normal, through=through)
    times.set(xlabel="x (µm)", ylabel="y (µm)", title="mean time to the nucleus (s)")
    times.set(xlim=image.get_xlim(), ylim=image.get_ylim())
    t = np.linspace(0, 4 * float(passages[0].mfpt), 41)[1:]
    for (margin, name), dashes in zip(MARGINS.items(), ("-", "--", ":")):
        passage = passages[margin]
        label = f"{name}: {float(passage.mfpt):.3g} s"
        curves.plot(np.r_[0, t], np.r_[1, passage.survival(t)], dashes, c="#0072b2", label=label)
    curves.legend(frameon=False, fontsize="small", title="mean time")
    curves.set(xlabel="time (s)", ylabel="still searching", xlim=(0, t[-1]), ylim=(0, 1))
    for ax in image, curves:
        ax.spines[["top", "right"]].set_visible(False)
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("image", nargs="?", type=Path, help="a TIFF, PNG or .npy file of labels")
    parser.add_argument("--nucleus", type=int, default=2, help="the label of the nucleus")
    parser.add_argument("--spacing", type=float, nargs="+", default=[PIXEL], help="(z) y x, in µm")
    arguments = parser.parse_args()
    labels = load(arguments.image, arguments.nucleus) if arguments.image else generate()
    spacing = arguments.spacing if arguments.spacing[1:] else arguments.spacing[0]
    passages = study(labels, spacing)
    for margin, name in MARGINS.items():
        print(f"{name:28} mean time {float(passages[margin].mfpt):.3g} s")
    Path("output").mkdir(exist_ok=True)
    draw(labels, spacing, passages).savefig("output/label_image.png", dpi=160)
    print("Wrote output/label_image.png")


if __name__ == "__main__":
    main()
