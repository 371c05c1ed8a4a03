"""The exact exchange between the ends of edges on which the searcher has states.

A piece so short that no exponential grows along it is solved by its Taylor series, and two copies
of a piece are joined until it is as long as the edge (doubling: van de Hulst, 1963). Joining is the
elimination of `factors.py`, which subtracts nothing. So no rate or length overflows or loses
digits, and exponents may coincide, as they do at s = 0.

Tables have the axes (part of a jet, row, column, edge, s). A row says how a searcher leaves an end,
and a column where it gets to. They are:

    rows       first end, states that can go forward; second end, those that can go back; a start
               that is spread along the edge, if there is one
    columns    second end, states that can go forward; first end, those that can go back; the leak,
               which is s and all sinks; and each sink by itself
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from ...util.arrays import Array
from .jets import Jets

_TERMS = 18
"""Of an exponential's series. Its argument is at most 1, so these reach rounding."""


def _eliminate(jets: Jets, table: Array, count: int, leak: int) -> Array:
    """Remove the first `count` rows and columns. A row's rates end with the column `leak`."""
    for p in range(count):
        pivot = table[:, p, p + 1 : leak + 1].sum(1, keepdims=True)
        onward = jets.over(table[:, p, p + 1 :], pivot)
        table[:, p + 1 :, p + 1 :] += jets.times(table[:, p + 1 :, p, None], onward[:, None])
    return table[:, count:, count:]


def _exchange(jets: Jets, table: Array, count: int) -> None:
    """Solve the first `count` rows for the first columns, which change places with them."""
    for p in range(count):
        row, column = -table[:, p], table[:, :, p].copy()
        row[:, p] = jets.one[:, None]
        row = jets.over(row, column[:, p, None])
        table[:, :, p] = 0
        table += jets.times(column[:, :, None], row[:, None])
        table[:, p] = row


@dataclass(frozen=True, eq=False)
class Segments:
    """Edges on which the same states diffuse, run forward, run back and stand still.

    Edges of one `kind` have the same coefficients. Those are given by kind, and then by state.
    """

    lengths: Array
    kind: Array
    diffusivity: Array
    speed: Array
    switching: Array
    """Axes (kind, from, to)."""
    sinks: Array
    """Axes (kind, state, sink)."""
    shares: Array | None
    """Of the states in a spread start."""

    @cached_property
    def _states(self) -> list[Array]:
        """Those that stand still, diffuse, run forward and run back."""
        diffuses, speed = self.diffusivity[0] > 0, self.speed[0]
        chosen = (
            ~diffuses & (speed == 0),
            diffuses,
            ~diffuses & (speed > 0),
            ~diffuses & (speed < 0),
        )
        return list(map(np.flatnonzero, chosen))

    @property
    def forward(self) -> Array:
        return np.r_[self._states[1], self._states[2]]

    @property
    def back(self) -> Array:
        return np.r_[self._states[1], self._states[3]]

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and of columns."""
        ports = len(self.forward) + len(self.back)
        return ports + (self.shares is not None), ports + 1 + self.sinks.shape[2]

    def table(self, jets: Jets) -> Array:
        """In units of conductance; the spread start's row in units of length."""
        rates, mobile = self._rates(jets), np.concatenate(self._states[1:])
        if not len(mobile):
            return rates[:, :, :, self.kind] * self.lengths[:, None]
        unit = self._unit(jets.largest_s)
        ratios = self.lengths / unit[self.kind]
        halvings = np.ceil(np.log2(ratios)).clip(min=0).astype(int)
        order = np.argsort(-halvings)
        steps = (ratios / 2.0**halvings)[order]
        table = self._pieces(jets, self._system(jets, rates, unit), self.kind[order], steps)
        for done in range(halvings.max()):
            longer = slice(np.count_nonzero(halvings > done))
            table[..., longer, :] = self._doubled(jets, table[..., longer, :])
        ports = np.r_[self.forward, self.back]
        scales = np.where(self.diffusivity > 0, self.diffusivity / unit[:, None], abs(self.speed))
        scales = np.column_stack([scales[:, ports], unit])[self.kind, : table.shape[1]]
        return table[..., np.argsort(order), :] * scales.T[:, None, :, None]

    def _rates(self, jets: Jets) -> Array:
        """Between the mobile states and to the sinks, by way of those that stand still."""
        order, count = np.concatenate(self._states), self.speed.shape[1]
        leak = self.sinks.sum(2, keepdims=True)
        constants = np.concatenate([self.switching[:, :, order], leak, self.sinks], axis=2)[
            :, order
        ]
        if self.shares is not None:
            start = np.zeros((len(constants), 1, constants.shape[2]))
            start[:, 0, :count] = self.shares[order]
            constants = np.concatenate([constants, start], axis=1)
        table = constants.transpose(1, 2, 0)[..., None] * jets.one[:, None, None, None]
        table[:, :count, count] += jets.s[:, None, None]
        return _eliminate(jets, table, len(self._states[0]), count)

    def _unit(self, s: float) -> Array:
        """For each kind, a length over which no solution grows by more than a factor e."""
        # A stay in an immobile state can turn a rate's phase, but at most doubles its size.
        rates = s + self.sinks.sum(2) + 2 * self.switching.sum(2)
        with np.errstate(divide="ignore", invalid="ignore"):
            diffusing = abs(self.speed) / self.diffusivity + np.sqrt(rates / self.diffusivity)
            running = np.where(self.speed == 0, 0, rates / abs(self.speed))
        steepest = np.where(self.diffusivity > 0, diffusing, running).max(1)
        longest = np.zeros(len(steepest))
        np.maximum.at(longest, self.kind, self.lengths)
        return 1 / np.maximum(steepest, 1 / longest)

    def _system(self, jets: Jets, rates: Array, unit: Array) -> Array:
        """y′ = A y along `unit`, for y = (u of the mobile states, u′ of those that diffuse)."""
        mobile, diffusing = np.concatenate(self._states[1:]), len(self._states[1])
        count, size = len(mobile), len(mobile) + diffusing
        own, slopes = np.arange(count), count + np.arange(diffusing)
        rates[:, own, own] = 0
        rates[:, own, own] = -rates[:, :count, : count + 1].sum(2)
        diffusivity, speed = self.diffusivity[:, mobile].T, self.speed[:, mobile].T
        factors = np.vstack([unit**2 / diffusivity[:diffusing], unit / speed[diffusing:]])
        rates[:, :count] *= -factors[:, None, :, None]
        system = np.zeros((len(rates), *self.shape, *rates.shape[3:]), dtype=rates.dtype)
        rows = np.r_[slopes, own[diffusing:], size : self.shape[0]]
        system[:, rows[:, None], np.r_[own, size : self.shape[1]]] = rates
        one, peclet = jets.one[:, None, None], (speed * unit)[:diffusing] / diffusivity[:diffusing]
        system[:, own[:diffusing], slopes] = one
        system[:, slopes, slopes] = -peclet[..., None] * one
        return system

    def _pieces(self, jets: Jets, system: Array, kind: Array, steps: Array) -> Array:
        """The tables of pieces that are these shares of their unit long."""
        diffusing, ahead, behind = map(len, self._states[1:])
        count, size = diffusing + ahead + behind, 2 * diffusing + ahead + behind
        # Each order in s begins two terms later.
        powers, terms = [np.zeros_like(system), system], _TERMS + 2 * (len(jets.terms) - 1)
        powers[0][:, np.arange(size), np.arange(size)] = jets.one[:, None, None]
        for j in range(2, terms):
            products = jets.times(system[:, :, :size, None], powers[-1][:, None, :size])
            powers.append(products.sum(2) / j)
        values, runs, slopes = np.split(np.arange(size), [diffusing, count])
        rows = np.r_[values, runs[:ahead], slopes, runs[ahead:], size : self.shape[0]]
        columns = np.r_[slopes, runs[:ahead], values, runs[ahead:], size : self.shape[1]]
        series = np.array(powers)[:, :, rows[:, None], columns].transpose(4, 0, 1, 2, 3, 5)
        places = (terms * kind[:, None] + np.arange(terms)).ravel()
        entries = (
            (steps[:, None] ** np.arange(terms)).ravel(),
            places,
            terms * np.arange(len(kind) + 1),
        )
        summed = csr_array(entries, (len(kind), len(series) * terms)) @ series.reshape(
            len(series) * terms, -1
        )
        table = np.moveaxis(summed.reshape(len(kind), *series.shape[2:]), 0, 3).copy()
        _exchange(jets, table, diffusing + ahead)
        # A slope at the second end points out of the edge.
        table[:, diffusing + ahead : 2 * diffusing + ahead] *= -1
        return table

    def _doubled(self, jets: Jets, table: Array) -> Array:
        diffusing, ahead, behind = map(len, self._states[1:])
        count, ports = diffusing + ahead + behind, 2 * diffusing + ahead + behind
        onward, backward = (
            np.arange(diffusing + ahead),
            np.r_[:diffusing, diffusing + ahead : count],
        )
        rows, columns = (count + np.arange(size) for size in self.shape)
        split = len(onward)
        joined = np.zeros(
            (len(table), rows[-1] + 1, columns[-1] + 1, *table.shape[3:]), table.dtype
        )
        first = np.r_[rows[:split], backward, rows[ports:]], np.r_[onward, columns[split:]]
        second = np.r_[onward, rows[split:]], np.r_[columns[:split], backward, columns[ports:]]
        joined[:, first[0][:, None], first[1]] = table
        joined[:, second[0][:, None], second[1]] += table
        return _eliminate(jets, joined, count, count + ports)
