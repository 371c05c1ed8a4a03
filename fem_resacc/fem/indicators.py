"""Each cell's share of the error in the quantities asked for.

The error of a functional is a(u − u_h, z − z_h), where z solves the transposed problem with that
functional as its load (Becker and Rannacher, 2001). Both factors are estimated cell by cell, in the
energy that the terms' shares add up to.
"""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from ..mesh import simplex
from ..physics.problem import Problem
from ..physics.supports import Pieces, Support
from ..util.arrays import Array, batches
from .element import Rule, tabulate
from .kernels import coefficient_tensor, derivatives
from .samples import Sample
from .space import Space
from .terms import Matrix, terms_of
from .weights import Weights


@cache
def _interpolation(dim: int, source: int, target: int) -> Array:
    return simplex.basis(source, simplex.nodes(dim, target)).T


@cache
def _orthonormal_derivatives(rule: Rule) -> Array:
    """From nodal values to each derivative's coordinates in one orthonormal basis."""
    scaled = derivatives(rule) * np.sqrt(tabulate(*rule).weights)[:, None]
    return (np.linalg.qr(scaled[0])[0].T @ scaled).reshape(-1, scaled.shape[2]).T


class _Energy(NamedTuple):
    """Some terms' share of the error, on pieces of one block."""

    block: int
    to: int | None
    """If given, the energy of the error is that of its difference from this block's."""
    pieces: Pieces
    tensor: Array
    """The coefficients at each piece's centre, with axes (piece, a, b)."""


def _energies(problem: Problem, space: Space, weights: Weights, s: float) -> Iterator[_Energy]:
    """A term on the boundary of its block has none: by the trace theorem, diffusion's bounds it."""
    count, mesh = len(space.cells.cells), space.cells.geometry
    whole = Pieces(np.arange(count), space.cells.root)
    in_cells: dict[tuple[int, int | None], Array] = {}

    @cache
    def samples(support: Support | None, block: int) -> list[Sample]:
        found = []
        for pieces in [whole] if support is None else support.pieces(space.cells):
            if not len(pieces.cells):
                continue
            dim = space.dim - (pieces.side is not None)
            centre = pieces.in_cells(np.full((1, dim + 1), 1 / (dim + 1)))
            found.append(Sample(mesh, weights.of(block), pieces, Rule(dim, space.order), centre))
        return found

    for term in terms_of(problem):
        support, block, share = term.support, term.block, term.majorant or term
        if not isinstance(support, Support | None):
            continue
        on_sides = support is not None and support.sides is not None
        if on_sides and not (weights.of(block).on_surface and space.dim > 1):
            continue
        for sample in samples(support, block):
            pairs, entries = coefficient_tensor(
                share.form, sample, share.coefficients(sample), False
            )
            entries = entries[..., 0].T * (s if term.matrix is Matrix.MASS else 1.0)
            shape = sample.rule.dim + 1, sample.rule.dim + 1
            if on_sides:
                tensor = np.zeros((*shape, entries.shape[1]))
                tensor[tuple(np.transpose(pairs))] = entries
                yield _Energy(block, term.to, sample.pieces, tensor.transpose(2, 0, 1))
                continue
            tensor = in_cells.setdefault((block, term.to), np.zeros((*shape, count)))
            for pair, entry in zip(pairs, entries):
                tensor[pair] += np.bincount(sample.pieces.cells, entry, count)
    for (block, to), tensor in in_cells.items():
        yield _Energy(block, to, whole, tensor.transpose(2, 0, 1))


def indicators(
    problem: Problem,
    spaces: tuple[Space, Space],
    fields: tuple[Array, Array],
    dual: Array,
    s: float,
) -> Array:
    """From the same `fields` (field, unknown) in a fine and a coarse space, and the fine `dual`."""
    fine, coarse = spaces
    weights, result = Weights(problem, fine), np.zeros(len(fine.cells.cells))
    for block, to, whole, tensor in _energies(problem, fine, weights, s):
        dim = tensor.shape[1] - 1
        raised = _interpolation(dim, coarse.order, fine.order)
        remainder = np.eye(raised.shape[1]) - _interpolation(dim, fine.order, coarse.order) @ raised
        table = _orthonormal_derivatives(Rule(dim, fine.order))

        def steps(number: int, pieces: Pieces, raised: Array = raised) -> Array:
            high, low = (f[:, space.blocks[number].on(pieces)] for f, space in zip(fields, spaces))
            return high - low @ raised

        for part in batches(len(tensor), (len(fields[0]) + 1) * table.shape[1], 500_000):
            pieces = whole.taken(part)
            errors = steps(block, pieces) - (0 if to is None else steps(to, pieces))
            own = weights.unscaled(dual, block, pieces.cells, fine.blocks[block].on(pieces))
            errors = np.concatenate([errors, (own @ remainder)[None]])
            jets = (errors @ table).reshape(*errors.shape[:2], dim + 1, -1)
            energy = np.einsum("fcan,fcan->fc", tensor[part] @ jets, jets).clip(min=0)
            np.add.at(result, pieces.cells, np.sqrt(energy[:-1].sum(0)) * np.sqrt(energy[-1]))
    return result
