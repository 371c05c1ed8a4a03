"""A protein of many balls in open space, and a nucleus with many pores, at growing sizes."""

import operator
import time
from collections.abc import Callable, Sequence
from functools import reduce

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import pdist

import fem_resacc as fr

from .measure import OUR_LIBRARIES, row, timed, worker
from .problems import Array

TOL = 1e-2
BOND = 1.5
"""Between the centres of neighbours in the chain, whose balls have the radius 1."""
PORE = 0.012
"""A pore's radius over the nucleus's, as of 50 nm to 4 µm. The cell's is twice the nucleus's."""
_TRIES, _BACK = 200, 5
"""A chain that finds no next place in so many tries takes back so many steps."""
_WALKERS = 200_000
"""They give a capacitance to about 0.2%."""
_ARRIVED, _FAR = 1e-4, 50
"""A walker is captured so near a ball. So many start radii away, it escapes or starts again."""


def chain(count: int, bond: float = BOND, seed: int = 0) -> Array:
    """The centres of a random walk that avoids itself, folded into a globule."""
    random, centres = np.random.default_rng(seed), [np.zeros(3)]
    globule = bond * (1.07 * count ** (1 / 3) + 0.67)
    while len(centres) < count:
        for _ in range(_TRIES):
            step = random.normal(size=3)
            place = centres[-1] + bond * step / np.linalg.norm(step)
            apart = np.linalg.norm(np.reshape(centres[:-1], (-1, 3)) - place, axis=1)
            if np.linalg.norm(place) < globule and (apart > bond).all():
                centres.append(place)
                break
        else:
            del centres[max(1, len(centres) - _BACK) :]
    return np.array(centres) - np.mean(centres, axis=0)


def _start_radius(centres: Array) -> float:
    return float(np.linalg.norm(centres, axis=1).max() + 2)


def capacitance(centres: Array) -> tuple[float, int]:
    """Of balls of radius 1; and the unknowns."""
    protein = reduce(operator.or_, [fr.ball(centre, 1, "protein") for centre in centres])
    radius = _start_radius(centres)
    passage = fr.Search(fr.outside(protein), ["protein"]).solve(fr.OnSphere(radius), TOL)
    return radius * float(passage.splitting[0]), passage.unknowns


def capacitance_by_walks(centres: Array, walkers: int = _WALKERS) -> float:
    """The same by walks on spheres."""
    random, tree, radius = np.random.default_rng(0), KDTree(centres), _start_radius(centres)

    def directions(count: int) -> Array:
        vectors = random.normal(size=(count, 3))
        return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)

    places, captured = radius * directions(walkers), 0
    while len(places):
        room = tree.query(places)[0] - 1
        free = room > _ARRIVED
        captured += int((~free).sum())
        places = places[free] + room[free, None] * directions(int(free.sum()))
        distances = np.linalg.norm(places, axis=1) / radius
        far = distances > _FAR
        returning = int((random.random(far.sum()) * distances[far] < 1).sum())
        places = np.vstack([places[~far], radius * directions(returning)])
    return radius * captured / walkers


def spiral(count: int) -> Array:
    """Points spread evenly over the unit sphere."""
    heights = 1 - (2 * np.arange(count) + 1) / count
    around = np.sqrt(1 - heights**2) * np.exp(1j * np.pi * (1 + np.sqrt(5)) * np.arange(count))
    return np.column_stack([around.real, around.imag, heights])


def time_to_pores(places: Array, pore: float = PORE) -> tuple[float, int]:
    """The mean time from anywhere in the cytosol; and the unknowns."""
    pores = reduce(operator.or_, [fr.ball(place, pore) for place in places])
    cytosol = fr.ball([0, 0, 0], 2, "cell") - fr.ball([0, 0, 0], 1, "nucleus")
    passage = fr.Search(cytosol.with_patch("pores", pores), ["pores"]).solve(fr.Uniform(), TOL)
    return float(passage.mfpt), passage.unknowns


def time_to_pores_by_formula(places: Array, pore: float = PORE) -> float:
    """The same from the capacitance of Lindsay, Bernoff and Ward (2017), for small pores."""
    count, apart = len(places), pdist(places)
    energy = (1 / apart + np.log(apart / (2 + apart)) / 2).sum()
    resistance = (np.pi / pore + np.log(2 * pore) - 3 / 2 + 4 * energy / count) / count
    # The mean time to a nucleus that absorbs everywhere, and the flux through the added resistance.
    return 71 / 105 + 7 / 3 * (resistance - 1)


def _series(
    things: str,
    layouts: Sequence[Array],
    solve: Callable[[Array], tuple[float, int]],
    truth: Callable[[Array], float],
) -> None:
    seconds = []
    for layout in layouts:
        with worker(OUR_LIBRARIES) as pool:
            each = pool.submit(timed, solve, (layout,), time.process_time).result()
        value, unknowns = each.result
        row(
            f"{len(layout):,} {things}",
            each,
            abs(value / truth(layout) - 1),
            f"{unknowns:,} unknowns",
        )
        seconds.append(each.seconds)
    power = np.polyfit(np.log([len(layout) for layout in layouts]), np.log(seconds), 1)[0]
    print(f"  the time grows as the number of {things} to the power {power:.2f}")


def run(balls: Sequence[int] = (40, 80, 150), pores: Sequence[int] = (500, 1000, 2000)) -> None:
    print(f"Outside a chain of overlapping balls, tol={TOL}, beside walks on spheres (±0.2%)")
    _series("balls", list(map(chain, balls)), capacitance, capacitance_by_walks)
    print(f"Pores on a nucleus, tol={TOL}, beside the formula of Lindsay, Bernoff and Ward")
    _series("pores", list(map(spiral, pores)), time_to_pores, time_to_pores_by_formula)
