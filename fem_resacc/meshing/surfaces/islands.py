"""The parts of a domain that no searcher can pass between: crumbs, twigs and closed necks."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order
from scipy.spatial import KDTree

from ...util.arrays import Array, components
from ...util.errors import InputError
from ..cells.raw import place
from .chambers import Chambers
from .triangles import Triangles

# All are shares of the largest piece. A detached piece below these is a crumb: in a surface that
# is otherwise sound, and in one that is not.
_CRUMB, CRUMB_AMONG_DEFECTS = 5e-4, 5e-3
# Crumbs that add up to more than this are part of what the file is about.
_MOST_CRUMBS = 0.015
# A piece of this size that hangs on by an edge or a vertex is a twig, whose neck was lost to
# decimation. For a larger one, results would hinge on the width that we gave its neck.
_LEAST_TWIG, MOST_TWIG = 2e-4, 0.02
# The share of its area that an offcut has, at least, in triangles that crossed others.
_OFFCUT = 0.25


def named_among(surface: Triangles, chambers: Chambers, among: Array) -> Array:
    """The chambers `among` that have a name which lies only on those."""
    result = np.zeros(len(among), dtype=bool)
    beside = np.any(among[chambers.sides], axis=1)
    for rows in surface.labels.values():
        if beside[rows].all():
            result[chambers.sides[rows]] = True
    return result & among


@dataclass(frozen=True)
class Islands:
    surface: Triangles
    chambers: Chambers
    filled: Array
    """Whether each chamber is in the domain."""
    inverted: Array
    """Whether each chamber is turned inside out."""

    @cached_property
    def _of_chamber(self) -> Array:
        sides = self.chambers.sides
        return components(len(self.filled), *sides[self.filled[sides].all(1)].T)

    @cached_property
    def _of_triangle(self) -> Array:
        return np.where(self.filled, self._of_chamber, -1)[self.chambers.sides].max(1)

    @cached_property
    def _shares(self) -> Array:
        sizes = np.bincount(self._of_chamber, self.chambers.volumes * self.filled)
        return sizes / sizes.max()

    @cached_property
    def _inside_out(self) -> Array:
        volumes = self.chambers.volumes * np.where(self.inverted, 1, -1)
        return (np.bincount(self._of_chamber, volumes) > 0) & (self._shares < 1)

    @cached_property
    def _offcuts(self) -> Array:
        """Pieces that a crossing sliced off, as against those that lie beyond a neck."""
        owners, areas, count = self._of_triangle + 1, self.surface.areas, len(self._shares) + 1
        tangled = self.surface.tangled
        cut = np.bincount(owners[tangled], areas[tangled], count)
        return (cut > _OFFCUT * np.bincount(owners, areas, count))[1:]

    def _nameless_below(self, share: float) -> Array:
        small = self._shares < share
        chambers = small[self._of_chamber] & self.filled
        small[self._of_chamber[named_among(self.surface, self.chambers, chambers)]] = False
        return small

    def crumbs(self, damaged: bool, nested: Array) -> Array:
        """The chambers to drop. In a sound surface, none that is `nested` in another body."""
        if damaged:
            small = self._nameless_below(CRUMB_AMONG_DEFECTS)
            order = np.argsort(self._shares)
            small[order[np.cumsum((self._shares * small)[order]) > _MOST_CRUMBS]] = False
            small |= self._inside_out | (self._offcuts & self._nameless_below(MOST_TWIG))
            return small[self._of_chamber] & self.filled
        loose = self._nameless_below(_CRUMB)[self._of_chamber] & self.filled & ~nested
        volumes = self.chambers.volumes
        return loose & (volumes[loose].sum() < _MOST_CRUMBS * volumes[self.filled].sum())

    def twig_joints(self) -> tuple[Array, Array]:
        """The ends (joint, end, axis) of each place where a twig hangs on, and a triangle there.

        It may hang by a vertex or an edge, where both ends are the same, or by dropped flaps.
        """
        surface, twigs = self.surface, self._nameless_below(MOST_TWIG)
        rows = np.flatnonzero((self._of_triangle >= 0) & ~self._inside_out[self._of_triangle])
        corners, owners, threads = surface.corners[rows], self._of_triangle[rows], surface.threads
        # Node 0 stands for all large pieces. The twigs follow, and then the threads.
        nodes, first = np.where(twigs[owners], owners + 1, 0), len(twigs) + 1
        holders = np.r_[nodes.repeat(3), first + np.arange(len(threads)).repeat(2)]
        entries = np.ones(len(holders), bool), (holders, np.r_[corners.ravel(), threads.ravel()])
        holds = csr_array(entries, (first + len(threads), len(surface.points)))
        order, parents = breadth_first_order(holds @ holds.T, 0, directed=False)
        carried, ends = np.r_[0, self._shares, np.zeros(len(threads))], []
        for node in order[:0:-1]:
            carried[parents[node]] += carried[node]
            if carried[node] > _LEAST_TWIG and node >= first:
                ends.append(surface.points[threads[node - first]])
            elif carried[node] > _LEAST_TWIG and parents[node] < first:
                common = np.isin(corners, holds[[parents[node]]].indices) & (nodes == node)[:, None]
                best = common.sum(1).argmax()
                ends.append([surface.points[corners[best, common[best]][:2]].mean(0)] * 2)
        joints = np.reshape(ends, (-1, 2, 3))
        return joints, rows[KDTree(surface.centres[rows]).query(joints[:, 0])[1]]

    def check_necks(self) -> None:
        """What the file has in one stretch must bound a single piece, crumbs aside."""
        counts = (self._shares > _CRUMB) & ~self._inside_out
        counts &= ~self._offcuts | (self._shares > MOST_TWIG)
        pieces = np.where(np.r_[counts, False][self._of_triangle], self._of_triangle, -1)
        points, corners = self.surface.points, self.surface.corners
        for sheet in self.surface.sheets:
            rows = sheet[pieces[sheet] >= 0]
            mine = pieces[rows] == pieces[rows[:1]].sum()
            if not mine.all():
                first, others = (points[corners[rows[mask]].ravel()] for mask in (mine, ~mine))
                where = first[KDTree(others).query(first)[0].argmin()]
                raise InputError(
                    f"Mending it would close a neck near {place(where)}, where its walls meet, and "
                    "so cut the inside in two. Widen the neck there, or segment it again."
                )
