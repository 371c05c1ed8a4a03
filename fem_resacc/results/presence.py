"""Curves of `FirstPassage.presence`, kept for a table, a picture and a file alike."""

from collections.abc import Hashable, Sequence
from itertools import product

import numpy as np

from ..util.arrays import Array
from ..util.tables import MOST_ROWS, Table, Tabulated, with_error
from .passage import FirstPassage, readings_of


class Presence(Tabulated):
    """A curve for each region in each state, where None is any. Axes: t, starts, curves."""

    def __init__(
        self,
        passage: FirstPassage,
        t: Array,
        regions: Sequence[Hashable],
        states: Sequence[Hashable],
    ) -> None:
        self.targets, self.t, self.curves = passage.targets, t, list(product(regions, states))
        pairs = [readings_of(passage).presence(t, *curve) for curve in self.curves]
        self.values, self.errors = np.stack(pairs, axis=-1)

    @property
    def labels(self) -> list[str]:
        return [
            ", ".join(str(name) for name in curve if name is not None) or "anywhere"
            for curve in self.curves
        ]

    def _table(self) -> Table:
        shape = self.values.shape[:-1]
        rows = [
            [f"{self.t[at[0]]:.6g}", *at[1:], *map(with_error, self.values[at], self.errors[at])]
            for at, _ in zip(np.ndindex(shape), range(MOST_ROWS))
        ]
        header = ["t", "start"][: len(shape)] + self.labels
        return Table("Presence", header, rows, int(np.prod(shape)) - len(rows))
