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
from .jumps import find_jumps
from .probing import SAMPLES, Misfits, Surveyed, misfits, piece_volumes
from .supports import Pieces

_TARGET = {1: 1e-3, 2: 0.2, 3: 0.3}
"""By dimension, the share of the tolerance that the survey aims for. Intervals cost nothing."""
_SMALLEST_TARGET = 1e-11
"""Rounding in the fit is not far below."""
_LOOSEST = 0.01
"""Beyond this tolerance errors are no longer small, and cannot be estimated as if they were."""
_SAFETY = 2.0
"""A result can depend on a place more than on the average one."""
_FAINT = 100.0, 5e-3
"""A misfit below so many targets, and below this, is let be: what quadrature misses is thin."""
_GLARING = 0.1
"""A sample that is off by this share is followed up, however little room it seems to take."""
_MILD = 0.1
"""What counts of any other misfit, as at a kink. It changes sign, so most of it cancels."""
_MARKED = 0.3
"""Cells with more than this share of the mean error are halved."""
_MORE_CELLS = {1: 100_000, 2: 8_000, 3: 5_000}
"""By dimension, how many cells halving may add: about what a solve takes in a minute."""
_GROWTH = 1.5
"""The factor by which a mesh that is large already may grow besides."""
_ROUNDS = {1: 36, 2: 20, 3: 12}
"""By dimension, how often a cell may be halved. A singular point would go on for ever."""
_CUTS = 6
"""Each pass cuts an edge once, so a layer takes two, and the edges that they add a few more."""
_DEPTH = 0.1, 1e-4
"""Probes come within so many targets of a facet, and within this, in cell heights."""


class Fit(NamedTuple):
    cells: Subdivision
    error: float
    """The relative error that unresolved detail may cause."""
    name: str
    """The coefficient with the most of it."""


class _Suspects(NamedTuple):
    """The pieces in which one coefficient is not a polynomial, and their shares of the error."""

    found: Misfits
    error: Array
    capped_error: Array
    """For cells cut along a jump, in which a misfit only shifts the interface a little."""
    glaring: Array


def _taken(found: Misfits, rows: Array) -> Misfits:
    return Misfits(*(each[rows] for each in found))


class _Surveyor:
    """The survey of one coefficient."""

    def __init__(self, mesh: Mesh, surveyed: Surveyed, target: float) -> None:
        self.surveyed, self._target = surveyed, target
        self._depth = min(_DEPTH[0] * target, _DEPTH[1])
        self._source, whole = surveyed.coefficient.source, Subdivision.of(mesh)
        volumes = np.zeros(len(self._source))
        for pieces in surveyed.support.pieces(whole):
            volumes[pieces.places] = piece_volumes(whole, pieces)
        count, own = len(surveyed.coefficient.functions), self._source.clip(min=0)
        self._volume = np.bincount(own, volumes * (self._source >= 0), count).clip(min=1e-300)
        places = np.bincount(own, self._source >= 0, count).clip(min=1)
        # A first mesh is fine where the solution varies, so its cells count alike, as volumes do.
        self._density = (1 / self._volume[own] + 1 / (places[own] * volumes.clip(min=1e-300))) / 2
        # Functions that lie side by side share the samples; those that overlap get them each.
        room = np.zeros(len(mesh.cells))
        room[surveyed.support.cells] = volumes
        self._coverage = np.minimum(self._volume / room.sum(), 1)
        dim = mesh.dim if surveyed.support.sides is None else mesh.dim - 1
        self._spacing = (room.sum() / SAMPLES[dim]) ** (1 / dim) / 2
        self._settled = self._log_mass = np.full((count, 2), -np.inf)

    def _pieces(self, cells: Subdivision, chosen: Array) -> list[Pieces]:
        return [
            each.taken(chosen[each.cells] & (self._source[each.places] >= 0))
            for each in self.surveyed.support.pieces(cells)
        ]

    def _probe(self, cells: Subdivision, chosen: Array, witnesses: Array) -> Misfits | None:
        parts: list[Misfits] = []
        for pieces in self._pieces(cells, chosen):
            shares = self._density[pieces.places] * piece_volumes(cells, pieces)
            shares *= self._coverage[self._source[pieces.places]]
            parts += misfits(
                self.surveyed, cells, pieces, shares, witnesses[pieces.cells], self._depth
            )
        return Misfits(*map(np.concatenate, zip(*parts))) if parts else None

    def _with_mass_of(self, found: Misfits) -> Array:
        total = self._settled.copy()
        np.logaddexp.at(total, self._source[found.places], found.log_mass)
        return total

    def suspects(
        self, cells: Subdivision, chosen: Array, witnesses: Array, settle: bool
    ) -> _Suspects | None:
        """Probe the chosen cells. With `settle`, those that pass will not be chosen again."""
        if (found := self._probe(cells, chosen, witnesses)) is None:
            return None
        if settle:
            self._log_mass = self._with_mass_of(found)
        function, scale = self._source[found.places], found.size
        log_mass = self._log_mass[function].clip(min=-1e300)
        if (natural := self.surveyed.natural) is not None:
            typical = np.exp(log_mass[:, 0]) / self._volume[function]
            scale = scale + np.minimum(natural, typical) + 1e-300
        suspect = found.peak > min(_FAINT[0] * self._target, _FAINT[1]) * scale
        if settle:
            self._settled = self._with_mass_of(_taken(found, ~suspect))
        if not suspect.any():
            return None
        found, scale, log_mass = _taken(found, suspect), scale[suspect], log_mass[suspect]
        weight = self._density[found.places] * found.volume / scale
        # In a thin layer or a small sink, what counts is the share of its own integral.
        of_integral = np.exp((found.log_misfit - log_mass).max(1).clip(max=0))
        errors = (
            _SAFETY * np.maximum(weight * each, of_integral) for each in (found.mean, found.capped)
        )
        return _Suspects(found, *errors, found.inner_peak > _GLARING * scale)

    def jumps(self, cells: Subdivision, chosen: Array) -> tuple[Array, Array]:
        pieces, margin = self._pieces(cells, chosen), self._depth / 10
        return find_jumps(self.surveyed, cells, pieces, self._spacing, margin)

    def worst(self, found: Misfits, errors: Array) -> tuple[float, str]:
        """The largest sum of errors of any of its functions, and that one's name."""
        sums = np.bincount(self._source[found.places], errors, 1)
        return float(sums.max()), self.surveyed.coefficient.functions[
            sums.argmax()
        ].requirements.name


_Findings = dict[_Surveyor, _Suspects]


def _survey(
    surveyors: Sequence[_Surveyor], cells: Subdivision, chosen: Array, seen: Array, settle: bool
) -> _Findings:
    found = {each: each.suspects(cells, chosen, seen, settle) for each in surveyors}
    return {each: suspects for each, suspects in found.items() if suspects}


def _marks(count: int, findings: _Findings) -> tuple[Array, Array]:
    """Which cells hold suspects; and the worst point of each, which its children probe again."""
    width = next(iter(findings.values())).found.witness.shape[1]
    suspect, witnesses = np.zeros(count, dtype=bool), np.full((count, width), np.nan)
    for each in findings.values():
        suspect[each.found.cells], witnesses[each.found.cells] = True, each.found.witness
    return suspect, witnesses


def _cut(base: Subdivision, findings: _Findings) -> tuple[Subdivision, _Findings]:
    """Cut along the jumps; each cell's `parent` is in `base`."""
    cells, (suspect, witnesses) = base.checkpoint(), _marks(len(base.cells), findings)
    fresh = suspect
    for _ in range(_CUTS):
        edges, fractions = map(
            np.concatenate, zip(*(each.jumps(cells, fresh) for each in findings))
        )
        edges, first = np.unique(edges, return_index=True)
        if not len(edges):
            break
        earlier, cells = cells.vertex_count, cells.split(edges, fractions[first])
        fresh = cells.cells[:, -1] >= earlier
    if len(cells.cells) == len(base.cells):
        return cells, findings
    chosen = (suspect | (np.bincount(cells.parent) > 1))[cells.parent]
    return cells, _survey(list(findings), cells, chosen, witnesses[cells.parent], settle=False)


def _verdict(cells: Subdivision, findings: _Findings, target: float) -> tuple[Fit, Array]:
    """The fit as it stands, and the cells that were cut from which must be halved to improve it."""
    was_cut = np.bincount(cells.parent) > 1
    marked, worst = np.zeros(len(was_cut), dtype=bool), (0.0, "")
    for surveyor, (found, error, capped_error, glaring) in findings.items():
        parent = cells.parent[found.cells]
        mild = ~(was_cut[parent] | glaring)
        errors = np.where(was_cut[parent], capped_error, np.where(mild, _MILD * error, error))
        marked[parent[glaring & ~was_cut[parent]]] = True
        if surveyor.worst(found, errors)[0] > target:
            shares = np.bincount(parent, errors, len(marked))
            marked |= shares > _MARKED * shares.sum() / np.count_nonzero(shares)
        # Once halved, what is mild is in plain sight of the solver's own estimate.
        worst = max(worst, surveyor.worst(found, errors * ~mild))
    return Fit(cells, *worst), marked


def fit_mesh(mesh: Mesh, coefficients: Sequence[Surveyed], tol: float) -> Fit:
    """A subdivision that follows the coefficients, as far as that is affordable."""
    target = max(_TARGET[mesh.dim] * min(tol, _LOOSEST), _SMALLEST_TARGET)
    surveyors = [_Surveyor(mesh, each, target) for each in coefficients]
    base = Subdivision.of(mesh)
    suspect, witnesses = np.ones(len(mesh.cells), dtype=bool), np.full(mesh.cells.shape, np.nan)
    for _ in range(_ROUNDS[mesh.dim]):
        if not (findings := _survey(surveyors, base, suspect, witnesses, settle=True)):
            return Fit(base, 0.0, "")
        fit, marked = _verdict(*_cut(base, findings), target)
        if not marked.any():
            break
        suspect, witnesses = _marks(len(base.cells), findings)
        base = base.checkpoint().bisect(marked)
        if len(base.cells) > _GROWTH * len(mesh.cells) + _MORE_CELLS[mesh.dim]:
            break
        suspect, witnesses = (suspect | marked)[base.parent], witnesses[base.parent]
    return fit
