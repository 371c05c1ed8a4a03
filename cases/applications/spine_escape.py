"""How long does a spine keep the receptors that diffuse in its membrane?

They start anywhere on the membrane, and escape when they reach its open rim, at the base of the
neck. Without a file, a mushroom spine is generated:

    python cases/applications/spine_escape.py [spine.ply --diffusivity 0.1]
"""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import fem_resacc as fr

DIFFUSIVITY = 0.1  # µm²/s
HEAD, NECK, LENGTH = 0.3, 0.075, 0.7  # µm: two radii, and the neck's length


def generate(neck: float = NECK) -> fr.Domain:
    """The membrane of a round head on a straight neck, which is open at z = 0."""
    head = fr.ball([0, 0, LENGTH + np.sqrt(HEAD**2 - neck**2)], HEAD, name="head")
    stalk = fr.cylinder([0, 0, -neck], [0, 0, LENGTH + neck], neck, name="neck")
    dendrite = fr.box([-1, -1, -1], [1, 1, 0], name="rim")
    return ((head | stalk) - dendrite).surface("head", "neck")


def study(
    membrane: fr.Domain, diffusivity: float = DIFFUSIVITY, tol: float = 1e-3
) -> fr.FirstPassage:
    return fr.Search(membrane, ["rim"], diffusivity=diffusivity).solve(fr.Uniform(), tol)


def draw(passage: fr.FirstPassage) -> Figure:
    figure = Figure((9, 3.8), layout="constrained")
    left, right = figure.subfigures(1, 2, squeeze=False).flat
    shape, curve = left.add_subplot(projection="3d"), right.subplots()
    fr.plot.field(fr.field(passage, "mfpt"), ax=shape).set_title("mean time to escape (s)")
    shape.set_axis_off()
    t, rate = np.linspace(0, 2, 31) ** 2 * passage.mfpt, float(passage.decay_rate)
    curve.plot(t, passage.survival(t), c="#0072b2", label=f"mean time {passage.mfpt:.3g} s")
    curve.plot(t, np.exp(-rate * t), "--", c="#d55e00", label=f"slowest mode, {1 / rate:.3g} s")
    curve.legend(frameon=False, fontsize="small")
    curve.set(xlabel="time (s)", ylabel="still on the spine", xlim=(0, t[-1]), ylim=(0, 1))
    curve.spines[["top", "right"]].set_visible(False)
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("surface", nargs="?", type=Path, help="open at the neck, in µm")
    parser.add_argument("--diffusivity", type=float, default=DIFFUSIVITY, help="in µm²/s")
    options = parser.parse_args()
    try:
        membrane = fr.read(options.surface, membrane=True) if options.surface else generate()
        if "rim" not in membrane.boundaries:
            parser.exit(2, f"{options.surface} is closed; cut it open at the base of the neck.\n")
        passage = study(membrane, options.diffusivity)
    except fr.InputError as error:
        parser.exit(2, f"{error}\n")
    print(f"area       {membrane.measure:.3g} µm²")
    print(f"mean time  {passage.mfpt:.3g} s")
    print(f"decay rate {passage.decay_rate:.3g} /s")
    Path("output").mkdir(exist_ok=True)
    draw(passage).savefig("output/spine_escape.png", dpi=160)
    print("Wrote output/spine_escape.png")


if __name__ == "__main__":
    main()
