"""The law of all outcomes, from the edges' exact admittances.

The transforms are J̃ = Fᵀ A⁻¹ B + E. A couples the nodes, B feeds the outcomes, F holds the starts,
and E is what a spread start loses to a sink before it reaches any node. Remainders of a product
follow Leibniz's rule, (f g)ᵐ = f gᵐ + Σ_{j<m} fᵐ⁻ʲ gʲ(0), in which no term is negative.
"""

from collections.abc import Callable, Iterator
from functools import cache, partial
from math import factorial
from typing import Any

import numpy as np

from ..laplace.law import Floor, Law, TimeGroup, Transforms
from ..util.arrays import Array, batches
from .contour import contours
from .core import Core
from .equations import Equations
from .factors import Factors
from .interpolation import AMPLIFICATION, interpolated
from .schedule import schedule
from .spectrum import Spectrum
from .states.equations import StateEquations

_ROUNDING = 1e-13
"""The relative error of some hundred operations that do not cancel."""
_NOISE = 3e-15
"""The part of that error by which J̃ differs between one s and the next."""
_MANY_COLUMNS = 8
"""From here on the solves outweigh the factorisation."""
_MOST_LOST = 1e-9
"""With so many, the remainders are found by subtraction as long as it loses no more than this."""
_BATCH = 150_000
"""Edges × values of s that are worked on together: enough to hide Python, and still in cache."""
_MANY_RATES = 16
"""From so many values of s on, interpolation is tried."""
CONTOUR_GAIN = 100.0
"""By how much the sum along a contour can amplify rounding."""
LINE_NOISE = 1e-9
"""What aliasing and rounding leave in a sum along a vertical line, which a drift needs."""


class TooManyValues(Exception):
    """A series over many s has outgrown the law's `most_work`."""


class NetworkLaw(Law):
    """Exact but for rounding. SuperLU is given up if its error passes `accuracy`."""

    def __init__(
        self, equations: Equations | StateEquations, spectrum: Spectrum, accuracy: float
    ) -> None:
        self._equations: Any = equations
        self.spectrum, self._accuracy, self.unknowns = spectrum, accuracy, equations.node_count
        self._rounding, self._amplification = _ROUNDING, 1.0
        self.floor = 0.0
        """The relative error of the time courses that could be inverted."""
        self.roughness = Floor(0.0, "")
        """The worst of those that could not."""
        self.allowed_at_fronts = LINE_NOISE
        self.most_work = np.inf
        """What may still be spent on values that are asked `together`, in edges × values of s."""
        # States link each node to many, so that eliminating only leaves would gain nothing.
        plan = schedule(equations.ends, self.unknowns, complete=True) if equations.is_dear else None
        plan = plan or schedule(equations.ends, self.unknowns)
        assert plan
        self._plan, self._core = plan, Core(plan, accuracy) if len(plan.core) else None
        self._noise, self._may_complete = _NOISE, True
        self._steady: Factors | None = None
        self._fields: list[Array] = []
        self._series: list[Array] = []
        self._latest: tuple[Array, Array] | None = None
        """Values of s and their transforms, which the flux and the stock often ask for in turn."""

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_steady": None, "_latest": None}

    @property
    def front_error(self) -> float:
        return self.allowed_at_fronts if self.spectrum.front_frequency else 0.0

    @property
    def rounding(self) -> float:
        """The largest relative error so far."""
        return self._rounding * self._amplification

    @np.errstate(all="ignore")
    def moments(self, order: int) -> Array:
        terms = cache(self._equations.coefficients)
        while (j := len(self._series)) <= order:
            self._steady = self._steady or self._factorise(terms, np.zeros(1))
            field, values = self._remainder(j, terms, self._steady)
            self._fields.append(field)
            if j:
                # All terms are positive, so only overflow gives NaN.
                self._series.append(np.where(np.isnan(values), np.inf, values))
            else:
                # Rounding must not look like escape.
                self._series.append(values / values.sum(-1, keepdims=True))
        return np.concatenate([factorial(j) * self._series[j] for j in range(order + 1)])

    @np.errstate(over="ignore", invalid="ignore")
    def transforms(self, s: Array, together: bool = False) -> Transforms:
        self.moments(1)
        s = np.asarray(s, dtype=np.result_type(s, float))
        if together:
            self._spend(len(s))
        elif (
            self._latest and self._latest[0].dtype == s.dtype and np.array_equal(self._latest[0], s)
        ):
            return Transforms(*self._latest[1].copy())
        result = None if together else self._interpolated(s)
        if result is None:
            result = self._solved(s, together)
        self._latest = None if together else (s.copy(), result.copy())
        return Transforms(*result)

    def _solved(self, s: Array, together: bool = False) -> Array:
        """The transforms, with axes (remainder, s, start, outcome)."""
        splitting, mean = self.moments(1)
        result = np.empty((3, len(s), *splitting.shape), dtype=s.dtype)
        for rows in self._batches(s):
            terms = self._equations.remainders(s[rows])
            factors = self._factorise(terms, s[rows])
            result[0, rows] = flux = self._remainder(0, terms, factors)[1]
            lost = splitting - flux
            easy = self._may_subtract(s[rows], lost) if not together else np.zeros(len(rows), bool)
            if easy.all() or (easy.any() and self._equations.is_dear):
                result[1, rows[easy]] = tail = lost[easy] / s[rows[easy], None, None]
                result[2, rows[easy]] = (mean - tail) / s[rows[easy], None, None]
                if not easy.all():
                    result[:, rows[~easy]] = self._solved(s[rows[~easy]])
            else:
                for order in 1, 2:
                    result[order, rows] = self._remainder(order, terms, factors)[1]
        return result

    def _interpolated(self, s: Array) -> Array | None:
        """The same from fewer values of s, if that loses no accuracy and is worth while."""
        dear = len(s) >= _MANY_RATES and len(s) * self._work > _BATCH
        if not dear or np.iscomplexobj(s) or s.min() < 0:
            return None

        def solved(s: Array) -> tuple[Array, float]:
            values = self._solved(s).swapaxes(0, 1)
            return values, min(self._rounding, self._accuracy / AMPLIFICATION)

        # The ratio of consecutive moments tends to the slowest rate, from any start.
        _, first, second = self.moments(2)
        rates = first[second > 0] / second[second > 0]
        if not len(rates) or (values := interpolated(solved, s, 2 * rates.min())) is None:
            return None
        self._amplification = AMPLIFICATION
        return values.swapaxes(0, 1)

    def around(self, t: Array) -> Iterator[TimeGroup]:
        for group in super().around(t):
            yield group._replace(frequencies=self.spectrum.frequencies(t[group.members]))

    def admit(self, floor: Floor) -> None:
        self.roughness = max(self.roughness, floor)

    def in_time(self, t: Array) -> tuple[Array, Array]:
        spectrum = self.spectrum
        if not spectrum.suits_contours:
            self.floor = max(self.floor, LINE_NOISE)
            return self._inverted(
                t, (each._replace(transform=self._on_a_line) for each in self.around(t))
            )
        splitting = self.moments(0)[0]
        density, later = np.zeros((2, len(t), *splitting.shape))
        for members, s, weights in contours(t):
            for rows in self._batches(s):
                flux = self.flux(s[rows])
                density[members] += np.tensordot(weights[:, rows], flux, 1).real
                later[members] += np.tensordot(weights[:, rows] / s[rows], splitting - flux, 1).real
        cancelled = np.exp(spectrum.log_amplitude) * _ROUNDING
        self.floor = max(self.floor, CONTOUR_GAIN * self.rounding, cancelled)
        return density, later

    def _on_a_line(self, s: Array) -> Transforms:
        """The flux and the tail, whose subtraction loses no more than an inversion does anyway."""
        self._spend(len(s))
        flux = self.flux(s)
        return Transforms(flux, (self.moments(0)[0] - flux) / s[:, None, None], np.zeros(0))

    def flux(self, s: Array) -> Array:
        """J̃ alone, for which nothing is solved at s = 0."""
        order, parts = [], []
        for rows in self._batches(s):
            terms = self._equations.remainders(s[rows])
            parts.append(self._remainder(0, terms, self._factorise(terms, s[rows]))[1])
            order.append(rows)
        return np.concatenate(parts)[np.argsort(np.concatenate(order))]

    def _spend(self, values: int) -> None:
        self.most_work -= values * self._work
        if self.most_work < 0:
            raise TooManyValues

    @property
    def _work(self) -> int:
        """The cost and size of one value of s, in edges; columns and fill count for less."""
        fill = self._core.fill if self._core else 0
        return self._equations.work + self.unknowns * self._equations.columns // 4 + fill // 20

    def _may_subtract(self, s: Array, lost: Array) -> Array:
        """For each s, whether two subtractions, which spare two solves, keep enough digits."""
        splitting, mean = self.moments(1)
        shares = np.divide(
            np.abs(lost), splitting, out=np.ones(lost.shape), where=mean * splitting > 0
        )
        squares, allowed = shares.min((1, 2)) ** 2, _ROUNDING
        if self._equations.is_dear:
            allowed = self._accuracy
        elif min(splitting.shape) >= _MANY_COLUMNS:
            allowed = min(self._accuracy, _MOST_LOST)
        easy = (self._noise <= squares * allowed) & (s != 0)
        if easy.all() or self._equations.is_dear:
            self._rounding = max(self._rounding, self._noise / squares[easy].min(initial=1))
        return easy

    def _batches(self, s: Array) -> Iterator[Array]:
        """The largest |s| first, as they need the longest series, which the rest then share."""
        order = np.argsort(-np.abs(s))
        # NumPy is slow along a short last axis.
        width = self._work if 8 * self._work <= _BATCH else _BATCH
        return (order[part] for part in batches(len(s), width, _BATCH))

    def _factorise(self, terms: Callable[[int], Any], s: Array) -> Factors:
        admittances = partial(self._equations.admittances, terms, s)
        factors = Factors(self._plan, self._core, *admittances())
        if factors.error > self._accuracy and self._may_complete:
            self._may_complete = False
            if plan := schedule(self._equations.ends, self.unknowns, complete=True):
                self._plan, self._core = plan, None
                factors = Factors(plan, None, *admittances())
        self._noise = max(self._noise, factors.error)
        self._rounding = max(self._rounding, factors.error)
        return factors

    def _remainder(
        self, order: int, terms: Callable[[int], Any], factors: Factors
    ) -> tuple[Array, Array]:
        """Of the field, with axes (node, column, s), and of J̃, with axes (s, start, outcome)."""
        equations, earlier = self._equations, list(enumerate(self._fields[:order]))
        load = equations.load(terms(order), order)
        for j, field in earlier:
            load += equations.coupling(terms(order - j), field)
        solution = factors.solve(load, equations.forward)
        values = equations.read(terms(0), 0, solution) + equations.direct(terms(order))
        for j, field in earlier:
            values += equations.read(terms(order - j), order - j, field)
        return solution, values
