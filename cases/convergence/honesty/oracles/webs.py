"""The transposed problem with states, on straight edges or concentric layers, by matching modes."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.special import ive, kve

from fem_resacc.util.arrays import Array

from .modes import Medium, modes, uniform_solution

Place = tuple[int, float] | int
"""A link and a coordinate on it, or a node."""


class Link(NamedTuple):
    first: int | None
    second: int | None
    """A centre and infinity are no nodes."""
    low: float
    high: float
    medium: int = 0
    area: float = 1.0
    wall: Array | None = None
    """By state, the jump of u at the first node over D u′."""


class Site(NamedTuple):
    """A state on the boundary that a node stands for."""

    node: int
    binding: Array
    release: Array
    absorption: Array
    diffusivity: float = 0.0


class _Solutions:
    """All solutions on one link, each anchored where it is largest."""

    def __init__(
        self, link: Link, dim: int, order: Array, roots: Array, vectors: Array, uniform: Array
    ) -> None:
        kept = np.repeat([link.second is not None, link.first is not None], roots.shape[1] // 2)
        kept = kept if dim > 1 else np.full(roots.shape[1], True)
        self.grows = (np.arange(len(kept)) < len(kept) // 2)[kept]
        self.roots, self.vectors, self.uniform = roots[:, kept], vectors[..., kept], uniform
        self.link, self.dim, self.order = link, dim, order[:, None]

    def _bessel(self, r: float, raised: int = 0) -> Array:
        """r^(1 − dim/2) times I or K, over its value at the anchor."""
        parts, power = [], self.dim / 2 - 1
        order, r = self.order + power, max(r, 1e-12)
        if self.link.second is not None:
            k, end = self.roots[:, self.grows].astype(complex), self.link.high
            ratio = ive(order + raised, k * r) / ive(order, k * end)
            parts.append(ratio * np.exp(k.real * (r - end)) * (end / r) ** power)
        if self.link.first is not None:
            k, end = -self.roots[:, ~self.grows].astype(complex), self.link.low
            ratio = kve(order + raised, k * r) / kve(order, k * end)
            parts.append(ratio * np.exp(k * (end - r)) * (end / r) ** power)
        return np.hstack(parts)

    def value(self, x: float) -> Array:
        if self.dim > 1:
            return self.vectors * self._bessel(x)[:, None]
        anchor = np.where(self.roots.real > 0, self.link.high, self.link.low).astype(np.longdouble)
        return self.vectors * np.exp(self.roots * (x - anchor))[:, None]

    def value_and_slope(self, x: float) -> tuple[Array, Array]:
        value = self.value(x)
        if self.dim == 1:
            return value, value * self.roots[:, None]
        raised = self.vectors * (self.roots * self._bessel(x, 1))[:, None]
        return value, raised + value * self.order[:, None] / x


class _System:
    """A block of unknowns for each link, then for each node, then one for the site.

    The further columns are constant terms, one for each outcome. Every row adds up to 0.
    """

    def __init__(self, count: int, sizes: list[int], outcomes: int) -> None:
        self.starts = np.cumsum([0, *sizes])
        self.size = int(self.starts[-1])
        self.rows = np.zeros((count, self.size, self.size + outcomes), np.clongdouble)

    def block(self, i: int) -> slice:
        return slice(self.starts[i], self.starts[i + 1])

    def solve(self) -> Array:
        matrix, right = self.rows[..., : self.size], -self.rows[..., self.size :]
        rough = matrix.astype(complex)
        scale = abs(rough).max(-1, keepdims=True)
        inverse = np.linalg.inv(rough / scale) / scale.swapaxes(1, 2)
        x = (inverse @ right.astype(complex)).astype(np.clongdouble)
        for _ in range(2):
            x += inverse @ (right - matrix @ x).astype(complex)
        return x


@dataclass(frozen=True)
class Web:
    """Nodes are numbered from 0. Outcomes are the targets, the volume targets and then Q̃."""

    media: list[Medium]
    links: list[Link]
    targets: dict[int, Array] = field(default_factory=dict)
    """The reactivities by state at these nodes."""
    site: Site | None = None
    dim: int = 1

    def probes(self) -> list[Place]:
        """Places all over it."""
        shares = np.array([0.02, 0.25, 0.5, 0.75, 0.98])
        return [
            (i, link.low + (x * (link.high - link.low) if link.high < np.inf else x**4 * 1e4))
            for i, link in enumerate(self.links)
            for x in shares
        ]

    def _sources(self, absorption: Array) -> Array:
        ones = np.ones((*absorption.shape[:-1], 1))
        return np.concatenate([np.repeat(0 * ones, len(self.targets), -1), absorption, ones], -1)

    def solve(
        self, s: Array, places: Sequence[Place], order: Array | int = 0, wave: Array | int = 0
    ) -> Array:
        """With axes (s, place, state, outcome); the last state is the site's, if there is one.

        Each s may have an angular `order`, and a `wave` number along a further coordinate.
        """
        s, order, wave = np.broadcast_arrays(np.asarray(s, np.clongdouble), order, wave)
        in_media = []
        for medium in self.media:
            leak = s[:, None] + medium.absorption.sum(1) + np.outer(wave**2, medium.diffusivity)
            uniform = uniform_solution(medium.switching, leak, self._sources(medium.absorption))
            in_media.append((*modes(medium, leak), uniform))
        along = [_Solutions(link, self.dim, order, *in_media[link.medium]) for link in self.links]
        nodes = len({node for link in self.links for node in link[:2]} - {None})
        states, outcomes = uniform.shape[1:]
        sizes = [each.roots.shape[1] for each in along] + [states] * nodes + [bool(self.site)]
        system = _System(len(s), sizes, outcomes)
        for i, solutions in enumerate(along):
            self._join(system, i, solutions)
        for node in range(nodes):
            self._close(system, node, s)
        if self.site:
            self._bind(system, self.site, s, order, wave)
        x = system.solve()

        def at(place: Place) -> Array:
            if isinstance(place, int):
                return x[:, system.block(len(along) + place)]
            i, z = place
            return along[i].value(z) @ x[:, system.block(i)] + along[i].uniform

        bound = x[:, system.block(len(sizes) - 1)]
        return np.stack([np.hstack([at(place), bound]) for place in places], axis=1).astype(complex)

    def _weight(self, link: Link) -> Array:
        return link.area * np.exp(-self.media[link.medium].potential)

    def _meeting(self, node: int) -> list[Link]:
        return [link for link in self.links for end in link[:2] if end == node]

    def _join(self, system: _System, i: int, solutions: _Solutions) -> None:
        """Tie a link to its nodes, and add its fluxes to their balances."""
        link, rows, own = self.links[i], system.rows, system.block(i)
        medium, weight = self.media[link.medium], self._weight(link)
        free = iter(range(own.start, own.stop))
        for node, x, inward in (link.first, link.low, 1), (link.second, link.high, -1):
            if node is None:
                continue
            value, slope = solutions.value_and_slope(x)
            for a, (diffusivity, drift) in enumerate(zip(medium.diffusivity, medium.drift)):
                at_node = system.starts[len(self.links) + node] + a
                jump = np.zeros_like(rows[:, 0])
                jump[:, own], jump[:, at_node] = value[:, a], -1
                jump[:, system.size :] = solutions.uniform[:, a]
                if diffusivity:
                    flux = inward * diffusivity * slope[:, a]
                    rows[:, at_node, own] += weight[a] * flux
                    if link.wall is not None and inward > 0:
                        jump[:, own] -= link.wall[a] * flux
                    rows[:, next(free)] = jump
                elif inward * drift > 0:
                    rows[:, at_node] += weight[a] * abs(drift) * jump
                elif drift:
                    rows[:, next(free)] = jump

    def _close(self, system: _System, node: int, s: Array) -> None:
        """Add capture and binding to a node's balances. A state that has no way on waits."""
        meeting, block = self._meeting(node), system.block(len(self.links) + node)
        medium = self.media[meeting[0].medium]
        section = np.mean([self._weight(link) for link in meeting], axis=0)
        for a, own in enumerate(range(block.start, block.stop)):
            row = system.rows[:, own]
            if node in self.targets and (medium.diffusivity[a] or medium.drift[a]):
                rate = section[a] * self.targets[node][a]
                if rate == np.inf:
                    row[:], rate = 0, 1
                row[:, own] -= rate
                row[:, system.size + list(self.targets).index(node)] += rate
            if self.site and self.site.node == node:
                row[:, own] -= section[a] * self.site.binding[a]
                row[:, system.size - 1] += section[a] * self.site.binding[a]
            if not row.any():
                row[:, block] = medium.switching[a]
                row[:, own] = -row.sum(-1) - s - medium.absorption[a].sum()
                row[:, system.size :] = self._sources(medium.absorption[a])

    def _bind(self, system: _System, site: Site, s: Array, order: Array, wave: Array) -> None:
        link, row = self._meeting(site.node)[0], system.rows[:, -1]
        radius = link.low if link.first == site.node else link.high
        bending = order * (order + self.dim - 2) / radius**2 if self.dim > 1 else 0
        leak = s + site.absorption.sum() + site.diffusivity * (bending + wave**2)
        row[:, system.block(len(self.links) + site.node)] = site.release
        row[:, system.size - 1] = -row.sum(-1) - leak
        row[:, system.size :] = self._sources(site.absorption)
