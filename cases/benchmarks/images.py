"""The accuracy and cost of label images: `python -m cases.benchmarks.images`."""

import time
from collections.abc import Sequence

import numpy as np

import fem_resacc as fr

RADIUS = 20
WEAK = 1e-3


def ball(step: int) -> np.ndarray:
    """Centred on (22, 22, 24), with every `step`th slice."""
    z, y, x = np.ogrid[-24:25:step, -22:23, -22:23]
    return x**2 + y**2 + z**2 <= RADIUS**2


def stack(width: int) -> np.ndarray:
    """A lobed cell and its nucleus, which fill a stack with the proportions 100 × 512 × 512."""
    y, x = np.meshgrid(*[np.linspace(-1, 1, width)] * 2, indexing="ij")
    lobes = 1 + 0.08 * np.cos(5 * np.arctan2(y, x)) * np.hypot(x, y)
    cell, nucleus = np.hypot(x / 0.88, y / 0.78) / lobes, np.hypot((x - 0.1) / 0.3, y / 0.27)
    heights = np.linspace(-1, 1, width * 100 // 512)
    slices = [(np.hypot(cell, z / 0.9) < 1) * 1 + (np.hypot(nucleus, z / 0.5) < 1) for z in heights]
    return np.array(slices, dtype=np.uint8)


def report(name: str, labels: np.ndarray, spacing: Sequence[float]) -> fr.Domain:
    start = time.process_time()
    domain = fr.from_image(labels, spacing)
    meshed = time.process_time()
    passage = fr.Search(domain, ["outer"]).solve(fr.Uniform(), tol=1e-2)
    print(
        f"{name}: mean time {passage.mfpt:.4g}, {passage.unknowns:,} unknowns; meshed in "
        f"{meshed - start:.1f} s, solved in {time.process_time() - meshed:.1f} s"
    )
    return domain


def main() -> None:
    for step in 1, 3:
        domain = report(f"ball, z spacing {step}", ball(step), (step, 1, 1))
        for reactivity, wait in (None, 0), ({"outer": WEAK}, RADIUS / (3 * WEAK)):
            found = fr.Search(domain, ["outer"], reactivity=reactivity).solve([22, 22, 24]).mfpt
            print(f"  from its centre, {reactivity=}: {found / (RADIUS**2 / 6 + wait) - 1:+.2%}")
    for width in 128, 256, 512:
        report(f"stack of width {width}", stack(width), (3, 1, 1))


if __name__ == "__main__":
    main()
