"""What a presence curve costs, over a search with a target in the same spot."""

import math
import time
import warnings
from collections.abc import Callable
from concurrent.futures import Executor
from itertools import product
from pathlib import Path

import numpy as np

import fem_resacc as fr

from ..applications import photoactivation
from ..convergence.honesty.checking import OutOfTime, limited
from . import images
from .answers import RATES
from .measure import OUR_LIBRARIES, Run, timed, worker
from .problems import Array

AIM = 4
GIVE_UP = 3 * AIM
"""A curve is stopped at this ratio, as one that misses the aim can take minutes."""
SPOTS = 4
NETWORK_TOLS, IMAGE_TOLS = (1e-3, 1e-6), (1e-2, 1e-3)
NETWORK_SPOT, IMAGE_SPOT = 0.05, 0.1
"""The radius over the diagonal: a few meshes of an ER network, or several voxels."""
TIMES = 100
EARLIEST = 1e-2, 1e-3
"""In radius² / D: a sixth have left the spot, as in a recording's first frame; or a twentieth."""
LATEST = 1.0
"""In diagonal² / D: the curve is level."""
STACK_WIDTH = 64
"""The generated image then has about as many labelled voxels as a small real one."""
REPEATS, REPEAT_SECONDS = 5, 1.0
"""Short runs are noisy, so they are repeated until they add up to this, and the best counts."""


def curve(domain: fr.Domain, radius: float, diagonal: float, tol: float, earliest: float) -> Array:
    t = np.geomspace(earliest * radius**2, LATEST * diagonal**2, TIMES)
    return fr.Search(domain).solve(fr.Uniform("spot"), tol).presence(t, "spot")


def search(domain: fr.Domain, radius: float, diagonal: float, tol: float) -> Array:
    """The spot absorbs throughout its depth. That leaves no thin layer, so the search is cheap."""
    absorption = {"target": {"spot": 1 / radius**2}}
    passage = fr.Search(domain, absorption=absorption).solve(fr.Uniform(), tol)
    stock = fr.accumulate(passage, RATES[100] / passage.mfpt)
    return np.stack([stock.mean, stock.fano])


def _domain(source: Path | str) -> fr.Domain:
    """The largest piece, as a search from any other would never end."""
    if isinstance(source, Path):
        return fr.read(source).pieces[0]
    if source == "network":
        return photoactivation.generate(extent=16)
    return fr.from_image(images.stack(STACK_WIDTH), (3, 1, 1))


def _fastest(
    function: Callable[..., Array], limit: float, source: Path | str, center: Array, *given: float
) -> Run:
    """Its result is a remark, if any. Each run gets a new domain, with nothing cached."""
    runs: list[Run] = []
    shape = (fr.disk if len(center) == 2 else fr.ball)(center, given[0])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", fr.AccuracyWarning)
        while len(runs) < REPEATS and sum(run.seconds for run in runs) < REPEAT_SECONDS:
            domain = _domain(source).with_region("spot", shape)
            try:
                with limited(limit):
                    runs.append(timed(function, (domain, *given), time.process_time))
            except OutOfTime:
                return Run("stopped unfinished", limit, np.nan)
    missed = [f"warned: {w.message!s:.60}" for w in caught if w.category is fr.AccuracyWarning]
    return min(runs, key=lambda run: run.seconds)._replace(result="".join(missed[:1]))


def spots(domain: fr.Domain) -> tuple[Array, float]:
    """The centres of some cells, and the domain's diagonal."""
    mesh = domain.to_meshio()
    cells = next(block.data for block in mesh.cells if block.dim == domain.dim)
    chosen = np.random.default_rng(0).choice(cells, SPOTS)
    return mesh.points[chosen].mean(1), float(np.linalg.norm(np.ptp(mesh.points, axis=0)))


def _compare(pool: Executor, source: Path | str, share: float, tols: tuple[float, ...]) -> None:
    centers, diagonal = spots(_domain(source))
    name = source.name if isinstance(source, Path) else f"a generated {source}"
    print(f"  {name}, with spots of radius {share * diagonal:.3g}")
    for tol, earliest in product(tols, EARLIEST):
        ratios = []
        for number, center in enumerate(centers):
            arguments = source, center, share * diagonal, diagonal, tol
            base = pool.submit(_fastest, search, 0, *arguments).result()
            own = pool.submit(
                _fastest, curve, GIVE_UP * base.seconds, *arguments, earliest
            ).result()
            ratios.append(own.seconds / base.seconds)
            cells = f"{own.seconds:9.3f} s{base.seconds:9.3f} s{ratios[-1]:8.1f}"
            print(
                f"    {f'tol={tol:.0e}, from {earliest:g}, spot {number}':32}{cells}",
                own.result,
                base.result,
                flush=True,
            )
        verdict = " or more" * math.isclose(max(ratios), GIVE_UP)
        verdict += ": ABOVE THE AIM" * (max(ratios) > AIM)
        print(f"    → best {min(ratios):.1f}, worst {max(ratios):.1f}{verdict}")


def run(network: Path | None, image: Path | None) -> None:
    print(f"Presence in a spot at {TIMES} times, over a search for that spot at 100 γ")
    print("Processor time. Reading the domain and cutting out the spot are not timed")
    print(f"  {f'aim: at most {AIM}':34}{'presence':>11}{'search':>11}{'ratio':>8}")
    with worker(OUR_LIBRARIES) as pool:
        _compare(pool, network or "network", NETWORK_SPOT, NETWORK_TOLS)
        _compare(pool, image or "image", IMAGE_SPOT, IMAGE_TOLS)
