"""What all generated problems share: random choices, units, placement and solver options."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

import fem_resacc as fr
from fem_resacc.util.arrays import Array

from .oracles.truth import Steady, Truth

T = TypeVar("T")


class Dice:
    def __init__(self, *seed: int) -> None:
        self.rng = np.random.default_rng(seed)

    def chance(self, probability: float) -> bool:
        return bool(self.rng.random() < probability)

    def pick(self, *options: T) -> T:
        return options[self.rng.integers(len(options))]

    def between(self, low: float, high: float) -> float:
        return float(self.rng.uniform(low, high))

    def scale(self, low: float, high: float) -> float:
        """Uniform in the logarithm."""
        return float(np.exp(self.between(np.log(low), np.log(high))))

    def signed(self, low: float, high: float) -> float:
        return self.pick(-1, 1) * self.scale(low, high)

    def count(self) -> int:
        """Of starts: mostly few, so that there are often more targets than starts."""
        return 40 if self.chance(0.04) else self.pick(1, 1, 1, 1, 2, 3, 6)

    def shares(self, count: int, nearest: float) -> Array:
        """Numbers in (0, 1), of which some lie as near to an end as `nearest`."""
        gaps = [self.scale(nearest, 0.5) if self.chance(0.3) else None for _ in range(count)]
        return np.array(
            [self.pick(gap, 1 - gap) if gap else self.between(0.1, 0.9) for gap in gaps]
        )

    def direction(self, dim: int) -> Array:
        vector = self.rng.normal(size=dim)
        return vector / np.linalg.norm(vector)

    def reactivity(self) -> float:
        return self.scale(0.03, 300) if self.chance(0.3) else np.inf


class Frame:
    """Problems are drawn with sizes and diffusivities near 1, and handed over in this frame."""

    def __init__(self, dice: Dice, dim: int, turned: bool = True) -> None:
        plain = dice.chance(0.3)
        self.length = 1.0 if plain else dice.scale(1e-7, 1e3)
        self.time = 1.0 if plain else dice.scale(1e-6, 1e4)
        self.speed, self.diffusivity = self.length / self.time, self.length**2 / self.time
        self.origin = self.length * dice.direction(dim) * (0 if plain else dice.scale(0.1, 100))
        self.axes = np.eye(dim)
        if turned and dim > 1 and not plain:
            self.axes = np.linalg.qr(dice.rng.normal(size=(dim, dim)))[0]

    def place(self, points: Array | Sequence[Any]) -> Array:
        return self.origin + self.length * np.asarray(points) @ self.axes.T

    def local(self, x: Array) -> Array:
        """Undo `place` for the argument of a coefficient, with axes (coordinate, point)."""
        return self.axes.T @ (x - self.origin[:, None]) / self.length

    def sphere(self, center: Array | Sequence[float], radius: float, name: str) -> fr.Shape:
        make = fr.disk if len(center) == 2 else fr.ball
        return make(self.place(center), radius * self.length, name)

    def box(self, low: Array, high: Array, name: str) -> fr.Shape:
        """In 3D the frame must not be turned."""
        if len(low) == 3:
            return fr.box(self.place(low), self.place(high), name)
        return fr.polygon(self.place([low, [high[0], low[1]], high, [low[0], high[1]]]), name)

    def reactivities(self, targets: dict[Any, float]) -> dict[Any, float] | None:
        return {k: value * self.speed for k, value in targets.items() if value < np.inf} or None


@dataclass(frozen=True)
class Setting:
    """What a family draws. `truth` is in the units before `frame`."""

    description: str
    domain: Callable[[], fr.Domain]
    physics: dict[str, Any]
    """The other arguments of `Search`."""
    start: Any
    """A list or array, even of one start."""
    truth: Truth | Steady
    frame: Frame
    dim: int
    """Of the mesh that it is solved on, which sets how much can be asked."""
    earliest: float | None = None
    """No searcher arrives before this time."""
    tightest: float = 0.0
    """The least `tol` that is cheap, if that is above the dimension's."""
    symmetry: bool = True
    state: str | dict[str, float] | None = None
    """In which the searcher starts."""


def graded_rule(low: float, high: float) -> tuple[Array, Array]:
    """Gauss points and weights, on panels that shrink toward the boundary layers at both ends."""
    half = np.r_[0, 0.5 * 3.0 ** np.arange(-6, 0), 1 / 3]
    cuts = low + (high - low) * np.r_[half, 0.5, 1 - half[::-1]]
    x, weights = np.polynomial.legendre.leggauss(8)
    widths = np.diff(cuts)[:, None]
    return (cuts[:-1, None] + widths * (x + 1) / 2).ravel(), (widths * weights / 2).ravel()


def arrival_bound(distance: float, diffusivity: float) -> float:
    """Until this time a searcher has crossed the distance with a probability near rounding."""
    return distance**2 / diffusivity / 150
