"""Adaptive quadrature on the part of a circle or sphere that lies inside a mesh."""

from collections.abc import Callable

import numpy as np
from scipy.special import eval_legendre

from ...mesh import simplex
from ...util.arrays import Array

_NODES = np.sort(simplex.nodes(1, 4)[:, 1])
_WEIGHTS = 1 / (20 * eval_legendre(4, 2 * _NODES - 1) ** 2)
_MOST_POINTS = 1_500_000
_DEEPEST = 44
"""Halvings of a panel; they pin a jump down to rounding."""
_INSET = 1e-8
"""A panel's end points lie this far inside it, so that they see their own side of a known jump."""
_TOWARD_BREAKS = 0.3 ** np.arange(2, 8)
"""Panels shrink by these steps toward a crossing of the boundary, where the solution has layers."""


def _adapt(
    integrand: Callable[[Array, Array], Array], lines: int, breaks: Array, tol: float
) -> tuple[Array, Array, Array, Array]:
    """Integrate `integrand(line, t)` along many lines, halving panels until they agree.

    Lobatto points reach a panel's ends, so no jump hides there. Returns each point's line, its t,
    its weight and the integrand's value.
    """
    line = np.repeat(np.arange(lines), len(breaks) - 1)
    low, width = np.tile(breaks[:-1], lines), np.tile(np.diff(breaks), lines)

    def rule() -> tuple[Array, Array, Array, Array]:
        t = low[:, None] + width[:, None] * (0.5 + (_NODES - 0.5) * (1 - _INSET))
        owner = np.broadcast_to(line[:, None], t.shape)
        return (
            owner,
            t,
            width[:, None] * _WEIGHTS,
            integrand(owner.ravel(), t.ravel()).reshape(t.shape),
        )

    *_, weights, values = rule()
    whole = (weights * values).sum(1)
    allowed, finished = tol * np.bincount(line, np.abs(whole)).max(), []
    for depth in range(_DEEPEST + 1):
        line, width = np.repeat(line, 2), np.repeat(width / 2, 2)
        low = np.repeat(low, 2) + width * (np.arange(len(width)) % 2)
        panels = rule()
        halves = (panels[2] * panels[3]).sum(1)
        done = np.abs(halves[::2] + halves[1::2] - whole) <= allowed
        done = np.repeat(done | (depth == _DEEPEST) | (len(line) * len(_NODES) > _MOST_POINTS), 2)
        finished.append([each[done].ravel() for each in panels])
        line, low, width, whole = line[~done], low[~done], width[~done], halves[~done]
        if not len(line):
            break
    owner, t, weights, values = (np.concatenate(each) for each in zip(*finished))
    return owner, t, weights, values


def circle_rule(
    density: Callable[[Array], Array], hints: Array, panels: int, tol: float
) -> tuple[Array, Array]:
    """Unit vectors and weights for ∫ density over the circle; it may jump at the angles `hints`."""
    breaks = np.unique(np.r_[0, hints % (2 * np.pi), 2 * np.pi])
    steps = np.r_[np.linspace(0, 1, 2 + panels // len(breaks)), _TOWARD_BREAKS]
    steps = np.unique(np.r_[steps, 1 - steps].round(12))
    breaks = np.unique((breaks[:-1, None] + np.diff(breaks)[:, None] * steps).round(14))

    def directions(t: Array) -> Array:
        return np.column_stack([np.cos(t), np.sin(t)])

    _, t, weights, values = _adapt(lambda _, t: density(directions(t)), 1, breaks, tol)
    return directions(t), weights * values


def sphere_rule(density: Callable[[Array], Array], panels: int, tol: float) -> tuple[Array, Array]:
    """The same on the sphere, ring by ring."""
    rings: dict[float, tuple[Array, Array]] = {}

    def directions(polar: Array, t: Array) -> Array:
        return np.column_stack(
            [np.sin(polar) * np.cos(t), np.sin(polar) * np.sin(t), np.cos(polar)]
        )

    def ring_integrals(_: Array, polar: Array) -> Array:
        breaks = np.linspace(0, 2 * np.pi, 2 * panels + 1)
        ring, t, weights, values = _adapt(
            lambda ring, t: density(directions(polar[ring], t)), len(polar), breaks, tol
        )
        order = np.argsort(ring, kind="stable")
        for angle, own in zip(polar, np.split(order, np.cumsum(np.bincount(ring))[:-1])):
            rings[angle] = t[own], weights[own] * values[own] * np.sin(angle)
        return np.array([rings[angle][1].sum() for angle in polar])

    _, polar, weights, _ = _adapt(ring_integrals, 1, np.linspace(0, np.pi, panels + 1), tol)
    counts = [len(rings[angle][0]) for angle in polar]
    t, inner = (np.concatenate([rings[angle][i] for angle in polar]) for i in (0, 1))
    return directions(np.repeat(polar, counts), t), np.repeat(weights, counts) * inner
