"""A form's local matrices for many cells at once, as a few matrix products.

A bilinear form is Σ_ab c_ab (∂_a w)(∂_b u), where ∂_0 takes the value and the others differentiate
along the reference coordinates. Evaluating the form on unit values and gradients gives c.
"""

from functools import cache, lru_cache
from itertools import product
from typing import Any

import numpy as np
from skfem import BilinearForm
from skfem.assembly.form.form import FormExtraParams
from skfem.element import DiscreteField

from ..util.arrays import Array, batches
from .element import Rule, tabulate
from .samples import Sample

_LARGEST_TABLE = 3_000_000
"""Numbers in a table of all products at all points. Beyond that, it costs more than it saves."""

Pairs = tuple[tuple[int, int], ...]
"""Pairs (a, b) of the test and the trial function's derivatives."""


def _units(gradients: Array) -> list[DiscreteField]:
    """The fields with a unit value, or a unit derivative along one reference coordinate."""
    zero = np.zeros((gradients.shape[1], 1, 1))
    return [DiscreteField(np.ones((1, 1)), zero)] + [
        DiscreteField(np.zeros((1, 1)), each) for each in gradients
    ]


@cache
def _pairs(form: BilinearForm, frame: tuple[int, ...], shapes: tuple[Any, ...]) -> Pairs:
    """Those for which c_ab does not vanish, found with coefficients in general position."""
    random = np.random.default_rng(0)
    at = FormExtraParams({name: 1 + random.random((*shape, 1, 1)) for name, shape in shapes})
    units = _units(1 + random.random((*frame, 1, 1)))
    every = product(range(len(units)), repeat=2)
    return tuple((a, b) for a, b in every if np.any(form.form(units[b], units[a], at)))


def coefficient_tensor(
    form: BilinearForm, sample: Sample, values: dict[str, Any], symmetric: bool
) -> tuple[Pairs, Array]:
    """c times the measure, with axes (piece, pair, point); only a ≤ b if it is symmetric."""
    shapes = tuple((name, each.shape[:-2]) for name, each in values.items() if name != "idx")
    pairs = _pairs(form, sample.gradients.shape[:2], shapes)
    pairs = tuple((a, b) for a, b in pairs if a <= b) if symmetric else pairs
    units, at = _units(sample.gradients), FormExtraParams(values)
    entries = [form.form(units[b], units[a], at) for a, b in pairs]
    points = max(each.shape[-1] for each in (*entries, sample.dx))
    tensor = np.empty((len(sample.dx), len(pairs), points))
    for number, entry in enumerate(entries):
        np.multiply(entry, sample.dx, out=tensor[:, number])
    return pairs, tensor


def derivatives(rule: Rule) -> Array:
    """∂_a of every function, with axes (a, point, function)."""
    table = tabulate(*rule)
    return np.concatenate([table.values[None], table.gradients.swapaxes(0, 1)])


@cache
def _integrals(rule: Rule, pairs: Pairs, symmetric: bool) -> Array:
    """∫ (∂_a w)(∂_b u) over the reference cell, with axes (pair, test and trial)."""
    each, weights = derivatives(rule), tabulate(*rule).weights
    found = [(each[a].T * weights) @ each[b] for a, b in pairs]
    found = [m + m.T if symmetric and a != b else m for m, (a, b) in zip(found, pairs)]
    return np.reshape(found, (len(pairs), -1))


@lru_cache(maxsize=24)
def _products(rule: Rule, pairs: Pairs, symmetric: bool) -> tuple[Array, Array]:
    """The same before the sum over points; and each entry's column, as mirror images share one."""
    each, weights = derivatives(rule), tabulate(*rule).weights
    width = each.shape[2]
    tests, trials = np.triu_indices(width) if symmetric else np.divmod(np.arange(width**2), width)
    column = np.empty((width, width), dtype=np.intp)
    column[trials, tests] = np.arange(len(tests))
    column[tests, trials] = np.arange(len(tests))
    test, trial = (each * weights[:, None]).take(tests, axis=2), each.take(trials, axis=2)
    table = np.empty((len(pairs), *test.shape[1:]))
    for number, (a, b) in enumerate(pairs):
        np.multiply(test[a], trial[b], out=table[number])
        if symmetric and a != b:
            table[number] += test[b] * trial[a]
    return table.reshape(-1, len(tests)), column.ravel()


def _without_table(rule: Rule, pairs: Pairs, tensor: Array, symmetric: bool) -> Array:
    """Apply c to the trial functions at each point, then sum against the test functions."""
    entries = {pair: number for number, pair in enumerate(pairs)}
    entries |= {(b, a): number for (a, b), number in entries.items() if symmetric}
    tests, trials = (sorted(set(side)) for side in zip(*entries))
    each, weights = derivatives(rule).swapaxes(0, 1), tabulate(*rule).weights
    width = each.shape[2]
    test, trial = (each[:, tests] * weights[:, None, None]).reshape(-1, width).T, each[:, trials]
    result = np.empty((len(tensor), width, width))
    for part in batches(len(tensor), test.size, 1_500_000):
        block = np.zeros((len(weights), len(tests), part.stop - part.start, len(trials)))
        for (a, b), number in entries.items():
            block[:, tests.index(a), :, trials.index(b)] = tensor[part, number].T
        applied = (block.reshape(len(weights), -1, len(trials)) @ trial).reshape(len(test.T), -1)
        result[part] = (test @ applied).reshape(width, -1, width).swapaxes(0, 1)
    return result


def factors(
    form: BilinearForm, sample: Sample, values: dict[str, Any], symmetric: bool
) -> tuple[Array, Array]:
    """For straight pieces with constant coefficients: their weights of some shared matrices."""
    pairs, tensor = coefficient_tensor(form, sample, values, symmetric)
    width = tabulate(*sample.rule).values.shape[1]
    shared = _integrals(sample.rule, pairs, symmetric).reshape(-1, width, width)
    return tensor.reshape(len(tensor), len(pairs)), shared


def integrate(form: BilinearForm, sample: Sample, values: dict[str, Any], symmetric: bool) -> Array:
    """The local matrices, with axes (piece, test, trial)."""
    pairs, tensor = coefficient_tensor(form, sample, values, symmetric)
    rule, flat = sample.rule, tensor.reshape(len(tensor), -1)
    width = tabulate(*rule).values.shape[1]
    if tensor.shape[2] == 1:
        return (flat @ _integrals(rule, pairs, symmetric)).reshape(-1, width, width)
    if flat.shape[1] * width**2 > _LARGEST_TABLE * (2 if symmetric else 1):
        return _without_table(rule, pairs, tensor, symmetric)
    table, column = _products(rule, pairs, symmetric)
    return (flat @ table).take(column, axis=1).reshape(-1, width, width)
