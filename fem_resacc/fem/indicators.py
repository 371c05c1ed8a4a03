"""Each cell's share of the error in the quantities asked for.

The error of a functional is a(u − u_h, z − z_h), where z solves the transposed problem with that
functional as its load (Becker and Rannacher, 2001). Both factors are estimated cell by cell, in the
energy that the terms' shares add up to.
"""

from functools import cache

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
from .weights import Weight


@cache
def _interpolation(dim: int, source: int, target: int) -> Array:
    return simplex.basis(source, simplex.nodes(dim, target)).T


@cache
def _orthonormal_derivatives(rule: Rule) -> Array:
    """From nodal values to each derivative's coordinates in one orthonormal basis."""
    scaled = derivatives(rule) * np.sqrt(tabulate(*rule).weights)[:, None]
    return (np.linalg.qr(scaled[0])[0].T @ scaled).reshape(-1, scaled.shape[2]).T


def _energy_tensor(problem: Problem, space: Space, weight: Weight, s: float) -> Array:
    """The coefficients of the energy at each cell's centre, with axes (cell, a, b)."""
    dim, rule = space.dim, Rule(space.dim, space.order)
    centre = np.full((1, dim + 1), 1 / (dim + 1))
    whole = Pieces(np.arange(len(space.dofs)), space.cells.root)
    everywhere = Sample(space.cells.geometry, weight, whole, rule, centre)
    result = np.zeros((dim + 1, dim + 1, len(space.dofs)))
    for term in terms_of(problem):
        if (share := term.error_share) is None:
            continue
        sample = everywhere
        if isinstance(term.support, Support):
            pieces = next(term.support.pieces(space.cells))
            if not len(pieces.cells):
                continue
            sample = Sample(space.cells.geometry, weight, pieces, rule, centre)
        pairs, tensor = coefficient_tensor(share.form, sample, share.coefficients(sample), False)
        factor = s if term.matrix is Matrix.MASS else 1.0
        for pair, entry in zip(pairs, tensor[..., 0].T):
            result[pair] += factor * np.bincount(sample.pieces.cells, entry, len(space.dofs))
    return result.transpose(2, 0, 1)


def indicators(
    problem: Problem,
    spaces: tuple[Space, Space],
    fields: tuple[Array, Array],
    dual: Array,
    s: float,
) -> Array:
    """From the same `fields` (field, unknown) in a fine and a coarse space, and the fine `dual`."""
    fine, coarse = spaces
    dim, weight = fine.dim, Weight(problem, fine)
    raised = _interpolation(dim, coarse.order, fine.order)
    remainder = np.eye(fine.width) - _interpolation(dim, fine.order, coarse.order) @ raised
    table, tensor = (
        _orthonormal_derivatives(Rule(dim, fine.order)),
        _energy_tensor(problem, fine, weight, s),
    )
    result = np.empty(len(tensor))
    for part in batches(len(result), (len(fields[0]) + 1) * table.shape[1], 500_000):
        errors = fields[0][:, fine.dofs[part]] - fields[1][:, coarse.dofs[part]] @ raised
        own = weight.unscaled(dual[fine.dofs[part]], part)
        errors = np.concatenate([errors, (own @ remainder)[None]])
        jets = (errors @ table).reshape(*errors.shape[:2], dim + 1, -1)
        energy = np.einsum("fcan,fcan->fc", tensor[part] @ jets, jets).clip(min=0)
        result[part] = np.sqrt(energy[:-1].sum(0)) * np.sqrt(energy[-1])
    return result
