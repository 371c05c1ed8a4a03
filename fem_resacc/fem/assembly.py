"""From the terms of a problem to its discrete system."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

import numpy as np

from ..linalg.cell_matrix import CellMatrix
from ..linalg.system import System
from ..mesh import simplex
from ..physics.problem import Problem
from ..physics.supports import Pieces, Support
from ..physics.walls import Walls
from ..util.arrays import Array, batches
from . import kernels, scikit_fem
from .doubling import blocks_covering
from .element import Rule, tabulate
from .loads import FixedValues, Load, check_losses, summed
from .samples import Sample
from .space import Space
from .terms import Matrix, Term, terms_of
from .weights import Weight

SCIKIT_FEM, KERNELS = "scikit-fem", "kernels"

_BATCH = 500_000
"""Numbers in a batch's temporaries: few enough for the cache, and enough to hide Python."""
_SKFEM_BATCH = 2_000_000
"""scikit-fem pays for every pair of functions in every batch, so its batches are larger."""
_PER_POINT = 24
"""About how many of them a quadrature point needs."""


class Assembler:
    """The matrices of one problem in one space."""

    def __init__(self, problem: Problem, space: Space, assembler: str = KERNELS) -> None:
        self._problem, self._space, self._by_skfem = problem, space, assembler == SCIKIT_FEM
        self._mesh, self._weight = space.cells.geometry, Weight(problem, space)

    def system(self, terms: Sequence[Term] | None = None) -> System:
        """The system of the problem's terms, unless others are given."""
        problem, space = self._problem, self._space
        terms = list(terms_of(problem)) if terms is None else terms
        local, losses = self._local_matrices(terms)
        symmetric = all(term.symmetric for term in terms)
        check_losses(local[Matrix.STIFFNESS][: len(space.dofs)], losses, symmetric)
        if (row_level := self._weight.row_level) is not None:
            scale = np.exp(self._weight.level[space.hosts, None] - row_level[space.block_dofs])
            for blocks in local.values():
                blocks *= scale[..., None]
            losses = [each._replace(values=each.values * scale[each.blocks]) for each in losses]
        matrices = {key: CellMatrix(space.block_dofs, local[key], space.free) for key in local}
        fixed, count = FixedValues(problem, space), len(problem.outcomes)
        reaction = np.zeros(space.size)
        for each in losses:
            dofs = space.block_dofs[each.blocks]
            reaction += np.bincount(dofs.ravel(), each.values.ravel(), space.size)
        return System(
            stiffness=matrices[Matrix.STIFFNESS],
            mass=matrices[Matrix.MASS],
            load=summed(space, [*losses, fixed.applied(local[Matrix.STIFFNESS], -1.0)], count),
            fixed=fixed.matrix,
            fixed_mass=summed(space, [fixed.applied(local[Matrix.MASS], 1.0)], count),
            reaction=reaction[: space.free],
            symmetric=symmetric and row_level is None,
            symmetric_mass=row_level is None,
            drift_rate=float((problem.bounds.speed**2 / problem.bounds.diffusivity).max()),
            arc_stiffness=matrices.get(Matrix.ARC),
        )

    def _local_matrices(self, terms: Sequence[Term]) -> tuple[dict[Matrix, Array], list[Load]]:
        """Each matrix's blocks, and what the terms with an outcome feed to it."""
        space = self._space
        shape = len(space.block_dofs), space.width, space.width
        local = {matrix: np.zeros(shape) for matrix in {term.matrix for term in terms}}
        losses = []
        # All cells come first: their matrices can be stored, which is faster than adding them.
        for support in dict.fromkeys([None, *(term.support for term in terms)]):
            own = [term for term in terms if term.support is support]
            if isinstance(support, Walls):
                for term in own:
                    local[term.matrix][len(space.dofs) :] += self._across_walls(term)
                continue
            for sample in self._samples(support) if own else ():
                sums: dict[Matrix, Array] = {}
                for term in own:
                    values = term.coefficients(sample)
                    blocks = self._integrate(term, sample, values)
                    if term.outcome is not None:
                        losses.append(self._loss(term.outcome, sample.pieces, blocks))
                    if term.matrix in sums:
                        blocks += sums[term.matrix]
                    sums[term.matrix] = blocks
                for matrix, blocks in sums.items():
                    if support is None:
                        local[matrix][sample.pieces.cells] = blocks
                    else:
                        self._add(local[matrix], sample.pieces, blocks)
        return local, losses

    def _rule(self, pieces: Pieces) -> Rule:
        dim, order = self._space.dim, self._space.order
        if pieces.side is not None:
            return Rule(dim - 1, order, extra=1)
        return Rule(dim, order, lean=not self._problem.has_functions)

    def _samples(self, support: Support | None) -> Iterator[Sample]:
        """The support in batches."""
        batch = _SKFEM_BATCH if self._by_skfem else _BATCH
        mesh, cells = self._mesh, self._space.cells
        whole = Pieces(np.arange(len(cells.root)), cells.root)
        for pieces in [whole] if support is None else support.pieces(cells):
            rule, groups = self._rule(pieces), [pieces]
            if len(mesh.curved) and pieces.side is None and not self._by_skfem:
                # For the kernels, straight cells often need just one point.
                curved = mesh.curved_index[pieces.cells] >= 0
                groups = [pieces.taken(curved), pieces.taken(~curved)]
            points, functions = tabulate(*rule).values.shape
            numbers = max(functions**2, _PER_POINT * points)
            for group in groups:
                for part in batches(len(group.cells), numbers, batch):
                    yield Sample(mesh, self._weight, group.taken(part), rule)

    def _integrate(self, term: Term, sample: Sample, values: dict[str, Any]) -> Array:
        if self._by_skfem:
            return scikit_fem.integrate(term.form, sample, values)
        return kernels.integrate(term.form, sample, values, term.symmetric)

    def _nodes(self, pieces: Pieces) -> Array:
        if pieces.side is None:
            return np.arange(self._space.width)
        return simplex.trace_nodes(self._space.dim, self._space.order)[pieces.side]

    def _loss(self, outcome: int | Array, pieces: Pieces, local: Array) -> Load:
        values = np.zeros((len(local), self._space.width))
        values[:, self._nodes(pieces)] = local.sum(2)
        if isinstance(outcome, np.ndarray):
            return Load(outcome[pieces.places], pieces.cells, values)
        return Load(np.full(len(values), outcome), pieces.cells, values)

    def _add(self, blocks: Array, pieces: Pieces, local: Array) -> None:
        nodes, width = self._nodes(pieces), self._space.width
        entries = pieces.cells[:, None, None] * width**2 + (nodes[:, None] * width + nodes)
        # Volume targets may overlap, and `+=` would add to a repeated index only once.
        np.add.at(blocks.ravel(), entries.ravel(), local.ravel())

    def _across_walls(self, term: Term) -> Array:
        """The blocks that couple the two sides."""
        space, facing = self._space, self._space.facing
        assert facing
        half = simplex.trace_nodes(space.dim, space.order).shape[1]
        local = np.empty((len(facing.places), 2, half, 2, half))
        for near, far in np.unique(facing.sides, axis=1).T:
            pairs = np.flatnonzero((facing.sides[0] == near) & (facing.sides[1] == far))
            for part in batches(len(pairs), _PER_POINT * half**2, _SKFEM_BATCH):
                own = pairs[part]
                pieces = Pieces(facing.cells[0, own], facing.places[own], near)
                beyond, rule = Pieces(facing.cells[1, own], pieces.places, far), self._rule(pieces)
                sample = Sample(self._mesh, self._weight, pieces, rule, beyond=beyond)
                values = term.coefficients(sample)
                for trial, test in product((0, 1), repeat=2):
                    sided = values | {"idx": (trial, test)}
                    local[own, test, :, trial] = self._integrate(term, sample, sided)
        whole = local.reshape(-1, 2 * half, 2 * half)
        check_losses(whole, [], term.symmetric)
        rows, taken = blocks_covering(2 * half, space.width)
        blocks = whole[:, rows[:, :, None], rows[:, None]] * taken
        return blocks.reshape(-1, space.width, space.width)
