"""The shift-and-invert Krylov space that solves (K + sM) w = b for all s near one shift."""

import numpy as np
from scipy.linalg import schur

from ..util.arrays import Array
from ..util.ringing import FADED, Ringing
from .response import Loaded

_ORTHOGONAL = 1e-11
"""Overlaps below this leave the projection symmetric to the tightest tolerance."""
_MOST_PASSES = 3
"""Of Gram and Schmidt's orthogonalisation; two are enough unless the vector is rounding noise."""
_ROUNDING = 1e-15
_STANDS_OUT = 1e6
"""A vector with an entry so far above rounding is no noise, however small its norm."""
_LEAST_COUPLING = 1e-8
"""A weaker coupling of the first vector to the rest would be lost in a decomposition. It is raised
to this share by a similarity; keeping the matrix symmetric then errs by only the square."""


def _positive(diagonal: Array) -> Array:
    """An unknown without mass must count too, or its rounding errors grow unseen."""
    sizes = np.abs(diagonal)
    return sizes if sizes.all() else np.where(sizes > 0, sizes, np.median(sizes[sizes > 0]))


class Projection:
    """A = (K + σM)⁻¹ M on a few vectors, from which w(s) follows without them."""

    def __init__(
        self, shift: float, symmetric: bool, hessenberg: Array, probed: Array, first_norm: Array
    ) -> None:
        self.shift, self.hessenberg, self.probed = shift, hessenberg, probed
        self._symmetric, self._first_norm = symmetric, first_norm
        self._decomposition: tuple[Array, Array] | None = None

    @property
    def size(self) -> int:
        return self.hessenberg.shape[2]

    def shortened(self, steps: int) -> "Projection":
        """As it was so many steps ago."""
        size = self.size - steps
        hessenberg, probed = self.hessenberg[:, : size + 1, :size], self.probed[:, : size + 1]
        return Projection(self.shift, self._symmetric, hessenberg, probed, self._first_norm)

    def _decompose(self) -> tuple[Array, Array]:
        """The projected A in eigen or Schur form, and the vectors of that form."""
        if self._decomposition is None:
            square, boost = self.hessenberg[:, :-1].copy(), np.ones((len(self.hessenberg), 1, 1))
            if self.size > 1:
                coupling = square[:, 1:2, :1]
                least = _LEAST_COUPLING * np.abs(square[:, :1, :1])
                boost = (least / np.where(coupling > 0, coupling, np.inf)).clip(min=1)
                coupling *= boost
                square[:, :1, 1:] /= boost
            if self._symmetric:
                form, vectors = np.linalg.eigh(square)
            else:
                form, vectors = map(np.array, zip(*(schur(one, "complex") for one in square)))
            vectors[:, 1:] /= boost
            self._decomposition = form, vectors
        return self._decomposition

    def coefficients(self, s: Array) -> Array:
        """The coordinates of w(s), with axes (column, s, vector); s = σ needs no growth."""
        if not self.size:
            return np.repeat(self._first_norm[:, None, None], len(s), axis=1)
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
        return coefficients @ self.hessenberg.swapaxes(1, 2)

    def poles(self) -> Array:
        """The projection's decay rates, with axes (column, mode); NaN for those beyond rounding."""
        form = self._decompose()[0]
        values = form if self._symmetric else np.einsum("cii->ci", form)
        sizes = np.abs(values) if np.iscomplexobj(values) else values
        known = sizes > _ROUNDING * sizes.max(1, keepdims=True)
        return np.where(known, 1 / np.where(known, values, 1), np.nan) - self.shift

    def frequencies(self, t: Array, ringing: Ringing, restart_rate: float) -> Array:
        """For each time, the highest frequency among the modes that have not faded."""
        if self._symmetric:
            return np.zeros(len(t))
        poles = self.poles().ravel()
        # Restarts speed up each leg's decay, but the searcher goes on.
        alive = (poles.real - restart_rate) * t[:, None] < FADED
        return np.minimum(np.where(alive, np.abs(poles.imag), 0).max(1), ringing.frequencies(t))

    def modes(self) -> tuple[Array, Array]:
        """For a symmetric system: decay rates (column, mode), and w's probed amplitudes."""
        vectors, rates = self._decompose()[1], self.poles()
        shapes = vectors.swapaxes(1, 2) @ self.probed[:, :-1]
        weights = vectors[:, 0] * self._first_norm[:, None] * (rates + self.shift)
        # A raised coupling parts two slow modes to either side of 0, and they must cancel.
        least = -2 * _LEAST_COUPLING * self.shift
        return np.nan_to_num(rates).clip(min=least), np.nan_to_num(shapes * weights[..., None])


class KrylovSpace(Projection):
    """w(s) = (1 + (s − σ) A)⁻¹ w(σ), and Arnoldi's method projects A.

    Each column has its own small basis, so the cost is linear in their number. The moments of w
    at σ are matched exactly. When memory runs short, a symmetric system's basis is given up:
    Lanczos's recurrence needs only the last two vectors, and converges a little later without it.
    """

    def __init__(self, response: Loaded, shift: float, first: Array | None = None) -> None:
        """`first` is w(σ), if that is known."""
        columns, system = len(response.load), response.system
        hessenberg, probed = (
            np.zeros((columns, 1, 0)),
            np.empty((columns, 0, response.probe.shape[0])),
        )
        super().__init__(shift, system.symmetric, hessenberg, probed, np.zeros(columns))
        self._response, self.solver_error = response, 0.0
        first = self._solve(response.load) if first is None else first
        # In the inner product of M, the projection inherits the stability of the problem.
        self._diagonal = None if system.symmetric_mass else _positive(system.mass.diagonal())
        self.basis: Array | None = np.empty((len(first), 4, first.shape[1]))
        self._recent: list[Array] = []
        self._loads: list[Array] = []
        self._first_norm = self._append(first, self._weighted(first), 0, np.zeros(len(first)))

    def _solve(self, rows: Array) -> Array:
        solutions = self._response.solve(rows, self.shift)
        self.solver_error = max(self.solver_error, self._response.solver_error)
        return solutions

    @property
    def last(self) -> tuple[Array, Array]:
        """The last vector, which is the direction of w's residual; and M times it."""
        return self._recent[-1], self._loads[-1]

    @property
    def stored(self) -> int:
        """How many vectors' worth of memory it holds."""
        return 4 + (0 if self.basis is None else self.basis.shape[1])

    def _weighted(self, rows: Array) -> Array:
        return self._response.mass_times(rows) if self._diagonal is None else rows * self._diagonal

    def _append(self, vector: Array, weighted: Array, index: int, negligible: Array) -> Array:
        norm = np.sqrt(np.einsum("cn,cn->c", vector, weighted).clip(min=0))
        norm = np.where(norm > negligible, norm, 0.0)
        scale = 1 / np.where(norm > 0, norm, np.inf)[:, None]
        vector = vector * scale
        if self.basis is not None and index == self.basis.shape[1]:
            room = min(2 * index, self._response.pencil.choice.most_vectors + 1)
            earlier, self.basis = self.basis, None
            if room > index:
                self.basis = np.empty((len(vector), room, vector.shape[1]))
                self.basis[:, :index] = earlier
        if self.basis is not None:
            self.basis[:, index] = vector
        load = weighted * scale if self._diagonal is None else self._response.mass_times(vector)
        self._recent, self._loads = [*self._recent[-1:], vector], [*self._loads[-1:], load]
        self.probed = np.concatenate([self.probed, self._response.probed(vector)], axis=1)
        return norm

    def grow(self) -> None:
        """Add a vector."""
        size = self.size + 1
        vector = self._solve(self._loads[-1])
        column = np.zeros((len(vector), size))
        if self._symmetric:
            # Lanczos: only the last two vectors overlap, and their products with M are at hand.
            if size > 1:
                column[:, -2] = self.hessenberg[:, -1, -1]
                vector = vector - column[:, -2:-1] * self._recent[0]
            column[:, -1] = np.einsum("cn,cn->c", self._loads[-1], vector)
            vector = vector - column[:, -1:] * self._recent[-1]
        weighted = self._weighted(vector)
        for _ in range(_MOST_PASSES):
            if self.basis is None:
                break
            basis = self.basis[:, :size]
            overlap = (basis @ weighted[..., None])[..., 0]
            squares = np.einsum("cn,cn->c", vector, weighted)[:, None]
            if (overlap**2 <= _ORTHOGONAL**2 * squares).all():
                break
            vector = vector - (overlap[:, None] @ basis)[:, 0]
            weighted = self._weighted(vector)
            column += overlap
        # In a vast domain, all that happens near the targets weighs less than the rest's rounding.
        rounding = _ROUNDING * np.abs(column).max(1)
        stands_out = np.abs(vector).max(1) > _STANDS_OUT * rounding * np.abs(self._recent[-1]).max(
            1
        )
        norm = self._append(vector, weighted, size, np.where(stands_out, 0, rounding))
        hessenberg = np.zeros((len(vector), size + 1, size))
        hessenberg[:, :-1, :-1] = self.hessenberg
        hessenberg[:, :-1, -1], hessenberg[:, -1, -1] = column, norm
        self.hessenberg, self._decomposition = hessenberg, None
