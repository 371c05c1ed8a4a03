"""Graphs whose edges have constant coefficients, by elimination without subtraction."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fem_resacc.util.arrays import Array

from . import links


class Edge(NamedTuple):
    first: int
    second: int
    length: float
    area: float
    diffusivity: float
    drift: float
    absorption: Array


@dataclass(frozen=True)
class Circuit:
    """The method is Grassmann, Taksar and Heyman's (1985)."""

    edges: list[Edge]
    targets: dict[int, float]
    """Each target node's reactivity times its cross-section; inf absorbs."""
    starts: list[tuple[int, Array]]
    """An edge, and distances strictly inside it or else the single distance 0."""

    def _outcomes(self, edge: Edge) -> Array:
        return np.r_[np.zeros(len(self.targets)), edge.absorption, 1]

    def _eliminated(self, s: Array) -> tuple[Array, Array, Array]:
        count = 1 + max(max(edge[:2]) for edge in self.edges)
        rates = np.zeros((count, count, len(s)), s.dtype)
        leak = np.zeros((count, len(self._outcomes(self.edges[0])), len(s)), s.dtype)
        for edge in self.edges:
            i, j, length, area, diffusivity, drift, absorption = edge
            link = links.uniform(np.array([length]), diffusivity, drift, s + absorption.sum())
            rates[i, j] += area * link.forward[0]
            rates[j, i] += area * link.backward[0]
            leak[i] += area * link.first * self._outcomes(edge)[:, None]
            leak[j] += area * link.second * self._outcomes(edge)[:, None]
        for k, (node, reactivity) in enumerate(self.targets.items()):
            leak[node, k] = min(reactivity, 1e60)
        pivots = np.zeros((count, len(s)), s.dtype)
        for i in reversed(range(count)):
            pivots[i] = rates[i, :i].sum(0) + leak[i, :-1].sum(0) + s * leak[i, -1]
            rates[i, :i] /= pivots[i]
            leak[i] /= pivots[i]
            near = np.flatnonzero(rates[:i, i].any(1))
            rates[near, :i] += rates[near, i, None] * rates[i, :i]
            leak[near] += rates[near, i, None] * leak[i]
        return rates, leak, pivots

    def transforms(self, s: Array) -> Array:
        """J̃ of each target and then Q̃, with axes (s, start, outcome)."""
        shares, values, _ = self._eliminated(s)
        for i in range(1, len(values)):
            values[i] += (shares[i, :i, None] * values[:i]).sum(0)
        parts = [self._along(self.edges[index], x, values, s) for index, x in self.starts]
        return np.concatenate(parts).transpose(2, 0, 1)

    def _along(self, edge: Edge, x: Array, values: Array, s: Array) -> Array:
        if not x.any():
            return values[[edge.first]]
        sigma = s + edge.absorption.sum()
        before, after = (
            links.uniform(part, edge.diffusivity, edge.drift, sigma)
            for part in (x, edge.length - x)
        )
        capacity = before.second + after.first
        total = capacity[:, None] * self._outcomes(edge)[:, None]
        total += before.backward[:, None] * values[edge.first]
        total += after.forward[:, None] * values[edge.second]
        return total / (before.backward + after.forward + sigma * capacity)[:, None]

    def converges(self, s: Array) -> Array:
        """Whether each real s is above the first pole of the graph, and of each edge alone."""
        alone = min(
            edge.diffusivity * (np.pi / edge.length) ** 2
            + edge.drift**2 / (4 * edge.diffusivity)
            + edge.absorption.sum()
            for edge in self.edges
        )
        return (self._eliminated(s)[2] > 0).all(0) & (s > -alone)
