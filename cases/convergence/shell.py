"""The flux into two concentric spheres converges as h^(p+1) from a point, and h^2p on average."""

from collections.abc import Sequence

import numpy as np

import fem_resacc as fr
from fem_resacc.util.arrays import Array

from .report import report

# In 3D, coarser meshes are shaped by the inner sphere's curvature and not by the size asked for.
SIZES = {1: (0.5, 0.25, 0.125, 0.0625), 2: (0.5, 0.35, 0.25, 0.18), 3: (0.42, 0.35, 0.3, 0.25)}


def flux(passage: fr.FirstPassage) -> Array:
    return passage.flux(1.0)


def search(dim: int) -> fr.Search:
    return fr.Search(fr.shell(1, 3, dim), ["inner", "outer"])


def from_points(dim: int, orders: Sequence[int] = (1, 2, 3)) -> fr.Convergence:
    """Many starts: the error at a single one depends on where in its cell it lies."""
    random = np.random.default_rng(0)
    radii = random.uniform(1, 3, 500)
    directions = random.normal(size=(len(radii), dim)) if dim > 1 else np.ones((len(radii), 1))
    starts = directions * (radii / np.linalg.norm(directions, axis=1))[:, None]
    exact = fr.exact.shell(1, 3, radii, dim)
    return fr.convergence(search(dim), starts, SIZES[dim], orders, flux, exact)


def typical_rates(study: fr.Convergence) -> Array:
    """Of the mean error over the starts. The largest error reaches its rate more slowly."""
    errors = abs(study.values - study.reference).mean((2, 3))
    return np.polyfit(np.log(study.spacings), np.log(errors).T, 1)[0]


def from_everywhere(dim: int, orders: Sequence[int] = (1, 2, 3)) -> fr.Convergence:
    nodes, weights = np.polynomial.legendre.leggauss(30)
    radii = 2 + nodes
    exact = np.average(flux(fr.exact.shell(1, 3, radii, dim)), 0, weights * radii ** (dim - 1))
    return fr.convergence(search(dim), fr.Uniform(), SIZES[dim], orders, flux, exact)


if __name__ == "__main__":
    studies = {f"{dim}D shell, worst of 500 starts": from_points(dim) for dim in (1, 2)}
    report(studies, "shell_points")
    for title, study in studies.items():
        print(f"{title[:2]} shell, mean over the starts: rates {typical_rates(study).round(2)}")
    report({f"{dim}D shell, uniform start": from_everywhere(dim) for dim in (1, 2, 3)}, "shell")
