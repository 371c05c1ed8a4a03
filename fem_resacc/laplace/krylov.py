"""The shift-and-invert Krylov space that solves (K + sM) w = b for all s near one shift."""

from collections.abc import Callable
from copy import copy

import numpy as np
from scipy.linalg import schur
from scipy.sparse import csr_array

from ..linalg.cell_matrix import CellMatrix
from ..linalg.system import System
from ..util.arrays import Array


class KrylovSpace:
    """With A = (K + σM)⁻¹ M, w(s) = (1 + (s − σ) A)⁻¹ w(σ); Arnoldi's method projects A.

    Each outcome has its own small basis, so the cost is linear in their number. The moments of w
    at σ are matched exactly.
    """

    def __init__(self, shift: float, first: Array, system: System, probe: csr_array) -> None:
        mass = system.mass
        self.shift, self.size = shift, 0
        self._symmetric, self._probe = system.symmetric, probe
        # In the inner product of M, the projection inherits the stability of the problem.
        self._diagonal = None if system.symmetric_mass else np.abs(mass.diagonal())
        self.basis = np.zeros((len(first), 4, first.shape[1]))
        self.probed = np.empty((len(first), 0, probe.shape[0]))
        self._hessenberg = np.zeros((len(first), 1, 0))
        self._decomposition: tuple[Array, Array] | None = None
        self._loads: list[Array] = []
        self._first_norm = self._append(
            mass, first, self._weighted(mass, first), 0, np.zeros(len(first))
        )

    @property
    def first(self) -> Array:
        """w(σ)."""
        return self.basis[:, 0] * self._first_norm[:, None]

    def _weighted(self, mass: CellMatrix, rows: Array) -> Array:
        return mass.times(rows) if self._diagonal is None else rows * self._diagonal

    def _append(
        self, mass: CellMatrix, vector: Array, weighted: Array, index: int, negligible: Array
    ) -> Array:
        norm = np.sqrt(np.einsum("cn,cn->c", vector, weighted).clip(min=0))
        norm = np.where(norm > negligible, norm, 0.0)
        if index == self.basis.shape[1]:
            grown = np.zeros((len(vector), 2 * index, vector.shape[1]))
            grown[:, :index] = self.basis
            self.basis = grown
        scale = 1 / np.where(norm > 0, norm, np.inf)[:, None]
        self.basis[:, index] = vector = vector * scale
        load = weighted * scale if self._diagonal is None else mass.times(vector)
        self._loads = [*self._loads[-1:], load]
        self.probed = np.concatenate([self.probed, (self._probe @ vector.T).T[:, None]], axis=1)
        self.peak = np.abs(vector).max(1, initial=0)
        return norm

    def grow(self, mass: CellMatrix, solve: Callable[[Array], Array]) -> None:
        """Add a vector, given the solver of K + σM."""
        size = self.size = self.size + 1
        vector, basis = solve(self._loads[-1]), self.basis[:, :size]
        column = np.zeros((len(vector), size))
        if self._symmetric:
            # Lanczos: only the last two vectors overlap, and their products with M are at hand.
            recent = len(self._loads)
            column[:, -recent:] = np.einsum("jcn,cn->cj", np.array(self._loads), vector)
            vector = vector - (column[:, None, -recent:] @ basis[:, -recent:])[:, 0]
        for _ in range(3):
            weighted = self._weighted(mass, vector)
            overlap = (basis @ weighted[..., None])[..., 0]
            if (overlap**2 <= 1e-24 * np.einsum("cn,cn->c", vector, weighted)[:, None]).all():
                break
            vector = vector - (overlap[:, None] @ basis)[:, 0]
            column += overlap
        else:
            weighted = self._weighted(mass, vector)
        norm = self._append(mass, vector, weighted, size, 1e-15 * np.abs(column).max(1))
        self._hessenberg = np.pad(self._hessenberg, ((0, 0), (0, 1), (0, 1)))
        self._hessenberg[:, :, -1] = np.column_stack([column, norm])
        self._decomposition = None

    def shortened(self) -> "KrylovSpace":
        """The space as it was a few steps ago."""
        other, size = copy(self), self.size - 1 - self.size // 8
        other.size, other._decomposition = size, None
        other._hessenberg, other.probed = (
            self._hessenberg[:, : size + 1, :size],
            self.probed[:, : size + 1],
        )
        return other

    def _decompose(self) -> tuple[Array, Array]:
        """The projected A in eigen or Schur form, and the vectors of that form."""
        if self._decomposition is None:
            square = self._hessenberg[:, :-1]
            if self._symmetric:
                self._decomposition = np.linalg.eigh(square)
            else:
                forms, vectors = zip(*(schur(each, output="complex") for each in square))
                self._decomposition = np.array(forms), np.array(vectors)
        return self._decomposition

    def coefficients(self, s: Array) -> Array:
        """The coordinates of w(s), with axes (outcome, s, vector)."""
        form, vectors = self._decompose()
        offset = (s - self.shift)[:, None]
        first = (vectors[:, 0].conj() * self._first_norm[:, None])[:, None]
        if self._symmetric:
            y = first / (1 + offset * form[:, None])
        else:
            y = np.zeros((len(form), len(s), self.size), dtype=complex)
            for i in reversed(range(self.size)):
                later = y[:, :, i + 1 :] @ form[:, i, i + 1 :, None]
                solved = (first[..., i, None] - offset * later) / (
                    1 + offset * form[:, None, i, i, None]
                )
                y[:, :, i] = solved[..., 0]
        y = y @ vectors.swapaxes(1, 2)
        return y if np.iscomplexobj(s) else y.real

    def applied(self, coefficients: Array) -> Array:
        """The coordinates of A w, on one more vector. The last is w's residual per unit s − σ."""
        return coefficients @ self._hessenberg.swapaxes(1, 2)

    def modes(self) -> tuple[Array, Array]:
        """For a symmetric system: decay rates (outcome, mode) and amplitudes at the starts."""
        values, vectors = self._decompose()
        values = np.where(values > 1e-15 * values.max(1, keepdims=True), values, np.nan)
        shapes = vectors.swapaxes(1, 2) @ self.probed[:, :-1]
        amplitudes = shapes * (vectors[:, 0] * self._first_norm[:, None] / values)[..., None]
        return np.nan_to_num(1 / values - self.shift).clip(min=0), np.nan_to_num(amplitudes)
