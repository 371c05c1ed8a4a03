"""Where the searcher on a web is at each time, from traps too weak to change its course."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from fem_resacc.util.arrays import Array

from ..drawing import graded_rule
from .truth import Truth
from .webs import Web

_WEAK = 1e-30
"""Each outcome is solved for on its own, so even this trap's share keeps all its digits."""
_TERMS = 40
"""Of the inversion; enough for the sharpest drift that is drawn."""


class Point(NamedTuple):
    link: int
    x: float


class Cloud(NamedTuple):
    """A start all over one medium."""

    medium: int
    weight: Callable[[Array], Array] = np.ones_like
    """A function of the coordinate along a link."""


def split(web: Web, at: Point) -> tuple[Web, int]:
    """With a new node there, and its number. The link's second part comes last."""
    link, links = web.links[at.link], list(web.links)
    node = len({node for each in links for node in each[:2]} - {None})
    links[at.link] = link._replace(second=node, high=at.x)
    return replace(web, links=[*links, link._replace(first=node, low=at.x, wall=None)]), node


@dataclass(frozen=True)
class Walk:
    """Its answers are values with axes (t, start), and their errors."""

    web: Web
    """Its last volume target must be unused."""
    starts: list[Point | Cloud]
    shares: Array
    """Of the states at the start."""
    resetting: float = 0.0

    def presence(self, t: Array, medium: int | None, state: int | None) -> tuple[Array, Array]:
        """In one medium and state; None stands for all."""
        media = [each._replace(absorption=each.absorption.copy()) for each in self.web.media]
        for each in media if medium is None else [media[medium]]:
            each.absorption[slice(None) if state is None else state, -1] = _WEAK
        return replace(self, web=replace(self.web, media=media)).trapped(t, outcome=-2)

    def concentration(self, t: Array, at: Point, state: int) -> tuple[Array, Array]:
        """Of a state that diffuses; on concentric layers, its mean over all directions."""
        web, node = split(self.web, at)
        trap = _WEAK * np.eye(len(self.shares))[state]
        starts = [
            each._replace(link=len(self.web.links))
            if isinstance(each, Point) and each.link == at.link and each.x > at.x
            else each
            for each in self.starts
        ]
        walk = replace(self, web=replace(web, targets=web.targets | {node: trap}), starts=starts)
        values, errors = walk.trapped(t, outcome=len(web.targets))
        section = web.links[-1].area * (1, 2 * np.pi * at.x, 4 * np.pi * at.x**2)[web.dim - 1]
        return values / section, errors / section

    def _rule(self, start: Point | Cloud) -> tuple[list[Point], Array]:
        if isinstance(start, Point):
            return [start], np.ones(1)
        places, weights = [], []
        for i, link in enumerate(self.web.links):
            if link.medium == start.medium:
                x, widths = graded_rule(link.low, link.high)
                places += [Point(i, each) for each in x]
                weights.append(link.area * widths * x ** (self.web.dim - 1) * start.weight(x))
        return places, np.concatenate(weights) / np.sum(weights)

    def trapped(self, t: Array, outcome: int) -> tuple[Array, Array]:
        rules = [self._rule(start) for start in self.starts]
        places = [place for each, _ in rules for place in each]
        weights = block_diag(*(each for _, each in rules))

        def transforms(s: Array) -> Array:
            return weights @ np.einsum("spak,a->spk", self.web.solve(s, places), self.shares)

        values, errors = Truth(transforms, terms=_TERMS).with_resetting(self.resetting).in_time(t)
        return values[..., outcome] / _WEAK, errors[..., outcome] / _WEAK
