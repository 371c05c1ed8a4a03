"""From the terms of a problem to its discrete system."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

import numpy as np

from ..linalg.cell_matrix import CellMatrix
from ..linalg.combinations import Combinations
from ..linalg.system import System
from ..mesh import simplex
from ..physics.problem import Problem
from ..physics.supports import Pieces
from ..physics.walls import Walls
from ..util.arrays import Array, batches
from . import kernels, scikit_fem
from .element import Rule, tabulate
from .loads import FixedValues, Load, check_conserving, summed
from .samples import Sample
from .space import Space
from .terms import Matrix, Region, Term, terms_of
from .weights import Weights

SCIKIT_FEM, KERNELS = "scikit-fem", "kernels"

_BATCH = 500_000
"""Numbers in a batch's temporaries: few enough for the cache, and enough to hide Python."""
_SKFEM_BATCH = 2_000_000
"""scikit-fem pays for every pair of functions in every batch, so its batches are larger."""
_PER_POINT = 24
"""About how many of them a quadrature point needs."""
_MOSTLY = 0.5
"""With a larger share of irregular cells, combinations for the rest save too little."""


def _loss(term: Term, pieces: Pieces, dofs: Array, values: Array) -> Load:
    outcome = np.asarray(term.outcome)
    outcomes = outcome[pieces.places] if outcome.ndim else outcome.repeat(len(dofs))
    return Load(outcomes, dofs, values)


class Assembler:
    """The matrices of one problem in one space."""

    def __init__(self, problem: Problem, space: Space, assembler: str = KERNELS) -> None:
        self._problem, self._space, self._by_skfem = problem, space, assembler == SCIKIT_FEM
        self._mesh, self._weights = space.cells.geometry, Weights(problem, space)
        self._stencils = space.stencils

    def system(self, terms: Sequence[Term] | None = None) -> System:
        """The system of the problem's terms, unless others are given."""
        problem, space, dofs = self._problem, self._space, self._stencils.dofs
        terms = list(terms_of(problem)) if terms is None else terms
        local, losses = self._local_matrices(terms)
        matrices = {key: CellMatrix(dofs, local[key], space.free) for key in local}
        count = len(problem.outcomes)
        fixed, reaction = FixedValues(space, dofs, count), np.zeros(space.size)
        for each in losses:
            reaction += np.bincount(each.dofs.ravel(), each.values.ravel(), space.size)
        unscaled = self._weights.row_level is None
        balanced = problem.balance.is_detailed and not problem.nodes
        return System(
            stiffness=matrices[Matrix.STIFFNESS],
            mass=matrices[Matrix.MASS],
            load=summed(space, [*losses, fixed.applied(local[Matrix.STIFFNESS], -1.0)], count),
            fixed=fixed.matrix,
            fixed_mass=summed(space, [fixed.applied(local[Matrix.MASS], 1.0)], count),
            reaction=reaction[: space.free],
            symmetric=unscaled and balanced and all(term.symmetric for term in terms),
            symmetric_mass=unscaled and not problem.nodes,
            ringing=problem.ringing,
            arc_stiffness=matrices.get(Matrix.ARC),
        )

    def _local_matrices(
        self, terms: Sequence[Term]
    ) -> tuple[dict[Matrix, Array | Combinations], list[Load]]:
        """Each matrix's local ones, and what the terms with an outcome feed to it."""
        stencils, irregular = self._stencils, self._irregular_cells(terms)
        slots = np.cumsum(irregular) - 1
        parts = {
            matrix: stencils.zeros(int(irregular.sum())) for matrix in {t.matrix for t in terms}
        }
        losses: list[Load] = []
        # All cells come first: their matrices can be stored, which is faster than adding them.
        groups = dict.fromkeys((term.support, term.block) for term in terms)
        for support, block in sorted(groups, key=lambda group: group[0] is not None):
            own = [term for term in terms if term.support is support and term.block == block]
            if isinstance(support, Walls):
                for term in own:
                    stencils.of_wall(parts[term.matrix], block)[:] += self._across_walls(term)
                continue
            for sample in self._samples(support, block, irregular):
                pieces = sample.pieces._replace(cells=slots[sample.pieces.cells])
                for (matrix, trial), local in self._summed(own, sample, losses).items():
                    if support is None:
                        stencils.store(parts[matrix], pieces.cells, block, trial, local)
                    else:
                        stencils.add(parts[matrix], pieces, block, trial, local)
        dense = {matrix: stencils.joined(each) for matrix, each in parts.items()}
        if irregular.all():
            return dict(dense), losses
        blocks = np.r_[np.flatnonzero(irregular), stencils.cells : len(stencils.dofs)]
        combined = {
            matrix: self._combined([t for t in terms if t.matrix is matrix], ~irregular, losses)
            for matrix in dense
        }
        return {key: Combinations(*combined[key], blocks, dense[key]) for key in dense}, losses

    def _irregular_cells(self, terms: Sequence[Term]) -> Array:
        """Those whose matrices are kept whole: all, unless most can be `Combinations`."""
        space, irregular = self._space, np.ones(self._stencils.cells, dtype=bool)
        varies = self._problem.has_functions or self._weights.row_level is not None
        if space.dim < 3 or len(space.blocks) > 1 or self._by_skfem or varies:
            return irregular
        chosen = self._mesh.curved_index >= 0
        for support in (term.support for term in terms):
            if support is not None and not isinstance(support, Walls):
                for pieces in support.pieces(space.cells):
                    chosen[pieces.cells] |= pieces.side is not None
        return chosen if chosen.mean() < _MOSTLY else irregular

    def _combined(
        self, terms: Sequence[Term], regular: Array, losses: list[Load]
    ) -> tuple[Array, Array]:
        """The weights and the shared matrices of these terms, in the regular cells."""
        block, count = self._space.blocks[0], len(self._stencils.dofs)
        tables: dict[bytes, tuple[Array, Array]] = {}
        for term in (each for each in terms if not isinstance(each.support, Walls)):
            for sample in self._samples(term.support, 0, regular, numbers=_PER_POINT):  # type: ignore[arg-type]
                values, pieces = term.coefficients(sample), sample.pieces
                weights, shared = kernels.factors(term.form, sample, values, term.symmetric)
                if term.outcome is not None:
                    losses.append(_loss(term, pieces, block.on(pieces), weights @ shared.sum(2)))
                elif term.matrix is Matrix.STIFFNESS:
                    check_conserving(shared, symmetric=False)
                # Like terms, as a sink and resetting are, share their matrices.
                if (key := shared.tobytes()) not in tables:
                    tables[key] = np.zeros((count, len(shared))), shared
                np.add.at(tables[key][0], pieces.cells, weights)
        width = block.dofs.shape[1]
        every = zip((np.zeros((count, 0)), np.zeros((0, width, width))), *tables.values())
        return np.hstack(next(every)), np.concatenate(next(every))

    def _summed(
        self, terms: Sequence[Term], sample: Sample, losses: list[Load]
    ) -> dict[tuple[Matrix, int], Array]:
        """Terms of one block, by matrix and by the block of the trial functions."""
        pieces = sample.pieces
        sums: dict[tuple[Matrix, int], Array] = {}
        dofs = self._space.blocks[terms[0].block].on(pieces)
        for term in terms:
            local = self._integrate(term, sample, term.coefficients(sample))
            if term.matrix is Matrix.STIFFNESS and term.outcome is None and term.to is None:
                check_conserving(local, term.symmetric)
            local = self._scaled(local, sample, dofs)
            if term.outcome is not None:
                losses.append(_loss(term, pieces, dofs, local.sum(2)))
            if term.to is not None:
                sums[term.matrix, term.to] = sums.get((term.matrix, term.to), 0) - local
            if (term.matrix, term.block) in sums:
                local += sums[term.matrix, term.block]
            sums[term.matrix, term.block] = local
        return sums

    def _scaled(self, local: Array, sample: Sample, dofs: Array) -> Array:
        """From the units of the cells to those of the equations."""
        if (row_level := self._weights.row_level) is None:
            return local
        level = sample.weight.level[sample.pieces.cells, None]
        return local * np.exp(level - row_level[dofs])[..., None]

    def _rule(self, pieces: Pieces) -> Rule:
        dim, order = self._space.dim, self._space.order
        if pieces.side is not None:
            return Rule(dim - 1 - (pieces.rim is not None), order, extra=1)
        return Rule(dim, order, lean=not self._problem.has_functions)

    def _samples(
        self, support: Region | None, block: int, within: Array, numbers: int = 0
    ) -> Iterator[Sample]:
        """The support `within` some cells, in batches. Each piece takes so many `numbers`."""
        batch = _SKFEM_BATCH if self._by_skfem else _BATCH
        mesh, cells, weight = self._mesh, self._space.cells, self._weights.of(block)
        whole = Pieces(np.arange(len(cells.root)), cells.root)
        for pieces in [whole] if support is None else support.pieces(cells):
            pieces = pieces.taken(within[pieces.cells])
            rule, groups = self._rule(pieces), [pieces]
            if len(mesh.curved) and pieces.side is None and not self._by_skfem:
                # For the kernels, straight cells often need just one point.
                curved = mesh.curved_index[pieces.cells] >= 0
                groups = [pieces.taken(curved), pieces.taken(~curved)]
            points, functions = tabulate(*rule).values.shape
            each = numbers or max(functions**2, _PER_POINT * points)
            for group in groups:
                for part in batches(len(group.cells), each, batch):
                    yield Sample(mesh, weight, group.taken(part), rule)

    def _integrate(self, term: Term, sample: Sample, values: dict[str, Any]) -> Array:
        if self._by_skfem:
            return scikit_fem.integrate(term.form, sample, values)
        return kernels.integrate(term.form, sample, values, term.symmetric)

    def _across_walls(self, term: Term) -> Array:
        """The matrices that couple the two sides."""
        space, facing = self._space, self._space.facing[term.block]
        block, weight = space.blocks[term.block], self._weights.of(term.block)
        half = simplex.trace_nodes(space.dim, space.order).shape[1]
        local = np.empty((len(facing.places), 2, half, 2, half))
        for near, far in np.unique(facing.sides, axis=1).T:
            pairs = np.flatnonzero((facing.sides[0] == near) & (facing.sides[1] == far))
            for part in batches(len(pairs), _PER_POINT * half**2, _SKFEM_BATCH):
                own = pairs[part]
                pieces = Pieces(facing.cells[0, own], facing.places[own], near)
                beyond, rule = Pieces(facing.cells[1, own], pieces.places, far), self._rule(pieces)
                sample = Sample(self._mesh, weight, pieces, rule, beyond=beyond)
                values = term.coefficients(sample)
                for trial, test in product((0, 1), repeat=2):
                    found = self._integrate(term, sample, values | {"idx": (trial, test)})
                    dofs = block.on((pieces, beyond)[test])
                    local[own, test, :, trial] = self._scaled(found, sample, dofs)
        whole = local.reshape(-1, 2 * half, 2 * half)
        check_conserving(whole, symmetric=False)
        return whole
