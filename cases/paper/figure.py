"""A figure as numbers: each panel's curves, by finite elements and in closed form."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

import fem_resacc as fr
from fem_resacc.util.arrays import Array

from .finite_elements import FiniteElements

Method: TypeAlias = Any
"""`fr.exact`, or a `FiniteElements`."""
Curves: TypeAlias = Mapping[str, ArrayLike]
"""By label, the values at each x; with a second axis if the panel has `styles`."""


@dataclass(frozen=True)
class Panel:
    curves: Callable[[Method, Array], Curves]
    span: tuple[float, float]
    xlabel: str
    ylabel: str
    title: str = ""
    styles: Sequence[str] = ("",)
    """The names of the solid and the dashed curve of one colour."""
    decorate: Callable[[Axes], object] | None = None
    clustered: bool = False
    """Whether points crowd toward both ends, where the curves are steep."""

    def evaluate(self, method: Method, points: int) -> tuple[Array, dict[str, Array]]:
        """The x, and each label's values with axes (x, style)."""
        steps = np.linspace(0, 1, points)
        x = np.interp(
            np.sin(steps * np.pi / 2) ** 2 if self.clustered else steps, (0, 1), self.span
        )
        shape = points, len(self.styles)
        return x, {label: np.reshape(y, shape) for label, y in self.curves(method, x).items()}

    def compare(self, method: FiniteElements, markers: int) -> "Comparison":
        return Comparison(
            self, *self.evaluate(method, markers), self.evaluate(fr.exact, markers)[1]
        )


class Comparison(NamedTuple):
    panel: Panel
    x: Array
    solved: dict[str, Array]
    exact: dict[str, Array]

    @property
    def disagreement(self) -> float:
        """The largest difference, relative to the largest value among the curves of its colour."""
        gaps = [abs(self.solved[key] - y).max() / abs(y).max() for key, y in self.exact.items()]
        return float(np.max(gaps))

    def rows(self) -> Iterator[list[object]]:
        for label, solved in self.solved.items():
            for k, style in enumerate(self.panel.styles):
                curve = f"{label}, {style}" if style else label
                for numbers in zip(self.x, solved[:, k], self.exact[label][:, k]):
                    yield [self.panel.xlabel, self.panel.ylabel, curve, *map(float, numbers)]


def against_start(curves: Callable[[Method, Array], Curves], *rest: Any) -> Panel:
    """A panel across the shell of radii 1 and 3. All have the same starts, and so share a solve."""
    return replace(Panel(curves, (1, 3), "start radius r₀", *rest), clustered=True)
