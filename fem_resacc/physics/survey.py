"""Fitting a first mesh to the coefficient functions, so that quadrature misses nothing in them.

Cells in which a dense sample departs from a polynomial are cut along jumps, which is exact for a
flat interface, and halved until what is left no longer matters.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..mesh.mesh import Mesh
from ..mesh.splitting import Subdivision
from ..util.arrays import Array
from .probing import Surveyed
from .surveyor import Surveyor, Suspects

_TARGET = {1: 1e-3, 2: 0.2, 3: 0.3}
"""By dimension, the share of the tolerance that the survey aims for. Intervals cost nothing."""
_SMALLEST_TARGET = 1e-11
"""Rounding in the fit is not far below."""
_LOOSEST = 0.01
"""Beyond this tolerance errors are no longer small, and cannot be estimated as if they were."""
_MILD = 0.1
"""What counts of a misfit that is not glaring, as at a kink: it changes sign, so most cancels."""
_MARKED = 0.3
"""Cells with more than this share of the mean error are halved."""
_MORE_CELLS = {1: 100_000, 2: 8_000, 3: 5_000}
"""By dimension, how many cells halving may add: about what a solve takes in a minute."""
_GROWTH = 1.5
"""The factor by which a mesh that is large already may grow besides."""
_ROUNDS = {1: 32, 2: 18, 3: 12}
"""By dimension, how often a cell may be halved. A singular point would go on for ever."""
_CUTS = 6
"""Each pass cuts an edge once, so a layer takes two, and the edges that they add a few more."""

_Findings = dict[Surveyor, Suspects]


class Fit(NamedTuple):
    cells: Subdivision
    error: float
    """The relative error that unresolved detail may cause."""
    name: str
    """The coefficient with the most of it."""


def fit_mesh(mesh: Mesh, reflecting: Array, coefficients: Sequence[Surveyed], tol: float) -> Fit:
    """A subdivision that follows the coefficients, as far as that is affordable.

    `reflecting` marks sides, with axes (cell, opposite vertex).
    """
    target = max(_TARGET[mesh.dim] * min(tol, _LOOSEST), _SMALLEST_TARGET)
    base = Subdivision.of(mesh)
    surveyors = (Surveyor(mesh, reflecting, each, target) for each in coefficients)
    findings = _present({each: each.examine(base) for each in surveyors})
    for _ in range(_ROUNDS[mesh.dim]):
        if not findings:
            return Fit(base, 0.0, "")
        cells, remaining = _cut(base.checkpoint(), findings)
        if mesh.dim == 1:
            base, cells, findings = cells, cells.checkpoint(), remaining
        fit, marked = _verdict(cells, remaining, target)
        if not marked.any():
            break
        # Above 1D cuts leave slivers, so it is the uncut mesh that is halved, and then cut afresh.
        base = base.checkpoint().bisect(marked)
        if len(base.cells) > _GROWTH * len(mesh.cells) + _MORE_CELLS[mesh.dim]:
            break
        findings = _present({each: each.examine(base, found) for each, found in findings.items()})
    return fit


def _present(findings: dict[Surveyor, Suspects | None]) -> _Findings:
    return {each: found for each, found in findings.items() if found}


def _cut(base: Subdivision, findings: _Findings) -> tuple[Subdivision, _Findings]:
    """Cut along the jumps, and find what remains."""
    cells, jumps = base, [each.jumps(base, found) for each, found in findings.items()]
    for passes in range(1, _CUTS + 1):
        edges, fractions = map(np.concatenate, zip(*jumps))
        edges, first = np.unique(edges, return_index=True)
        earlier, cells = cells.vertex_count, cells.split(edges, fractions[first])
        if not len(edges) or passes == _CUTS:
            break
        jumps = [each.jumps(cells, cells.cells[:, -1] >= earlier) for each in findings]
    if cells is base:
        return cells, findings
    return cells, _present({each: each.examine_cut(cells, at) for each, at in findings.items()})


def _verdict(cells: Subdivision, findings: _Findings, target: float) -> tuple[Fit, Array]:
    """The fit as it stands, and the uncut cells that must be halved to improve it."""
    was_cut = np.bincount(cells.parent) > 1
    marked, worst = np.zeros(len(was_cut), dtype=bool), (0.0, "")
    for surveyor, found in findings.items():
        parent = cells.parent[found.cells]
        mild = ~(was_cut[parent] | found.glaring)
        errors = np.where(was_cut[parent], found.capped_error, found.error)
        errors[mild] *= _MILD
        marked[parent[found.glaring & ~was_cut[parent]]] = True
        failing = (np.bincount(found.function, errors) > target)[found.function]
        if failing.any():
            shares = np.bincount(parent[failing], errors[failing], len(marked))
            marked |= shares > _MARKED * shares.sum() / np.count_nonzero(shares)
        # Once halved, what is mild is in plain sight of the solver's own estimate.
        hidden = np.bincount(found.function, np.where(mild, 0, errors))
        worst = max(worst, (float(hidden.max()), surveyor.name(int(hidden.argmax()))))
    return Fit(cells, *worst), marked
