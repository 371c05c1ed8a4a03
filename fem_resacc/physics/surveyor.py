"""The survey of one coefficient: where its functions are no polynomials, and what that may cost."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..mesh import simplex
from ..mesh.mesh import Mesh, entity_ids
from ..mesh.splitting import Subdivision
from ..util.arrays import Array, find_rows
from .jumps import find_jumps
from .probing import SAMPLES, Misfits, Surveyed, misfits, piece_volumes
from .supports import Pieces

_SAFETY = 2.0
"""A result can depend on one place more than on the average one."""
_FAINT = 100.0, 5e-3
"""A misfit below so many targets, and below this, is let be: what quadrature misses is thin."""
_GLARING = 0.1
"""A sample that is off by this share is followed up, however little room it seems to take."""
_DEPTH = 0.1, 1e-4
"""Probes come within so many targets of a facet, and within this, in cell heights."""
_NEAR = 0.1
"""In cell heights, how near to a boundary a misfit peaks if it is a singularity there."""
_TINY = 1e-300


class Suspects(NamedTuple):
    """The pieces in which a function is no polynomial, and their shares of its error."""

    cells: Array
    places: Array
    function: Array
    witness: Array
    """The worst point of each, which is probed again so that no smaller cell loses it."""
    error: Array
    capped_error: Array
    """For cells cut along a jump, in which a misfit only shifts the interface a little."""
    glaring: Array

    def among(self, cells: Subdivision, pieces: Pieces) -> Array:
        """For pieces of a finer subdivision, the suspect that each came from, or -1."""
        wanted = np.column_stack([cells.parent[pieces.cells], pieces.places])
        return find_rows(wanted, np.column_stack([self.cells, self.places]))


class Surveyor:
    """Aims at a relative error of `target`, and keeps each function's integral as it improves."""

    def __init__(self, mesh: Mesh, reflecting: Array, surveyed: Surveyed, target: float) -> None:
        self._mesh, self._reflecting = mesh, reflecting
        self._surveyed, self._source = surveyed, surveyed.coefficient.source
        self._faint = min(_FAINT[0] * target, _FAINT[1])
        self._depth = min(_DEPTH[0] * target, _DEPTH[1])
        whole, volumes = Subdivision.of(mesh), np.zeros(len(self._source))
        for pieces in self._pieces(whole):
            volumes[pieces.places] = piece_volumes(whole, pieces)
        count, own = len(surveyed.coefficient.functions), self._source.clip(min=0)
        self._volume = np.bincount(own, volumes, count).clip(min=_TINY)
        places = np.bincount(own, self._source >= 0, count).clip(min=1)
        # A first mesh is fine where the solution varies, so its cells count alike, as volumes do.
        self._density = (1 / self._volume[own] + 1 / (places[own] * volumes.clip(min=_TINY))) / 2
        # Functions that lie side by side share the samples; those that overlap get them each.
        room = np.zeros(len(mesh.cells))
        np.maximum.at(room, surveyed.support.cells, volumes)
        self._coverage = np.minimum(self._volume / room.sum(), 1)
        dim = mesh.dim if surveyed.support.sides is None else mesh.dim - 1
        self._spacing = (room.sum() / SAMPLES[dim]) ** (1 / dim) / 2
        self._cleared = self._log_mass = np.full((count, 2), -np.inf)

    def name(self, function: int) -> str:
        return self._surveyed.coefficient.functions[function].requirements.name

    def _pieces(self, cells: Subdivision) -> Iterator[Pieces]:
        for each in self._surveyed.support.pieces(cells):
            yield each.taken(self._source[each.places] >= 0)

    def examine(self, cells: Subdivision, earlier: Suspects | None = None) -> Suspects | None:
        """Probe everything, or the children of `earlier` suspects. What passes is cleared."""
        if (found := self._probe(cells, earlier, np.zeros(len(cells.cells), dtype=bool))) is None:
            return None
        self._log_mass = self._with_mass(found, slice(None))
        suspect, suspects = self._judged(cells, found)
        self._cleared = self._with_mass(found, ~suspect)
        return suspects

    def examine_cut(self, cells: Subdivision, earlier: Suspects) -> Suspects | None:
        """Probe a trial cut. A jump may lead on into cells in which no sample had met it."""
        found = self._probe(cells, earlier, (np.bincount(cells.parent) > 1)[cells.parent])
        return found and self._judged(cells, found)[1]

    def jumps(self, cells: Subdivision, where: Suspects | Array) -> tuple[Array, Array]:
        """Edges and fractions along them, among the suspects or in the marked cells."""
        pieces = [
            each.taken(
                where.among(cells, each) >= 0 if isinstance(where, Suspects) else where[each.cells]
            )
            for each in self._pieces(cells)
        ]
        return find_jumps(self._surveyed, cells, pieces, self._spacing, self._depth / 10)

    def _probe(self, cells: Subdivision, earlier: Suspects | None, also: Array) -> Misfits | None:
        parts: list[Misfits] = []
        for pieces in self._pieces(cells):
            witnesses = np.full((len(pieces.cells), cells.mesh.dim + 1), np.nan)
            if earlier:
                source = earlier.among(cells, pieces)
                witnesses[source >= 0] = earlier.witness[source[source >= 0]]
                chosen = (source >= 0) | also[pieces.cells]
                pieces, witnesses = pieces.taken(chosen), witnesses[chosen]
            shares = self._density[pieces.places] * piece_volumes(cells, pieces)
            shares *= self._coverage[self._source[pieces.places]]
            parts += misfits(self._surveyed, cells, pieces, shares, witnesses, self._depth)
        return Misfits(*map(np.concatenate, zip(*parts))) if parts else None

    def _with_mass(self, found: Misfits, rows: Array | slice) -> Array:
        total = self._cleared.copy()
        np.logaddexp.at(total, self._source[found.places[rows]], found.log_mass[rows])
        return total

    @cached_property
    def _reflecting_parts(self) -> tuple[Array, Array]:
        """The vertices of a cell's corners, edges and faces; and which of each cell's reflect."""
        mesh, members, reflects = self._mesh, [], []
        for size in range(1, mesh.dim + 1):
            member = np.eye(mesh.dim + 1)[simplex.subsets(mesh.dim, size)].sum(1)
            ids = entity_ids(mesh.cells, size)
            members.append(member)
            reflects.append(np.isin(ids, ids[self._reflecting @ (member.T == 0)]))
        return np.vstack(members), np.hstack(reflects)

    def _at_reflecting(self, cells: Subdivision, found: Misfits) -> Array:
        """Whether each misfit peaks where its cell touches a reflecting boundary."""
        members, reflects = self._reflecting_parts
        heights = cells.corners[found.cells] @ (1 - members.T)
        touching = (heights == 0).sum(1)
        near = (touching > 0) & (found.witness @ (1 - members.T) < _NEAR * heights.max(1))
        # Probes approach a whole facet, so there the peak must be among those.
        near &= (touching < self._mesh.dim) | (found.peak > found.inner_peak)[:, None]
        return (near & reflects[cells.root[found.cells]]).any(1)

    def _judged(self, cells: Subdivision, found: Misfits) -> tuple[Array, Suspects | None]:
        function, scale = self._source[found.places], found.size
        log_mass = self._log_mass[function].clip(min=-1 / _TINY)
        if (natural := self._surveyed.natural) is not None:
            typical = np.exp(log_mass[:, 0]) / self._volume[function]
            scale = scale + np.minimum(natural, typical) + _TINY
        suspect = found.peak > self._faint * scale
        weight = self._density[found.places] * found.volume
        # In a thin layer or a small sink, what counts is the share of its own integral.
        of_integral = np.exp((found.log_misfit - log_mass).clip(max=0))
        # Against a reflecting boundary a barrier, however high, only takes away its own room.
        harmless = suspect & found.peak_resists
        if harmless.any():
            own = Misfits(*(each[harmless] for each in found))
            harmless[harmless] = self._at_reflecting(cells, own)
        local = weight * (np.where(harmless, found.capped, found.mean) / scale)
        error = np.maximum(local, of_integral[:, 0])
        shift = np.where(harmless, of_integral[:, 0], of_integral.max(1))
        errors = _SAFETY * error, _SAFETY * np.maximum(weight * (found.capped / scale), shift)
        glaring = (found.inner_peak > _GLARING * scale) & ~harmless
        columns = found.cells, found.places, function, found.witness, *errors, glaring
        return suspect, Suspects(*(each[suspect] for each in columns)) if suspect.any() else None
