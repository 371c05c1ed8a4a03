"""How far a function departs, in each cell, from the polynomial that quadrature sees in it."""

from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..mesh import simplex
from ..mesh.splitting import Subdivision
from ..util.arrays import Array, batches
from .coefficients import MeshCoefficient
from .projecting import projection
from .supports import Pieces, Support
from .values import unflattened

_DEGREE = {1: 7, 2: 7, 3: 5}
"""By dimension. The solver's rules have enough points to notice whatever this degree follows."""
SAMPLES = {1: 16_000, 2: 120_000, 3: 160_000}
"""In all, by dimension. The thinnest layer that the manual promises is hit ten times or more."""
_FEWEST = {1: 8, 2: 16, 3: 32}
"""In any one cell."""
_RIM, _RIM_RATIO = 0.02, 4.0
"""The depth, in cell heights, below which probes approach each facet by this ratio."""
_KRONECKER = {1: 1.6180339887498949, 2: 1.3247179572447460, 3: 1.2207440846057596}
"""The roots of x^(d+1) = x + 1, whose powers step through a cube most evenly (Roberts, 2018)."""
_OUTLYING = 0.1
"""Of the largest misfit, how far beyond all probes a value must lie to be its cause."""
_LARGEST_EXPONENT = 200.0
"""Keeps sums of factors finite."""


class Surveyed(NamedTuple):
    """A coefficient with functions, and how its errors count."""

    support: Support
    coefficient: MeshCoefficient
    features: Callable[[Array], Array]
    """From values to the numbers that must be resolved, with axes (feature, piece, point)."""
    natural: float | None
    """A size that has little effect. None for logarithms, whose differences count as factors.

    Those must grow with the flux that a place can carry, as log D and −U do.
    """


def components_of(values: Array) -> Array:
    return values.transpose(2, 0, 1)


def negated(values: Array) -> Array:
    return -components_of(values)


def logarithms(values: Array) -> Array:
    """Of a diffusivity; for a matrix, of its geometric mean and along axes and diagonals."""
    if values.shape[2] == 1:
        return np.log(components_of(values))
    matrices = unflattened(values)
    axes = np.eye(size := matrices.shape[-1])
    first, second = np.triu_indices(size, 1)
    directions = np.vstack([axes, axes[first] + axes[second]])
    along = np.log(np.einsum("di,cpij,dj->dcp", directions, matrices, directions, optimize=True))
    return np.concatenate([np.log(simplex.determinant(matrices))[None] / size, along])


class Misfits(NamedTuple):
    """One entry for each piece that was probed."""

    cells: Array
    places: Array
    volume: Array
    size: Array
    """The mean magnitude, to which the misfits are relative."""
    mean: Array
    capped: Array
    """The mean, where no point counts as more than wholly wrong."""
    peak: Array
    peak_resists: Array
    """Whether a logarithm is below its fit at the peak."""
    inner_peak: Array
    """The peak away from the facets."""
    log_mass: Array
    """The integrals of the function and of its reciprocal, as logarithms. Axes: piece, 2."""
    log_misfit: Array
    """Those of their misfits."""
    witness: Array
    """The worst point, in the barycentric coordinates of the cell's ancestor."""


@lru_cache(maxsize=32)
def _probes(dim: int, count: int, depth: float) -> tuple[Array, Array, Array]:
    """`count` even points, then some ever nearer the facets; their weights, and the basis there."""
    steps = _KRONECKER[dim] ** -np.arange(1.0, dim + 1)
    cube = np.sort((0.37 + np.arange(1, count + 1)[:, None] * steps) % 1, axis=1)
    points, weights = [np.diff(cube, prepend=0, append=1)], [np.full(count, 1 / count)]
    along = simplex.quadrature(dim - 1, 2)[0]
    layers = int(np.log(_RIM / depth) / np.log(_RIM_RATIO)) + 1
    for height in _RIM / _RIM_RATIO ** np.arange(layers):
        band = dim * height * (_RIM_RATIO**0.5 - _RIM_RATIO**-0.5)
        points += [np.insert(along * (1 - height), i, height, axis=1) for i in range(dim + 1)]
        weights.append(np.full((dim + 1) * len(along), band / len(along)))
    every = np.vstack(points)
    return (
        every,
        np.concatenate(weights),
        np.ascontiguousarray(simplex.basis(_DEGREE[dim], every).T),
    )


def piece_volumes(cells: Subdivision, pieces: Pieces) -> Array:
    """Up to a constant factor, as if they were straight."""
    roots = cells.mesh.corners[cells.root[pieces.cells]]
    corners = cells.corners[pieces.cells] @ (roots - roots[:, :1])
    corners = corners if pieces.side is None else np.delete(corners, pieces.side, axis=1)
    return simplex.measure(corners[:, 1:] - corners[:, :1])


def misfits(
    surveyed: Surveyed,
    cells: Subdivision,
    pieces: Pieces,
    shares: Array,
    witnesses: Array,
    depth: float,
) -> Iterator[Misfits]:
    """Probe pieces with these `shares` of all samples, and at `witnesses` where those lie inside.

    The last probes are `depth` cell heights from the facets.
    """
    dim = cells.mesh.dim if pieces.side is None else cells.mesh.dim - 1
    counts = 2 ** np.ceil(np.log2(np.maximum(SAMPLES[dim] * shares, _FEWEST[dim]))).astype(int)
    for count in np.unique(counts).tolist():
        rows = np.flatnonzero(counts == count)
        # Functions that overlap then share a cell's coordinates.
        rows = rows[np.argsort(pieces.cells[rows], kind="stable")]
        for part in batches(len(rows), count + len(projection(dim, _DEGREE[dim])[0]), 60_000):
            own = rows[part]
            yield _probe(surveyed, cells, pieces.taken(own), witnesses[own], count, depth)


def _witness_or_centre(cells: Subdivision, pieces: Pieces, witnesses: Array) -> Array:
    """In the pieces' own coordinates."""
    local: Array = np.full(witnesses.shape, np.nan)
    if (given := ~np.isnan(witnesses[:, 0])).any():
        # Cramer's rule, as a sliver may be singular to rounding.
        corners = cells.corners[pieces.cells[given]][..., 1:]
        with np.errstate(all="ignore"):
            gradients = simplex.frame(corners[:, 1:] - corners[:, :1]).gradients
            rest = np.einsum("cai,ci->ca", gradients, witnesses[given, 1:] - corners[:, 0])
            local[given] = np.nan_to_num(
                np.column_stack([1 - rest.sum(1), rest]), posinf=0, neginf=0
            )
    if pieces.side is not None:
        local = np.delete(local, pieces.side, axis=1)
    inside = (local.min(1) > 0) & (np.abs(local.sum(1) - 1) < 1e-9)
    return np.where(inside[:, None], local, 1 / local.shape[1])


@lru_cache(maxsize=8)
def _geometry_basis(order: int, dim: int, count: int, depth: float) -> Array:
    """At the Gauss points and then the probes."""
    points = np.vstack([projection(dim, _DEGREE[dim])[0], _probes(dim, count, depth)[0]])
    return simplex.basis(order, points)


def _coordinates(cells: Subdivision, pieces: Pieces, own: Array, count: int, depth: float) -> Array:
    """Of the Gauss points, the probes and each piece's `own` point."""
    mesh, dim = cells.mesh, own.shape[1] - 1
    chosen, row = np.unique(pieces.cells, return_inverse=True)
    roots = cells.root[chosen]
    order = mesh.order if mesh.curved_index[roots].max() >= 0 else 1
    nodes = mesh.positions(
        roots, pieces.in_cells(simplex.nodes(dim, order)) @ cells.corners[chosen]
    )
    # With the coordinate outermost in memory, NumPy's loops are long.
    steps = np.ascontiguousarray((nodes - nodes[:, :1]).transpose(2, 0, 1))
    basis = _geometry_basis(order, dim, count, depth)
    x = np.empty((len(steps), len(row), len(basis) + 1))
    x[..., :-1] = (steps @ basis.T)[:, row]
    x[..., -1] = (steps[:, row] * simplex.basis(order, own)).sum(2)
    x += (nodes[row, 0] + mesh.origin).T[..., None]
    return mesh.embed(x.transpose(1, 2, 0))


def _probe(
    surveyed: Surveyed, cells: Subdivision, pieces: Pieces, given: Array, count: int, depth: float
) -> Misfits:
    own = _witness_or_centre(cells, pieces, given)
    dim = own.shape[1] - 1
    gauss, to_nodes = projection(dim, _DEGREE[dim])
    probes, weights, basis = _probes(dim, count, depth)
    x = _coordinates(cells, pieces, own, count, depth)
    # A function may well be singular on the boundary, which the last probes touch to rounding.
    every = surveyed.features(surveyed.coefficient(pieces.places, lambda: x, strict=False))
    if (invalid := np.isnan(every)).any():
        surveyed.coefficient(pieces.places, lambda: x[:, : len(gauss) + count])
        every = np.where(invalid, every[..., :1], every)
    nodal, found = every[..., : len(gauss)] @ to_nodes, every[..., len(gauss) :]
    at_own = (nodal * simplex.basis(_DEGREE[dim], own)).sum(2, keepdims=True)
    fit = np.concatenate([nodal @ basis, at_own], axis=2)
    # Beside a jump the polynomial overshoots, but the solver meets only the function's own values.
    fit = fit.clip(every.min(2, keepdims=True), every.max(2, keepdims=True))
    found = np.where(invalid[..., len(gauss) :], fit, found)
    wrong, weights = np.abs(found - fit).max(0), np.append(weights, 1 / count)
    volume = piece_volumes(cells, pieces)
    if surveyed.natural is None:
        wrong, size = np.expm1(wrong.clip(max=_LARGEST_EXPONENT)), np.ones(len(wrong))
        capped = np.minimum(wrong, 1) @ weights
        mass, misfit = _log_integrals(found[0], fit[0], weights)
    else:
        size, capped = np.abs(found).max(0) @ weights / weights.sum(), wrong @ weights
        mass, misfit = (_log(np.outer(each, [1, 1])) for each in (size, capped))
    worst = wrong.argmax(1)
    point = np.where((worst == len(probes))[:, None], own, probes.take(worst, axis=0, mode="clip"))
    # A speck at a Gauss point bends the fit, whose misfit then peaks anywhere.
    outlier = _beyond(every[..., : len(gauss)], every[..., len(gauss) : -1])
    at_gauss = outlier.max(1) > _OUTLYING * np.abs(found - fit).max((0, 2))
    point[at_gauss] = gauss[outlier[at_gauss].argmax(1)]
    return Misfits(
        pieces.cells,
        pieces.places,
        volume,
        size,
        wrong @ weights,
        capped,
        wrong.max(1),
        ((found[0] < fit[0])[np.arange(len(own)), worst]) & (surveyed.natural is None),
        np.maximum(wrong[:, :count].max(1), np.where(own.min(1) > _RIM / 10, wrong[:, -1], 0)),
        mass + _log(volume)[:, None],
        misfit + _log(volume)[:, None],
        (pieces.in_cells(point[:, None]) @ cells.corners[pieces.cells])[:, 0],
    )


def _beyond(values: Array, others: Array) -> Array:
    """How far each value lies outside the range of the others of its piece."""
    low, high = others.min(2, keepdims=True), others.max(2, keepdims=True)
    return np.maximum(low - values, values - high).max(0)


def _log(values: Array) -> Array:
    return np.log(values, out=np.full(values.shape, -np.inf), where=values > 0)


def _log_integrals(found: Array, fit: Array, weights: Array) -> tuple[Array, Array]:
    """The logarithms of ∫ e^(±found) and of ∫ |e^(±found) − e^(±fit)|."""
    masses, errors = [], []
    for sign in 1, -1:
        top = np.maximum((sign * found).max(1), (sign * fit).max(1))
        true, fitted = (np.exp(sign * each - top[:, None]) for each in (found, fit))
        masses.append(top + _log(true @ weights / weights.sum()))
        errors.append(top + _log(np.abs(true - fitted) @ weights))
    return np.column_stack(masses), np.column_stack(errors)
